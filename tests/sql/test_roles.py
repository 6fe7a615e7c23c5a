"""What each role can and cannot do, tried by connecting as a member of it."""

import psycopg
import pytest

from geoiddb.store.session import scalar

POINTS = "name,lon,lat,ellipsoidal_height\n"
TABLES = """
    SELECT attrelid::regclass::text, min(quote_ident(attname))
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE relkind = 'r' AND attnum > 0 AND attidentity = '' AND attgenerated = ''
      AND relnamespace IN ('geoid_model'::regnamespace, 'geoid_survey'::regnamespace)
    GROUP BY 1"""


@pytest.fixture
def url_of(server, conn):
    def member(role):
        user = f"a_{role}"
        if not scalar(conn, "SELECT to_regrole(%s)", user):
            conn.execute(f"CREATE USER {user} IN ROLE geoiddb_{role}")
        return server.url(conn.info.dbname, user)

    return member


@pytest.fixture
def published(cli, conn, add_draft, table):
    cli("load", table("a.csv", "A,101,11,10,12"), "--campaign", "c")
    add_draft(conn, "model")
    cli("publish", "model")


def changes(conn):
    for table, column in conn.execute(TABLES).fetchall():
        yield table, f"UPDATE {table} SET {column} = {column}"
        yield table, f"DELETE FROM {table}"
        yield table, f"TRUNCATE {table} CASCADE"


def test_a_reader_converts_and_adds_nothing(conn, published, url_of, cli_for, table):
    with psycopg.connect(url_of("reader"), autocommit=True) as reader:
        assert scalar(reader, "SELECT geoid.normal_height(101, 11, 100)") == 89
        for (view,) in conn.execute("SELECT viewname FROM pg_views WHERE schemaname = 'geoid'"):
            reader.execute(f"SELECT * FROM geoid.{view}")
        refused = [f"INSERT INTO {table} DEFAULT VALUES" for table, _ in conn.execute(TABLES)]
        for statement in [*refused, "SELECT geoid_model.withdraw_release(1, 'spite')"]:
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                reader.execute(statement)
    cli = cli_for(url_of("reader"))
    assert ",ok" in cli("convert", table("points.csv", "P,101,11,100", header=POINTS)).out
    assert cli.json("doctor")["healthy"]
    assert "permission denied" in cli.fails("load", table("b.csv", "B,1,1,1,1"), "--campaign", "c")


def test_a_loader_makes_drafts_and_a_publisher_publishes(url_of, cli_for, examples, table, conn):
    loader, publisher = cli_for(url_of("loader")), cli_for(url_of("publisher"))
    loader("load", examples / "central_highlands.csv", "--campaign", "ch")
    loader("load", table("b.csv", "CH01,108.137,12.297,533.8,531.4"), "--campaign", "ch")
    loader("fit", "--campaign", "ch", "--name", "model", "--method", "plane")
    assert "permission denied" in loader.fails("publish", "model")
    publisher("publish", "model")
    shift = "--tx 1 --ty 2 --tz 3 --source-crs EPSG:4756 --target-crs EPSG:4326"
    for command in (
        "default model",
        "withdraw model --reason tilted",
        f"transformation add shift --convention position_vector {shift}",
    ):
        assert "permission denied" in loader.fails(*command.split())
        publisher(*command.split())
    actors = dict(conn.execute("SELECT kind, actor FROM geoid.runs").fetchall())
    assert (actors["load"], actors["publish"]) == ("a_loader", "a_publisher")


@pytest.mark.parametrize("role", ["reader", "loader", "publisher"])
def test_no_role_can_update_delete_or_truncate(conn, published, url_of, role):
    with psycopg.connect(url_of(role), autocommit=True) as member:
        for _, statement in changes(conn):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                member.execute(statement)


def test_nor_can_the_owner(conn, published):
    for table, statement in changes(conn):
        if table not in ("geoid_model.alembic_version", "geoid_model.served"):
            with pytest.raises(psycopg.errors.RestrictViolation):
                conn.execute(statement)
    for change in (
        "state = 'draft', published_at = NULL",
        "state = 'withdrawn', withdrawn_at = now(), withdrawn_reason = 'x', frame = 'other'",
    ):
        with pytest.raises(psycopg.errors.RestrictViolation):
            conn.execute(f"UPDATE geoid_model.releases SET {change}")


def test_a_loader_cannot_add_to_the_past(published, url_of):
    with psycopg.connect(url_of("loader"), autocommit=True) as loader:
        with pytest.raises(psycopg.errors.RestrictViolation):
            loader.execute(
                "INSERT INTO geoid_survey.marks (file_id, source_row, name) VALUES (1, 1, 'A')"
            )
        with pytest.raises(psycopg.errors.RestrictViolation):
            loader.execute(
                "INSERT INTO geoid_survey.benchmark_records (name, run_id) VALUES ('A', 1)"
            )
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            loader.execute(
                "INSERT INTO geoid_model.runs"
                " (recorded_at, kind, software_version, inputs, settings)"
                " VALUES ('2001-01-01', 'load', '0', '{}', '{}')"
            )
