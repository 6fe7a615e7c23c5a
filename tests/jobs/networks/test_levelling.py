"""Loading and adjusting levelling, from the command line."""

import numpy as np
import pytest
from pytest import approx

from geoiddb.store import benchmarks, campaigns
from geoiddb_etl.jobs.networks.covariances import height_covariances
from tests.geodesy.networks.simulation import by_name, mesh, write_table

SECTIONS = "from to height_difference sigma"


def adjusted(cli, *options, campaign="net"):
    return cli.json("adjust", "levelling", "--campaign", campaign, *options)


def heights(cli, *options, campaign="net"):
    return by_name(adjusted(cli, *options, campaign=campaign)["marks"], "normal_height")


def current(conn, column="normal_height"):
    return dict(conn.execute(f"SELECT name, {column} FROM geoid.benchmarks").fetchall())


def test_a_loop_worked_by_hand(cli, triangle, conn):
    result = adjusted(cli)
    assert by_name(result["marks"], "normal_height") == approx({"A": 10, "B": 11.001, "C": 13.002})
    assert (result["observations"], result["degrees_of_freedom"]) == (3, 1)
    assert result["variance_factor"] == approx(3)
    assert by_name(result["marks"], "sigma_a_priori")["B"] == approx(0.001 * np.sqrt(2 / 3))
    assert by_name(result["marks"], "sigma")["B"] == approx(0.001 * np.sqrt(2))
    assert abs(result["closures"][0]["misclosure"]) == approx(0.003)
    stored = conn.execute("SELECT residual, redundancy FROM geoid.adjusted_observations").fetchall()
    assert np.array(stored) == approx(np.array([[-0.001, 1 / 3]] * 3))
    matrix = cli.json("adjust", "covariance", result["run"], "B", "C")["covariance"]
    assert np.array(matrix) == approx(np.array([[2e-6, 1e-6], [1e-6, 2e-6]]))
    assert "11.0010" in cli("adjust", "levelling", "--campaign", "net").out


def test_heights_count_once_accepted_and_older_ones_stay_readable(cli, load, triangle, conn):
    assert current(conn) == {}
    points = [(n, 105 + i, 21, 50, 7) for i, n in enumerate("ABCD")]
    load("gps", "name lon lat ellipsoidal_height normal_height", points)
    run = adjusted(cli)["run"]
    [(before,)] = conn.execute("SELECT clock_timestamp()")
    assert current(conn)["B"] == 7
    cli("adjust", "accept", run)
    assert current(conn) == approx({"A": 10, "B": 11.001, "C": 13.002, "D": 7})
    query = "SELECT DISTINCT normal_height FROM geoid.benchmarks_at(%s)"
    assert conn.execute(query, [before]).fetchall() == [(7,)]
    with conn.transaction():
        used = benchmarks.select(conn, campaigns.ids(conn, ["gps"]))
        ellipsoidal, normal = height_covariances(conn, used)
    assert ellipsoidal is None and used.sigma_normal[1] == approx(0.001 * np.sqrt(2))
    assert normal[:3, :3] == approx(1e-6 * np.array([[0, 0, 0], [0, 2, 1], [0, 1, 2]]))
    assert np.isnan(normal[3, 3]) and not normal[3, :3].any()
    cli("retract", "net", "--reason", "wrong staff")
    assert current(conn)["B"] == 7
    assert "retracted" in cli.fails("adjust", "accept", run)


def test_the_order_of_rows_changes_nothing_and_names_stay_as_typed(cli, load):
    names = ["0012", "12", "1E5", "NA", 'Hòn "Dấu", 1', *(f"P{n}" for n in range(11))]
    rng = np.random.default_rng(1)
    rows = [
        (names[a], names[b], rng.normal(0, 0.001), 0.001) for a, b in zip(*mesh(4), strict=True)
    ]
    load("one", SECTIONS, rows)
    load("two", SECTIONS, [rows[n] for n in rng.permutation(len(rows))])
    one, two = (adjusted(cli, "--fix", "NA=5", campaign=c)["marks"] for c in ("one", "two"))
    assert one == two and {mark["name"] for mark in one} == set(names)


