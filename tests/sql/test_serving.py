"""Which release an open connection is served, as releases, transactions and rights change."""

import psycopg
import pytest
from psycopg import errors

from geoiddb.store.server import engine, schema
from geoiddb.store.session import scalar
from geoiddb_etl.jobs.releases import Default, Publish, Withdraw
from tests.conftest import run_job


def anomaly(conn, release=""):
    """The offset of the small grid that is served, by each way of asking for it."""
    answers = conn.execute(
        """SELECT geoid.height_anomaly(100, 10, %(release)s), c.height_anomaly,
                  ST_Z(geoid.to_ellipsoidal('SRID=4326;POINT(100 10 0)', %(release)s))
           FROM geoid.convert(100, 10, 0, %(release)s) c""",
        {"release": release},
        prepare=True,
    ).fetchone()
    assert len(set(answers)) == 1
    return answers[0]


@pytest.fixture
def reader(empty, db_url):
    with psycopg.connect(db_url, autocommit=True) as conn:
        yield conn


def test_an_open_connection_follows_the_life_of_releases(empty, reader, store, small):
    with pytest.raises(errors.UndefinedObject, match="no default release; none is published"):
        anomaly(reader)
    store(empty, "a", small(1))
    store(empty, "b", small(2))
    store(empty, "a", small(3), publish=False)
    assert [anomaly(reader, name) for name in ("", "a", "a@1")] == [2, 1, 1]
    with pytest.raises(errors.UndefinedObject, match="a@2 is a draft"):
        anomaly(reader, "a@2")
    with pytest.raises(errors.UndefinedObject, match="no release 'c'; published are: a@1, b@1"):
        reader.execute("SELECT geoid.normal_height(100, 10, 0, 'c')")

    with reader.transaction():
        assert anomaly(reader, "a") == 1
        with empty.transaction():
            run_job(empty, Publish(name="a"))
            assert anomaly(reader, "a") == 1
        assert [anomaly(reader, name) for name in ("", "a", "a@1")] == [3, 3, 1]
    with empty.transaction():
        run_job(empty, Default(release="b"))
    assert anomaly(reader) == 2
    reader.execute("SET geoid.release = 'a'")
    assert anomaly(reader) == 3

    with empty.transaction():
        run_job(empty, Withdraw(release="a@2", reason="a wrong antenna height"))
    assert anomaly(reader) == 1
    for allowed in ("", "off"):
        reader.execute(f"SET geoid.allow_withdrawn = '{allowed}'")
        with pytest.raises(errors.ObjectNotInPrerequisiteState, match=r"a@2 .* antenna height"):
            reader.execute("SELECT geoid.height_anomaly(100, 10, 'a@2')")
    reader.execute("SET geoid.allow_withdrawn = on")
    assert [anomaly(reader, name) for name in ("a", "a@2")] == [1, 3]


def test_snapshots_and_rollbacks(empty, reader, store, small):
    store(empty, "a", small(1))
    with reader.transaction():
        reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert anomaly(reader) == 1
        store(empty, "a", small(2))
        assert anomaly(reader) == 1
    assert anomaly(reader) == 2

    with empty.transaction(force_rollback=True):
        for offset in (3, 4):
            with empty.transaction(force_rollback=True):
                # The same id each time, which the cache must not take for the same tiles.
                empty.execute("ALTER TABLE geoid_model.releases ALTER id RESTART 50")
                store(empty, "a", small(offset))
                assert anomaly(empty, "a@3") == offset
            assert anomaly(empty) == 2
    with pytest.raises(errors.UndefinedObject):
        anomaly(empty, "a@3")


def test_changes_within_one_block_of_plpgsql(empty, store, small):
    first, second = store(empty, "a", small(1)), store(empty, "a", small(2), publish=False)
    empty.execute(f"""DO $$
        DECLARE seen float8[];
        BEGIN
            FOR step IN 1..5 LOOP
                seen := seen || geoid.height_anomaly(100, 10);
                CASE step WHEN 1 THEN PERFORM geoid_model.publish_release({second});
                          WHEN 2 THEN SET geoid.release = 'a@1';
                          WHEN 3 THEN SET geoid.allow_withdrawn = on;
                                      PERFORM geoid_model.withdraw_release({first}, 'wrong');
                          ELSE SET geoid.allow_withdrawn = off; END CASE;
            END LOOP;
            RAISE 'a withdrawn release was served: %', seen;
        EXCEPTION WHEN object_not_in_prerequisite_state THEN
            ASSERT seen = '{{1, 2, 1, 1}}', seen;
        END $$""")
    assert anomaly(empty) == 1, "the handler has undone the block's changes"


def test_a_cached_tile_needs_the_right_to_read_it(empty, reader, store, small):
    store(empty, "a", small(1))
    reader.execute("SET ROLE geoiddb_reader")
    assert anomaly(reader) == 1
    empty.execute("REVOKE SELECT ON geoid_model.tiles FROM geoiddb_reader")
    with pytest.raises(errors.InsufficientPrivilege):
        anomaly(reader)


def test_published_tiles_cannot_be_added_to_and_damage_is_an_error(empty, store, small):
    store(empty, "a", small(1))
    with pytest.raises(errors.RestrictViolation, match="only to a draft"):
        empty.execute(
            "INSERT INTO geoid_model.tiles SELECT id + 1, anomaly, sigma, inner_cells"
            " FROM geoid_model.tiles"
        )
    empty.execute("SET session_replication_role = replica; DELETE FROM geoid_model.tiles")
    for query in ("geoid.height_anomaly(100, 10)", "status FROM geoid.convert(100, 10, 0)"):
        with pytest.raises(errors.DataCorrupted, match="a@1 has a missing or damaged tile"):
            empty.execute(f"SELECT {query}")


def test_switching_keeps_views_comments_and_signatures(cli, conn, store, small, switch):
    described = """SELECT array_agg(concat_ws(' ', oid, pg_get_function_arguments(oid), provolatile,
                       proparallel, proisstrict, proacl, obj_description(oid)) ORDER BY oid)
                   FROM pg_proc WHERE pronamespace = 'geoid'::regnamespace"""
    store(conn, "a", small(1))
    conn.execute(
        "CREATE VIEW mine AS SELECT * FROM geoid.convert(100, 10, geoid.normal_height(100, 10, 9))"
    )
    before = scalar(conn, described)
    assert cli("engine").out == "portable\n"
    switch(conn, "native")
    cli("init")
    assert cli.json("engine")["engine"] == "native"
    assert (scalar(conn, "TABLE mine"), scalar(conn, described)) == (7, before)
    assert cli("engine", "portable").out == "portable\n"
    assert (scalar(conn, "TABLE mine"), scalar(conn, described)) == (7, before)
    assert scalar(conn, "SELECT to_regnamespace('geoid_native')") is None


def test_a_server_without_our_kernel(cli, conn, switch, monkeypatch):
    switch(conn, "native")
    monkeypatch.setattr(engine, "_kernel_version", lambda: "999")
    with conn.transaction():
        schema.install(conn)
    assert engine.current(conn) == "portable"
    assert "make -C" in cli.fails("engine", "native")
