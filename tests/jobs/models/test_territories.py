"""`--coverage`, from the file to everything that is made of a release."""

import json
import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from shapely import box

import geoiddb
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store.session import scalar
from geoiddb_etl.formats.grids import GridFile, read_grid_file, write_grid_file
from geoiddb_etl.formats.read_options import GridOptions

#: An L with a lake, and an island.
LAND = box(8, 60, 10, 61) - box(8.7, 60.4, 11, 62) - box(8.2, 60.1, 8.5, 60.3)
LAND |= box(9.51, 60.71, 9.8, 60.9)
PLACES = {(8.1, 60.9): "ok", (9.6, 60.8): "ok", (9.1, 60.7): "outside", (8.3, 60.2): "outside"}
FIT = ["fit", "--campaign", "c", "--method", "plane", "--name"]


@pytest.fixture
def land(tmp_path):
    path = tmp_path / "land.geojson"
    path.write_text(shapely.to_geojson(LAND))
    return path


@pytest.fixture
def marks(cli, table):
    noise = np.random.default_rng(2).normal(0, 0.01, (7, 7))
    rows = (
        f"M{i}{j},{8 + i / 3},{60 + j / 6},{140 + i / 10 + noise[i, j]},100"
        for i, j in np.ndindex(7, 7)
    )
    cli("load", table("marks.csv", *rows), "--campaign", "c", "--frame", "ITRF2014")


@pytest.fixture
def base(tmp_path):
    path, grid = tmp_path / "base.gtx", Grid(5, 58, 0.1, 0.1, np.full((51, 81), 40.0))
    write_grid_file(path, GridFile(grid, Reference(), "base"), "gtx")
    return path


def statuses(conn, release):
    query = "SELECT status FROM geoid.convert(%s, %s, 0, %s)"
    return {place: scalar(conn, query, *place, release) for place in PLACES}


def test_a_fit_is_cut_and_is_otherwise_the_same(cli, conn, marks, land, tmp_path):
    whole, cut = cli.json(*FIT, "whole"), cli.json(*FIT, "cut", "--coverage", land)
    assert cut["points"] == whole["points"]
    assessed = cli.json("assess", "--campaign", "c", "--method", "plane", "--coverage", land)
    for result, inside in ((whole, False), (cut, True), (assessed, True)):
        sites = [(site["lon"], site["lat"]) for site in result["next_sites"]]
        assert LAND.covers(shapely.MultiPoint(sites)) == inside
    assert not cli.json(*FIT, "cut", "--coverage", land)["created"]
    land.unlink()
    cli("publish", "cut")
    assert statuses(conn, "cut") == PLACES
    assert cli.json("rebuild", "cut")["same"] and cli.json("doctor")["healthy"]
    changed = cli.json("diff", "whole", "cut")
    assert changed["statistics"]["rms"] == 0
    assert "territory" in [setting["name"] for setting in changed["settings"]]
    cli("report", "cut", tmp_path / "cut.html")

    cli("export", "cut", tmp_path / "cut.geojson", "--layer", "coverage", "--layer", "contours")
    outline, *lines = shapely.from_geojson((tmp_path / "cut.geojson").read_text()).geoms
    assert outline.equals(LAND) and lines and LAND.buffer(1e-7).covers(lines).all()


def test_packs(cli, conn, marks, land, tmp_path):
    for name, more in (("whole", []), ("cut", ["--coverage", land])):
        cli(*FIT, name, *more)
        cli("pack", name, tmp_path / f"{name}.geoiddb")
        with zipfile.ZipFile(tmp_path / f"{name}.geoiddb") as archive:
            # Released versions read format 1, and refuse any other.
            assert (json.loads(archive.read("manifest.json"))["geoiddb_release"] == 1) != bool(more)
    release = geoiddb.open_release(tmp_path / "cut.geoiddb")
    assert {place: release.convert(*place, 0).status for place in PLACES} == PLACES
    cli("unpack", tmp_path / "cut.geoiddb", "--name", "copy")
    cli("publish", "copy")
    assert statuses(conn, "copy") == PLACES