def test_a_part_with_no_datum_is_named_and_nothing_is_stored(cli, load, triangle, conn):
    load("net", SECTIONS, [("X", "Y", 1, 0.001), ("Y", "Z", 1, 0.001)])
    assert "  X, Y, Z\n" in cli.fails("adjust", "levelling", "--campaign", "net")
    assert conn.execute("SELECT DISTINCT kind FROM geoid.runs").fetchall() == [("load",)]
    assert heights(cli, "--fix", "Y=3")["Z"] == approx(4)


def test_a_mark_with_no_observation_is_reported(cli, load, triangle):
    load("net", "name role normal_height", [("LOST", "fixed", 5)])
    outcome = cli("adjust", "levelling", "--campaign", "net")
    assert "LOST" in outcome.err and "LOST" not in outcome.out
    assert adjusted(cli)["unobserved"] == ["LOST"]


def test_the_datum_from_options(cli, load, triangle):
    assert heights(cli, "--datum", "B=0", "--datum", "C=2") == approx(
        {"A": -1.0015, "B": -0.0005, "C": 2.0005}
    )
    assert adjusted(cli, "--free")["datum"] == {"fixed": 0, "weighted": 0, "datum": 1, "parts": 1}
    weighted = adjusted(cli, "--weight", "A=10,0.003", "--weight", "B=11.003,0.003")
    assert by_name(weighted["marks"], "normal_height")["C"] == approx(13.003)
    assert [row["to"] for row in weighted["residuals"] if row["kind"] == "prior"] == ["A", "B"]
    assert "approximate" in cli("adjust", "levelling", "--campaign", "net", "--fix", "B").err
    for options, message in (
        (["--fix", "Q=1"], "no mark Q"),
        (["--fix", "C"], "no value is stored for C"),
        (["--fix", "B=one"], "NAME=NUMBER"),
        (["--weight", "B=1"], "B=HEIGHT,SIGMA"),
        (["--weight", "A"], "need a sigma"),
        (["--free", "--fix", "A"], "free network"),
        (["--mm-per-km", "0"], "above zero"),
        (["--report", "page.pdf"], ".html"),
    ):
        assert message in cli.fails("adjust", "levelling", "--campaign", "net", *options)
    assert "no baselines in campaign net, only marks, sections" in cli.fails(
        "adjust", "gnss", "--campaign", "net"
    )


def test_correlated_weighted_marks(cli, load):
    load(
        "net",
        "name role normal_height sigma",
        [("A", "weighted", 0, 0.002), ("B", "weighted", 1, 0.002)],
    )
    load("net", "name_1 name_2 covariance", [("B", "A", 3e-6)])
    load("net", SECTIONS, [("A", "B", 1.003, 0.001)])
    # The given difference has a variance of 4 + 4 − 2·3 = 2 mm², and the section of 1 mm².
    assert heights(cli) == approx({"A": -0.001, "B": 1.001})


def test_campaigns_keep_apart_unless_joined(cli, load, triangle):
    adjusted(cli, "--accept")
    load("other", "name role normal_height", [("A", "fixed", None), ("C", "free", 500)])
    load("other", SECTIONS, [("A", "C", 3.002, 0.001), ("C", "D", 1, 0.001)])
    assert "these have none: A" in cli.fails("adjust", "levelling", "--campaign", "other")
    assert heights(cli, "--fix", "A", campaign="other")["D"] == approx(14.002)
    load("other", "name role normal_height", [("A", "free", 0)])
    joint = adjusted(cli, "--campaign", "other", "--accept")
    assert joint["observations"] == 5 and by_name(joint["marks"], "normal_height")["D"] == approx(
        14.002
    )
    load("other", "name role normal_height", [("A", "fixed", 20)])
    assert heights(cli)["A"] == 10 and heights(cli, campaign="other")["A"] == 20
    assert "different values: A" in cli.fails(
        "adjust", "levelling", "--campaign", "net", "--campaign", "other"
    )


