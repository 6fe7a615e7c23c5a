"""The server that geoiddb runs for itself, and what is said about any other."""

import os
import pwd
import signal
import stat
import subprocess
import sys
import tempfile

import pytest

from geoiddb.store.server import connection
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import scalar


def test_first_starts_at_once_then_a_crash_then_a_stop(command, tmp_path, table):
    # The path is too long for a socket's name, has a space, and is closed to other accounts.
    home = tmp_path / ("a rather long name " * 5) / "home"
    cluster, environment = Cluster(home), {**os.environ, "GEOIDDB_HOME": str(home)}

    def start(*arguments):
        return subprocess.Popen([command, *arguments], env=environment, stdout=-1, text=True)

    def output(process):
        out, _ = process.communicate()
        assert process.returncode == 0
        return out

    try:
        loads = [
            start("load", table(f"{name}.csv", f"{name},105,21,10,12"), "--campaign", "c")
            for name in "AB"
        ]
        assert all("1 added" in output(load) for load in loads)

        with connection.open_database(output(start("url")).strip()) as conn:
            assert scalar(conn, "SHOW listen_addresses") == ""
            conn.execute("BEGIN")
            conn.execute("CREATE TABLE unfinished AS SELECT generate_series(1, 100000)")
            for pid in (cluster.pid(), conn.info.backend_pid):
                os.kill(pid, signal.SIGKILL)
            conn.close()
        query = "SELECT count(*), to_regclass('unfinished') IS NULL AS gone FROM geoid.benchmarks"
        assert output(start("sql", query)).split()[2:] == ["2", "True"]

        assert "is stopped" in output(start("stop"))
        assert cluster.pid() is None
        assert "not running" in output(start("stop"))
    finally:
        cluster.stop()


def test_the_first_command_may_be_doctor_in_a_home_with_an_apostrophe(cli_for, monkeypatch):
    with tempfile.TemporaryDirectory(suffix=" Mai's") as home:
        monkeypatch.setenv("GEOIDDB_HOME", home)
        monkeypatch.delenv("GEOIDDB_URL", raising=False)
        try:
            assert cli_for(None).json("doctor")["healthy"]
        finally:
            Cluster().stop()


def test_other_users_cannot_reach_the_socket(server):
    assert stat.S_IMODE((server.home / "server").stat().st_mode) == 0o700
    if os.geteuid() != 0:
        pytest.skip("only root can try as another user")
    server.home.chmod(0o755)
    for account in ("nobody", "postgres"):
        attempt = subprocess.run(
            [server.programs / "psql", server.url(), "-c", "SELECT"],
            user=pwd.getpwnam(account).pw_uid,
            cwd="/",
            env={"LC_ALL": "C"},
            capture_output=True,
            text=True,
        )
        assert attempt.returncode != 0 and "Permission denied" in attempt.stderr


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@/db?host={nowhere}",
        "postgresql://me:hunter2%zz@/db?host={nowhere}",
        "postgresql://me@/db?password=hunter2&host={nowhere}",
        "postgresql://me:x/hunter2@/db?host={nowhere}",
        "postgres//me:hunter2@/db",
        "host={nowhere} password='hunter2 too'",
        "host={nowhere} password=two hunter2",
    ],
)
def test_no_password_reaches_an_error(cli_for, url):
    with tempfile.TemporaryDirectory() as nowhere:
        for command in ("releases", "doctor", "init"):
            outcome = cli_for(url.format(nowhere=nowhere)).attempt(command)
            assert outcome.code == 1 and "hunter2" not in outcome.out + outcome.err


def test_no_password_reaches_a_run_or_the_printed_url(cli_for, db_url, conn, table):
    cli = cli_for(db_url.replace("geoiddb@", "geoiddb:hunter2@"))
    cli("load", table("a.csv", "A,105,21,10,12"), "--campaign", "c")
    assert "hunter2" not in scalar(conn, "SELECT r::text FROM geoid.runs r")
    assert cli("url").out.strip() == db_url


def test_sql_prints_rows_and_errors_plainly(cli):
    assert cli.json("sql", "SELECT 1.5 AS a, '5%' AS a, NULL AS b") == [
        {"a": 1.5, "a_2": "5%", "b": None}
    ]
    assert cli.fails("sql", "SELECT nonsense") == 'error: column "nonsense" does not exist\n'


def test_help_imports_nothing_heavy():
    code = "import sys, geoiddb_etl.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "psycopg", "sqlalchemy", "scipy", "pyarrow"} & set(loaded)


def test_names_are_printed_in_any_locale(command, db_url):
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    query = [command, "sql", "SELECT chr(272) AS name", "--db", db_url]
    assert subprocess.check_output(query, env=plain).decode().split() == ["name", "Đ"]
