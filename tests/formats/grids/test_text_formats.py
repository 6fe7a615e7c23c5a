"""Text grids as other programs and people write them."""

import numpy as np
import pytest

from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids import ascii_text, read_grid_file

NORTH_FIRST = "20 21 22\n10 11 12\n0 1 2\n"
NODES = [(lon, lat, lon - 100 + 10 * (lat - 10)) for lat in (12, 11, 10) for lon in (100, 101, 102)]


def isg(limits, steps=(1, 1), shape=(3, 3), values=NORTH_FIRST, extra=""):
    keys = ("lat min", "lat max", "lon min", "lon max", "delta lat", "delta lon", "nrows", "ncols")
    fields = zip(keys, (*limits, *steps, *shape), strict=True)
    header = "".join(f"{key} = {value}\n" for key, value in fields)
    return f"free text\nbegin_of_head ==\n{extra}{header}ISG format = 2.0\nend_of_head ==\n{values}"


def gdf(extra="functional height_anomaly\n", line="{} {} {}\n", nodes=NODES):
    header = f"{extra}latitude_parallels 3\nlongitude_parallels 3\nend_of_head ==\n"
    return header + xyz(line, nodes)


def xyz(line, nodes=NODES):
    return "".join(line.format(*node) for node in nodes)


GRAVSOFT = "10 12 100 102 1 1\n" + NORTH_FIRST
SURFER = "DSAA\n3 3\n100 102\n10 12\n0 22\n0 1 2\n10 11 12\n20 21 22\n"
SMALL_GRIDS = {
    "nodes.isg": isg((10, 12, 100, 102)),
    "edges.isg": isg((9.5, 12.5, 99.5, 102.5)),
    "dms.isg": isg([f"{d}°30'00\"" for d in (9, 12, 99, 102)], ["1°00'00\""] * 2),
    "latin1.isg": isg([f"{d}°30'00\"" for d in (9, 12, 99, 102)]).encode("cp1252"),
    "plain.gri": GRAVSOFT,
    "gravsoft_by_content.grd": GRAVSOFT,
    "windows.gri": (GRAVSOFT.replace("\n", "\r\n") + "\x1a").encode("utf-8-sig"),
    "utf16.gri": GRAVSOFT.encode("utf-16"),
    "one_line.gri": GRAVSOFT.replace("\n", " ").replace("21", "2.1D1").strip(),
    "plain.grd": SURFER,
    "plain.gdf": gdf(),
    "terrain.gdf": gdf("functional geoid\ngrid_format long_lat_height_value\n", "{} {} 900 {}\n"),
    "plain.xyz": xyz("{} {} {}\n"),
    "shuffled.xyz": xyz("{}\t{}\t{}\r", NODES[4:] + NODES[3::-1]),
    "lat_first.xyz": xyz("{1} {0} {2}\n"),
    "commas.csv": "A title\nLongitude,Latitude,N (m)\n" + xyz("{},{},{}.0\n") + ",,\n",
    "commas_after_spaces.csv": xyz("{} ,{} ,{}\n"),
    "exponents.xyz": "# 3 by 3\n" + xyz("{:e} {:e} {:e}\n"),
    "spaced_commas.csv": xyz("{}, {}, {}\n"),
    "decimal_commas.csv": xyz("{},0;{},0;{},00\n"),
    "tabs_and_decimal_commas.txt": xyz("{},0\t{},0\t{},00\n"),
    "millimetres.csv": "lat,lon,N [mm]\n" + xyz("{1},{0},{2}000\n"),
}


@pytest.mark.parametrize("name", SMALL_GRIDS)
def test_spellings_of_the_small_grid(small, written, read, name):
    grid = read(written(name, SMALL_GRIDS[name]))
    assert (grid.west, grid.south, grid.lon_step, grid.lat_step) == (100, 10, 1, 1)
    np.testing.assert_allclose(grid.values, small.values, 1e-6)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gri", GRAVSOFT.replace("22", "9999")),
        ("a.gri", GRAVSOFT.replace("22", "9999.99")),
        ("a.grd", SURFER.replace("21 22", "21 1.70141E+38")),
        ("a.isg", isg((10, 12, 100, 102), extra="nodata = 22\n")),
        ("a.gdf", gdf("functional geoid\ngapvalue 22.0\n")),
        ("a.xyz", xyz("{} {} {}\n").replace("22", "-9999")),
        ("a.xyz", xyz("{} {} {}\n").replace("102 12 22\n", "")),
    ],
)
def test_each_format_has_its_nodata(written, read, name, content):
    heights = read(written(name, content)).sample([101.5, 100.5], [11.5, 10.5])
    np.testing.assert_allclose(heights, [np.nan, 5.5])


@pytest.mark.parametrize(
    "limits",
    [(10, 12, 100, 110), (9.9917, 12.0083, 99.9917, 110.0083)],
    ids=["nodes", "edges"],
)
def test_a_rounded_isg_step_is_worked_out_from_limits_and_counts(written, read, limits):
    grid = read(written("a.isg", isg(limits, [0.0167] * 2, (121, 601), "1 " * 121 * 601)))
    assert (grid.west, grid.south, grid.lon_step, grid.lat_step) == (100, 10, 1 / 60, 1 / 60)


def test_isg_limits_that_could_be_either_need_the_option(written, read, refusal):
    path = written(
        "a.isg", isg((10, 11.2373, 100, 101.2373), [0.0062] * 2, (200, 200), "1 " * 40000)
    )
    assert "--registration" in refusal(path)
    assert read(path, registration="nodes").west == 100
    assert read(path, registration="edges").west == pytest.approx(100 + 1.2373 / 400)


