"""The nearest benchmarks, the releases that used one, and the indexes behind them."""

import numpy as np
import pytest
from pyproj import Geod

from geoiddb.store import benchmarks, runs
from geoiddb.store.session import scalar


@pytest.fixture
def scattered(conn):
    """Benchmarks all over the globe, of which every third has moved."""
    random = np.random.default_rng(8)
    lon, lat = random.uniform(-180, 180, 6000), random.uniform(-90, 90, 6000)
    name = np.array([f"M{number}" for number in range(len(lon))], object)
    with conn.transaction():
        run_id = runs.start(conn, "test")
        benchmarks.append(conn, run_id, {"name": name, "lon": lon, "lat": lat, "normal_height": 1})
        benchmarks.append(conn, run_id, {"name": name[::3], "status": "moved"})
    conn.execute("ANALYZE geoid_survey.benchmark_records")
    usable = np.arange(len(lon)) % 3 > 0
    return name[usable], lon[usable], lat[usable]


def test_the_nearest_usable_benchmarks_agree_with_geodesics_to_all(conn, scattered):
    name, lon, lat = scattered
    sphere = Geod(a=6371008.8, f=0)
    for x, y in [(105, 21), (179.9, 0), (-179.9, 40), (255, 39), (10, 80), (0, -90), (0, 0)]:
        distance = sphere.inv(np.full_like(lon, x), np.full_like(lat, y), lon, lat)[2]
        order = np.argsort(distance)[:7]
        query = "SELECT name, distance FROM geoid.nearest_benchmarks(%s, %s, 7)"
        names, distances = zip(*conn.execute(query, [x, y]), strict=True)
        assert list(names) == list(name[order])
        np.testing.assert_allclose(distances, distance[order], atol=1e-3)


def test_look_ups_use_indexes(conn, scattered):
    def whole_scans(source):
        scans = "SELECT pg_stat_get_xact_numscans('geoid_survey.benchmark_records'::regclass)"
        with conn.transaction():
            before = scalar(conn, scans)
            assert conn.execute(f"SELECT * FROM {source}").fetchall()
            return scalar(conn, scans) - before

    assert whole_scans("geoid.benchmarks WHERE normal_height > 0") > 0
    for source in (
        "geoid.benchmarks WHERE name = 'M1'",
        "geoid.benchmarks WHERE geom && ST_MakeEnvelope(100, 10, 105, 15, 4326)",
        "geoid.benchmarks_at(now()) WHERE name = 'M1'",
        "geoid.benchmark_history('M1')",
        "geoid.nearest_benchmarks(105, 21)",
    ):
        assert whole_scans(source) == 0, source


def test_releases_that_used_a_benchmark_directly_or_through_their_base(cli, conn, highlands, table):
    rows = "A,108.1,12.1,500,498", "B,108.2,12.1,500,497.9", "C,108.1,12.2,500,498.1"
    cli("load", table("site.csv", *rows), "--campaign", "site", "--frame", "VN-2000")
    cli("fit", "--campaign", "site", "--base", "highlands", "--name", "site", "--method", "bias")
    query = "SELECT release, via, normal_height FROM geoid.releases_using(%s)"
    assert conn.execute(query, ["CH01"]).fetchall() == [
        ("highlands@1", None, 531.386),
        ("site@1", "highlands@1", 531.386),
    ]
    assert conn.execute(query, ["A"]).fetchall() == [("site@1", None, 498)]
    assert cli.json("retract", "site", "--reason", "a trial")["used_by"] == ["site@1"]
