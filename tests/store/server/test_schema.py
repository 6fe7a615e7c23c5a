"""Setting up a database: on a managed server, twice over, and against other versions."""

import warnings

import geoalchemy2  # noqa: F401  (with it, the type of a geometry column is reflected)
import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from geoiddb.store.server import connection
from geoiddb.store.session import scalar
from geoiddb.store.tables import all_tables, borrowed

SCHEMAS = ("geoid", "geoid_model", "geoid_survey")


def test_the_migrated_tables_are_those_that_sqlalchemy_describes(conn):
    context = MigrationContext.configure(
        borrowed(conn),
        opts={
            "include_schemas": True,
            "include_name": lambda name, kind, _: kind != "schema" or name in SCHEMAS,
            "version_table_schema": "geoid_model",
            "compare_server_default": True,
        },
    )
    with warnings.catch_warnings(action="ignore"):  # SQLAlchemy cannot reflect `polygon`
        assert compare_metadata(context, all_tables()) == []


def test_every_function_and_view_is_described_and_safe_in_any_plan(conn):
    functions = conn.execute(
        "SELECT oid::regprocedure::text, obj_description(oid), proparallel, provolatile,"
        " pronamespace = 'geoid'::regnamespace FROM pg_proc"
        " WHERE pronamespace::regnamespace::text = ANY(%s)",
        [list(SCHEMAS)],
    ).fetchall()
    assert len(functions) > 10
    for name, comment, parallel, volatility, public in functions:
        assert comment, name
        assert not public or (parallel, volatility) == ("s", "s"), name
    undescribed = conn.execute(
        "SELECT relname FROM pg_class WHERE relkind = 'v' AND obj_description(oid) IS NULL"
        " AND relnamespace::regnamespace::text = ANY(%s)",
        [list(SCHEMAS)],
    )
    assert undescribed.fetchall() == []


def test_init_again_keeps_data_and_the_users_own_views(cli, conn, add_draft):
    add_draft(conn, "model")
    cli("publish", "model")
    conn.execute(
        "CREATE VIEW mine AS SELECT geoid.normal_height(101, 11, 100), name FROM geoid.releases"
    )
    assert cli.json("init")["outcome"] == "unchanged"
    assert scalar(conn, "TABLE mine") == 89


def test_a_managed_server_with_no_superuser_and_postgis_elsewhere(
    server, new_database, cli_for, add_draft, table
):
    with new_database("template0") as url, psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE USER tenant; GRANT CREATE ON DATABASE {admin.info.dbname} TO tenant")
        cli = cli_for(server.url(admin.info.dbname, "tenant"))
        assert "geoiddb init" in cli.fails("releases")
        assert "CREATE EXTENSION postgis" in cli.fails("init")
        assert scalar(admin, "SELECT to_regnamespace('geoid_model')") is None

        admin.execute(
            'CREATE SCHEMA "G I S"; GRANT USAGE ON SCHEMA "G I S" TO PUBLIC;'
            ' CREATE EXTENSION postgis SCHEMA "G I S"'
        )
        assert cli.json("init")["outcome"] == "created"
        cli("load", table("a.csv", "A,101,11,10,12"), "--campaign", "c")
        with connection.open_database(cli.url) as conn:
            add_draft(conn, "model")
            cli("publish", "model")
            conn.execute("SET search_path = ''; SET default_transaction_read_only = on")
            point = "'SRID=4326;POINT Z (101 11 100)'"
            assert scalar(conn, f'SELECT "G I S".ST_Z(geoid.to_normal({point}))') == 89
            assert scalar(conn, "SELECT name FROM geoid.nearest_benchmarks(100, 10)") == "A"
            for (view,) in conn.execute("SELECT viewname FROM pg_views WHERE schemaname = 'geoid'"):
                conn.execute(f"SELECT * FROM geoid.{view}")
        assert cli.json("doctor")["healthy"]

        # An administrator's upgrade brings functions and types, which the owner must get.
        admin.execute("DROP FUNCTION geoid.nearest_benchmarks")
        admin.execute("ALTER TYPE geoid_model.layout OWNER TO CURRENT_USER")
        cli_for(url)("init")
        cli("init")
        owner = "SELECT typowner::regrole FROM pg_type WHERE oid = 'geoid_model.layout'::regtype"
        assert scalar(admin, owner) == "tenant"
        assert "needs psql" in cli.fails("sql", "COPY (SELECT 1) TO STDOUT")


@pytest.mark.parametrize(
    "future",
    [
        "UPDATE geoid_model.alembic_version SET version_num = '9999'",
        "INSERT INTO geoid_model.installations (software_version, sql_digest) VALUES ('99.0', '')",
    ],
)
def test_older_software_refuses_a_newer_database(cli, conn, future):
    conn.execute(future)
    for command in ("init", "releases"):
        assert "newer geoiddb" in cli.fails(command)
    assert "upgrade the software" in cli.attempt("doctor").out


def test_other_functions_than_ours_are_reloaded_by_init(cli, conn):
    conn.execute(
        "INSERT INTO geoid_model.installations (software_version, sql_digest) VALUES ('0.0.1', '')"
    )
    assert "geoiddb init" in cli.fails("releases")
    assert cli.json("init")["outcome"] == "upgraded"
    cli("releases")


def test_doctor_finds_a_changed_tile_and_a_disabled_guard(cli, conn, add_draft):
    add_draft(conn, "sound")
    add_draft(conn, "spoilt")
    assert cli.json("doctor")["healthy"]
    conn.execute(
        "ALTER TABLE geoid_model.tiles DISABLE TRIGGER USER;"
        " UPDATE geoid_model.tiles SET anomaly[1][1] = 11.001 WHERE id >= 2e12"
    )
    outcome = cli.attempt("doctor")
    failed = [line.split("  ")[0] for line in outcome.out.splitlines() if " failed " in line]
    assert (outcome.code, failed) == (1, ["guards", "release spoilt@1"])
    cli("init")
    assert "trigger is off" not in cli.attempt("doctor").out
