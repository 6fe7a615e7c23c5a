"""SINEX, Bernese, RTKLIB and PSMSL."""

import numpy as np
import pytest
from pytest import approx

from geoiddb.errors import GeoidError
from geoiddb_etl.formats.instruments import sinex as sinex_reader
from tests.formats.instruments.specimens import BERNESE, COVARIANCE, PSMSL, STATIONS, rtklib, sinex


@pytest.mark.parametrize("triangle", "LU")
@pytest.mark.parametrize(("form", "ones"), [("COVA", False), ("CORR", False), ("CORR", True)])
def test_sinex_triangles_and_forms_give_one_covariance(read, triangle, form, ones):
    found = read(sinex(triangle, form, ones))
    # With ones on the diagonal the sigmas come from the estimates, which print six digits.
    tolerance = 1e-5 if ones else 1e-12
    np.testing.assert_allclose(found.records["solutions"].covariance, COVARIANCE, rtol=tolerance)
    second = found.named("solutions")["0012"]
    assert [second[axis] for axis in "xyz"] == approx(STATIONS["0012"], abs=1e-7)
    assert second["cxz"] == approx(COVARIANCE[3, 5], rel=tolerance)
    assert second["epoch"] == 2024.5
    assert found.skipped == {"estimates of 'VELX'": 1}


def test_sinex_without_a_matrix_uses_the_standard_deviations(read, caplog):
    found = read(sinex().split("+SOLUTION/MATRIX")[0] + "%ENDSNX\n")
    assert found.records["solutions"].covariance is None
    assert found["solutions"][0]["cyy"] == approx(COVARIANCE[1, 1], rel=1e-5)
    assert "uncorrelated" in caplog.text


def test_sinex_takes_a_stations_last_solution(read):
    found = read(sinex().replace("0012  A    1", "HNOI  A    2"))
    assert [station["x"] for station in found["solutions"]] == [approx(STATIONS["0012"][0])]
    np.testing.assert_allclose(found.records["solutions"].covariance, COVARIANCE[3:, 3:])
    assert found.skipped["earlier solutions of a station"] == 1


def test_sinex_keeps_two_monuments_of_a_site_apart(read):
    assert list(read(sinex().replace("0012  A", "HNOI  B")).named("solutions")) == [
        "HNOI",
        "HNOI_B",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("%ENDSNX", "", "cut short"),
        ("COVA", "INFO", "type 'L INFO'"),
        ("STAZ   HNOI", "STAY   HNOI", "row 3: station HNOI needs one each"),
        ("m    2", "mm   2", "row 3: the unit"),
        ("     7     7", " 99999     7", "belongs to no estimate"),
        (f"{COVARIANCE[1, 0]:21.14E}", " 1.0E-02", "not positive definite"),
        (f"{COVARIANCE[5, 5]:21.14E}", " 0.0", "lacks the variance"),
    ],
)
def test_sinex_faults(read, old, new, message):
    with pytest.raises(GeoidError, match=message):
        read(sinex().replace(old, new))


def test_sinex_limit(read, monkeypatch):
    monkeypatch.setattr(sinex_reader, "MOST_STATIONS", 1)
    with pytest.raises(GeoidError, match="limit of 1 stations"):
        read(sinex())


def test_bernese_names_lose_their_domes_number_only(read):
    stations = read(BERNESE).named("solutions")
    assert list(stations) == ["HNOI", "BM 12"]
    assert [stations["BM 12"][axis] for axis in "xyz"] == approx(STATIONS["0012"], abs=1e-7)
    assert (stations["HNOI"]["frame"], stations["HNOI"]["epoch"]) == ("IGS20", 2024.5)


def test_bernese_faults(read):
    with pytest.raises(GeoidError, match="rows 7 and 8 give HNOI different values"):
        read(BERNESE.replace("BM 12", "HNOI "))
    with pytest.raises(GeoidError, match="row 8: a station needs"):
        read(BERNESE[:-13])


def test_rtklib_takes_the_last_fixed_epoch(read, caplog):
    found = read(rtklib(("21 105 9.0", 1), ("21 105 10.0", 1), ("21 105 12.0", 2)))
    [mark] = found["solutions"]
    assert (mark["name"], mark["ellipsoidal_height"]) == ("site", 10)
    covariance = [1e6 * mark[key] for key in ("cee", "cnn", "cuu", "cen", "ceu", "cnu")]
    assert covariance == approx([9, 16, 100, -1, 4, -9])
    assert found.skipped == {"fixed epochs": 1, "float epochs": 1}
    assert not caplog.text


def test_rtklib_sexagesimal_keeps_the_sign_of_zero_degrees(read):
    text = rtklib(("-0 30 00.00000 105 51 00.00000 10.0", 1), heading="latitude(d'\")")
    [mark] = read(text)["solutions"]
    assert [mark["lat"], mark["lon"]] == approx([-0.5, 105.85])


def test_rtklib_geocentric_with_commas_and_gps_weeks(read):
    text = rtklib((",".join(map(str, STATIONS["HNOI"])), 1), heading="x-ecef(m)")
    [mark] = read(text.replace("2024/07/02 00:00:00.000 ", "2321,172800.000,"))["solutions"]
    assert (mark["z"], mark["epoch"]) == (STATIONS["HNOI"][2], 2024.5)
    assert [1e6 * mark[key] for key in ("cxx", "cxy", "cyz", "cxz")] == approx([16, -1, 4, -9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rtklib(("21 105 10", 1)).replace("ellipsoidal", "geodetic"), "a geoid"),
        (rtklib(("21 105 10", 1)).replace("WGS84", "Tokyo"), "another datum"),
        (rtklib(("1 2 3", 1), heading="e-baseline(m)"), "baselines are not read"),
        (rtklib(("21 105 10", 5)), r"only single-point epochs \(1\)"),
        (rtklib(("21 105 10", 1), ("21.001 105 10", 1), mode="kinematic"), "a track"),
    ],
)
def test_rtklib_refuses_what_is_no_ellipsoidal_height_of_a_mark(read, text, message):
    with pytest.raises(GeoidError, match=message):
        read(text)


def test_psmsl_leaves_out_missing_months(read, caplog):
    found = read(PSMSL)
    assert [month["level"] for month in found["tide_series"]] == [7.012, 6.95]
    assert "flags 1 of" in caplog.text


def test_psmsl_annual_means_belong_to_the_middle_of_the_year(read):
    assert read(" 1990;  7012;N;000\n")["tide_series"][0]["time"] == 1990.5
