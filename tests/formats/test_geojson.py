import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.formats import geojson

SMALL = Grid(100, 10, 1, 1, np.add.outer(10 * np.arange(3.0), np.arange(3.0)))


def traced(grid, interval=None, ring=None, bounds=None):
    try:
        return dict(geojson.contours(grid, geojson.area(grid.bounds, ring, bounds), interval))
    except GeoidError as error:
        raise type(error)(as_flags(str(error))) from None


@given(st.sampled_from([-181, -20, 178.3, 250, 358]), st.integers(0, 1000))
def test_contours_lie_where_the_grid_has_their_value(west, seed):
    grid = Grid(west, 10, 0.5, 0.25, np.random.default_rng(seed).normal(size=(6, 7)))
    found = traced(grid, 0.5)
    assert len(found) > 2
    for level, lines in found.items():
        lon, lat = shapely.get_coordinates(lines).T
        assert np.abs(lon).max() <= 180
        # Only the points at which a line is cut at the antimeridian are not on a cell's edge.
        on_edge = np.abs(lon) < 180
        np.testing.assert_allclose(grid.sample(lon, lat)[on_edge], level, atol=1e-9)
        assert max(line.bounds[2] - line.bounds[0] for line in lines.geoms) <= 3.001


def test_contours_stop_at_the_coverage_and_beside_nodata():
    ring = np.array([[100.5, 10], [102, 10], [102, 12], [100.5, 12]])
    values = SMALL.values.copy()
    values[2, 2] = np.nan
    found = traced(replace(SMALL, values=values), 5, ring)
    assert found[5].bounds == pytest.approx((100.5, 10.3, 102, 10.45))
    assert found[15].bounds == pytest.approx((100.5, 11.4, 101, 11.45))


def test_a_global_contour_goes_all_the_way_round():
    grid = Grid(0, -90, 90, 90, np.repeat([[0.0], [9], [18]], 4, axis=1))
    assert traced(grid, 12)[12].length == pytest.approx(360)
    assert geojson.area(grid.bounds, None, None).equals(shapely.box(-180, -90, 180, 90))


def test_an_area_across_the_antimeridian_is_two_anticlockwise_polygons():
    area = geojson.area(Bounds(178, 10, 182, 12), None, Bounds.parse("179,0,-179.5,11"))
    assert sorted(part.bounds for part in area.geoms) == [
        (-180, 10, -179.5, 11),
        (179, 10, 180, 11),
    ]
    assert all(part.exterior.is_ccw for part in area.geoms)


def test_the_default_interval_is_round():
    assert set(np.diff(list(traced(replace(SMALL, values=SMALL.values / 8)))).round(9)) == {0.2}


@pytest.mark.parametrize("interval", [0, -1, 1e-4, np.nan, np.inf])
def test_a_senseless_interval_is_refused(interval):
    with pytest.raises(GeoidError, match="--interval"):
        traced(SMALL, interval)


def test_a_missing_value_is_null(tmp_path):
    feature = geojson.Feature(shapely.Point(1, 2), {"name": 'Đ"1', "error": float("nan")})
    geojson.write_geojson(tmp_path / "a.geojson", [feature])
    [written] = json.loads((tmp_path / "a.geojson").read_text("utf-8"))["features"]
    assert written["properties"] == {"name": 'Đ"1', "error": None}


@pytest.mark.skipif(not shutil.which("gdal_contour"), reason="GDAL's programs are absent")
def test_contours_agree_with_gdal(tmp_path):
    lon, lat = np.meshgrid(100 + 0.1 * np.arange(30), 10 + 0.1 * np.arange(20))
    grid = Grid(100, 10, 0.1, 0.1, (np.sin(lon) + np.cos(2 * lat)).astype("f4"))
    nodes = np.column_stack([axis[::-1].ravel() for axis in (lon, lat, grid.values)])
    np.savetxt(tmp_path / "grid.xyz", nodes, "%.9f")
    command = ["gdal_contour", "-q", "-a", "level", "-i", "0.25", "grid.xyz", "gdal.geojson"]
    subprocess.run(command, cwd=tmp_path, check=True)
    features = json.loads((tmp_path / "gdal.geojson").read_text())["features"]
    ours = traced(grid, 0.25)
    assert len(ours) > 10
    for level, lines in ours.items():
        theirs = shapely.union_all(
            [
                shapely.geometry.shape(f["geometry"])
                for f in features
                if f["properties"]["level"] == level
            ]
        )
        vertices = shapely.points(shapely.get_coordinates(lines))
        assert shapely.distance(vertices, theirs).max() < 1e-5
