"""The geometry of every view, and GeoJSON, is in WGS 84 whatever the frame. PROJ is the judge."""

import csv
import json

import numpy as np
import pyproj
import pytest
import shapely

from geoiddb.geodesy.grid import Grid
from geoiddb.store.session import scalar

FROM_VN2000 = pyproj.Transformer.from_pipeline("EPSG:6960")
METRE = 9e-6


def from_vn2000(lon, lat):
    return FROM_VN2000.transform(lat, lon)[::-1]


def check(conn, view, move=from_vn2000):
    query = f"SELECT lon, lat, ST_X(geom), ST_Y(geom) FROM geoid.{view} WHERE lon IS NOT NULL"
    lon, lat, *drawn = np.array(conn.execute(query).fetchall()).T
    np.testing.assert_allclose(drawn, move(lon, lat), rtol=0, atol=METRE)


def as_given(lon, lat):
    return lon, lat


def test_benchmarks_residuals_outlines_and_geojson(cli, conn, highlands, tmp_path):
    for view in ("benchmarks", "benchmarks_at(now())", "residuals"):
        check(conn, view)
    assert scalar(conn, "SELECT count(*) FROM geoid.benchmarks") == 19
    cli(
        "fit", "--campaign", "ch", "--name", "box", "--method", "plane", "--bounds", "107,11,109,15"
    )
    box = shapely.segmentize(shapely.box(107, 11, 109, 15), 0.1)
    truth = shapely.transform(box, lambda xy: np.column_stack(from_vn2000(*xy.T)))
    drawn = shapely.from_wkb(scalar(conn, "SELECT coverage FROM geoid.releases WHERE name = 'box'"))
    assert shapely.hausdorff_distance(drawn, truth) < METRE

    cli("publish", "box")
    cli("export", "box", tmp_path / "box.geojson")
    back = pyproj.Transformer.from_crs(4326, 4756, always_xy=True).transform
    for feature in json.loads((tmp_path / "box.geojson").read_text())["features"]:
        shape, facts = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        if facts["layer"] == "benchmarks":
            assert shape.coords[0] == pytest.approx(
                from_vn2000(facts["lon"], facts["lat"]), abs=METRE
            )
        elif facts["layer"] == "coverage":
            assert shapely.hausdorff_distance(shape, truth) < METRE
        elif len(points := shapely.get_coordinates(shape)) > 4:
            anomaly = scalar(conn, "SELECT geoid.height_anomaly(%s, %s)", *back(*points[2]))
            assert anomaly == pytest.approx(facts["height_anomaly"], abs=1e-4)

    # The way back that the manual gives.
    worst = """SELECT max(abs(geoid.normal_height(lon, lat, ellipsoidal_height)
        - ST_Z(geoid.to_normal(ST_Force3D(ST_Transform(geom, 4756), ellipsoidal_height)))))
        FROM geoid.benchmarks"""
    assert scalar(conn, worst) < 1e-4


@pytest.mark.parametrize("frame", ["ED50", "EPSG:4230"])
def test_a_frame_that_postgis_knows(cli, conn, table, frame):
    cli("load", table("a.csv", "A,2,48,100,55"), "--campaign", "a", "--frame", frame)
    check(conn, "benchmarks", pyproj.Transformer.from_crs(4230, 4326, always_xy=True).transform)


def test_a_frame_is_placed_once_a_transformation_is_stored(cli, conn, table, tmp_path):
    rows = [f"M{i},{105 + i % 3},{20 + i // 3},{10 + i / 100},9" for i in range(9)]
    cli("load", table("a.csv", *rows), "--campaign", "a", "--frame", "Site")
    cli("fit", "--campaign", "a", "--name", "site", "--method", "plane")
    check(conn, "benchmarks", as_given)
    assert "no way to WGS 84" in cli("export", "site", tmp_path / "a.geojson").err
    ends = "--source-crs EPSG:4326 --target-ellipsoid bessel --target-frame Site"
    cli(
        "transformation",
        "add",
        "t",
        *f"--tx 300 --ty 0 --tz 0 --rz 2 --convention position_vector {ends}".split(),
    )
    pipeline = (
        "+proj=pipeline +step +proj=cart +ellps=bessel +step +inv +proj=helmert +x=300 +rz=2"
        " +convention=position_vector +step +inv +proj=cart +ellps=WGS84"
    )
    move = pyproj.Transformer.from_pipeline(pipeline).transform
    check(conn, "benchmarks", move)
    check(conn, "residuals", move)
    cli("fit", "--campaign", "a", "--name", "box", "--method", "plane", "--bounds", "105,20,106,21")
    drawn = shapely.from_wkb(scalar(conn, "SELECT coverage FROM geoid.releases WHERE name = 'box'"))
    assert drawn.boundary.distance(shapely.Point(move(106, 21))) < METRE


