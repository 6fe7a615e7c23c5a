"""A database of known releases, once for each engine."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psycopg
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import releases, runs
from geoiddb.store.server import engine, schema
from geoiddb.store.server.cluster import USER, Cluster
from geoiddb.store.session import scalar


def _small(offset=0.0):
    """Nodes at lon 100, 101, 102 and lat 10, 11, 12, worth lon − 100 + 10·(lat − 10)."""
    return Grid(100, 10, 1, 1, np.add.outer([0.0, 10, 20], [0.0, 1, 2]) + offset)


def _store(conn, name, grid, coverage=None, frame=None, publish=True):
    with conn.transaction():
        run_id = runs.start(conn, "import", inputs={}, settings={})
        draft = releases.create_draft(
            conn, name, grid, run_id=run_id, reference=Reference(frame), coverage=coverage
        )
        if publish:
            conn.execute("SELECT geoid_model.publish_release(%s)", [draft.id])
    return draft.id


def _switch(conn, name):
    if name == "native" and not engine.available(conn):
        pytest.skip("the native kernel is not installed: make -C sql/native install")
    with conn.transaction():
        schema.install(conn, name)


@pytest.fixture(scope="session")
def small():
    return _small


@pytest.fixture(scope="session")
def store():
    """`store(conn, name, grid)` publishes a grid, and gives the release's id."""
    return _store


@pytest.fixture(scope="session")
def switch():
    return _switch


@pytest.fixture(scope="session")
def models():
    """The releases of the `known` database, in memory. The last is the default."""
    random = np.random.default_rng(1)

    def noise(rows, columns):
        return random.normal(0, 10, (rows, columns)).astype(np.float32)

    holed, rough = _small(), noise(50, 65)
    holed.values[2, 2] = np.nan
    rough[random.random(rough.shape) < 0.03] = np.nan
    notched = np.array([(178, -1), (184, -1), (183.9, 3), (181, 0.03), (178.5, 3.5), (178, 3.5)])
    made = [
        Release("holed@1", holed),
        Release("rough@1", Grid(177.7, -1.3, 0.1, 0.1, rough, np.abs(noise(50, 65))), notched),
        Release("globe@1", Grid(0, -90, 7.5, 5, noise(37, 48))),
        Release("national@1", _small(3), None, Reference("VN-2000")),
        Release("global@1", _small(5), None, Reference("ITRF2014")),
        Release("small@1", _small()),
    ]
    return {release.label.removesuffix("@1"): release for release in made}


@pytest.fixture(scope="session", params=["portable", "native"])
def engine_name(request):
    return request.param


@pytest.fixture(scope="session")
def known_url(new_database, engine_name, models):
    with new_database() as url:
        with psycopg.connect(url, autocommit=True) as conn:
            _switch(conn, engine_name)
            for name, release in models.items():
                _store(conn, name, release.grid, release.coverage, release.reference.frame)
        yield url


@pytest.fixture(scope="session")
def known(known_url):
    """A connection as users have them: read-only, and with nothing on the search path."""
    options = "-c search_path= -c default_transaction_read_only=on"
    with psycopg.connect(known_url, autocommit=True, options=options) as conn:
        yield conn


@pytest.fixture
def empty(conn, engine_name):
    """A database of the test's own, with no release, on each engine in turn."""
    _switch(conn, engine_name)
    return conn


def _wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


@pytest.fixture(scope="session")
def wait_until():
    return _wait_until


class Standby(Cluster):
    def follow(self, primary, **options):
        """A connection to our copy of the primary's database, once that has caught up."""
        written = scalar(primary, "SELECT pg_current_wal_flush_lsn()")
        with psycopg.connect(self.url("postgres"), autocommit=True) as conn:
            _wait_until(lambda: scalar(conn, "SELECT pg_last_wal_replay_lsn() >= %s", written))
        return psycopg.connect(self.url(primary.info.dbname), autocommit=True, **options)


@pytest.fixture(scope="module")
def standby(server):
    """A streaming standby of the tests' server, ready to be started."""
    copy = Standby(Path(tempfile.mkdtemp(prefix="geoiddb-test-")))
    options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"]
    source = server.url("postgres")
    backup = [server.programs / "pg_basebackup", "-d", source, "-D", copy.data, *options]
    subprocess.run(backup, check=True)
    if os.geteuid() == 0:
        # Both servers then run under an account that cannot walk down to the socket's folder.
        with (copy.data / "postgresql.auto.conf").open("a") as conf:
            conf.write(f"primary_conninfo = 'user={USER} host=/proc/{server.pid()}/cwd/..'\n")
    yield copy
    copy.stop()
    shutil.rmtree(copy.home)
