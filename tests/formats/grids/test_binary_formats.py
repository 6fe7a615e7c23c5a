"""Binary grids, put together byte by byte or by GDAL."""

import gzip
import struct
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from geoiddb.geodesy.grid import Grid
from geoiddb_etl.formats.grids.lattice import Layout

SOUTH_FIRST = np.add.outer([0, 10, 20], [0, 1, 2])
NORTH_FIRST = SOUTH_FIRST[::-1]
CORNER = Affine(1, 0, 99.5, 0, -1, 12.5)


def gtx(values=SOUTH_FIRST, dtype=">f4", shape=(3, 3)):
    return struct.pack(">4d2i", 10, 100, 1, 1, *shape) + values.astype(dtype).tobytes()


def ngs(order):
    header = struct.pack(order + "4d3i", 10, 100, 1, 1, 3, 3, 1)
    return header + SOUTH_FIRST.astype(order + "f4").tobytes()


def byn(header_order="<", dtype="<i4", values=NORTH_FIRST * 100, quantity=1, data=0, scaled=0):
    limits = [3600 * degrees for degrees in (10, 12, 100, 102, 1, 1)]
    coding = (0, quantity, 100.0, int(dtype[2]), 0, data, 0, 0, 0, dtype[0] == "<", scaled)
    header = struct.pack(header_order + "4i4hd2h4x6h28x", *limits, *coding)
    return header + values.astype(dtype).tobytes()


def ggf(flags="8000020802010000", values=NORTH_FIRST, version=1, marker=0, scale=0):
    header = struct.pack("<H14s32s", version, b"TNL GRID FILE", b"padded with spaces".ljust(32))
    header += struct.pack("<6d2I4dH", 10, 12, 100, 102, 1, 1, 3, 3, 0, 0, marker, scale, 2)
    trailer = struct.pack("<2d", 0, 22_000) if version else b""
    return header + bytes.fromhex(flags) + values.astype("<f4").tobytes() + trailer


def with_corner(values, marker):
    return np.where(values == values.max(), marker, values)


@pytest.fixture
def by_gdal(tmp_path):
    def write(values=NORTH_FIRST, name="a.tif", tags=None, attributes=None, **profile):
        bands = np.reshape(values, (-1, 3, 3))
        defaults = {"driver": "GTiff", "dtype": "float32", "crs": "EPSG:4326", "transform": CORNER}
        profile = defaults | {"width": 3, "height": 3, "count": len(bands)} | profile
        with rasterio.open(tmp_path / name, "w", **profile) as file:
            file.write(bands.astype(profile["dtype"]))
            file.update_tags(**tags or {})
            for attribute, value in (attributes or {}).items():
                setattr(file, attribute, value)
        return tmp_path / name

    return write


def assert_small(grid):
    assert (grid.west, grid.south, grid.lon_step, grid.lat_step) == (100, 10, 1, 1)
    np.testing.assert_allclose(grid.values, SOUTH_FIRST, 1e-6)


SMALL_GRIDS = {
    "plain.gtx": gtx(),
    "doubles.GTX": gtx(dtype=">f8"),
    "little.bin": ngs("<"),
    "big.bin": ngs(">"),
    "little.byn": byn(),
    "big_values.byn": byn("<", ">i4"),
    "big_short.byn": byn(">", ">i2"),
    "true_zero.ggf": ggf(),
    "south_first.ggf": ggf("8004020801010000", SOUTH_FIRST),
    "version_0.ggf": ggf(version=0, scale=1),
}


@pytest.mark.parametrize("name", SMALL_GRIDS)
def test_spellings_of_the_small_grid(written, read, name):
    assert_small(read(written(name, SMALL_GRIDS[name])))


@pytest.mark.parametrize(
    "how",
    [
        {"tags": {"AREA_OR_POINT": "Area"}},
        {"tags": {"AREA_OR_POINT": "Point"}},
        {"values": SOUTH_FIRST, "transform": Affine(1, 0, 99.5, 0, 1, 9.5)},
        {"endianness": "big", "bigtiff": "yes", "compress": "lzw", "dtype": "float64"},
        {
            "values": NORTH_FIRST * 2 + 10,
            "dtype": "uint16",
            "attributes": {"scales": [0.5], "offsets": [-5]},
        },
        {"values": NORTH_FIRST / 0.3048, "attributes": {"units": ["foot"]}},
        {"driver": "GSBG", "name": "a.grd"},
        {"driver": "GS7BG", "name": "a.grd"},
    ],
)
def test_the_small_grid_from_gdal(by_gdal, read, how):
    assert_small(read(by_gdal(**how)))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gtx", gtx(with_corner(SOUTH_FIRST, -88.8888))),
        ("a.gtx", gtx(with_corner(SOUTH_FIRST, -2147479936))),
        ("a.byn", byn(values=with_corner(NORTH_FIRST * 100, 999_900))),
        ("a.byn", byn(dtype="<i2", values=with_corner(NORTH_FIRST * 100, 32767))),
        ("a.ggf", ggf("8400020802010000", with_corner(NORTH_FIRST, 999_999), marker=999_999)),
    ],
    ids=lambda value: value[:5],
)
def test_each_format_has_its_nodata(written, read, name, content):
    heights = read(written(name, content)).sample([101.5, 100.5], [11.5, 10.5])
    np.testing.assert_allclose(heights, [np.nan, 5.5])


def test_geotiff_nodata_is_the_raw_value(by_gdal, read):
    grid = read(by_gdal(dtype="int16", nodata=22, attributes={"scales": [2]}))
    np.testing.assert_allclose(grid.sample([102, 101], [12, 11]), [np.nan, 22])


