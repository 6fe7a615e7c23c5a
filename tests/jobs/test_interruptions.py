"""A job that is killed, or raced by another, is wholly there or wholly absent."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from geoiddb.errors import GeoidError
from geoiddb.store.server import connection
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import scalar
from geoiddb_etl.jobs.models import Fit
from geoiddb_etl.jobs.releases import Publish
from geoiddb_etl.jobs.survey import Load
from tests.conftest import run_job

FIT = Fit.of({"name": "model", "campaign": "c", "method": "bias", "spacing": 0.05})


@pytest.fixture
def jobs(table):
    rows = [f"M{i},{105 + i % 3 / 10},{21 + i // 3 / 10},10,38.0{i * 7 % 9}" for i in range(9)]
    files = [table("a.csv", *rows[:5]), table("b.csv", *rows[4:])]
    return {
        "load": lambda conn: run_job(conn, Load(files=files, campaign="c")),
        "fit": lambda conn: run_job(conn, FIT),
        "publish": lambda conn: run_job(conn, Publish(name="model")),
    }


def contents(conn):
    """The number of rows of every table, and the states of the releases."""
    tables = conn.execute(
        "SELECT schemaname || '.' || tablename FROM pg_tables"
        " WHERE schemaname IN ('geoid_model', 'geoid_survey') ORDER BY 1"
    ).fetchall()
    counts = ", ".join(f"(SELECT count(*) FROM {table})" for (table,) in tables)
    return conn.execute(f"SELECT {counts}, ARRAY(SELECT state FROM geoid.releases)").fetchone()


def run_until(url, job, moment, strike):
    """Run a job, and call `strike` at its nth exchange with the server, COPY data included."""
    with connection.open_database(url) as conn:
        exchanges, wait = iter(range(10**6)), conn.wait

        def counted_wait(*arguments, **options):
            if next(exchanges) == moment:
                strike(conn)
            return wait(*arguments, **options)

        conn.wait = counted_wait
        with conn.transaction():
            job(conn)
        conn.wait = wait


def kill_self(_):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_job_killed_at_every_moment_leaves_nothing(db_url, conn, jobs):
    for name, job in jobs.items():
        before = contents(conn)
        for moment in range(1000):
            process = multiprocessing.get_context("fork").Process(
                target=run_until, args=(db_url, job, moment, kill_self)
            )
            process.start()
            process.join()
            if process.exitcode != -signal.SIGKILL:
                break
            assert contents(conn) == before, (name, moment)
        assert process.exitcode == 0 and moment > 8
        assert contents(conn) != before
    assert scalar(conn, "SELECT geoid.normal_height(105.1, 21.1, 10)") == pytest.approx(38.04)


def test_the_server_killed_in_mid_write_loses_only_that_job(jobs, tmp_path, monkeypatch, cli_for):
    monkeypatch.setenv("GEOIDDB_HOME", str(tmp_path / "home"))
    cluster = Cluster()

    def kill_server(conn):
        for pid in (cluster.pid(), conn.info.backend_pid):
            os.kill(pid, signal.SIGKILL)

    def state():
        with connection.open_database(None) as conn:
            return contents(conn)

    try:
        for job in jobs.values():
            before, exchanges = state(), []
            # A trial that is rolled back counts the exchanges; the last of them is the commit.
            with connection.open_database(None) as conn, conn.transaction(force_rollback=True):
                wait = conn.wait
                conn.wait = lambda *a, wait=wait, seen=exchanges, **k: (
                    seen.append(0) or wait(*a, **k)
                )
                job(conn)
            with pytest.raises(psycopg.OperationalError):
                run_until(None, job, len(exchanges) - 2, kill_server)
            assert state() == before
            run_until(None, job, None, None)
        assert cli_for(None).json("doctor")["healthy"]
    finally:
        cluster.stop()


def race(url, *jobs):
    """Run jobs at once, each in its transaction; a refusal is returned, not raised."""
    barrier = threading.Barrier(len(jobs))

    def run(job):
        with connection.open_database(url) as conn:
            barrier.wait()
            try:
                with conn.transaction():
                    result = job(conn)
                    conn.execute("SELECT pg_sleep(0.1)")
                return result
            except GeoidError as error:
                return error

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))


def test_two_of_each_job_at_once_do_the_work_once(db_url, conn, jobs):
    loads = race(db_url, jobs["load"], jobs["load"])
    assert sorted(each.files[0].already_loaded for each in loads) == [False, True]
    assert scalar(conn, "SELECT count(*) FROM geoid_survey.benchmark_records") == 9
    fits = race(db_url, jobs["fit"], jobs["fit"])
    assert sorted(each.created for each in fits) == [False, True]
    publishes = race(db_url, jobs["publish"], jobs["publish"])
    assert sorted(each.already_published for each in publishes) == [False, True]
    assert conn.execute("SELECT release, state FROM geoid.releases").fetchall() == [
        ("model@1", "published")
    ]


def test_two_versions_published_at_once_end_with_the_newer(db_url, conn, add_draft):
    add_draft(conn, "model", 1)
    add_draft(conn, "model", 2)
    race(
        db_url, *(lambda c, v=version: run_job(c, Publish(name=f"model@{v}")) for version in (1, 2))
    )
    assert scalar(conn, "SELECT geoid.height_anomaly(100, 10)") == 2
