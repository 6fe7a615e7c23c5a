"""STAR*NET and GNU Gama."""

import pytest
from pytest import approx

from geoiddb.errors import GeoidError
from tests.formats.instruments.specimens import GAMA_LEVELLING, GAMA_VECTORS, STARNET, gama


def roles(found):
    return {mark["name"]: mark["role"] for mark in found["marks"]}


def test_starnet(read, caplog):
    found = read(STARNET)
    assert roles(found) == {"A": "fixed", "B": "weighted"}
    assert (found["marks"][1]["normal_height"], found["marks"][1]["sigma"]) == (11.5, 0.004)
    assert found["sections"][1] == {
        "from": "B",
        "to": "C",
        "height_difference": -2.25,
        "length_km": 0.9,
        "sigma": 0.002,
    }
    assert found.skipped == {"D records": 1}
    assert not caplog.text


@pytest.mark.parametrize(
    ("option", "metres"),
    [(".UNITS FeetUS", 3048.0061), (".u feeti dms", 3048.0), (".MULT 0.5", 5000), ("", 10000)],
)
def test_starnet_units(read, caplog, option, metres):
    found = read(f"{option}\nE A 10000 !\nL A-B 10000 10000")
    assert found["marks"][0]["normal_height"] == approx(metres, abs=1e-4)
    assert found["sections"][0]["height_difference"] == approx(metres, abs=1e-4)
    assert ("metres are assumed" in caplog.text) == ("feet" not in option.lower())


def test_starnet_options_and_marks_of_fixity(read):
    found = read(
        ".SEP :\nC A 1 2 3 !!!\nC B 1 2 ! !\nC C 1 2 0.1 0.1\nP D 21-01-48 105-51-00 7 ! ! *\n"
        "EH E 5 !\nL A:I(HN-VL)6-1 1.5 200\nL A:B 9 200 *\n.DATA OFF\nL A:C 9 200\n.DATA ON\n"
        ".ELEV Ellipsoidal\nE F 3 !"
    )
    assert roles(found) == {"A": "fixed", "D": "free"}
    assert [section["to"] for section in found["sections"]] == ["I(HN-VL)6-1"]
    assert sum(found.skipped.values()) == 6


def test_starnet_reports_its_bad_rows_together(read):
    with pytest.raises(GeoidError) as raised:
        read("L A-B 1.5 200\nL A-B 1.5x 200\nL A-A 1 200\n.INCLUDE more.dat\nL A-B-C 1 2\n")
    assert [row for row in range(1, 6) if f"row {row}:" in str(raised.value)] == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("parameters", "sigma"), [("", 0.02), ('<parameters sigma-apr="3"/>', 0.006)]
)
def test_gama_sigmas(read, parameters, sigma):
    found = read(gama(GAMA_LEVELLING, parameters))
    assert [section["sigma"] for section in found["sections"]] == approx([sigma, 0.002])
    assert list(found.records["sections"].rows) == [6, 7]


def test_gama_capitals_are_a_datum_only_in_a_free_network(read):
    assert roles(read(gama(GAMA_LEVELLING))) == {"A": "fixed", "B": "free", "Đ1": "free"}
    free = GAMA_LEVELLING.replace('fix="z"', 'adj="Z"').replace('"B" adj', '"B" z="11" adj')
    assert roles(read(gama(free))) == {"A": "datum", "B": "datum", "Đ1": "free"}


def test_gama_observed_heights_are_weighted_marks(read):
    observed = (
        '<coordinates><point id="B" x="1" y="2" z="11.5"/><point id="Đ1" z="9.25"/>'
        '<cov-mat dim="4" band="1">1 0 1 0 16 -3 25</cov-mat></coordinates>'
    )
    found = read(gama(GAMA_LEVELLING + observed))
    expected = {"name": "Đ1", "role": "weighted", "normal_height": 9.25, "sigma": approx(0.005)}
    assert found["marks"][2] == expected
    assert [row["covariance"] for row in found["prior_covariances"]] == approx(
        [16e-6, -3e-6, 25e-6]
    )


def test_gama_banded_covariance(read, caplog):
    found = read(gama(GAMA_VECTORS))
    keys = ("cxx", "cxy", "cxz", "cyy", "cyz", "czz")
    blocks = [[round(1e6 * vector[key]) for key in keys] for vector in found["baselines"]]
    assert blocks == [[4, 1, 0, 9, -2, 16], [25, 3, 0, 36, 4, 49]]
    assert not found.skipped
    correlated = read(gama(GAMA_VECTORS.replace("16 0", "16 2")))
    assert correlated.skipped == {"covariances between observations": 1}
    assert "will differ from Gama's" in caplog.text


def test_gama_counts_other_observations(read):
    others = '<obs from="A"><distance to="B" val="5"/><dh to="B" val="1.5" stdev="1"/></obs>'
    found = read(gama(GAMA_LEVELLING + others))
    assert found.skipped == {"<distance> elements": 1}
    assert found["sections"][2]["from"] == "A"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<obs from="A"><direction to="B" val="5"/></obs>', r"only <direction> elements \(1\)"),
        (GAMA_VECTORS.replace('x="-1', 'x="-'), "vectors in local axes"),
        (GAMA_VECTORS.replace('dim="6"', 'dim="2000000000"'), "row 7: the dimension"),
        (GAMA_VECTORS.replace(" 49 ", ""), "needs 11 elements"),
        (GAMA_VECTORS.replace("4 1 ", "4 7 "), "not positive definite"),
        (GAMA_VECTORS.replace('dx="10"', 'dx="10" to_dh="1.5"'), "reduce the vector"),
        (GAMA_VECTORS.replace('fix="xyz"', 'fix="z"'), "fixed in some of"),
        (GAMA_LEVELLING.replace('z="10"', ""), "A holds the network but lacks z"),
        (GAMA_LEVELLING + '\n<point id="A" z="11"/>', "rows 4 and 9 give A different"),
    ],
)
def test_gama_faults(read, body, message):
    with pytest.raises(GeoidError, match=message):
        read(gama(body))
