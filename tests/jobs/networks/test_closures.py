"""Repeats, limits by set-ups, and field files from `load` to adjusted heights."""

from pathlib import Path

import pytest
from pytest import approx

from tests.formats.instruments.specimens import STATIONS

FILES = Path(__file__).parents[2] / "formats" / "field_files"


@pytest.fixture
def adjust(cli):
    def adjust(*flags, file=None, network="levelling"):
        if file:
            cli("load", FILES / file, "--campaign", "c")
        return cli.json("adjust", network, "--campaign", "c", *flags)

    return adjust


def repeats(found):
    rows = (row for row in found["closures"] if row["kind"] == "repeat")
    return [(row["route"], round(row["misclosure"], 4), row["exceeded"]) for row in rows]


def codes(found):
    return {notice["code"] for notice in found["notices"]}


@pytest.mark.parametrize(
    ("file", "heights"),
    [
        ("gama_approximate_after_observed.gkf", [100.437, 101.687, 101.187]),
        ("gama_point_fixed_in_two_elements.gkf", [100, 101.25, 100.75]),
    ],
)
def test_gama_points_in_several_elements(adjust, file, heights):
    assert [mark["normal_height"] for mark in adjust(file=file)["marks"]] == approx(heights)


def test_a_repeat_that_the_loop_hides(adjust):
    found = adjust("--fix", "A=0", file="sections_repeat_disagrees.csv")
    assert repeats(found) == [("A → B", 0.1, True)]
    assert [row["tolerance"] for row in found["closures"] if row["exceeded"]] == approx([0.01])
    assert "closures-exceeded" in codes(found)


def test_repeats_on_spurs(adjust, load):
    rows = [("B", "A", rise, None, None, 1) for rise in (-1.001, -1.1, -1.0)]
    rows += [("B", "C", 2, None, None, 1), ("B", "C", 2.002, None, None, 1)]
    rows += [("C", "D", None, 1, -1, 1), ("D", "C", None, -1.05, 1.05, 1)]
    load("c", "from to height_difference forward back length_km", rows)
    found = adjust("--fix", "A=0", "--class", "III")
    assert sorted(repeats(found)) == [
        ("B → A", 0.1, True),
        ("B → C", 0.002, False),
        ("C → D", 0.05, True),
    ]


def test_repeated_baselines(adjust, load, tmp_path):
    rows = [("A", "B", 100, 200, 300), ("B", "A", -100.06, -200.08, -300)]
    rows += [("B", "C", 50, 60, 70), ("B", "C", 50.003, 60, 70)]
    load("c", "from to dx dy dz sigma", [(*row, 0.005) for row in rows])
    fix = "A=" + ",".join(map(str, STATIONS["HNOI"]))
    found = adjust("--fix", fix, "--report", tmp_path / "a.html", network="gnss")
    assert repeats(found) == [("A → B", 0.1, True), ("B → C", 0.003, False)]
    assert found["closures"][0]["tolerance"] == approx(0.005 * (2 * 16.266) ** 0.5)
    assert "Closures over their limit: 1" in (tmp_path / "a.html").read_text()


def test_repeated_differences(adjust, load):
    rows = [("A", "B", 1.0, 0.5, 0.01), ("A", "B", 1.1, 0.5, 0.01), ("B", "C", 1, 1, 0.01)]
    load("c", "from to ellipsoidal_difference normal_difference sigma", rows)
    found = adjust(network="differences")
    assert repeats(found) == [("A → B", 0.1, True)]
    assert found["closures"][0]["tolerance"] == approx(3.29 * 0.01 * 2**0.5, rel=1e-3)


def test_limits_by_setups(adjust):
    found = adjust("--fix", "M1=0", "--class", "II", file="sections_by_setups.csv")
    assert "closures-not-judged" in codes(found)
    found = adjust("--fix", "M1=0", "--setup-limit", 0.3)
    assert sorted(
        (round(abs(row["misclosure"]), 5), round(row["tolerance"], 5), row["exceeded"])
        for row in found["closures"]
    ) == [(0.0004, 0.0012, False), (0.002, 0.0012, True)]
    assert found["residuals"][0]["sigma"] == approx(0.0003 * 4**0.5 / 8**0.5)
    assert not {"closures-not-judged", "section-sigma-assumed"} & codes(found)


def test_a_limit_by_setups_needs_them(cli, triangle):
    assert "setups" in cli.fails("adjust", "levelling", "--campaign", "net", "--setup-limit", 0.3)


def test_field_files_load(cli, adjust):
    for name in ("rtklib_rounded_covariance.pos", "sinex_empty_matrix.snx", "dini_rec500.dat"):
        cli("load", FILES / name, "--campaign", "other")
    marks = adjust("--fix", "BM1=10", file="levelling_book.csv")["marks"]
    assert [mark["normal_height"] for mark in marks] == approx([10, 10.041, 11.081])
    fix = "K1=" + ",".join(map(str, STATIONS["HNOI"]))
    assert (
        adjust("--fix", fix, file="starnet_gnss_vectors.dat", network="gnss")["observations"] == 3
    )
