"""Real files, against the check values in their source note."""

import numpy as np
import pytest
from pytest import approx

from geoiddb_etl.formats.instruments import read_instrument


@pytest.fixture
def sample(shared, read):
    return lambda name, **options: read(shared / "instruments" / name, **options)


def total(sections, column):
    return sum(section[column] for section in sections)


def run(sections, start, end):
    """The first unbroken run of sections from one mark to another."""
    first = [section["from"] for section in sections].index(start)
    return sections[first : [section["to"] for section in sections].index(end, first) + 1]


def line(found, number):
    return [section for section in found["sections"] if section["line"].endswith(f" {number}")]


def test_gsi8_back_fore(sample):
    found = sample("leica_gsi8_bf.gsi")
    sections = run(found["sections"], "J1", "J2")
    assert total(sections, "height_difference") == approx(0.15788, abs=1e-9)
    assert total(sections, "length_km") == approx(0.333503, abs=5e-7)
    assert total(sections, "setups") == 19
    assert found.skipped == {"intermediate sights": 13}


def test_gsi8_double_readings_round_a_loop(sample):
    sections = sample("leica_gsi8_bffb.gsi", turning_points="V*")["sections"]
    assert sections[0]["from"] == sections[-1]["to"] == "R67680"
    assert sections[0]["to"] == "R91465"
    assert total(sections, "height_difference") == approx(0.00126, abs=1e-5)
    assert total(sections, "length_km") == approx(1.33743, abs=5e-6)
    assert total(sections, "setups") == 37


def test_gsi16_drops_the_turning_points_that_its_lines_reuse(sample):
    sections = sample("leica_gsi16_bffb.gsi")["sections"]
    assert [s["from"] + s["to"] for s in sections] == ["GF", "FG", "GE", "EG", "EF", "FE", "G5"]
    assert sections[0]["height_difference"] == approx(-0.466975, abs=1e-9)
    assert sections[0]["length_km"] == approx(0.100501, abs=5e-7)
    assert sections[1]["height_difference"] == approx(0.467085, abs=1e-9)


def test_dini_resumes_a_line(sample):
    found = sample("dini_m5.dat")
    outward = run(line(found, 1), "R3", "R7")
    assert total(outward, "height_difference") == approx(2.72047, abs=1e-9)
    assert total(outward, "length_km") == approx(0.20950, abs=1e-5)
    assert total(line(found, 1), "setups") == 15
    closures = [total(line(found, number), "height_difference") for number in (1, 2, 3)]
    assert closures == approx([-0.00030, 0.00005, 0.00003], abs=1e-9)


def test_dini_leaves_out_repeated_readings(sample):
    found = sample("dini_m5_repeats.dat")
    for number, closure, setups in ((1, 0.00011, 8), (2, -0.00088, 21)):
        assert total(line(found, number), "height_difference") == approx(closure, abs=1e-9)
        assert total(line(found, number), "setups") == setups
    assert total(run(line(found, 2), "R3", "R9"), "height_difference") == approx(-10.74929)
    assert found.skipped["repeated readings"] > 0


def test_starnet(sample):
    found = sample("starnet_levelling.dat")
    sections = found["sections"]
    assert len(sections) == 60
    assert len({s[end] for s in sections for end in ("from", "to")}) == 12
    assert found["marks"] == [{"name": "OOP", "role": "fixed", "normal_height": 100}]
    first = [sections[0][key] for key in ("from", "to", "height_difference", "length_km")]
    assert first == ["GPS3", "GATE", -3.452559, approx(0.311322)]
    stated = [(s["from"], s["sigma"]) for s in sections if not np.isnan(s["sigma"])]
    assert stated == [("PEAT", 0.000393405)] * 2


def test_gama_levelling(sample):
    found = sample("gama_levelling.gkf")
    assert len(found["sections"]) == 15
    assert found["marks"][0] == {"name": "51", "role": "fixed", "normal_height": 234.3145}
    assert {mark["role"] for mark in found["marks"][1:]} == {"free"}
    assert found["sections"][0] == {
        "from": "51",
        "to": "11",
        "height_difference": 15.4974,
        "length_km": 1.045,
        "sigma": approx(0.0030668, abs=5e-8),
    }


def test_gama_vectors(sample):
    found = sample("gama_vectors.gkf")
    assert len(found["baselines"]) == 13
    assert [mark["name"] for mark in found["marks"] if mark["role"] == "fixed"] == ["A", "B"]
    first = found["baselines"][0]
    assert [first[key] for key in ("dx", "dy", "dz")] == [11644.2232, 3601.2165, 3399.2550]
    assert [first["cxx"], first["cxy"]] == approx([9.884e-4, -9.58e-6])


def test_sinex_takes_the_estimates_and_not_the_a_priori_values(sample):
    found = sample("auspos.snx")
    station = found.named("solutions")["STR1"]
    assert len(found["solutions"]) == 15
    expected = [-4467103.41346, 2683039.48292, -3666948.48486]
    assert [station[axis] for axis in "xyz"] == approx(expected, abs=5e-6)
    assert [station["cxx"], station["cxy"]] == approx([1.92704865e-6, -9.82389486e-7], abs=1e-14)
    assert station["epoch"] == approx(2025 + 332.5 / 365, abs=1e-9)
    assert found.records["solutions"].covariance.shape == (45, 45)


def test_bernese(sample, caplog):
    stations = sample("bernese.crd")["solutions"]
    assert len(stations) == 7
    assert stations[0] == {
        "name": "0ABI",
        "frame": "IGS14",
        "x": 2233557.47676,
        "y": 761080.39008,
        "z": 5906186.08412,
        "epoch": approx(2018 + 275.5 / 365, abs=1e-9),
    }
    assert "no flag on REYZ:" in caplog.text


def test_rtklib(sample, caplog):
    found = sample("rtklib.pos")
    [last] = found["solutions"]
    assert found.skipped == {"fixed epochs": 231, "float epochs": 68}
    position = [last[key] for key in ("lat", "lon", "ellipsoidal_height")]
    assert position == [40.097023775, -105.147249818, 1578.1294]
    assert [last["cuu"], last["cen"]] == approx([0.0125**2, -3.61e-6])
    assert last["epoch"] == approx(2020 + (358 + 77621 / 86400) / 366, abs=1e-9)
    assert "not static" in caplog.text
    assert "no antenna height" in caplog.text


@pytest.mark.parametrize(
    ("name", "months", "missing", "start", "first", "mean"),
    [
        ("hon_dau_841", 684, 3, 1957, 6.907, 6.96913),
        ("vung_tau_1495", 420, 4, 1979, 6.996, 7.03275),
    ],
)
def test_psmsl(sample, name, months, missing, start, first, mean):
    found = sample(f"{name}.rlrdata")
    levels = found["tide_series"]
    assert len(levels) == months - missing
    assert found.skipped == {"periods without a level": missing}
    assert levels[0] == {"name": name, "time": approx(start + 1 / 24, abs=1e-4), "level": first}
    assert total(levels, "level") / len(levels) == approx(mean, abs=5e-6)


def test_no_table_or_grid_is_taken_for_an_instrument(shared):
    others = [p for p in shared.rglob("*") if p.is_file() and p.parent.name != "instruments"]
    assert others
    assert [path for path in others if read_instrument(path) is not None] == []
