"""`geoiddb helmert`, and entering and exporting transformations."""

import numpy as np
import pyproj
import pytest

from geoiddb.geodesy.frames.helmert import PARAMETERS

BESSEL_TO_WGS84 = (
    "+proj=pipeline +step +proj=cart +ellps=bessel +step +proj=helmert +x=598.1 +y=73.7 +z=418.2"
    " +rx=0.202 +ry=0.045 +rz=-2.455 +s=6.7 +convention=position_vector {}"
    " +step +inv +proj=cart +ellps=WGS84"
)
VALUES = [598.1, 73.7, 418.2, 0.202, 0.045, -2.455, 6.7]
ENTERED = [f"--{name.replace('_', '-')}={v}" for name, v in zip(PARAMETERS, VALUES, strict=True)]
GEODETIC = "name,lon1,lat1,ellipsoidal_height1,lon2,lat2,ellipsoidal_height2"
FRAMES = ("--source-ellipsoid", "bessel", "--target-crs", "EPSG:4326")


@pytest.fixture
def offline(cli_for):
    """A server that does not exist: `helmert` needs none unless it stores."""
    return cli_for("postgresql:///none?host=/nonexistent")


@pytest.fixture
def rows():
    source = np.random.default_rng(0).uniform([6, 47, 0], [15, 55, 900], (12, 3))
    target = pyproj.Transformer.from_pipeline(BESSEL_TO_WGS84.format("")).transform(*source.T)
    return np.column_stack([source, *target])


@pytest.fixture
def table(tmp_path):
    def write(rows, heading=GEODETIC):
        lines = [f"P{i}," + ",".join(f"{v:.11f}" for v in row) for i, row in enumerate(rows)]
        (tmp_path / "points.csv").write_text("\n".join([heading, *lines, ""]))
        return tmp_path / "points.csv"

    return write


def values(result):
    return [result[name] for name in PARAMETERS]


@pytest.mark.parametrize(
    ("name", "flags", "expected", "unit_sigma"),
    [
        ("sweden", [], "-419.5712 -99.2482 -591.4523 0.85018 1.81409 -7.85351 1.0231", 0.110),
        (
            "sweden",
            ["--exact"],
            "-419.5684 -99.246 -591.4559 0.85019 1.81415 -7.85348 1.0237",
            0.11,
        ),
        ("stuttgart", [], "641.8803 68.6553 416.3982 -0.99850 0.89369 0.99309 5.5825", 0.077),
        ("sk42_sk95", [], "-0.8778 -10.0449 1.7447 -0.00059 -0.34916 -0.65992 0.0008", 0.0003),
    ],
)
def test_published_sets(offline, shared, name, flags, expected, unit_sigma):
    result = offline.json("helmert", shared / "helmert" / f"{name}.csv", *flags)
    expected = np.array(expected.split(), float)
    assert values(result) == pytest.approx(expected, abs=6e-5)
    assert values(result)[3:6] == pytest.approx(expected[3:6], abs=6e-6)
    assert result["convention"] == "coordinate_frame"
    assert result["variance_factor"] ** 0.5 == pytest.approx(unit_sigma, abs=5e-4)


def test_geodetic_points_in_either_convention(offline, table, rows):
    vector = offline.json("helmert", table(rows), *FRAMES, "--convention", "position_vector")
    frame = offline.json("helmert", table(rows[::-1]), *FRAMES)
    assert values(vector) == pytest.approx(VALUES, abs=1e-4)
    assert values(frame) == pytest.approx(np.multiply(VALUES, [1, 1, 1, -1, -1, -1, 1]), abs=1e-4)
    assert "convention: coordinate_frame" in offline("helmert", table(rows), *FRAMES).out


def test_a_blunder_is_named_with_its_residual_in_east_north_and_up(offline, table, rows):
    rows[4, 3], rows[4, 4], _ = pyproj.Geod(ellps="WGS84").fwd(*rows[4, 3:5], 90, 2.0)
    rows[4, 5] -= 0.5
    point = offline.json("helmert", table(rows), *FRAMES)["points"][4]
    assert point["role"] == "rejected"
    assert [point["east"], point["north"], point["up"]] == pytest.approx([2, 0, -0.5], abs=1e-3)
    for overruled in (["--keep", "P4"], ["--no-screen"]):
        result = offline.json("helmert", table(rows), *FRAMES, *overruled)
        assert result["points"][4]["role"] == "fit"
    excluded = offline.json("helmert", table(rows), *FRAMES, "--exclude", "P1, P4")
    assert excluded["degrees_of_freedom"] == 3 * 10 - 7


def test_a_height_with_a_large_sigma_does_not_bend_the_result(offline, table, rows):
    rows[4, 5] += 3
    sigmas = np.full((12, 2), 0.01)
    sigmas[4, 1] = 100
    path = table(np.hstack([rows, sigmas]), GEODETIC + ",sigma,sigma_up")
    result = offline.json("helmert", path, *FRAMES, "--no-screen")
    assert values(result)[:3] == pytest.approx(VALUES[:3], abs=1e-3)


