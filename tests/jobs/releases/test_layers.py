"""What a GIS sees of an exported release and of the public views, by GDAL's `ogrinfo`."""

import json
import re
import shutil
import subprocess

import numpy as np
import psycopg
import pytest
import shapely

needs_gdal = pytest.mark.skipif(not shutil.which("ogrinfo"), reason="GDAL's programs are absent")


def ogrinfo(*arguments):
    done = subprocess.run(["ogrinfo", "-ro", *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def fitted(new_database, cli_for, examples):
    """The command line of a database with two releases and an adjusted network."""
    with new_database() as url:
        cli = cli_for(url)
        cli("load", examples / "central_highlands.csv", "--campaign", "c", "--frame", "VN-2000")
        for method in ("bias", "plane"):
            cli("fit", "--campaign", "c", "--method", method, "--name", method, "--check", "CH13")
        cli("load", examples / "cam_pha_differences.csv", "--campaign", "d")
        cli("adjust", "differences", "--campaign", "d")
        yield cli


def exported(cli, path, *options):
    cli("export", "plane", path, *options)
    layers = {}
    for feature in json.loads(path.read_text("utf-8"))["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        layers.setdefault(feature["properties"]["layer"], []).append((shape, feature["properties"]))
    return layers


def test_the_export_has_the_fits_errors_inside_its_coverage(fitted, tmp_path):
    layers = exported(fitted, tmp_path / "all.geojson")
    assessed = fitted.json("assess", "--campaign", "c", "--method", "plane", "--check", "CH13")
    roles = {properties["name"]: properties["role"] for _, properties in layers["benchmarks"]}
    assert roles == {point["name"]: point["role"] for point in assessed["points"]}
    [(coverage, properties)] = layers["coverage"]
    assert (properties["release"], properties["frame"]) == ("plane@1", "VN-2000")
    assert len(layers["contours"]) > 5
    for shape, _ in layers["benchmarks"] + layers["contours"]:
        assert coverage.buffer(1e-7).covers(shape)
    errors = [p["error"] for _, p in layers["benchmarks"] if p["role"] == "fit"]
    with psycopg.connect(fitted.url) as conn:
        query = "SELECT rms FROM geoid.accuracy WHERE release = 'plane@1' AND sample = 'left_out'"
        assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(
            conn.execute(query).fetchone()[0]
        )


def test_layers_interval_and_bounds(fitted, tmp_path):
    options = "--layer contours --layer benchmarks --interval 0.05 --bounds 108,12.7,109,14"
    layers = exported(fitted, tmp_path / "part.geojson", *options.split())
    assert list(layers) == ["contours", "benchmarks"]
    assert [p["name"] for _, p in layers["benchmarks"]] == ["CH02", "CH03", "CH05", "CH06", "CH10"]
    assert np.diff([p["height_anomaly"] for _, p in layers["contours"]]) == pytest.approx(0.05)
    assert min(shape.bounds[1] for shape, _ in layers["contours"]) == pytest.approx(12.7)


@pytest.mark.parametrize(
    ("options", "message"),
    [("--layer roads", "no layer 'roads'"), ("--bounds 0,0,1,1", "miss the coverage")],
)
def test_a_refused_export_leaves_no_file(fitted, tmp_path, options, message):
    assert message in fitted.fails("export", "plane", tmp_path / "a.geojson", *options.split())
    assert list(tmp_path.iterdir()) == []


@needs_gdal
def test_gdal_reads_the_export(fitted, tmp_path):
    fitted("export", "plane", tmp_path / "a.geojson", "--layer", "benchmarks")
    summary = ogrinfo("-so", "-al", tmp_path / "a.geojson")
    for line in ("Geometry: Point", "Feature Count: 19", "name: String", "error: Real"):
        assert line in summary


@needs_gdal
def test_every_view_with_a_geometry_is_a_layer_with_a_key(fitted):
    with psycopg.connect(fitted.url) as conn:
        query = "SELECT f_table_name FROM geometry_columns WHERE f_table_schema = 'geoid'"
        views = [name for (name,) in conn.execute(query)]
        assert {"benchmarks", "releases", "residuals", "adjusted_marks"} <= set(views)
        assert len(set(views)) == len(views)
        for view in views:
            first = conn.execute(f"SELECT * FROM geoid.{view} LIMIT 0").description[0]
            assert (first.name, first.type_display[:3]) == ("id", "int"), view
            keys = f"SELECT count(*), count(DISTINCT id) FROM geoid.{view}"
            count, distinct = conn.execute(keys).fetchone()
            assert count == distinct, view
            summary = ogrinfo("-so", f"PG:{fitted.url}", f"geoid.{view}")
            assert re.search("^Geometry: (Point|Line String|Multi Polygon)$", summary, re.M), view
            assert 'ID["EPSG",4326]' in summary, view
            assert f"Feature Count: {count}\n" in summary, view
