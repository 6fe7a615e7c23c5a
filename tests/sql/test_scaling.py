"""Parallel plans, a streaming standby, and readers during a publication."""

import subprocess

import numpy as np
import psycopg
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.store.session import scalar

POINTS = """
    CREATE TABLE points AS
    SELECT lon, lat, ST_SetSRID(ST_MakePoint(lon, lat, 0), 4326) AS geom,
           ST_Transform(ST_SetSRID(ST_MakeLine(ST_Point(lon, lat), ST_Point(101, 11)), 4326),
                        32647) AS line
    FROM generate_series(100, 102, 0.125) lon, generate_series(10, 12, 0.25) lat"""
#: Each is the anomaly at a point, so its mean over the points is that at their centre.
EVERY_FUNCTION = """
    SELECT avg(geoid.height_anomaly(lon, lat)), avg(geoid.height_sigma(lon, lat)),
           avg(-geoid.normal_height(lon, lat, 0)), avg(geoid.ellipsoidal_height(lon, lat, 0)),
           avg((c).height_anomaly), avg(geoid.migrate_height(lon, lat, (c).sigma, '', '')),
           avg(-ST_Z(geoid.to_normal(geom))),
           avg(ST_Z(ST_StartPoint(geoid.to_ellipsoidal(ST_Force3D(line)))))
    FROM (SELECT *, geoid.convert(lon, lat, 0) AS c FROM points) converted"""
LATERAL = "SELECT avg(height_anomaly) FROM points, geoid.convert(lon, lat, 0)"
PARALLEL = """
    SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
    SET parallel_leader_participation = off"""


def runs_in_workers(conn, query):
    plan = str(conn.execute(f"EXPLAIN (ANALYZE) {query}").fetchall())
    return "Partial Aggregate" in plan and "Workers Launched: 0" not in plan


def test_every_function_on_a_standby_and_in_parallel(empty, engine_name, standby, store, small):
    def publish(offset):
        values = small(offset).values
        store(empty, "a", Grid(100, 10, 1, 1, values, sigma=values))

    empty.execute(POINTS)
    publish(0)
    standby.start()
    with standby.follow(empty) as replica:
        assert scalar(replica, "SELECT pg_is_in_recovery()")
        assert replica.execute(EVERY_FUNCTION).fetchone() == pytest.approx([11] * 8)
        publish(1)
        standby.follow(empty).close()
        assert replica.execute(EVERY_FUNCTION).fetchone() == pytest.approx([12] * 8)

        for conn in (empty, replica):
            conn.execute(f"{PARALLEL}; SET geoid.release = 'a@1'")
            assert runs_in_workers(conn, EVERY_FUNCTION)
            assert runs_in_workers(conn, LATERAL) or engine_name == "portable"
            assert scalar(conn, LATERAL) == pytest.approx(11)
            assert conn.execute(EVERY_FUNCTION).fetchone() == pytest.approx([11] * 8)
            with pytest.raises(psycopg.errors.InvalidParameterValue, match="outside the coverage"):
                conn.execute("SELECT sum(geoid.height_anomaly(lon + 1, lat)) FROM points")


def test_readers_run_on_and_get_whole_releases(empty, db_url, server, store, tmp_path, wait_until):
    def publish(version):
        store(empty, "a", Grid(100, 10, 0.02, 0.02, np.full((101, 101), float(version))))

    def readings(version):
        return scalar(watcher, "SELECT count(*) FROM seen WHERE lowest = %s", version)

    publish(1)
    empty.execute("CREATE TABLE seen (lowest float8, highest float8, labels text[])")
    script = tmp_path / "reader.sql"
    script.write_text("""
        INSERT INTO seen
        SELECT min(least(anomaly, c.height_anomaly)), max(greatest(anomaly, c.height_anomaly)),
               array_agg(DISTINCT c.release)
        FROM generate_series(0, 2, 0.1) step, geoid.convert(100 + step, 10 + step, 0) c,
             geoid.height_anomaly(102 - step, 10 + step, 'a') anomaly;""")
    pgbench = [
        server.programs / "pgbench",
        "-n",
        "-c3",
        "-T600",
        "-Mprepared",
        "-f",
        script,
        db_url,
    ]
    with (
        psycopg.connect(db_url, autocommit=True) as watcher,
        subprocess.Popen(pgbench, stderr=subprocess.PIPE, text=True) as readers,
    ):
        try:
            for version in (2, 3, 4):
                with empty.transaction():
                    publish(version)
                    enough = readings(version - 1) + 10
                    wait_until(lambda: readings(version - 1) >= enough)  # noqa: B023
                    assert readings(version) == 0
            wait_until(lambda: readings(4) >= 10)
        finally:
            readers.terminate()
        assert readers.stderr.read() == ""
    seen = empty.execute("SELECT DISTINCT * FROM seen ORDER BY 1").fetchall()
    rounded = {(round(lowest, 9), round(highest, 9), *labels) for lowest, highest, labels in seen}
    assert rounded == {(version, version, f"a@{version}") for version in (1, 2, 3, 4)}