def test_three_four_and_held_parameters(offline, table):
    source = np.array([[6378137.0, 0, 0], [0, 6378137, 0], [0, 0, 6356752]])
    heading = "name,x1,y1,z1,x2,y2,z2,weight"
    path = table(np.column_stack([source, source * (1 + 2e-6) + 5, [1, 1, 2]]), heading)
    three = offline.json("helmert", path, "--parameters", 3)
    assert values(three) == pytest.approx([8.1890685, 8.1890685, 11.356752, 0, 0, 0, 0])
    assert values(offline.json("helmert", path, "--parameters", 4)) == pytest.approx(
        [5, 5, 5, 0, 0, 0, 2]
    )
    held = offline.json("helmert", path, "--hold", "tx=5", "--hold", "scale_ppm=2")
    assert values(held) == pytest.approx([5, 5, 5, 0, 0, 0, 2], abs=1e-6)
    assert held["held"] == ["tx", "scale_ppm"]


def test_one_point_gives_a_shift_with_no_sigma(offline, table, rows):
    result = offline.json("helmert", table(rows[:1]), *FRAMES, "--parameters", 3)
    assert result["variance_factor"] is None
    assert result["sigmas"]["tx"] is None


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((), "--source-crs or --source-ellipsoid"),
        ((*FRAMES, "--parameters", 5), "3, 4 or 7"),
        ((*FRAMES, "--hold", "scale=0"), "scale_ppm"),
        ((*FRAMES, "--hold", "rx"), "NAME=VALUE"),
        ((*FRAMES, "--hold", "rx=nan"), "give a number"),
        ((*FRAMES, "--keep", "Q"), "no point named Q"),
        ((*FRAMES, "--convention", "pv"), "position_vector"),
        ((*FRAMES, "--exclude", ",".join(f"P{i}" for i in range(10))), "at least 3"),
        (("--source-ellipsoid", "besel"), "bessel"),
        (("--source-crs", "EPSG:1"), "no geographic or projected CRS"),
    ],
)
def test_refusals(offline, table, rows, flags, said):
    assert said in offline.fails("helmert", table(rows), *flags)


def test_plane_coordinates_are_not_taken_for_geocentric_ones(offline, table):
    plane = np.tile([510393.9, 2326169.0, 12.0], (4, 2))
    assert "row 2, 3" in offline.fails("helmert", table(plane, "name,x1,y1,z1,x2,y2,z2"))


def test_a_stored_estimate_has_its_covariance_and_its_run(cli, conn, table, rows):
    result = cli.json("helmert", table(rows), *FRAMES, "--name", "local")
    covariance, inputs = conn.execute(
        "SELECT covariance, inputs FROM geoid.transformations t"
        " JOIN geoid.runs r ON r.id = t.run_id WHERE transformation = 'local@1'"
    ).fetchone()
    assert covariance == result["covariance"]
    assert inputs["file"] == "points.csv"
    assert len(inputs["points"]["source"]) == 12


def test_entered_parameters_need_their_convention_and_ellipsoids_and_are_versioned(cli):
    add = ("transformation", "add", "local", *ENTERED)
    assert "convention" in cli.fails(*add, *FRAMES)
    add = (*add, "--convention", "position_vector")
    assert "--source-ellipsoid" in cli.fails(*add)
    assert "km" in cli.fails(*add, *FRAMES, "--scale-ppm", 1000006.7)
    labels = [cli.json(*add, *FRAMES, *more)["transformation"] for more in ([], [], ["--exact"])]
    assert labels == ["local@1", "local@1", "local@2"]
    listed = {row["transformation"]: row for row in cli.json("transformations")}
    assert values(listed["local@1"]) == VALUES
    assert "local@1, local@2" in cli.fails("transformation", "export", "local@3")


@pytest.mark.parametrize("exact", [False, True])
def test_proj_reads_both_exports(cli, rows, exact):
    flags = ["--convention", "position_vector", *FRAMES, *["--exact"] * exact]
    cli("transformation", "add", "local", *ENTERED, *flags)
    lon, lat, height = rows[:, :3].T
    truth = pyproj.Transformer.from_pipeline(BESSEL_TO_WGS84.format("+exact" * exact))
    expected = np.array(truth.transform(lon, lat, height))
    pipeline = pyproj.Transformer.from_pipeline(cli("transformation", "export", "local").out)
    assert np.array(pipeline.transform(lon, lat, height)) == pytest.approx(
        expected, abs=1e-8, rel=0
    )
    wkt = cli("transformation", "export", "local", "--format", "wkt").out
    assert wkt.startswith("COORDINATEOPERATION[")
    swapped = np.array(pyproj.Transformer.from_pipeline(wkt).transform(lat, lon, height))
    assert swapped[[1, 0, 2]] == pytest.approx(expected, abs=1e-8, rel=0)


def test_the_shipped_vn2000_set_is_epsg_6960(cli):
    wkt = cli.json("transformation", "export", "vn2000-to-wgs84")["wkt"]
    ours = pyproj.crs.CoordinateOperation.from_string(wkt)
    theirs = pyproj.crs.CoordinateOperation.from_epsg(6960)
    assert [(p.code, p.value) for p in ours.params] == [(p.code, p.value) for p in theirs.params]
    assert ours.method_name.split("(")[0] == theirs.method_name.split("(")[0]
