"""Readers through `init`, a switch of engine and an upgrade; the backup before; the script."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Barrier, Event

import psycopg
import pytest

from geoiddb import __version__
from geoiddb.store.server import connection, engine, schema
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import scalar
from tests.promises.test_promises import VERSIONS, layout, restore, run

VIEWS = [f"SELECT count(*) FROM geoid.{v}" for v in ("releases", "benchmarks", "sections", "runs")]


def conversions(lon, lat):
    point = f"ST_SetSRID(ST_MakePoint({lon}, {lat}, n), 4326)"
    calls = (
        f"geoid.normal_height({lon}, {lat}, n, 'model@1')",
        f"geoid.height_sigma({lon}, {lat} + n / 1e4, 'model@1')",
        f"geoid.migrate_height({lon}, {lat}, n, 'model@1', 'model@1')",
        f"(geoid.convert({lon}, {lat}, n, 'model@1')).normal_height",
        f"ST_Z(geoid.to_normal({point}, 'model@1'))",
        f"ST_Z(geoid.transform({point}, 'itrf-to-vn2000-3d'))",
    )
    return [f"SELECT {call} FROM generate_series(1, 3) n" for call in calls]


@contextmanager
def hammered(url, queries):
    """Readers, plain and prepared, alone and in transactions, whose answers must never change."""
    ready, done = Barrier(5, timeout=60), Event()

    def read(order, prepare, in_transaction):
        with psycopg.connect(url, autocommit=True) as conn:

            def answers():
                return [row[0] for q in order for row in conn.execute(q, prepare=prepare)]

            first = answers()
            ready.wait()
            while True:
                is_last = done.wait(0.05)
                conn.execute("BEGIN" if in_transaction else "")
                assert answers() == pytest.approx(first, abs=1e-6)
                conn.commit()
                if is_last:
                    return

    every = [*VIEWS, *queries]
    kinds = [(every, False, False), (every, True, False)]
    kinds += [(every, True, True), (every[::-1], False, True)]
    with ThreadPoolExecutor(4) as pool:
        readers = [pool.submit(read, *kind) for kind in kinds]
        try:
            ready.wait()
            yield
        finally:
            done.set()
            for reader in readers:
                reader.result()


@contextmanager
def half_read(url, queries):
    """Queries that give their first row before the block, and the rest after it."""
    with psycopg.connect(url) as conn:
        wanted = [conn.execute(query).fetchall() for query in queries]
        for n, query in enumerate(queries):
            conn.execute(f"DECLARE c{n} CURSOR FOR {query}; FETCH c{n}")
        yield
        conn.execute("SELECT FROM pg_description LIMIT 1")  # A new lock brings news of the catalog.
        for n, rows in enumerate(wanted):
            rest = conn.execute(f"FETCH ALL c{n}").fetchall()
            assert [value for (value,) in rest] == pytest.approx([v for (v,) in rows[1:]])


def test_no_reader_fails_through_init_or_a_switch(live):
    conn, cli = live
    other = "portable" if engine.current(conn) == "native" else "native"
    with hammered(cli.url, conversions(101, 11)):
        assert cli.json("init")["outcome"] == "unchanged"
        conn.execute("DROP FUNCTION geoid.release_at; DROP VIEW geoid.closures")
        assert cli.json("init")["outcome"] == "mended"
        if engine.available(conn):
            assert cli.json("engine", other)["engine"] == other
    assert (engine.installed_version(conn) is None) == (engine.current(conn) == "portable")


def test_an_open_transaction_holds_up_neither(live, monkeypatch):
    conn, cli = live
    if not engine.available(conn):
        pytest.skip("the native kernel is not installed")
    monkeypatch.setenv("PGOPTIONS", "-c lock_timeout=200")
    with half_read(cli.url, [*VIEWS, *conversions(101, 11)]):
        assert cli.json("init")["outcome"] == "unchanged"
        cli("engine", "portable" if engine.current(conn) == "native" else "native")
    cli("init")
    assert (engine.installed_version(conn) is None) == (engine.current(conn) == "portable")


def turn_native(conn):
    """As a released version left it, but with today's library installed on the server."""
    if not engine.available(conn):
        pytest.skip("the native kernel is not installed")
    conn.execute(f"CREATE EXTENSION geoiddb_native; {engine.delegations('native')}")
    conn.execute("UPDATE pg_extension SET extversion = '1' WHERE extname = 'geoiddb_native'")


@pytest.mark.parametrize(
    ("version", "name"), [*((v, "portable") for v in VERSIONS), ("0.2.0", "native")]
)
def test_no_reader_fails_through_an_upgrade(version, name, server, new_database, cli_for):
    with new_database("template0") as url, connection.reach(url) as conn:
        restore(server, url, version)
        if name == "native":
            turn_native(conn)
        with hammered(url, conversions(108.14, 12.3)):
            # This version's own dump lacks only its grants.
            expected = ("upgraded", "mended") if version == __version__ else ("upgraded",)
            assert cli_for(url).json("init")["outcome"] in expected
        assert engine.current(conn) == name
        assert cli_for(url).json("doctor")["healthy"]