def test_an_import_its_export_and_what_is_built_on_it(
    cli, conn, marks, land, base, table, tmp_path
):
    cli("grid", "import", base, "--name", "base", "--coverage", land)
    cli(*FIT, "model", "--base", "base")
    cli("orient", "--campaign", "c", "--name", "own", "--base", "base")
    for name in ("base", "model", "own"):
        cli("publish", name)
        assert statuses(conn, name) == PLACES
        assert cli.json("rebuild", name)["same"]
    rows = [f"{lon},{lat},0" for lon, lat in PLACES]
    points = table("points.csv", *rows, header="lon,lat,ellipsoidal_height\n")
    cli.attempt("convert", points, "--release", "base", "-o", tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()[1:]
    assert [line.split(",")[-1] for line in lines] == list(PLACES.values())

    cli("export", "base", tmp_path / "out.tif", "--bounds", "7,59,11,62")
    grid = read_grid_file(tmp_path / "out.tif", GridOptions()).grid
    lon, lat = np.meshgrid(grid.lons(), grid.lats())
    reach = 0.1 + 1e-9
    needed = LAND.intersects(box(lon - reach, lat - reach, lon + reach, lat + reach))
    np.testing.assert_array_equal(np.isfinite(grid.values), needed)


def test_it_only_cuts(cli, conn, marks, tmp_path):
    wide, away = tmp_path / "wide.geojson", tmp_path / "away.geojson"
    wide.write_text(shapely.to_geojson(box(7, 59, 11, 62)))
    away.write_text(shapely.to_geojson(box(60, 8, 61, 10)))
    said = cli(*FIT, "cut", "--coverage", wide, "--bounds", "8,60,12,61").err
    assert "25.0% of" in said
    assert scalar(conn, "SELECT ST_Area(coverage) FROM geoid.releases") == pytest.approx(3)
    assert "away.geojson has no ground in common" in cli.fails(*FIT, "none", "--coverage", away)
    assert scalar(conn, "SELECT count(*) FROM geoid.releases") == 1


@pytest.mark.parametrize("crs", [4326, 3405])
def test_polygons_are_taken_to_the_frame_of_the_release(db_url, highlands, crs):
    shape = (
        geopandas.GeoSeries([box(108, 12.2, 108.3, 12.6)], crs=4756).segmentize(0.01).to_crs(crs)
    )
    with geoiddb.connect(db_url) as db:
        db.fit("ch", "cut", method="plane", coverage=shape)
        db.publish("cut")
        found = db.release("cut").convert([108 - 2e-5, 108 + 2e-5], 12.4, 0)
    assert found.status.tolist() == ["outside", "ok"]


def test_an_inherited_territory_stays_on_the_same_ground(cli, conn, highlands, tmp_path):
    grid = GridFile(Grid(105, 10, 5, 5, np.zeros((2, 2))), Reference(), "base")
    write_grid_file(tmp_path / "base.gtx", grid, "gtx")
    (land := tmp_path / "land.json").write_text(shapely.to_geojson(box(107.7, 12, 108.6, 13)))
    cli("grid", "import", tmp_path / "base.gtx", "--name", "base", "--coverage", land)
    cli(
        *[
            "fit",
            "--campaign",
            "ch",
            "--name",
            "vn",
            "--base",
            "base",
            "--method",
            "plane",
            "--bounds",
            "106,11,110,14",
        ]
    )
    drawn = shapely.from_wkb(scalar(conn, "SELECT coverage FROM geoid.releases WHERE name = 'vn'"))
    assert drawn.bounds == pytest.approx((107.7, 12, 108.6, 13), abs=1e-6)


def test_a_recipe_notices_a_changed_prj(cli, conn, marks, tmp_path):
    geopandas.GeoSeries([LAND], crs=4326).to_file(tmp_path / "land.shp")
    recipe = tmp_path / "recipe.toml"
    step = 'do = "fit"\ncampaign = "c"\nname = "cut"\nmethod = "plane"\ncoverage = "land.shp"'
    recipe.write_text(f"[[step]]\n{step}\n")
    for count in (1, 1, 2):
        if count == 2:
            geopandas.GeoSeries([LAND], crs=4230).to_file(tmp_path / "land.shp")
        cli("run", recipe)
        assert scalar(conn, "SELECT count(*) FROM geoid.releases") == count


def test_a_hull_that_is_far_from_its_benchmarks_is_warned_of(cli, marks, table, land):
    assert "--coverage" not in cli(*FIT, "even").err
    coast = [(8 + i / 10, 60) for i in range(20)] + [(8, 60 + i / 20) for i in range(1, 20)]
    rows = (f"L{i},{lon},{lat},{140 + i % 3 / 100},100" for i, (lon, lat) in enumerate(coast))
    cli("load", table("coast.csv", *rows), "--campaign", "coast")
    fit = ["fit", "--campaign", "coast", "--method", "plane", "--name", "bent"]
    assert "--coverage" in cli(*fit).err
    assert "from any benchmark" not in cli(*fit, "--coverage", land).err
