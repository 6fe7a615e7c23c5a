"""GNSS networks, and the ways from GNSS to normal heights, on a made-up survey."""

from itertools import combinations

import numpy as np
import pyproj
import pytest
from pytest import approx

from geoiddb.store import benchmarks, campaigns
from geoiddb_etl.jobs.networks.covariances import height_covariances
from tests.geodesy.networks.simulation import by_name

NAMES = list("ABCDE")
LON, LAT = (
    np.array([105.0, 105.2, 105.1, 105.05, 105.15]),
    np.array([21.0, 21.0, 21.2, 21.05, 21.08]),
)
HEIGHT = np.array([10.0, 250, 40, 75, 120])
XYZ = np.column_stack(
    pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(LON, LAT, HEIGHT)
)
POINTS = "name lon lat ellipsoidal_height normal_height"


def named(values):
    return dict(zip(NAMES, values, strict=False))


@pytest.fixture
def baselines(load):
    """Campaign `gps`: all ten baselines, and a solution for A with a sigma of 3 mm."""
    pairs = combinations(range(5), 2)
    load(
        "gps",
        "from to dx dy dz sigma",
        [(NAMES[a], NAMES[b], *(XYZ[b] - XYZ[a]), 0.005) for a, b in pairs],
    )
    solution = ("A", LON[0], LAT[0], HEIGHT[0], 9e-6, 2020.5, "ITRF2014")
    load("gps", "name lon lat ellipsoidal_height cuu epoch frame", [solution])


def test_a_solution_is_the_datum_and_accepting_gives_positions(cli, baselines, conn, tmp_path):
    query = "SELECT lon, lat, ellipsoidal_height, frame, epoch FROM geoid.benchmarks ORDER BY name"
    assert len(conn.execute(query).fetchall()) == 1
    result = cli.json(
        "adjust", "gnss", "--campaign", "gps", "--accept", "--report", tmp_path / "r.html"
    )
    assert (result["observations"], result["degrees_of_freedom"]) == (10, 18)
    assert by_name(result["marks"], "x") == approx(named(XYZ[:, 0]), abs=1e-6)
    assert by_name(result["marks"], "sigma_a_priori")["C"] == approx(np.sqrt(9e-6 + 25e-6 * 2 / 5))
    stored = conn.execute(query).fetchall()
    assert np.array([row[:3] for row in stored]) == approx(
        np.column_stack([LON, LAT, HEIGHT]), abs=1e-6
    )
    assert {row[3:] for row in stored} == {("ITRF2014", 2020.5)}
    assert cli.json("adjust", "gnss", "--campaign", "gps")["marks"] == result["marks"]
    assert "ITRF2014" in (tmp_path / "r.html").read_text()


def test_the_covariance_of_accepted_ellipsoidal_heights(cli, load, conn):
    rows = [("A", "B", *(XYZ[1] - XYZ[0]), 0.003), ("B", "C", *(XYZ[2] - XYZ[1]), 0.004)]
    load("gps", "from to dx dy dz sigma", rows)
    load("gps", "name normal_height", [(name, 1) for name in "ABC"])
    local = cli.json("adjust", "gnss", "--campaign", "gps", "--fix", "A=0,0,0")
    assert "Earth's surface" in cli.fails("adjust", "accept", local["run"])
    cli(
        "adjust",
        "gnss",
        "--campaign",
        "gps",
        "--fix",
        "A=" + ",".join(map(str, XYZ[0])),
        "--accept",
    )
    with conn.transaction():
        matrix, _ = height_covariances(conn, benchmarks.select(conn, campaigns.ids(conn, ["gps"])))
    assert matrix == approx(1e-6 * np.array([[0, 0, 0], [0, 9, 9], [0, 9, 25]]), rel=1e-4)


