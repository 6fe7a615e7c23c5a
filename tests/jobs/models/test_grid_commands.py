"""`grid import`, `grid fetch` and `export`, on a real database."""

import hashlib
import json
import threading
from dataclasses import asdict, replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.session import scalar
from geoiddb_etl.formats.grids import GridFile, read_grid_file
from geoiddb_etl.jobs.models import grid_fetch
from geoiddb_etl.jobs.models.grid_import import recompute
from geoiddb_etl.jobs.models.model_options import ImportSettings
from geoiddb_etl.jobs.releases.grid_export import within_coverage

#: A concave coverage across the antimeridian.
RING = np.array([[178.3, 10.2], [181.9, 10.6], [180.2, 11.5], [181.5, 12.9], [178.6, 12.5]])


def count(conn, table):
    return scalar(conn, f"SELECT count(*) FROM geoid_model.{table}")


def stored(conn, name):
    return releases.open_release(conn, releases.resolve(conn, name))


def test_the_same_file_twice_changes_nothing(cli, conn, small, written):
    path = written("a.gtx", small)
    first = cli.json("grid", "import", path, "--name", "small")
    assert (first["release"], first["created"], first["maximum"]) == ("small@1", True, 22)
    assert "nothing changed" in cli("grid", "import", path, "--name", "small").out
    assert (count(conn, "releases"), count(conn, "runs")) == (1, 1)
    other = cli.json("grid", "import", path, "--name", "small", "--bounds", "100,10,101,11.5")
    assert (other["release"], other["rows"], other["columns"]) == ("small@2", 3, 2)
    assert stored(conn, "small@1").height_anomaly(100.25, 10.5) == 5.25


def test_the_file_speaks_first_and_the_options_fill_in(cli, conn, small, written):
    path = written("a.tif", GridFile(small, Reference(frame="ITRF2014", kind="geoid")))
    options = ("--frame", "VN-2000", "--tide-system", "zero-tide", "--kind", "geoid")
    outcome = cli("grid", "import", path, "--name", "small", *options)
    assert stored(conn, "small").reference == Reference("ITRF2014", None, "zero-tide", "geoid")
    assert outcome.err.count("warning") == 1
    assert "frame as ITRF2014, which is kept in place of VN-2000" in outcome.err


def test_a_refused_file_leaves_the_database_as_it_was(cli, conn, small, written, tmp_path):
    path = written("a.gtx", replace(small, values=small.values * 1000))
    assert "--unit" in cli.fails("grid", "import", path, "--name", "small")
    assert "no such file" in cli.fails("grid", "import", tmp_path / "b.gtx", "--name", "small")
    assert (count(conn, "releases"), count(conn, "runs")) == (0, 0)


def test_an_import_is_recomputed_from_its_run_and_the_same_file(cli, conn, small, written):
    path = written("a.gtx", replace(small, values=small.values * 1000))
    cli("grid", "import", path, "--name", "small", "--unit", "mm", "--bounds", "101,10,102,12")
    release = releases.resolve(conn, "small")
    run = runs.get(conn, release.run_id)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert run.inputs == {"file": "a.gtx", "path": str(path), "sha256": digest}
    settings = ImportSettings(name="small", unit="mm", bounds="101,10,102,12")
    assert run.settings == json.loads(json.dumps(asdict(settings)))
    assert releases.checksum(recompute(conn, run), None) == release.checksum
    moved = path.rename(path.with_name("moved.gtx"))
    with pytest.raises(GeoidError, match="is gone"):
        recompute(conn, run)
    assert releases.checksum(recompute(conn, run, moved), None) == release.checksum
    with pytest.raises(GeoidError, match=digest):
        recompute(conn, run, written("a.gtx", small))


@pytest.fixture
def covered(conn):
    """A draft with a sigma grid and a coverage well inside it."""
    lon, lat = np.meshgrid(177 + np.arange(73) / 12, 9 + np.arange(61) / 12)
    values = 30 * np.sin(lon) + 20 * np.cos(2 * lat)
    grid = Grid(177, 9, 1 / 12, 1 / 12, values, np.abs(values) / 500)
    with conn.transaction():
        run_id = runs.start(conn, "fit")
        releases.create_draft(conn, "vn", grid, run_id=run_id, reference=Reference(), coverage=RING)
    return "vn"


def read_by_gdal(path, band, lon, lat):
    with rasterio.open(path) as file:
        values = file.read(band, masked=True).astype(float).filled(np.nan)
        column, row = ~file.transform @ (lon, lat)
    return map_coordinates(values, [row - 0.5, column - 0.5], order=1)


def test_an_export_gives_the_heights_of_sql_in_proj_and_gdal(
    cli, conn, covered, tmp_path, proj_anomaly
):
    polygon = shapely.Polygon(RING)
    points = np.random.default_rng(2).uniform((178, 10), (182, 13), (2000, 2))
    border = shapely.get_coordinates(polygon.buffer(-1e-7).segmentize(0.02))
    lon, lat = np.vstack([points[shapely.contains_xy(polygon, *points.T)], border]).T
    assert "is a draft" in cli("export", covered, tmp_path / "draft.gtx").err
    cli("publish", covered)
    query = (
        "SELECT height_anomaly, sigma FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY"
        " AS point (lon, lat, place), geoid.convert(lon, lat, 0, 'vn') ORDER BY place"
    )
    anomaly, sigma = np.array(conn.execute(query, [lon.tolist(), lat.tolist()]).fetchall()).T
    for path in (tmp_path / "a.gtx", tmp_path / "a.tif"):
        assert not cli("export", covered, path).err
        signed = (lon + 180) % 360 - 180
        np.testing.assert_allclose(proj_anomaly(path, signed, lat), anomaly, 0, 1e-4)
        np.testing.assert_allclose(read_by_gdal(path, 1, lon, lat), anomaly, 0, 1e-4)
        assert np.isinf(proj_anomaly(path, -178.5, 11.6))
    np.testing.assert_allclose(read_by_gdal(tmp_path / "a.tif", 2, lon, lat), sigma, 0, 1e-4)


