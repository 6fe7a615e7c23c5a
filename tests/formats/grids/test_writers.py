"""Every writer, read back by us, by GDAL and by PROJ."""

import shutil
import struct
import subprocess
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids import GridFile, gtx, read_grid_file, write_grid_file

KNOWN_TO_GDAL = {
    "gtx": "a.gtx",
    "geotiff": "a.tif",
    "isg": "a.isg",
    "isg2": "a.isg",
    "byn": "a.byn",
    "ngs": "a.bin",
    "surfer": "a.grd",
    "xyz": "a.xyz",
}
FILES = KNOWN_TO_GDAL | {"ggf": "a.ggf", "gravsoft": "a.gri"}


def wavy(west, south, lon_step, lat_step, rows, columns):
    lon, lat = west + lon_step * np.arange(columns), south + lat_step * np.arange(rows)
    values = np.add.outer(40 * np.sin(np.radians(9 * lat)), 30 * np.cos(np.radians(7 * lon)))
    return Grid(west, south, lon_step, lat_step, values.astype(np.float32))


def assert_same_nodes(read_back, grid):
    assert read_back.values.shape == grid.values.shape
    turn = (read_back.lons() - grid.lons() + 180) % 360 - 180
    np.testing.assert_allclose(turn, 0, 0, 1e-9)
    np.testing.assert_allclose(read_back.lats(), grid.lats(), 0, 1e-9)
    np.testing.assert_allclose(read_back.values, grid.values, 0, 6e-5)


@pytest.mark.parametrize("name", FILES)
def test_the_small_grid_is_neither_shifted_nor_upside_down_nor_short(small, written, read, name):
    grid = read(written(FILES[name], small, name))
    lon, lat = [101, 100.25, 100, 100, 102, 102.000001], [11, 10.5, 10, 12, 12, 12]
    np.testing.assert_allclose(grid.sample(lon, lat), [11, 5.25, 0, 20, 22, np.nan], 0, 1e-9)


@pytest.mark.parametrize("name", FILES)
def test_nodata_is_no_number(small, written, read, name):
    small.values[2, 2] = np.nan
    grid = read(written(FILES[name], small, name))
    np.testing.assert_allclose(grid.sample([101.5, 100.5], [11.5, 10.5]), [np.nan, 5.5])


@given(
    name=st.sampled_from(list(FILES)),
    corner=st.tuples(st.integers(-648_000, 1_290_000), st.integers(-324_000, 200_000)),
    steps=st.tuples(*[st.sampled_from([1, 7, 30, 60, 150, 3600])] * 2),
    shape=st.tuples(st.integers(2, 25), st.integers(2, 25)),
)
def test_any_grid_comes_back(tmp_path_factory, read, name, corner, steps, shape):
    grid = wavy(*np.divide([*corner, *steps], 3600).tolist(), *shape)
    path = tmp_path_factory.mktemp("any") / FILES[name]
    write_grid_file(path, GridFile(grid), name)
    assert_same_nodes(read(path), grid)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("west", [-180, 0])
def test_a_global_grid_still_wraps(written, read, name, west):
    grid = wavy(west, -90, 5, 5, 37, 72)
    assert_same_nodes(read(written(FILES[name], grid, name)), grid)


@pytest.mark.parametrize("name", sorted(set(FILES) - {"byn"}))
def test_nodes_off_the_arc_seconds_stay_there(written, read, name):
    grid = wavy(20.90014, 55.60014, 0.0123, 0.025, 7, 9)
    assert_same_nodes(read(written(FILES[name], grid, name)), grid)


@pytest.mark.parametrize("name", KNOWN_TO_GDAL)
@pytest.mark.parametrize("west", [105.25, -70.5, 179.9])
def test_gdal_finds_every_node_in_place(written, name, west):
    grid = wavy(west, 12.5, 1 / 60, 1 / 24, 13, 17)
    grid.values[3, 4] = np.nan
    with rasterio.open(written(FILES[name], grid, name)) as peer:
        values = peer.read(1, masked=True).astype(float).filled(np.nan)[::-1] * peer.scales[0]
        lon, lat = peer.xy(peer.height - 1, 0)
        assert_same_nodes(Grid(lon, lat, *peer.res, values), grid)


@pytest.mark.skipif(not shutil.which("gdallocationinfo"), reason="gdal-bin is absent")
@pytest.mark.parametrize("name", ["isg", "geotiff"])
def test_the_gdal_of_the_system_agrees(small, written, name):
    """Versions of GDAL differ over the limits of ISG and the keys of GeoTIFF."""
    command = ["gdallocationinfo", "-valonly", "-geoloc", written(FILES[name], small, name)]
    points = "100.51 11.49\n100.49 11.51\n"
    answer = subprocess.run(command, input=points, capture_output=True, text=True, check=True)
    assert answer.stdout.split() == ["11", "20"]


