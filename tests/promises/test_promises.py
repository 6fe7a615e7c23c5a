"""Programs keep working, and what was stored stays whole: through dumps, and through upgrades."""

import contextlib
import json
import lzma
import re
import subprocess

import pytest

from geoiddb import __version__
from geoiddb.errors import GeoidError
from geoiddb.store.server import connection, engine, schema
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import scalar
from tests.promises import scenario
from tests.promises.record import RELEASED
from tests.promises.surface import SNAPSHOT, surface

VERSIONS = sorted(folder.name for folder in RELEASED.iterdir())


@pytest.fixture(scope="module")
def populated(new_database, cli_for, tmp_path_factory):
    """The URL of a database that the scenario has filled, and what its commands printed."""
    with new_database() as url:
        with contextlib.chdir(tmp_path_factory.mktemp("scenario")):
            results = scenario.play(cli_for(url))
        yield url, results


def run(server, program, *arguments, given=None):
    done = subprocess.run([server.programs / program, *arguments], input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def test_the_public_surface_is_as_recorded(populated):
    url, results = populated
    with connection.reach(url) as conn:
        now = surface(conn, results)
    promised = set(SNAPSHOT.read_text("utf-8").splitlines())
    assert promised - now == set(), "this was promised, and programs rely on it"
    assert now - promised == set(), "if this is to be public, run `python -m tests.promises.record`"


@pytest.mark.parametrize("name", ["portable", "native"])
def test_a_dump_restores_into_an_empty_server(name, populated, server, cli_for, tmp_path):
    url, _ = populated
    with connection.reach(url) as conn:
        if name == "native" and not engine.available(conn):
            pytest.skip("the native kernel is not installed")
        cli_for(url)("engine", name)
        before = scenario.answers(conn)
    assert sum(row["status"] == "ok" for row in before["heights"]) > 30
    dump = run(server, "pg_dump", "--format=custom", url)

    empty = Cluster(tmp_path)
    empty.start()
    try:
        run(empty, "pg_restore", "--no-owner", "--no-privileges", "-d", empty.url(), given=dump)
        with connection.reach(empty.url()) as conn:
            assert engine.current(conn) == name
            assert scenario.answers(conn) == before
        cli = cli_for(empty.url())
        cli("init")
        assert {check["status"] for check in cli.json("doctor")["checks"]} == {"ok"}
        cli("publish", "delta")
    finally:
        empty.stop()


def test_this_version_has_a_populated_database():
    assert __version__ in VERSIONS


def still_holds(old, new):
    """Equal, but that `new` may have more keys, and numbers may differ in their last digits."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(still_holds(old[key], new.get(key)) for key in old)
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(still_holds, old, new))
    return new == (pytest.approx(old, rel=1e-12, abs=1e-9) if isinstance(old, float) else old)


def layout(server, url):
    """The definitions in a database, in whatever order they were made."""
    dump = run(server, "pg_dump", "--schema-only", "--no-owner", url).decode()
    return set(re.sub(r"(?m)^(--|\\(un)?restrict).*\n", "", dump).split("\n\n"))


def restore(server, url, version):
    dump = lzma.decompress((RELEASED / version / "database.sql.xz").read_bytes())
    run(server, "psql", "--set=ON_ERROR_STOP=1", "--no-psqlrc", url, given=dump)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_database_upgrades_whole(version, server, new_database, cli_for, db_url):
    folder = RELEASED / version
    with new_database("template0") as url:
        restore(server, url, version)
        cli = cli_for(url)
        cli("init")
        assert layout(server, url) == layout(server, db_url)
        with connection.reach(url) as conn:
            now = scenario.answers(conn)
        then = json.loads(lzma.decompress((folder / "answers.json.xz").read_bytes()))
        for row in then["releases"]:
            if row["name"] in ("national", "carried"):  # These had a local frame labelled as 4326.
                del row["coverage"]
        assert [name for name in then if not still_holds(then[name], now[name])] == []
        assert cli.json("doctor")["healthy"]
        for release in ("model@1", "model@2", "national@1", "delta@1"):
            cli("rebuild", release)


@pytest.mark.parametrize("name", ["portable", "native"])
def test_a_snapshot_from_before_an_upgrade_converts(name, server, new_database, cli_for):
    query = """SELECT c.*, geoid.normal_height(108.14, 12.3, 533, 'model@1')
               FROM geoid.convert(108.14, 12.3, 533, 'model@1') c"""
    with new_database("template0") as url, connection.reach(url) as conn:
        if name == "native" and not engine.available(conn):
            pytest.skip("the native kernel is not installed")
        restore(server, url, "0.1.0")
        before = conn.execute(query).fetchone()
        conn.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        cli_for(url)("init")
        cli_for(url)("engine", name)
        assert scalar(conn, "SELECT every(layout IS NULL) FROM geoid_model.served")
        assert conn.execute(query).fetchone() == pytest.approx(before, abs=1e-9)
        conn.execute("COMMIT")
        assert scalar(conn, "SELECT every(layout IS NOT NULL) FROM geoid_model.served")


def test_an_upgrade_gives_way_to_a_long_transaction(server, new_database):
    with new_database("template0") as url, connection.reach(url) as owner:
        restore(server, url, "0.1.0")
        with connection.reach(url) as reader, reader.transaction():
            reader.execute("SELECT geoid.height_anomaly(108.14, 12.3, 'model@1')")
            with pytest.raises(GeoidError, match="nothing was changed"), owner.transaction():
                schema.install(owner)
        with owner.transaction():
            assert schema.install(owner) == "old tables"
            assert scalar(owner, "SHOW lock_timeout") == "0"


@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_packed_file_unpacks(version, cli, conn):
    cli("unpack", RELEASED / version / "national.geoiddb")
    cli("publish", "national")
    moved = "geoid.transform('SRID=4326;POINT Z (108.136990306 12.297146611 533.791)', 'national')"
    height = scalar(conn, f"SELECT geoid.normal_height(ST_X(p), ST_Y(p), ST_Z(p)) FROM {moved} p")
    residual = scalar(conn, "SELECT residual FROM geoid.residuals WHERE name = 'CH01'")
    assert height + residual == pytest.approx(531.388, abs=0.002)