def test_a_sinex_covariance_reaches_fits_and_adjustments(cli, load, conn, shared):
    cli("load", shared / "instruments" / "auspos.snx", "--campaign", "snx")
    stations = conn.execute("SELECT name, x, y, z FROM geoid_survey.solutions LIMIT 2").fetchall()
    load("snx", "name normal_height", [(row[0], 1) for row in stations])
    with conn.transaction():
        used = benchmarks.select(conn, campaigns.ids(conn, ["snx"]))
        matrix, _ = height_covariances(conn, used)
    assert np.sqrt(np.diag(matrix)) == approx(used.sigma_ellipsoidal) and matrix[0, 1] != 0
    vector = np.subtract(stations[1][1:], stations[0][1:])
    load("snx", "from to dx dy dz sigma", [(stations[0][0], stations[1][0], *vector, 100)])
    run = cli.json("adjust", "gnss", "--campaign", "snx")["run"]
    prior = np.array(cli.json("adjust", "covariance", run, *used.name)["covariance_a_priori"])
    assert np.abs(prior[:3, 3:]).max() > 0.01 * prior.max()


def test_differences_from_baselines_recover_a_planted_corrector(
    cli, load, baselines, plane_release
):
    corrector = np.array([0.03, -0.02, 0.05, 0.0, -0.06])
    normal = HEIGHT - plane_release(LON, LAT) - corrector - 0.9
    load("gps", "name normal_height", zip(NAMES, normal, strict=True))
    result = cli.json("adjust", "differences", "--campaign", "gps", "--base", "plane")
    assert by_name(result["marks"], "correction") == approx(named(corrector), abs=1e-5)
    assert result["base"] == "plane@1"
    cli("fit", "--corrections", result["run"], "--method", "idw", "--name", "local")
    cli("publish", "local")
    [row] = cli.json("sql", f"SELECT geoid.height_anomaly({LON[2]}, {LAT[2]}, 'local') AS anomaly")
    assert row["anomaly"] == approx(plane_release(LON[2], LAT[2]) + 0.05, abs=0.002)


def test_differences_are_weighted_by_one_over_length(cli, load):
    headings = "from to ellipsoidal_difference normal_difference base_difference length_km"
    load("d", headings, [("A", "B", 5.04, 5, 0, 1), ("B", "A", -5.0, -5, 0, 3)])
    result = cli.json("adjust", "differences", "--campaign", "d")
    assert by_name(result["marks"], "correction") == approx({"A": -0.015, "B": 0.015})
    load("d", headings, [("X", "Y", 1, 1, 0, 1)])
    assert "no datum: X, Y" in cli.fails("adjust", "differences", "--campaign", "d")


def test_deflections_join_the_differences_network(cli, load, plane_release):
    def anomaly(lon, lat):
        return plane_release(lon, lat) + 0.5 * (lon - 105) - 0.3 * (lat - 21)

    geod, rows = pyproj.Geod(ellps="WGS84"), []
    for name, lon, lat in zip(NAMES[:4], LON, LAT, strict=False):
        xi, eta = (-(anomaly(*geod.fwd(lon, lat, a, 1)[:2]) - anomaly(lon, lat)) for a in (0, 90))
        rows.append(
            (name, lon, lat, lon + np.degrees(eta) / np.cos(np.radians(lat)), lat + np.degrees(xi))
        )
    load("astro", "name lon lat astronomic_lon astronomic_lat", rows)
    load("astro", "name lon lat", [("D", LON[3], LAT[3]), ("E", LON[4], LAT[4])])
    rise = anomaly(LON[4], LAT[4]) - anomaly(LON[3], LAT[3])
    load("astro", "from to ellipsoidal_difference normal_difference", [("D", "E", 3 + rise, 3)])
    result = cli.json("adjust", "differences", "--campaign", "astro", "--base", "plane")
    planted = anomaly(LON, LAT) - plane_release(LON, LAT)
    assert by_name(result["marks"], "correction") == approx(
        named(planted - planted.mean()), abs=2e-4
    )
    assert {row["kind"] for row in result["residuals"]} == {"astrogeodetic", "difference"}