@pytest.mark.parametrize("name", ["portable", "native"])
def test_conversions_that_wait_for_an_upgrade_then_answer(name, server, new_database):
    """The upgrade from revision 0005 adds a column to the rows that they are waiting for."""
    queries = conversions(108.14, 12.3)[:-1]
    queries += ["SELECT normal_height FROM geoid.convert(108.14, 12.3, 1, 'model@1')"]
    with new_database("template0") as url, ExitStack() as stack, ThreadPoolExecutor(18) as pool:
        restore(server, url, "0.1.0")
        owner = stack.enter_context(connection.reach(url))
        if name == "native":
            turn_native(owner)
        # Each on a new connection, on one that has run it, and on one that has prepared it.
        readers = [
            (stack.enter_context(psycopg.connect(url, autocommit=True)), query, prepare)
            for query in queries
            for prepare in (None, False, True)
        ]
        for conn, query, prepare in readers:
            if prepare is not None:
                conn.execute(query, prepare=prepare)
        wanted = [scalar(owner, query) for _, query, _ in readers]
        with owner.transaction():
            schema.install(owner)
            asked = [pool.submit(conn.execute, q, prepare=p) for conn, q, p in readers]
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            while scalar(owner, waiting) + sum(each.done() for each in asked) < len(asked):
                time.sleep(0.02)
        assert [each.result().fetchone()[0] for each in asked] == pytest.approx(wanted)


def test_a_query_runs_on_through_an_upgrade(server, new_database, cli_for, db_url, monkeypatch):
    with new_database("template0") as url:
        restore(server, url, "0.2.0")
        monkeypatch.setenv("PGOPTIONS", "-c lock_timeout=500")
        with half_read(url, conversions(108.14, 12.3)[:-1]):
            assert "old functions" in cli_for(url)("init").err
        assert cli_for(url).json("init")["mended"] == []
        assert layout(server, url) == layout(server, db_url)


def test_a_connection_with_the_first_kernel_is_answered_but_not_in_feet(conn):
    plan = "SELECT cardinality(geoid_model.transform_plan('itrf-to-vn2000-3d', false, 4326))"
    srid = "SELECT geoid_model.position_srid(32648, true, true, NULL)"
    assert (scalar(conn, plan), scalar(conn, srid)) == (19, 4326)
    conn.execute("SET geoid.z_unit = 'ft'")
    for query in (plan, srid):
        with pytest.raises(psycopg.Error, match="older kernel"):
            conn.execute(query)


def test_the_private_database_is_backed_up_in_any_state(server, cli_for, tmp_path, monkeypatch):
    monkeypatch.setenv("GEOIDDB_HOME", str(tmp_path))
    private, cli = Cluster(tmp_path), cli_for(None)
    private.start()
    try:
        restore(private, private.url(), "0.2.0")
        with connection.reach(private.url()) as conn:
            for change, state in (
                ("", "old tables"),
                ("UPDATE geoid_model.alembic_version SET version_num = '9999'", "newer"),
                ("DROP TABLE geoid_model.alembic_version", "damaged"),
            ):
                conn.execute(change)
                dump = run(private, "pg_dump", "--schema-only", cli("url").out.strip())
                assert (b"geoid_model.tiles" in dump, schema.state(conn)) == (True, state)
    finally:
        private.stop()


def apply(server, url, script):
    command = [server.programs / "psql", "--set=ON_ERROR_STOP=1", "--no-psqlrc", url]
    return subprocess.run(command, input=script, capture_output=True, text=True).stderr


def test_the_script_installs_what_init_does(server, new_database, cli_for, db_url, table):
    script = cli_for(server.url("no_such_database"))("init", "--sql").out
    with new_database("template0") as url:
        assert apply(server, url, script) == ""
        assert layout(server, url) == layout(server, db_url)
        cli = cli_for(url)
        assert {check["status"] for check in cli.json("doctor")["checks"]} == {"ok"}
        assert cli.json("init")["outcome"] == "unchanged"
        cli("load", table("a.csv", "A,101,11,10,12"), "--campaign", "c")
        assert "for a database without geoiddb" in apply(server, url, script)


def test_the_script_with_postgis_elsewhere(server, new_database, cli_for, tmp_path):
    with new_database("template0") as url, connection.reach(url) as conn:
        conn.execute('CREATE SCHEMA "G I S"; CREATE EXTENSION postgis SCHEMA "G I S"')
        cli, file = cli_for(url), tmp_path / "install.sql"
        assert "in another schema" in apply(server, url, cli("init", "--sql").out)
        assert "--sql" in cli.fails("init", "-o", file)
        cli("init", "--sql", "--postgis-schema", "G I S", "-o", file)
        assert apply(server, url, file.read_text("utf-8")) == ""
        assert cli.json("doctor")["healthy"]


def test_the_script_of_an_upgrade(server, new_database, cli_for, db_url):
    with new_database("template0") as url:
        restore(server, url, "0.1.0")
        script = cli_for(url)("init", "--sql", "--upgrade").out
        assert apply(server, url, script) == ""
        assert layout(server, url) == layout(server, db_url)
        assert cli_for(url).json("doctor")["healthy"]
        assert "at revision 0005" in apply(server, url, script)