@pytest.mark.parametrize("name", ["a.gtx", "a.tif"])
@pytest.mark.parametrize(
    "grid",
    [wavy(170, -20, 0.25, 0.5, 30, 90), wavy(290, 0, 1, 1, 9, 9), wavy(0, -90, 1, 0.5, 361, 361)],
    ids=["antimeridian", "past 180", "0 to 360 inclusive"],
)
def test_proj_reads_the_same_heights(written, proj_anomaly, name, grid):
    random = np.random.default_rng(1)
    lon = random.uniform(grid.west, grid.east, 2000)
    lat = random.uniform(grid.south, grid.north, 2000)
    theirs = proj_anomaly(written(name, grid), (lon + 180) % 360 - 180, lat)
    np.testing.assert_allclose(theirs, grid.sample(lon, lat), 0, 1e-6)


def test_a_true_height_equal_to_the_gtx_marker_survives(small, written, read, proj_anomaly):
    small.values[1, 1] = -88.8888
    path = written("a.gtx", small)
    assert read(path).sample(101, 11) == pytest.approx(-88.8888, abs=2e-5)
    assert proj_anomaly(path, 101.0, 11.0) == pytest.approx(-88.8888, abs=2e-5)


def test_geotiff_is_tagged_as_a_geoid_model_with_sigma(small, written):
    grid = replace(small, sigma=small.values / 100)
    reference = Reference("ITRF2014", "Hon Dau 1992", "zero-tide", "quasigeoid")
    path = written("a.tif", GridFile(grid, reference, "vn@2"))
    with rasterio.open(path) as peer:
        tags = peer.tags()
        assert (peer.descriptions[0], peer.units) == ("geoid_undulation", ("metre", "metre"))
        assert peer.crs.to_epsg() == 7912
    assert tags["TYPE"] == "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
    assert (tags["AREA_OR_POINT"], tags["target_crs_epsg_code"]) == ("Point", "5727")
    to_heights = pyproj.Transformer.from_crs(
        pyproj.CRS("+proj=longlat +datum=WGS84").to_3d(),
        f"+proj=longlat +datum=WGS84 +geoidgrids={path} +vunits=m",
    )
    assert to_heights.transform(100.25, 10.5, 100)[2] == pytest.approx(94.75)
    read_back = read_grid_file(path)
    assert (read_back.reference, read_back.title) == (reference, "vn@2")
    np.testing.assert_array_equal(read_back.grid.sigma, grid.sigma)


@pytest.mark.parametrize("name", ["geotiff", "isg2"])
@pytest.mark.parametrize(
    "reference", [Reference(), Reference("VN-2000", 'Hòn "Dấu"', "mean-tide", "quasigeoid")]
)
def test_no_reference_is_lost_or_invented(small, written, name, reference):
    path = written(FILES[name], GridFile(small, reference), name)
    assert read_grid_file(path).reference == reference


def test_byn_keeps_the_references_that_it_has_codes_for(small, written):
    reference = Reference("NAD83(CSRS)", "CGVD2013", "zero-tide", "quasigeoid")
    assert read_grid_file(written("a.byn", GridFile(small, reference))).reference == reference
    assert read_grid_file(written("b.byn", small)).reference == Reference()


def test_byn_refuses_to_move_nodes(small, written):
    with pytest.raises(GeoidError, match="whole arc seconds"):
        written("a.byn", replace(small, west=100.0001))


def test_byn_refuses_the_step_that_gdal_misreads(small, written):
    with pytest.raises(GeoidError, match="steps of 1″"):
        written("a.byn", replace(small, lon_step=1 / 3600))
    with rasterio.open(
        written("a.byn", replace(small, lon_step=2 / 3600, lat_step=2 / 3600))
    ) as read:
        assert read.shape == (3, 3)


def test_ggf_has_the_form_of_real_files(small, written):
    data = written("a.ggf", GridFile(small, title="vn@1")).read_bytes()
    assert data[:21] == b"\x01\0TNL GRID FILE\0vn@1\0"
    assert struct.unpack("<6d2I4dH", data[48:138]) == (10, 12, 100, 102, 1, 1, 3, 3, 0, 0, 0, 0, 2)
    assert data[138:146] == bytes.fromhex("8000020802010000")
    assert struct.unpack("<9f2d", data[146:]) == (20, 21, 22, 10, 11, 12, 0, 1, 2, 0, 22)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(small, written, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    path = written("a.gtx", "as it was")
    monkeypatch.setattr(gtx, "row_blocks", full_disk)
    with pytest.raises(GeoidError, match=r"a\.gtx: No space left"):
        write_grid_file(path, GridFile(small))
    assert [file.read_text() for file in path.parent.iterdir()] == ["as it was"]
