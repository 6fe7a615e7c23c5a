"""Files as the field gives them: unsteady runs, tests and repeats, excerpts, and vectors."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from geoiddb.errors import GeoidError
from geoiddb.geodesy.frames.ellipsoid import WGS84
from tests.formats.instruments.specimens import GAMA_VECTORS, STARNET, STATIONS, gama, rtklib
from tests.formats.instruments.test_levels import brief

FILES = Path(__file__).parents[1] / "field_files"
REC500 = (FILES / "dini_rec500.dat").read_text()
VECTORS = (FILES / "starnet_gnss_vectors.dat").read_text()
SINEX = (FILES / "sinex_empty_matrix.snx").read_text()


def run(heights, qualities=None, **more):
    """With sigmas of a few millimetres."""
    pairs = zip(heights, qualities or [1] * len(heights), strict=True)
    text = rtklib(*((f"21 105 {height:.4f}", quality) for height, quality in pairs), **more)
    return text.replace("0.0040 0.0030 0.0100 -0.0010 0.0020 -0.0030", "0.001 0.001 0.002 0 0 0")


def test_a_few_fixes_that_disagree(read, caplog):
    [mark] = read(FILES / "rtklib_unsteady_fixes.pos")["solutions"]
    assert mark["ellipsoidal_height"] == approx(512.37, abs=0.003)
    assert 0.05 < mark["cuu"] ** 0.5 < 0.07
    assert "4 fixed epochs, of 80 in all, span 160 mm" in caplog.text


@pytest.mark.parametrize(
    ("heights", "qualities", "height", "least_sigma"),
    [
        ([10] * 40 + [10.09], None, 10, 0.01),
        ([10] * 25 + [10.1] * 15, None, 10, 0.05),
        ([10.1] * 10 + [10] * 30, None, 10, 0.04),
        ([10] * 40 + [10.12], [2] * 40 + [1], 10, 0.11),
        ([10.17] * 15 + [10] * 65, [1] * 15 + [2] * 65, 10, 0.16),
        ([10] * 30 + [10.2] * 10, [6] * 40, 10, 0.09),
    ],
)
def test_unsteady_runs(read, caplog, heights, qualities, height, least_sigma):
    [mark] = read(run(heights, qualities))["solutions"]
    assert mark["ellipsoidal_height"] == approx(height, abs=1e-4)
    assert mark["cuu"] ** 0.5 > least_sigma > 10 * mark["cee"] ** 0.5 - 0.001
    assert "unsteady" in caplog.text


def test_an_unsteady_run_in_geocentric_coordinates(read):
    places = WGS84.to_geocentric(90, 0, np.array([10, 10, 10, 10, 10.2]))
    epochs = [(" ".join(f"{value:.4f}" for value in place), 1) for place in places]
    [mark] = read(rtklib(*epochs, heading="x-ecef(m)"))["solutions"]
    assert (mark["y"], mark["cyy"]) == approx((places[0, 1], 0.01), abs=1e-4)


@pytest.mark.parametrize(
    ("heights", "qualities"),
    [
        (np.random.default_rng(0).normal(10, 0.005, 50), None),
        ([10] * 20 + [10.1] + [10.001] * 20, None),
        ([10.02] * 40 + [10.001] * 3, [2] * 40 + [1] * 3),
    ],
)
def test_steady_runs_stay_quiet(read, caplog, heights, qualities):
    [mark] = read(run(heights, qualities))["solutions"]
    assert (mark["ellipsoidal_height"], mark["cuu"]) == approx((heights[-1], 4e-6), rel=1e-5)
    assert not caplog.text


def test_static_start_is_judged_as_kinematic(read, caplog):
    with pytest.raises(GeoidError, match="a track and not a mark"):
        read(FILES / "rtklib_static_start_moving.pos")
    read(run([10] * 9, mode="PPP Static  "))
    assert not caplog.text
    read(run([10] * 9, mode="Static-Start"))
    assert "not static" in caplog.text


def test_a_covariance_that_only_rounding_spoilt(read):
    text = (FILES / "rtklib_rounded_covariance.pos").read_text()
    [mark] = read(text)["solutions"]
    assert (mark["ellipsoidal_height"], mark["cuu"] ** 0.5) == approx((512.37, 6e-4), abs=5.1e-5)
    with pytest.raises(GeoidError, match="row 18: the covariance is not positive definite"):
        read(text.replace("-0.0004  -0.0004", "-0.0009  -0.0004"))


def test_only_names_need_an_encoding(read, tmp_path):
    assert (
        read(FILES / "rtklib_cp1251_comment.pos")["solutions"][0]["ellipsoidal_height"] == 171.234
    )
    path = tmp_path / "net.dat"
    path.write_bytes(STARNET.replace("in the rain", "под дождём").encode("cp1251"))
    assert len(read(path)["sections"]) == 3
    path.write_bytes(STARNET.replace("L A-B", "L Репер-B").encode("cp1251"))
    with pytest.raises(GeoidError, match=r"row 5: .*`encoding=`"):
        read(path)
    assert read(path, encoding="cp1251")["sections"][0]["from"] == "Репер"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SINEX, "uncorrelated"),
        (
            SINEX.replace("-SOLUTION/MATRIX_E", "     1     1  0.0E+00\n-SOLUTION/MATRIX_E"),
            "uncorr",
        ),
        ((FILES / "sinex_without_first_line.snx").read_text(), "lacks its first line"),
    ],
)
def test_sinex_without_some_part(read, caplog, text, warning):
    stations = read(text)["solutions"]
    heights = WGS84.to_geodetic(np.array([[s[axis] for axis in "xyz"] for s in stations]))[2]
    assert heights == approx([500, 650], abs=1e-3)
    assert [stations[1][key] for key in ("cxx", "cyy", "czz")] == approx([4e-6, 16e-6, 1e-6])
    assert warning in caplog.text


def test_gama_saved_as_utf_16(read, tmp_path):
    text = gama(GAMA_VECTORS).replace('"1.0"', '"1.0" encoding="utf-8"')
    (tmp_path / "a.gkf").write_text(text, "utf-16")
    assert read(tmp_path / "a.gkf")["baselines"] == read(text)["baselines"]


def test_gama_observed_positions_hold_a_network_of_vectors(read):
    observed = '<coordinates><point id="A" x="{}" y="{}" z="{}"/>'.format(*STATIONS["HNOI"] + 0.5)
    observed += '<cov-mat dim="3" band="0">4 9 16</cov-mat></coordinates>'
    mark = read(gama(observed + GAMA_VECTORS.replace("fix=", "adj="))).named("marks")["A"]
    assert (mark["role"], mark["czz"]) == ("weighted", approx(16e-6))
    assert mark["x"] == STATIONS["HNOI"][0] + 0.5


@pytest.mark.parametrize("name", ["gsi_check_and_adjust", "gsi_check_and_adjust_four_names"])
def test_a_collimation_test_is_no_section(read, caplog, name):
    lines = (FILES / f"{name}.gsi").read_text().splitlines(True)
    for text in (lines, lines[5:] + lines[:5]):
        found = read("".join(text))
        assert brief(found) == [("BM1", "BM2", -0.5856)]
        assert found.skipped == {"readings of collimation tests": 4}
    assert "collimation test" in caplog.text


@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), ("410009+!....332 \n", ""), ("110007+00000BM2", "110007+00000XX9")],
)
def test_a_repeated_foresight_replaces_the_first(read, old, new):
    found = read((FILES / "gsi_repeated_foresight.gsi").read_text().replace(old, new))
    assert brief(found) == [("BM1", "BM2", -0.5856)]
    assert found.skipped == {"repeated readings": 1}


def test_a_repeated_second_pair_keeps_the_first_pair(read):
    def sight(point, word, reading):
        return f"110001+{point:0>8} 32...8+02000000 {word}.08+{reading:08}\n"

    text = "410001+?......2\n110001+0000000A 83..08+00000000\n"
    text += sight("A", 331, 150000) + sight("B", 332, 100000)
    text += sight("B", 336, 100100) + sight("A", 335, 150300) + "110001+0000000B 83..08+00050100\n"
    text += "410001+!....336\n" + sight("B", 336, 100000) + sight("A", 335, 150040)
    assert brief(read(text + "110001+0000000B 83..08+00050020\n")) == [("A", "B", 0.5002)]


def test_rec500(read, caplog):
    [section] = read(REC500)["sections"]
    assert (section["from"], section["to"], section["setups"]) == ("BM1", "BM2", 3)
    assert (section["height_difference"], section["length_km"]) == approx((0.0407, 0.1625))
    assert "metres are assumed" in caplog.text
    german = REC500.replace("Rb", "Lr").replace("Rf", "Lv").replace("HD", "E ")
    assert brief(read(german + "END\n")) == [("BM1", "BM2", 0.0407)]
    for feet in (read(REC500, level_unit="ft"), read("      0 Measurement units ft\n" + REC500)):
        assert feet["sections"][0]["height_difference"] == approx(0.0407 * 0.3048)


def test_rec500_repeats_and_intermediate_sights(read):
    lines = REC500.splitlines(True)
    spoilt = lines[3].replace("1     ", "1#####", 1).replace("1.2114", "1.3114")
    side = lines[3].replace("Rf", "Rz").rstrip() + " Z  50.31170\n"
    found = read("".join([*lines[:3], spoilt, *lines[3:5], side, *lines[5:]]))
    assert brief(found) == [("BM1", "BM2", 0.0407)]
    assert found.skipped == {"repeated readings": 1, "intermediate sights": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (REC500.replace("1.21140", "1.2x140"), "row 4: the staff reading"),
        (REC500[: REC500.index("0.77630") + 4], "row 10: the file is cut short"),
        (REC500.replace("1.21140", "1.31140"), "row 3: the readings give"),
    ],
)
def test_rec500_faults(read, text, cause):
    with pytest.raises(GeoidError, match=cause):
        read(text)


def test_starnet_turns(read, caplog):
    path = FILES / "starnet_feet_and_turns.dat"
    sections = read(path, level_weights="turns")["sections"]
    assert [(s["setups"], s.get("length_km")) for s in sections] == [(n, None) for n in (4, 7, 9)]
    assert sections[0]["height_difference"] == approx(1.5, abs=1e-4)
    read(path, level_weights="distances")
    assert not caplog.text
    read(path)
    assert "--level-weights turns" in caplog.text


def covariance(found):
    return [
        1e6 * found["baselines"][2][f"c{axes}"] for axes in ("xx", "yy", "zz", "xy", "xz", "yz")
    ]


def test_starnet_vectors(read, caplog):
    found = read(VECTORS)
    assert [(v["from"], v["to"], v["dz"]) for v in found["baselines"]] == [
        ("K1", "K2", 1187.9052),
        ("K2", "K3", -655.314),
        ("K3", "K1", -532.5882),
    ]
    assert covariance(found) == approx([4, 16, 9, -2, -1, 3])
    assert covariance(read(VECTORS.replace(".GPS WEIGHT COVARIANCE", ""))) == covariance(found)
    assert covariance(read(".gps factor 2\n" + VECTORS)) == approx([16, 64, 36, -8, -4, 12])
    assert not caplog.text
    assert covariance(read(".GPS FACTOR 1 VERT 2\n" + VECTORS))[0] == approx(16)
    assert read(".UNITS FeetUS\n" + VECTORS)["baselines"] == found["baselines"]
    assert "all three axes" in caplog.text
    assert "read as metres" in caplog.text


def test_starnet_standard_errors_and_correlations(read):
    text = VECTORS.replace("4.0E-006 1.6E-005 9.0E-006", "0.002 0.004 0.003")
    text = text.replace("-2.0E-006 -1.0E-006 3.0E-006", "-0.25 0.5 0.25")
    assert covariance(read(text.replace("COVARIANCE", "StdErrCorr"))) == approx(
        [4, 16, 9, -2, 3, 3]
    )
    with pytest.raises(GeoidError, match=r"row 6: .*STDERRCORR"):
        read(text)


def test_starnet_geocentric_control(read):
    control = "C K1 {} {} {} 0.005 0.005 0.01 --bolt\n".format(*STATIONS["HNOI"])
    [mark] = read(control + VECTORS)["marks"]
    assert (mark["role"], mark["z"], mark["czz"]) == ("weighted", STATIONS["HNOI"][2], approx(1e-4))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1187.9052", "1187.9052 1.5/1.6", "row 4: a G1 record"),
        ("G1 K2-K3 -1410.0875 -302.6618 -655.3140", "", "row 9: G2 must follow a G1"),
        ("WEIGHT COVARIANCE", "IGNORE 2", "row 2: .* is not followed"),
    ],
)
def test_starnet_vector_faults_do_not_cost_the_levelling(read, caplog, old, new, cause):
    with pytest.raises(GeoidError, match=cause):
        read(VECTORS.replace(old, new))
    assert list(read(STARNET + VECTORS.replace(old, new)).records) == ["marks", "sections"]
    assert "the GNSS vectors are not" in caplog.text