def test_pgm_starts_at_the_north_pole_and_greenwich(written, read):
    header = b"P5\n# Offset -108\n# Scale 0.003\n4 3\n65535\n"
    grid = read(written("a.pgm", header + (np.arange(12) * 1000 + 10).astype(">u2").tobytes()))
    heights = grid.sample([0, -90, 315, 180], [90, 0, 0, -90])
    np.testing.assert_allclose(heights, np.array([0, 7, 5.5, 10]) * 3 - 107.97, 1e-6)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.gtx", gtx() * 2, "several grids"),
        ("a.gtx", gtx()[:-1], "cut short"),
        ("a.gtx", gtx()[:20], "inside its header"),
        ("a.gtx", b"", "empty"),
        ("a.gtx", gtx(shape=(2**31 - 1, 2**31 - 1)), "over the limit of 300,000,000"),
        ("a.gtx", gtx(np.full(9, -88.8888)), "every node is nodata"),
        ("a.gtx", gzip.compress(gtx()), "unpack it first"),
        ("a.zip", b"PK\x03\x04" + bytes(99), "unpack it first"),
        ("a.grd", b"CDF\x01" + bytes(99), "NetCDF"),
        ("a.what", gtx(), "--format"),
        ("a.byn", byn(quantity=4), "gravity"),
        ("a.byn", byn(data=1), "error estimates"),
        ("a.byn", byn(scaled=1), "limits are scaled"),
        ("a.ggf", ggf("8200020802010000"), "scaled values"),
        ("a.ggf", ggf(scale=1000), "scaled values"),
        ("a.ggf", ggf("A000020802010000"), "plane (XY) grid"),
        ("a.ggf", ggf("C000020802010000"), "swapped axes"),
        ("a.ggf", ggf("8010020802010000"), "unit other than metres"),
        ("a.ggf", ggf("8000020402010000"), "other than float32"),
        ("a.ggf", ggf("8000020802020000"), "do not start in the west"),
        ("a.ggf", ggf(version=2), "version 2"),
        ("a.pgm", b"P5\n4 3\n65535\n" + bytes(24), "a picture"),
        ("a.tif", b"<VRTDataset rasterXSize='3' rasterYSize='3'/>", "not a GeoTIFF"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(written, refusal, name, content, cause):
    assert cause in refusal(written(name, content))


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"values": [NORTH_FIRST] * 2}, "2 bands"),
        ({"tags": {"TYPE": "HORIZONTAL_OFFSET"}}, "HORIZONTAL_OFFSET"),
        ({"tags": {"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"}}, "VERTICAL_TO_VERTICAL"),
        ({"attributes": {"units": ["mGal"]}}, "mGal"),
        ({"crs": "EPSG:32648"}, "UTM zone 48N"),
        ({"crs": "EPSG:4807"}, "NTF (Paris)"),
        ({"transform": CORNER @ Affine.rotation(10)}, "do not run east"),
    ],
)
def test_geotiff_refusals(by_gdal, refusal, how, cause):
    assert cause in refusal(by_gdal(**how))


def test_a_geotiff_of_several_grids_is_refused(by_gdal, refusal):
    by_gdal()
    assert "2 grids" in refusal(by_gdal(append_subdataset="yes"))


def test_a_geotiff_bomb_is_refused_before_it_is_unpacked(tmp_path, refusal):
    profile = {"width": 15_000, "height": 15_000, "count": 1, "dtype": "float32", "tiled": True}
    place = {"crs": "EPSG:4326", "transform": Affine(0.001, 0, 100, 0, -0.001, 20)}
    rasterio.open(tmp_path / "a.tif", "w", sparse_ok=True, **profile, **place).close()
    assert "over the limit of 1,000 a byte" in refusal(tmp_path / "a.tif")


def test_a_global_grid_of_one_minute_is_within_the_limits():
    assert Layout(-180, -90, 1 / 60, 1 / 60, 10_801, 21_601).empty().size > 233e6


@pytest.mark.parametrize("name", ["a.gtx", "a.byn"])
def test_reading_holds_the_grid_in_memory_once(written, read, name):
    grid = Grid(0, -50, 1 / 30, 1 / 30, np.ones((3000, 4000), np.float32))
    path = written(name, grid)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.6 * grid.values.nbytes


@pytest.mark.parametrize(("unit", "factor"), [("mm", 1000), ("ft", 1 / 0.3048)])
def test_egm96_in_another_unit_is_refused_until_the_unit_is_given(
    egm96, written, read, refusal, unit, factor
):
    metres = read(egm96)
    path = written("a.gtx", replace(metres, values=metres.values * factor))
    assert "--unit" in refusal(path)
    np.testing.assert_allclose(read(path, unit=unit).values, metres.values, 0, 3e-5)


def test_an_undeclared_marker_is_refused_or_warned_of(written, read, refusal, caplog):
    path = written("a.gtx", gtx(with_corner(SOUTH_FIRST, -999)))
    assert "--nodata=-999 " in refusal(path)
    assert np.isnan(read(path, nodata=-999).sample(102, 12))
    assert not caplog.records
    read(written("b.gtx", gtx(with_corner(SOUTH_FIRST, -120))))
    assert "from lon 102, lat 11 to the next node north" in caplog.text


def test_options_that_do_not_apply_are_refused(written, refusal):
    path = written("a.gtx", gtx())
    assert "--spacing is for gfc files" in refusal(path, spacing=0.5)
    assert "--unit takes m or cm" in refusal(path, unit="yards")
    assert "the bounds miss the grid" in refusal(path, bounds="10,10,12,12")
