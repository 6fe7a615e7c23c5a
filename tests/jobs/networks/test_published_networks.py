"""Published networks, all in one database, against their published results."""

import csv

import pytest
from pytest import approx

from tests.geodesy.networks.simulation import by_name

#: Degrees of freedom, variance factor, and whether the published sigmas are a priori.
PUBLISHED = {
    "ghilani_levelling": (3, 0.424041, False),
    "krumm_fixed": (1, 0.890909, False),
    "krumm_weighted": (2, 5.24005e-7, False),
    "niemeier_fixed": (4, 11.5204, False),
    "niemeier_free": (4, 11.5204, False),
    "mikhail": (4, 40.4284, False),
    "stroner": (8, 0.467791, True),
    "starnet_levelling": (49, 0.819514, True),
    "ghilani_gnss": (27, 0.500536, False),
}


@pytest.fixture(scope="module")
def loaded(shared, new_database, cli_for):
    with new_database() as url:
        cli = cli_for(url)
        for folder in sorted(path for path in (shared / "networks").iterdir() if path.is_dir()):
            files = sorted(path for path in folder.glob("*.csv") if path.name != "expected.csv")
            cli("load", *files, "--campaign", folder.name)
        yield cli


@pytest.mark.parametrize("name", PUBLISHED)
def test_values_and_sigmas_to_the_last_printed_digit(loaded, shared, name):
    freedom, factor, a_priori = PUBLISHED[name]
    kind = "gnss" if "gnss" in name else "levelling"
    result = loaded.json("adjust", kind, "--campaign", name, "--accept")
    assert result["degrees_of_freedom"] == freedom
    assert result["variance_factor"] == approx(factor, rel=5e-6)
    marks = {mark["name"]: mark for mark in result["marks"]}
    with open(shared / "networks" / name / "expected.csv") as file:
        for row in csv.DictReader(file):
            mark = marks[row.pop("name")]
            for column, text in row.items():
                key = "sigma_a_priori" if a_priori and column == "sigma" else column
                assert mark[key] == approx(float(text), abs=0.501 * 0.1 ** len(text.split(".")[1]))


@pytest.mark.parametrize(
    ("name", "freedom", "factor", "mark", "xyz", "largest", "unobserved"),
    [
        (
            "czech_dopnul",
            16233,
            20.293,
            "20140320",
            (4033354.1493, 955012.8841, 4832057.0462),
            0.158,
            8,
        ),
        (
            "czech_vyberova_udrzba",
            21504,
            47.5294,
            "27101240",
            (3903386.3118, 1298312.4548, 4858252.9960),
            0.386,
            0,
        ),
    ],
)
def test_the_czech_networks(loaded, name, freedom, factor, mark, xyz, largest, unobserved):
    result = loaded.json("adjust", "gnss", "--campaign", name)
    assert result["degrees_of_freedom"] == freedom
    assert result["variance_factor"] == approx(factor, rel=2e-5)
    assert [by_name(result["marks"], axis)[mark] for axis in "xyz"] == approx(xyz, abs=5.01e-5)
    assert max(abs(row["residual"]) for row in result["residuals"]) == approx(largest, abs=5e-4)
    assert sum(row["redundancy"] for row in result["residuals"]) == approx(freedom)
    assert len(result["unobserved"]) == unobserved and not result["global_test"]["passed"]


def test_options_turn_the_fixed_network_of_niemeier_into_the_free_one(loaded):
    free = loaded.json("adjust", "levelling", "--campaign", "niemeier_fixed", "--datum", "1,3,5")
    assert by_name(free["marks"], "normal_height")["1"] == approx(68.9249, abs=5e-5)
    assert by_name(free["marks"], "sigma")["1"] == approx(0.00175, abs=5e-6)


def test_sea_level_at_hon_dau(loaded, shared):
    loaded("load", shared / "instruments" / "hon_dau_841.rlrdata", "--campaign", "gauge")
    found = loaded.json("sea-level", "--campaign", "gauge")
    assert found["months"] == 681 and "nodal" in found["cycles"]
    assert found["mean_sea_level"] == approx(6.96913, abs=0.001)


def test_cam_pha(cli, examples):
    cli("load", examples / "cam_pha_differences.csv", "--campaign", "cam-pha")
    result = cli.json("adjust", "differences", "--campaign", "cam-pha")
    published = {"IV-01": -54, "IV-06": 146, "IV-02": -304, "IV-18": -204, "107406": -294}
    published |= {"IV-14": -24, "IV-16": -774, "IV-12": 706, "IV-09": 806}
    expected = {name: tenths / 10_000 for name, tenths in published.items()}
    assert by_name(result["marks"], "correction") == approx(expected, abs=5e-5)
    assert (result["observations"], result["degrees_of_freedom"]) == (8, 0)
    assert result["variance_factor"] is None
    assert by_name(result["marks"], "sigma") == by_name(result["marks"], "sigma_a_priori")
    assert "not heights" in cli.fails("adjust", "accept", result["run"])