def test_gnss_differences_join_a_levelling(cli, load, baselines, plane_release):
    normal = HEIGHT - plane_release(LON, LAT) - 0.9
    load("gps", "from to height_difference sigma", [("A", "B", normal[1] - normal[0], 0.002)])
    adjust = ("adjust", "levelling", "--campaign", "gps", "--fix", f"A={normal[0]}")
    assert len(cli.json(*adjust)["marks"]) == 2
    assert "give --release" in cli.fails(*adjust, "--with-gnss")
    result = cli.json(*adjust, "--release", "plane", "--model-mm-per-km", 10)
    assert by_name(result["marks"], "normal_height") == approx(named(normal), abs=1e-5)
    [row] = [r for r in result["residuals"] if (r["from"], r["to"]) == ("A", "C")]
    assert row["sigma"] == approx(np.sqrt(25e-6 + 1e-7 * np.linalg.norm(XYZ[2] - XYZ[0])))


def test_heights_are_carried_from_bases(cli, load, plane_release, conn):
    normal = HEIGHT - plane_release(LON, LAT) - 0.9
    levelled = [normal[0], normal[1] + 0.04, None, None, None]
    rows = [*zip(NAMES, LON, LAT, HEIGHT, levelled, strict=True), ("FAR", 110, 21, 5, None)]
    load("job", POINTS, rows)
    distance = pyproj.Geod(ellps="WGS84").inv(LON[:2], LAT[:2], [LON[3]] * 2, [LAT[3]] * 2)[2]
    one = {p["name"]: p for p in cli.json("carry", "--campaign", "job", "--base", "A")["points"]}
    assert one["D"]["normal_height"] == approx(normal[3], abs=1e-5) and one["D"]["spread"] is None
    assert one["D"]["sigma"] == approx(0.02 * np.sqrt(distance[0] / 1000), rel=1e-3)
    assert one["B"]["levelled_height"] - one["B"]["normal_height"] == approx(0.04, abs=1e-5)
    assert (one["FAR"]["status"], one["FAR"]["normal_height"]) == ("outside", None)
    two = {p["name"]: p for p in cli.json("carry", "--campaign", "job")["points"]}
    assert two["D"]["normal_height"] == approx(
        normal[3] + 0.04 * distance[0] / sum(distance), abs=1e-5
    )
    assert two["D"]["spread"] == approx(0.04, abs=1e-5) and two["D"]["sigma"] < one["D"]["sigma"]
    strict = cli.json("carry", "--campaign", "job", "--model-mm-per-km", 0.1)["points"]
    assert by_name(strict, "sigma")["D"] > 0.01
    assert conn.execute("SELECT count(normal_height) FROM geoid.benchmarks").fetchone() == (2,)
    assert "will not do: C" in cli.fails("carry", "--campaign", "job", "--base", "C")
    load("old", POINTS, [("P", 105, 21, 1, 1), ("Q", 105, 21.1, 1, None)], "--frame", "VN-2000")
    assert "expects ellipsoidal heights in ITRF2014" in cli.fails("carry", "--campaign", "old")


def test_the_anomaly_is_interpolated_along_a_line_and_never_beyond_it(cli, load):
    rows = [("A", 105, 21, 10, 38), ("B", 105, 21.04, 20, 48.4), ("P", 105, 21.01, 15, None)]
    load("line", POINTS, [*rows, ("Q", 105, 21.05, 15, None)])
    inside, beyond = cli.json("interpolate", "--campaign", "line", "--between", "A,B")["points"]
    assert (inside["height_anomaly"], inside["normal_height"]) == approx((-28.1, 43.1), abs=1e-5)
    assert inside["sigma"] == approx(0.02 * np.sqrt(4.429 * 0.25 * 0.75), rel=1e-3)
    assert (beyond["status"], beyond["normal_height"], beyond["sigma"]) == ("outside", None, None)
    assert "43.1000" in cli("interpolate", "--campaign", "line", "--between", "B,A").out