def test_vertical_datums_are_not_mixed_in_silence(cli, load, conn):
    load("net", "name role normal_height", [("A", "fixed", 1)], "--vertical-datum", "Hon Dau")
    load("net", "name role normal_height", [("B", "fixed", 2)], "--vertical-datum", "Ha Tien")
    load("net", SECTIONS, [("A", "B", 1, 0.001)])
    assert "Ha Tien, Hon Dau" in cli.fails("adjust", "levelling", "--campaign", "net")
    adjusted(cli, "--vertical-datum", "Hon Dau", "--accept")
    assert current(conn, "vertical_datum") == {"A": "Hon Dau", "B": "Hon Dau"}


def test_a_corrected_file_replaces_its_rows_and_repeats_add_to_them(
    cli, load, triangle, conn, tmp_path
):
    stale = adjusted(cli)["run"]
    cli("load", tmp_path / "sections.csv", "--campaign", "net")
    assert adjusted(cli)["observations"] == 3
    in_place = [(a, b, 2 * rise, sigma) for a, b, rise, sigma in triangle]
    assert "3 superseded" in load("net", SECTIONS, in_place, file="sections.csv").out
    assert heights(cli)["B"] == approx(12.002)
    assert "adjust again" in cli.fails("adjust", "accept", stale)
    renamed = load("net", SECTIONS, [*in_place[:2], ("C", "D", 1, 0.001)], file="mended.csv")
    assert "leaves out 1 row" in renamed.err and adjusted(cli)["degrees_of_freedom"] == 0
    repeats = load("net", SECTIONS, [("A", "B", 2.006, 0.001)] * 2, file="day2/mended.csv")
    assert "repeated observations" in repeats.err and adjusted(cli)["observations"] == 5
    load("net", SECTIONS, [("D", "E", 1, 0.001)], file="mended.csv")
    assert adjusted(cli)["observations"] == 6
    query = "SELECT count(*), count(*) FILTER (WHERE is_current) FROM geoid.sections"
    assert conn.execute(query).fetchone() == (12, 6)


def test_weights_and_closures_by_class(cli, load, conn, tmp_path):
    rows = [
        ("A", "B", 1.003, -0.997, 4, "II", None, "L1"),
        ("B", "C", 2.011, -1.989, 4, "3", None, "L1"),
    ]
    rows += [("C", "A", -3.0, None, 9, "III", "mountain", None)]
    load("net", "from to forward back length_km class terrain line", rows)
    result = adjusted(cli, "--fix", "A=0")
    assert [row["sigma"] for row in result["residuals"]] == approx([0.002, 0.005, 0.036 / 8**0.5])
    assert by_name(result["marks"], "normal_height") == approx({"A": 0, "B": 1, "C": 3})
    found = conn.execute(
        "SELECT kind, misclosure, tolerance, exceeded FROM geoid.closures"
    ).fetchall()
    assert found == [
        ("section", approx(0.006), approx(0.008), False),
        ("section", approx(0.022), approx(0.02), True),
        ("run", approx(0.028), approx(np.hypot(0.008, 0.02)), True),
        ("loop", approx(0), approx(np.linalg.norm([0.008, 0.02, 0.036])), False),
    ]
    limits = write_table(
        tmp_path / "limits.csv", [("II", "flat", 4), ("III", "flat", 30)], "class terrain limit"
    )
    assert "III mountain" in cli.fails(
        "adjust", "levelling", "--campaign", "net", "--limits", limits
    )
    assert (
        adjusted(cli, "--fix", "A=0", "--limits", limits, "--mm-per-km", 1)["closures_exceeded"]
        == 0
    )


