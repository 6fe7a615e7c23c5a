"""`--dem`: a corrector that follows the height of the ground."""

import csv
import io

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import from_origin

from benchmarks.honesty import field
from geoiddb.geodesy.grid import Bounds
from geoiddb_etl.formats.grids.terrain_model import read_terrain

FIT = ("fit", "--campaign", "c", "--name", "m")


def ground(lon, lat):
    return 900 + 500 * np.sin(40 * lon) * np.cos(33 * lat) + 300 * np.sin(17 * lon + 23 * lat)


def write_dem(path, crs="EPSG:4326", corner=(104.7, 21.8), step=0.005, size=220, hole=False):
    x, y = np.meshgrid(*(np.arange(size) + 0.5,) * 2)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    heights = ground(*to_degrees(corner[0] + step * x, corner[1] - step * y)).astype(np.int16)
    if hole:
        heights[100:120, 100:120] = -32768
    shape = {"width": size, "height": size, "count": 1, "dtype": "int16", "nodata": -32768}
    with rasterio.open(
        path, "w", crs=crs, transform=from_origin(*corner, step, step), **shape
    ) as f:
        f.write(heights, 1)
    return path


@pytest.fixture
def survey(cli, table):
    """Loads 60 marks whose anomaly rises by `slope` a metre of height; gives 300 points more."""

    def make(slope):
        random = np.random.default_rng(0)
        lon, lat = random.uniform(0, 0.5, (2, 360)) + np.array([[105], [21]])
        anomaly = 0.02 * field(random, lon, lat, 40) + slope * ground(lon, lat)
        heights = 100 + anomaly + random.normal(0, 0.005, 360)
        places = enumerate(zip(lon, lat, heights, strict=True))
        rows = [f"M{i},{x:.6f},{y:.6f},{h:.4f},100" for i, (x, y, h) in places]
        cli("load", table("marks.csv", *rows[:60]), "--campaign", "c")
        return table("held.csv", *rows[60:], header="name,lon,lat,ellipsoidal_height,true\n")

    return make


def codes(result):
    return {notice["code"] for notice in result["notices"]}


def test_the_terrain_is_followed_where_it_helps_and_sigma_holds(cli, survey, tmp_path):
    held, dem = survey(3e-5), write_dem(tmp_path / "dem.tif")
    without, found = cli.json("assess", "--campaign", "c"), cli.json(*FIT, "--dem", dem)
    assert found["loo_rms"] < 0.007 < 0.009 < without["loo_rms"]
    slope = found["named_parameters"][-1]
    assert slope["name"] == "terrain" and abs(slope["value"] - 0.03) < 3 * slope["sigma"] < 0.01
    cli("publish", "m")
    rows = [r for r in csv.DictReader(io.StringIO(cli("convert", held).out)) if r["status"] == "ok"]
    errors, sigmas = np.array(
        [(float(r["normal_height"]) - 100, float(r["sigma"])) for r in rows]
    ).T
    assert np.sqrt(np.mean(errors**2)) < 0.007
    assert 0.90 <= np.mean(np.abs(errors) < 1.96 * sigmas) <= 0.99

    between = ("height-difference", "--from", "M1", "--to", "M2")
    assert cli.json(*between)["correlation"] is not None
    moved = dem.rename(tmp_path / "moved.tif")
    assert "dem.tif is gone" in cli.fails("rebuild", "m")
    assert "is not the terrain model" in cli.fails("rebuild", "m", "--file", held)
    assert cli.json("rebuild", "m", "--file", moved)["same"]
    assert "model-error-unknown" in codes(cli.json(*between))


def test_terrain_that_does_not_help_is_left_out(cli, survey, tmp_path):
    survey(0)
    plain = cli.json(*FIT)
    found = cli.json(*FIT, "--dem", write_dem(tmp_path / "dem.tif"))
    assert "terrain-unused" in codes(found)
    assert (found["release"], found["created"]) == (plain["release"], False)


def test_a_hole_in_the_terrain_gives_no_height(cli, survey, conn, tmp_path):
    survey(3e-5)
    found = cli.json(*FIT, "--dem", write_dem(tmp_path / "dem.tif", hole=True))
    assert "terrain-missing" in codes(found)
    cli("publish", "m")
    query = "SELECT status FROM geoid.convert(%s, 21.25, 100)"
    assert [conn.execute(query, [x]).fetchone()[0] for x in (105.25, 105.1)] == ["nodata", "ok"]


def test_a_projected_model_gives_the_same_ground(tmp_path):
    dem = write_dem(tmp_path / "utm.tif", "EPSG:32648", (480_000, 2_400_000), 200, 500)
    grid = read_terrain(dem, Bounds(105, 21, 105.5, 21.5))
    # Half a cell of shift would be 10 m.
    assert np.abs(grid.values - ground(*np.meshgrid(grid.lons(), grid.lats()))).mean() < 2
    assert grid.west < 105.003 and grid.north > 21.497


def test_what_will_not_do_is_refused(cli, survey, tmp_path):
    held = survey(0)
    far, half = write_dem(tmp_path / "far.tif", corner=(10, 50)), tmp_path / "half.tif"
    assert "far.tif: it does not reach the benchmarks" in cli.fails(*FIT, "--dem", far)
    assert "has no heights at M" in cli.fails(*FIT, "--dem", write_dem(half, size=120))
    assert "--dem goes with --method auto" in cli.fails(*FIT, "--dem", far, "--method", "plane")
    assert "none.tif" in cli.fails(*FIT, "--dem", tmp_path / "none.tif")
    assert "held.csv" in cli.fails(*FIT, "--dem", held)