def test_export_crops_and_takes_a_format(cli, conn, covered, tmp_path, read):
    path = tmp_path / "part.txt"
    result = cli.json("export", covered, path, "--format", "gravsoft", "--bounds=-180,10,-178,12")
    assert (result["release"], result["format"]) == ("vn@1", "gravsoft")
    grid = read(path)
    assert (grid.west, grid.south, grid.east, grid.north) == (-180, 10, -178, 12)
    expected = [stored(conn, covered).height_anomaly(-179.4, 10.8), np.nan]
    np.testing.assert_allclose(grid.sample([-179.4, -178.5], [10.8, 11.6]), expected, 0, 1e-4)


def test_export_refusals_write_nothing(cli, covered, tmp_path):
    assert "vn@1" in cli.fails("export", "other", tmp_path / "a.gtx")
    assert "--format" in cli.fails("export", covered, tmp_path / "a.pgm")
    assert "nodata" in cli.fails("export", covered, tmp_path / "a.gtx", "--bounds", "177,9,178,10")
    assert "no folder" in cli.fails("export", covered, tmp_path / "absent" / "a.gtx")
    assert not list(tmp_path.iterdir())


def test_geojson_goes_to_the_vector_job(cli, covered, tmp_path):
    path = tmp_path / "a.geojson"
    assert cli.json("export", covered, path, "--layer", "coverage")["features"] == {"coverage": 1}
    assert json.loads(path.read_text())["features"][0]["properties"]["release"] == "vn@1"
    assert "for GeoJSON" in cli.fails("export", covered, tmp_path / "a.gtx", "--interval", "1")


@given(seed=st.integers(0, 10**6), wraps=st.booleans())
def test_exactly_the_nodes_of_cells_that_touch_the_coverage_are_kept(seed, wraps):
    random = np.random.default_rng(seed)
    angles, radii = np.arange(9) * 2 * np.pi / 9, random.uniform(3, 40, 9)
    ring = np.column_stack([170 + radii * np.cos(angles), radii * np.sin(angles)])
    grid = Grid(-180 if wraps else 120, -50, 10, 5, np.ones((21, 36 if wraps else 12)))
    polygon, expected = shapely.Polygon(ring), np.zeros(grid.values.shape, bool)
    for row, column in np.ndindex(grid.rows - 1, grid.columns - (not wraps)):
        west, south = grid.lons()[column] % 360, grid.lats()[row]
        if polygon.intersects(shapely.box(west, south, west + 10, south + 5)):
            expected[row : row + 2, [column, (column + 1) % grid.columns]] = True
    np.testing.assert_array_equal(~np.isnan(within_coverage(grid, ring).values), expected)


@pytest.fixture
def mirror(small, written, tmp_path, monkeypatch):
    """A local server of the small grid, and of what a bad connection makes of it."""
    body = written("served.tif", small).read_bytes()
    replies = {"/a.tif": body, "/broken.tif": body[:200], "/login.tif": b"<html>".ljust(len(body))}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in replies else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(replies.get(self.path, b""))

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("GEOIDDB_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_fetch_imports_and_keeps_the_file(cli, conn, mirror, tmp_path):
    digest = hashlib.sha256((tmp_path / "served.tif").read_bytes()).hexdigest()
    command = ("grid", "fetch", "egm2008", "--url", f"{mirror}/a.tif", "--sha256", digest)
    assert cli.json(*command)["release"] == "egm2008@1"
    assert not cli.json(*command)["created"]
    release = releases.resolve(conn, "egm2008")
    assert release.reference == Reference("WGS 84", "EGM2008", "tide-free", "geoid")
    run = runs.get(conn, release.run_id)
    assert run.inputs["url"] == f"{mirror}/a.tif"
    assert recompute(conn, run).sample(100.25, 10.5) == 5.25
    (kept,) = (tmp_path / "home" / "grids").iterdir()
    assert read_grid_file(kept).grid.sample(101, 11) == 11


def test_a_failed_fetch_leaves_nothing(cli, conn, mirror, tmp_path, monkeypatch):
    def refusal(url, *more):
        return cli.fails("grid", "fetch", "egm2008", "--url", url, *more)

    assert "Not Found" in refusal(f"{mirror}/absent.tif")
    assert "broke after 200 of" in refusal(f"{mirror}/broken.tif")
    assert "not a GeoTIFF" in refusal(f"{mirror}/login.tif")
    assert "not 00ff" in refusal(f"{mirror}/a.tif", "--sha256", "00ff")
    assert "not an http" in refusal((tmp_path / "served.tif").as_uri())
    assert "use egm2008 or egm96" in cli.fails("grid", "fetch", "egm", "--url", f"{mirror}/a.tif")
    monkeypatch.setattr(grid_fetch, "MAX_DOWNLOAD", 100)
    assert "over the limit of 100 bytes" in refusal(f"{mirror}/a.tif")
    assert not list((tmp_path / "home" / "grids").iterdir())
    assert count(conn, "runs") == 0