def test_the_normal_correction_uses_interpolated_latitudes_and_gravity(cli, load, conn):
    marks = "name role normal_height lon lat gravity"
    load("net", marks, [("A", "fixed", 1000, 105, 21, None), ("C", "free", None, 105, 22, None)])
    load(
        "net",
        "from to height_difference length_km",
        [("A", "B", 0, 55), ("B", "C", 0, 55), ("C", "D", 100, 1)],
    )
    assert "add --normal-correction" in cli("adjust", "levelling", "--campaign", "net").err
    assert heights(cli)["C"] == 1000
    corrected = heights(cli, "--normal-correction", "--accept")
    assert corrected["C"] - 1000 == approx(-5.29 * np.sin(np.radians(43)) * np.radians(1), abs=3e-4)
    assert corrected["B"] - 1000 == approx((corrected["C"] - 1000) / 2, abs=1e-3)
    assert current(conn, "lat") == {"A": 21, "B": None, "C": 22, "D": None}
    load("net", "name lon lat gravity", [("D", 105, 22, 978_757.8 - 339.5 + 98)])
    assert heights(cli, "--normal-correction")["D"] - corrected["D"] == approx(0.01, abs=1e-4)


def test_snooping_and_variance_components_with_a_report(cli, load, conn, tmp_path):
    rng = np.random.default_rng(3)
    rows = [[f"M{a}", f"M{b}", 0, 1, "II"] for a, b in 2 * list(zip(*mesh(12), strict=True))]
    for number, row in enumerate(rows):
        row[2], row[4] = (
            (rng.normal(0, 0.004), "II") if number < 264 else (rng.normal(0, 0.001), "I")
        )
    rows[70][2] += 0.1
    load("net", "from to height_difference length_km class", rows)
    load(
        "net",
        "name role lon lat",
        [(f"M{n}", "free", 105 + n % 12 / 100, 21 + n // 12 / 100) for n in range(144)],
    )
    assert adjusted(cli, "--fix", "M0=0")["rejected"] == []
    page = tmp_path / "page.html"
    result = adjusted(
        cli, "--fix", "M0=0", "--snoop", "--variance-components", "class", "--report", page
    )
    assert [(row["from"], row["to"]) for row in result["rejected"]] == [("M70", "M82")]
    factors = {
        row["group"]: row["variance_factor"]
        for row in result["variance_components"]
        if row["applied"]
    }
    assert factors == approx({"I": 2, "II": 8}, rel=0.5)
    assert page.read_text().count("data:image/png") == 3 and "rejected" in page.read_text()
    query = "SELECT ST_GeometryType(geom) FROM geoid.adjusted_observations WHERE rejected"
    assert conn.execute(query).fetchall() == [("ST_LineString",)]
    variance = cli.json("adjust", "covariance", result["run"], "M82")["covariance"][0][0]
    assert variance == approx(by_name(result["marks"], "sigma")["M82"] ** 2)


@pytest.mark.parametrize(
    ("headings", "row", "message"),
    [
        (SECTIONS, ("A", "B", None, 0.001), "no height difference"),
        (SECTIONS, ("A", "B", 1, 0), "sigma must be above zero"),
        ("from to forward back", ("A", "B", 1.5, 1.501), "same sign"),
        ("name lon lat gravity", ("A", 105, 21, 9.79), "mGal"),
        ("from to dx dy dz cxx cxy cyy czz", ("A", "B", 1, 1, 1, 1, 2, 1, 1), "positive definite"),
        ("name lon lat ellipsoidal_height cuu", ("A", 105, 21, 75000, 1e-4), "Earth's surface"),
        ("time level", (1990.5, 7012), "(mm)"),
    ],
)
def test_bad_rows_are_refused_with_file_and_row(cli, tmp_path, headings, row, message):
    said = cli.fails("load", write_table(tmp_path / "bad.csv", [row], headings), "--campaign", "c")
    assert "bad.csv, row 2" in said and message in said