def test_isg_keeps_the_sign_of_zero_degrees(written, read):
    limits = ("-0°30'00\"", "1°30'00\"", "-0°15'00\"", "1°45'00\"")
    grid = read(written("a.isg", isg(limits)))
    assert (grid.west, grid.south) == (-0.25, -0.5)


def test_isg_in_feet(written, read, refusal):
    path = written("a.isg", isg((10, 12, 100, 102), extra="data units : feet\n"))
    assert read(path).sample(100, 11) == pytest.approx(3.048)
    assert "leave out --unit" in refusal(path, unit="mm")


def test_a_rounded_gravsoft_step_over_many_nodes(written, read):
    grid = read(written("a.gri", "10 10.05 100 120 0.0167 0.0167\n" + "1 " * 4 * 1201))
    assert (grid.values.shape, grid.lon_step, grid.lat_step) == ((4, 1201), 1 / 60, 1 / 60)


def test_numbers_that_straddle_two_chunks(small, written, read, refusal, monkeypatch):
    monkeypatch.setattr(ascii_text, "_CHUNK", 4)
    np.testing.assert_array_equal(read(written("a.gri", GRAVSOFT)).values, small.values)
    assert "line 4: '1x'" in refusal(written("b.gri", GRAVSOFT.replace("0 1 2", "0 1x 2")))


def test_xyz_axes_that_could_be_either_need_the_option(written, read, refusal):
    path = written("a.xyz", "X Y Z\n" + xyz("{} {} {}\n", [(a - 50, b, c) for a, b, c in NODES]))
    assert "--axes" in refusal(path)
    assert read(path, axes="lon,lat").sample(50, 12) == 20
    assert read(path, axes="lat,lon").sample(12, 50) == 20


def test_xyz_across_the_antimeridian(written, read):
    nodes = [({100: 179, 101: 180, 102: -179}[lon], lat, value) for lon, lat, value in NODES]
    grid = read(written("a.xyz", xyz("{} {} {}\n", nodes)))
    assert (grid.columns, grid.sample(-179.5, 10)) == (3, 1.5)


def test_xyz_with_rounded_positions(written, read):
    nodes = [(100 + column / 60, 10 + row / 60, 1) for row in range(5) for column in range(500)]
    grid = read(written("a.xyz", xyz("{:.4f} {:.4f} {}\n", nodes)))
    assert (grid.values.shape, grid.lon_step, grid.lat_step) == ((5, 500), 1 / 60, 1 / 60)


def test_gdf_states_its_reference(written):
    path = written("a.gdf", gdf("functional height_anomaly_ell\ntide_system zero_tide\n"))
    assert read_grid_file(path).reference == Reference(tide_system="zero-tide", kind="quasigeoid")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.gri", GRAVSOFT * 2, "several grids"),
        ("a.grd", SURFER * 2, "line 9: 'DSAA'"),
        ("a.isg", isg((10, 12, 100, 102), values=NORTH_FIRST * 2), "several grids"),
        ("a.gdf", gdf(nodes=NODES * 2), "several grids"),
        ("a.xyz", xyz("{} {} {}\n") + xyz("{} {} {}.5\n"), "two values"),
        ("a.gri", GRAVSOFT[:-6], "cut short"),
        ("a.gri", GRAVSOFT.replace("12\n0 1 2\n", "12.00\n0.00 1.00 2"), "inside its last value"),
        ("a.xyz", xyz("{} {} {}.25\n")[:-2], "inside its last value"),
        ("a.gri", "6000000 6002000 500000 502000 1000 1000\n1 2 32\n" + NORTH_FIRST, "UTM"),
        ("a.gri", "10 12 100 102 0.7 1\n" + NORTH_FIRST, "do not divide"),
        ("a.grd", SURFER.replace("100 102", "500000 502000"), "projected"),
        ("a.xyz", xyz("{}000 {}0000 {}\n"), "projected"),
        ("a.xyz", "100 10 1\n100.37 10.2 2\n101.9 11.7 3\n101.13 10.9 3\n", "not a grid"),
        ("a.xyz", xyz("{} {} {}\n") + "103 12\n", "line 10 has 2 fields"),
        ("a.xyz", "n/a 12 20\n" + xyz("{} {} {}\n", NODES[1:]), "line 1: 'n/a'"),
        ("a.xyz", xyz("{} {} {}\n").replace("22", "-88.8888"), "--nodata=-88.8888 "),
        ("a.csv", "n,lon,lat\n" + xyz("{2},{0},{1}\n"), "first two columns"),
        ("a.csv", "lon,lat,gravity_anomaly\n" + xyz("{},{},{}\n"), "gravity"),
        ("a.gdf", gdf("functional gravity_anomaly\n"), "gravity_anomaly"),
        ("a.gdf", gdf("functional geoid\nunit mgal\n"), "mgal"),
        ("a.csv", "lon,lat,dg (mGal)\n" + xyz("{},{},{}\n"), "mgal"),
        ("a.isg", isg((10, 13, 100, 102)), "do not give 3 × 3"),
        ("a.isg", isg(("10°61'00\"", 12, 100, 102)), "60 or more"),
        ("a.isg", isg((10, 12, 100, 102), extra="data format : sparse\n"), "sparse"),
        ("a.isg", isg((10, 12, 100, 102), extra="coord type : projected\n"), "projected"),
        ("a.isg", isg((10, 12, 100, 102), extra="data ordering : S-to-N, W-to-E\n"), "S-to-N"),
        ("a.isg", isg((10, 12, 100, 102), shape=(10**6, 10**6)), "over the limit"),
        ("a.grd", SURFER.replace("3 3", "999999 999999"), "over the limit"),
        ("a.gri", "-90 90 0 360 0.00001 0.00001\n1\n", "over the limit"),
        ("a.isg", "x" * 20_000, "over the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(written, refusal, name, content, cause):
    assert cause in refusal(written(name, content))
