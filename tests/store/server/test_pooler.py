"""Behind PgBouncer in transaction mode, where each transaction gets another backend."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa

import geoiddb
from geoiddb.store.server.cluster import USER, Cluster
from geoiddb.store.session import scalar
from tests.promises import scenario

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
pytestmark = pytest.mark.skipif(not PGBOUNCER, reason="pgbouncer is not installed")


@pytest.fixture(scope="module")
def pooler(server: Cluster):
    """`pooler(database)` is its URL through a pool of two backends, used in turn."""
    folder = Path(tempfile.mkdtemp(prefix="geoiddb-test-"))
    owner = server.folder.stat()
    os.chown(folder, owner.st_uid, owner.st_gid)
    # Under root it runs as the server's account, which cannot walk down to the server's socket.
    descriptor, is_root = os.open(server.folder, os.O_RDONLY), os.geteuid() == 0
    host = f"/proc/self/fd/{descriptor}" if is_root else server.socket_folder
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host={host} user={USER}\n[pgbouncer]\nunix_socket_dir = {folder}\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
    )
    account = {"user": owner.st_uid, "group": owner.st_gid} if is_root else {}
    process = subprocess.Popen(
        [PGBOUNCER, "-q", folder / "pgbouncer.ini"], pass_fds=[descriptor], cwd="/", **account
    )
    try:
        with socket.socket(socket.AF_UNIX) as probe:
            while probe.connect_ex(str(folder / ".s.PGSQL.6432")):
                assert process.poll() is None
                time.sleep(0.02)

        def url(database):
            pooled = f"postgresql://{USER}@/{database}?host={folder}&port=6432"
            with both_backends(pooled):
                return pooled

        yield url
    finally:
        process.terminate()
        process.wait()
        os.close(descriptor)
        shutil.rmtree(folder)


@contextlib.contextmanager
def both_backends(url):
    with psycopg.connect(url) as one, psycopg.connect(url) as other:
        assert len({scalar(conn, "SELECT pg_backend_pid()") for conn in (one, other)}) == 2
        yield one, other


def test_every_job_runs_and_leaves_nothing_behind(pooler, new_database, cli_for, tmp_path):
    with new_database("template0") as direct:
        with psycopg.connect(direct, autocommit=True) as conn:
            name = conn.info.dbname
            conn.execute(f"ALTER DATABASE {name} SET extra_float_digits = -9")
        url = pooler(name)
        with contextlib.chdir(tmp_path):
            scenario.play(cli_for(url))
        with both_backends(url) as backends:
            for backend in backends:
                left = backend.execute("""
                    SELECT name FROM pg_prepared_statements UNION ALL
                    SELECT name FROM pg_cursors WHERE is_holdable UNION ALL
                    SELECT relname FROM pg_class WHERE relpersistence = 't' UNION ALL
                    SELECT locktype FROM pg_locks WHERE locktype = 'advisory' UNION ALL
                    SELECT name FROM pg_settings WHERE source = 'session'
                    AND name NOT IN ('client_encoding', 'DateStyle', 'application_name')""")
                assert left.fetchall() == []
        assert cli_for(direct).json("doctor")["healthy"]


def test_clients_that_share_backends_get_their_own_release(pooler, live):
    conn, _ = live
    url = pooler(conn.info.dbname)
    height = "SELECT geoid.normal_height(101, 11, 100) AS height"
    engine = sa.create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    with geoiddb.connect(engine) as db, geoiddb.connect(url) as other:
        for _ in range(7):
            assert len(db.releases()) == len(other.releases()) == 2
            assert db.sql(f"SET LOCAL geoid.release = 'model@1'; {height}")[0].height == 89
            assert [other.sql(height)[0].height for _ in range(2)] == [88, 88]
        db.withdraw("model@2", reason="a blunder")
        assert [other.sql(height)[0].height for _ in range(2)] == [89, 89]
        assert db.engine("portable").engine == "portable"
    engine.dispose()