def test_a_position_that_states_no_frame_has_its_benchmarks(cli, conn, table):
    cli(
        "load",
        table("a.csv", "A,105,21,9", header="name,lon,lat,normal_height\n"),
        "--campaign",
        "a",
    )
    check(conn, "benchmarks", as_given)
    gnss = table("b.csv", "A,10", header="name,ellipsoidal_height\n")
    cli("load", gnss, "--campaign", "b", "--frame", "VN-2000")
    check(conn, "benchmarks")
    cli("retract", "b", "--reason", "wrong frame")
    check(conn, "benchmarks", as_given)


@pytest.mark.parametrize("more", [[], ["--frame", "ITRF2014"]])
def test_positions_are_in_the_frame_of_their_crs(cli, conn, table, more):
    rows = [
        f"M{i},{5e5 + i % 3 * 1e4},{23e5 + i // 3 * 1e4},{10 + i % 2 / 100},9" for i in range(9)
    ]
    path = table("a.csv", *rows, header="name,easting,northing,ellipsoidal_height,normal_height\n")
    cli("load", path, "--campaign", "a", "--crs", "EPSG:9210", *more)
    cli("fit", "--campaign", "a", "--name", "a", "--method", "plane")
    check(conn, "benchmarks")
    check(conn, "residuals")


def test_the_nearest_benchmarks_are_found_by_their_own_positions(cli, conn, table):
    rows = ["A,105,21,1,1", "B,104.998,21.001,1,1", "C,105.0001,21,1,1"]
    cli("load", table("a.csv", *rows), "--campaign", "a", "--frame", "VN-2000")
    assert scalar(conn, "SELECT array_agg(name) FROM geoid.nearest_benchmarks(105, 21, 2)") == [
        "A",
        "C",
    ]


def test_networks(cli, conn, examples):
    delta = examples / "delta"
    files = [delta / name for name in ("datum.csv", "gnss_2024.csv", "levelling_2024.csv")]
    cli("load", *files, "--campaign", "old", "--frame", "VN-2000")
    cli("load", delta / "levelling_2026.csv", "--campaign", "new")
    held = next(csv.DictReader(files[0].read_text().splitlines()))["name"]
    cli("adjust", "levelling", "--campaign", "old", "--fix", held)
    cli("compare", "old", "new")
    check(conn, "adjusted_marks")
    check(conn, "movements")
    apart = """SELECT max(ST_Distance(ST_EndPoint(o.geom), m.geom))
               FROM geoid.adjusted_observations o
               JOIN geoid.adjusted_marks m ON (m.run_id, m.name) = (o.run_id, o.to_mark)"""
    assert scalar(conn, apart) == 0


def test_an_orientation_has_global_benchmarks_and_a_national_outline(cli, conn, store, examples):
    store(conn, "base", Grid(100, 5, 10, 10, np.zeros((3, 3))), frame="WGS 84")
    cli("load", examples / "central_highlands.csv", "--campaign", "ch", "--frame", "ITRF2014")
    cli(
        "orient",
        *["--campaign", "ch", "--name", "own", "--base", "base", "--bounds", "107,11,109,15"],
    )
    check(conn, "residuals", as_given)
    apart = """SELECT
        ST_Distance(ST_Boundary(coverage), geoid.transform('POINT(109 15)', release, true)),
        ST_Distance(ST_Boundary(coverage), 'SRID=4326;POINT(109 15)')
        FROM geoid.releases WHERE name = 'own'"""
    placed, unplaced = conn.execute(apart).fetchone()
    assert placed < METRE < unplaced / 5


def test_an_outline_across_the_antimeridian(conn, store):
    store(conn, "fiji", Grid(177, -19, 5, 3, np.zeros((2, 2))), frame="Fiji 1956")
    drawn = shapely.from_wkb(scalar(conn, "SELECT coverage FROM geoid.releases"))
    corner = pyproj.Transformer.from_crs(4721, 4326, always_xy=True).transform(177, -19)
    assert drawn.is_valid and drawn.area == pytest.approx(15, abs=0.02)
    assert drawn.boundary.distance(shapely.Point(corner)) < METRE


def test_init_places_what_was_stored_before(cli, conn, highlands):
    conn.execute(
        """ALTER TABLE geoid_survey.placed_records DISABLE TRIGGER append_only;
           TRUNCATE geoid_survey.placed_records"""
    )
    check(conn, "benchmarks", as_given)
    cli("init")
    check(conn, "benchmarks")
