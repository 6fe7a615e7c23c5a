"""Movements between epochs, flags, and tide gauges, from the command line."""

from itertools import combinations

import numpy as np
from pytest import approx

from geoiddb.geodesy.frames.ellipsoid import WGS84
from tests.geodesy.networks.simulation import by_name, mesh

NAMES = [f"M{mark:02}" for mark in range(16)]
LON, LAT = 106.6 + np.arange(16) % 4 / 50, 10.7 + np.arange(16) // 4 / 50


def level(load, campaign, height, date):
    noise = np.random.default_rng(int(date[:4])).normal(0, 0.0005, 24)
    rows = [
        (NAMES[a], NAMES[b], height[b] - height[a] + error, 0.0005, date)
        for a, b, error in zip(*mesh(4), noise, strict=True)
    ]
    load(campaign, "from to height_difference sigma date", rows)


def statuses(conn):
    return dict(
        conn.execute("SELECT name, status FROM geoid.benchmarks WHERE status <> 'ok'").fetchall()
    )


def test_moved_marks_are_found_mapped_flagged_and_kept_out_of_fits(cli, load, conn, tmp_path):
    height, movement = np.linspace(1, 5, 16), np.zeros(16)
    movement[[0, 5]] = -0.04, -0.1
    points = zip(NAMES, LON, LAT, height - 3 + 0.001 * np.cos(np.arange(16)), height, strict=True)
    load("2015", "name lon lat ellipsoidal_height normal_height", points)
    load("2015", "name role normal_height", [("M00", "fixed", 1)])
    level(load, "2015", height, "2015-03-01")
    level(load, "2020", height + movement, "2020-03-01")
    assert cli.json("compare", "2015", "2020", "--no-flag")["moved"] == 2 and statuses(conn) == {}
    found = cli.json("compare", "2015", "2020", "--report", tmp_path / "map.html")
    assert list(by_name(found["marks"], "movement").values()) == approx(movement, abs=0.002)
    assert by_name(found["marks"], "rate")["M05"] == approx(-0.02, abs=3e-4)
    assert statuses(conn) == {"M00": "moved", "M05": "moved"}
    assert "data:image/png" in (tmp_path / "map.html").read_text()
    query = "SELECT name, ST_X(geom) FROM geoid.movements WHERE run_id = %s AND probability < 1e-6"
    assert dict(conn.execute(query, [found["run"]]).fetchall()) == approx(
        {"M00": 106.6, "M05": 106.62}
    )
    points = cli.json("assess", "--campaign", "2015", "--method", "bias")["points"]
    assert {p["name"] for p in points if p["role"] == "fit"} == set(NAMES) - {"M00", "M05"}
    assert (
        "flagged as moved or destroyed: M00" in cli("adjust", "levelling", "--campaign", "2015").err
    )
    cli("flag", "M00", "--status", "ok")
    assert statuses(conn) == {"M05": "moved"}


def test_nothing_is_flagged_when_either_half_may_have_moved(cli, load, conn, tmp_path):
    level(load, "one", np.zeros(16), "2015-01-01")
    level(load, "two", np.where(np.arange(16) < 8, -0.05, 0), "2016-01-01")
    outcome = cli("compare", "one", "two", "--report", tmp_path / "chart.html")
    assert "cannot tell" in outcome.err and statuses(conn) == {}
    cli("compare", "one", "two", "--stable", "M15,M14")
    assert set(statuses(conn)) == set(NAMES[:8])
    assert "different campaigns" in cli.fails("compare", "one", "one")


def test_epochs_of_gnss_baselines(cli, load):
    for campaign, sunk in (("one", 0), ("two", 0.08)):
        xyz = WGS84.to_geocentric(LON[:6], LAT[:6], 10 - sunk * (np.arange(6) == 0))
        rows = [
            (NAMES[a], NAMES[b], *(xyz[b] - xyz[a]), 0.004) for a, b in combinations(range(6), 2)
        ]
        load(campaign, "from to dx dy dz sigma", rows)
    load("one", "name role x y z", [("M01", "fixed", *xyz[1])])
    marks = cli.json("compare", "one", "two", "--years", 4)["marks"]
    assert [mark["moved"] for mark in marks] == [True] + [False] * 5
    assert (marks[0]["rate"], marks[0]["lat"]) == approx((-0.02, 10.7), abs=1e-4)


def test_flags(cli, load, conn):
    load("c", "name lon lat", [("A", 105, 21), ("B", 105, 22)])
    cli("flag", "A", "B", "--cors", "--gravity")
    cli("flag", "B", "--no-cors", "--tide-gauge")
    query = "SELECT is_cors, is_gravity, is_tide_gauge FROM geoid.benchmarks ORDER BY name"
    assert conn.execute(query).fetchall() == [(True, True, False), (False, True, True)]
    assert "no benchmark Z" in cli.fails("flag", "A", "Z", "--cors")
    assert "say what to state" in cli.fails("flag", "A")


def test_a_tide_gauge_becomes_the_datum_of_a_levelling(cli, load, conn):
    time = 2000 + (np.arange(120) + 0.5) / 12
    level = 1.9 + 0.002 * (time - 2005) + 0.1 * np.sin(2 * np.pi * time)
    load("gauge", "name time level", [("Hon Dau", *row) for row in zip(time, level, strict=True)])
    outcome = cli("sea-level", "--campaign", "gauge", "--tie", "TG1=4.5,0.002")
    assert "18.6" in outcome.err and "+2.00" in outcome.out
    query = (
        "SELECT normal_height, sigma_normal, vertical_datum, is_tide_gauge FROM geoid.benchmarks"
    )
    assert conn.execute(query).fetchall() == [(approx(2.6), approx(0.002), "Hon Dau 2005.0", True)]
    load("net", "from to height_difference sigma", [("TG1", "B", 1, 0.001)])
    result = cli.json("adjust", "levelling", "--campaign", "net", "--weight", "TG1")
    assert by_name(result["marks"], "normal_height")["B"] == approx(3.6)
    assert by_name(result["marks"], "sigma")["B"] == approx(np.hypot(0.002, 0.001))
    assert result["vertical_datum"] == "Hon Dau 2005.0"
    assert "has Hon Dau" in cli.fails("sea-level", "--campaign", "gauge", "--gauge", "Vung Tau")
