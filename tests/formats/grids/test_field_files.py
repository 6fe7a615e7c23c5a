"""Esri ASCII, Leica GEM, BYN's frames, node lists with long headings, and shift grids."""

import math
import struct
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rasterio
from pytest import approx

from geoiddb.errors import GeoidError
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids import GridFile, read_grid_file

FILES = Path(__file__).parents[1] / "field_files"
ESRI = (FILES / "grid_esri_ascii.asc").read_text()
GEM = (FILES / "grid_leica.gem").read_bytes()
NODES = (FILES / "grid_node_latitude_headings.csv").read_text()


def assert_the_field(grid):
    assert (grid.west, grid.south, grid.east, grid.north) == (20, 40, 21.5, 41)
    assert grid.sample([20.25, 21.5, 20], [40.25, 40, 41]) == approx([30.75, 33, 31])


@pytest.mark.parametrize(
    "content",
    [
        ESRI,
        ESRI.replace("\n", "  \r\n").encode("utf-16"),
        ESRI.upper().replace(".", ",").encode("utf-8-sig"),
        ESRI.replace("corner 19.75", "center 20").replace("corner 39.75", "center\t40"),
        ESRI.replace("cellsize 0.5", "dx 0.5\ndy 0.5"),
        ESRI.replace("NODATA_value -9999\n", ""),
        ESRI.replace("-9999", "-3.4028234663852886e+38"),
        ESRI.replace("-9999", "nan"),
    ],
)
def test_esri_ascii(written, read, content):
    grid = read(written("any.txt", content))
    assert_the_field(grid)
    assert np.argwhere(np.isnan(grid.values)).tolist() == [[2, 3]]


def test_esri_ascii_as_gdal_writes_it(read, tmp_path):
    values = np.random.default_rng(0).normal(30, 0.1, (5, 7)).astype(np.float32)
    edges = rasterio.Affine(1 / 60, 0, 105 - 1 / 120, 0, -1 / 60, 21 + 1 / 120)
    shape = {"width": 7, "height": 5, "count": 1, "dtype": "float32", "transform": edges}
    with rasterio.open(tmp_path / "a.asc", "w", driver="AAIGrid", **shape) as file:
        file.write(values, 1)
    grid = read(tmp_path / "a.asc")
    assert (grid.west, grid.north, grid.lon_step) == approx((105, 21, 1 / 60), abs=1e-11)
    np.testing.assert_allclose(grid.values, values[::-1], 0, 1e-5)


def test_a_rounded_cell_size_does_not_shift_the_far_nodes(written, read):
    text = ESRI.replace("19.75", "19.991667").replace("size 0.5", "size 0.016667")
    assert read(written("a.asc", text)).east == approx(20.05, abs=1e-11)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ESRI[:-8], "cut short"),
        (ESRI.replace("cellsize 0.5\n", ""), "cellsize"),
        (ESRI.replace("19.75", "500000"), "projected grid"),
        (ESRI.replace("31.500", "31.5x"), "line 8"),
        (GEM[:-5], "cut short"),
        (GEM[:0x98] + b"\2" + GEM[0x99:], "could not be confirmed"),
        (GEM[:0x88] + struct.pack("<d", 0.02) + GEM[0x90:], "limits and steps"),
        ((FILES / "grid_projection_shift.sgf").read_bytes(), "horizontal shift grid"),
        (b"NUM_OREC\x0b\0\0\0" + bytes(200), "horizontal shift grid"),
    ],
)
def test_refusals(written, refusal, content, cause):
    assert cause in refusal(written("a.dat", content))


def test_gem(written, read, caplog):
    assert_the_field(read(FILES / "grid_leica.gem"))
    assert "ellipsoid" not in caplog.text
    # The step in latitude comes first.
    narrow = struct.pack("<4d", *map(math.radians, (40.5, 21.5, 0.25, 0.5)))
    bessel = struct.pack("<d", 6377397.155)
    content = GEM[:0x58] + bessel + GEM[0x60:0x78] + narrow + GEM[0x98:-4] + b"\xff\x7f\0\0"
    grid = read(written("a.gem", content))
    assert (grid.lat_step, grid.lon_step) == (0.25, 0.5)
    assert np.argwhere(np.isnan(grid.values)).tolist() == [[2, 3]]
    assert "6377397.155" in caplog.text


@pytest.mark.parametrize(
    "heading",
    [
        "nodeLatitude,nodeLongitude,geoidHeight",
        "NODELATITUDE,NODELONGITUDE,GEOIDHEIGHT",
        "LatDeg,LonDeg,N (m)",
        "Vĩ độ,Kinh độ,N",
        "φ,λ,ζ",
    ],
)
def test_headings_settle_the_axes(written, read, heading):
    text = "\n".join([heading, *NODES.splitlines()[1:], ""])
    assert_the_field(read(written("a.csv", text)))
    assert_the_field(read(written("b.csv", text.replace(",", ";").replace(".", ","))))


def test_nodes_in_other_columns_or_a_workbook(written, read, tmp_path):
    rows = [line.split(",") for line in NODES.splitlines()]
    assert_the_field(read(written("a.csv", "".join(f"x,{n},{y},{x}\n" for y, x, n in rows))))
    with pytest.raises(GeoidError, match="cut short"):
        read(written("a.csv", NODES[:-3]))
    book = openpyxl.Workbook()
    book.active.append(["Latitude", "Longitude", "Undulation (cm)"])
    for lat, lon, value in rows[1:]:
        book.active.append([float(lat), float(lon), 100 * float(value)])
    book.save(tmp_path / "a.xlsx")
    assert_the_field(read(tmp_path / "a.xlsx"))


def test_byn_frames(written, small, caplog):
    assert read_grid_file(FILES / "grid_itrf2008.byn").reference.frame == "ITRF2008"
    for given, codes, again in (
        ("itrf 2014", (0, 2014), "ITRF2014"),
        ("ITRF97", (0, 1997), "ITRF97"),
        ("NAD83(CSRS)v7", (1, 0), "NAD83(CSRS)"),
        ("WGS 84", (0, 0), None),
    ):
        path = written("a.byn", GridFile(small, Reference(given)))
        assert struct.unpack_from("<h24xh", path.read_bytes(), 44) == codes
        assert read_grid_file(path).reference.frame == again
    assert "no code" not in caplog.text
    written("a.byn", GridFile(small, Reference("VN-2000")))
    assert "no code for the frame VN-2000" in caplog.text
