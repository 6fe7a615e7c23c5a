"""Territories as agencies keep them."""

import json
import zipfile

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from shapely import box

from geoiddb.errors import GeoidError
from geoiddb.notices import gathered
from geoiddb_etl.formats.polygons import read_polygons

PROVINCES = [box(8, 60, 9, 61) - box(8.4, 60.4, 8.6, 60.6), box(9, 60, 10, 61), box(5, 60, 6, 60.5)]


def read(source, **options):
    with gathered(quietly=True) as notices:
        territory = read_polygons(source, **options).territory(own_datum=False)
    return territory, [notice.code for notice in notices]


def write(path, shapes, crs=4326, **options):
    frame = geopandas.GeoDataFrame(geometry=list(shapes), crs=4326)
    (frame if crs == 4326 else frame.segmentize(0.001).to_crs(crs)).to_file(path, **options)
    return path


def geojson(tmp_path, *rings):
    path = tmp_path / "drawn.geojson"
    path.write_text(json.dumps({"type": "Polygon", "coordinates": rings}), "utf-8-sig")
    return path


@pytest.mark.parametrize("crs", [4326, 25833, 23032])
@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.zip"])
def test_formats_and_systems(tmp_path, name, crs):
    path = write(tmp_path / name.replace("zip", "shp"), PROVINCES, crs)
    if name.endswith("zip"):
        parts, path = list(tmp_path.iterdir()), tmp_path / name
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"land/{part.name}")
    territory, notices = read(path)
    assert (territory.shape ^ shapely.union_all(PROVINCES)).area < 1e-4 and not notices
    assert len(territory.shape.geoms) == 2


def test_a_long_edge_is_straight_in_its_own_projection():
    frame = geopandas.GeoSeries([box(2e5, 66e5, 8e5, 70e5)], crs=32633)
    lon, lat = pyproj.Proj(32633)([5e5, 5e5], [70e5 - 0.1, 70e5 + 0.1], inverse=True)
    assert read(frame)[0].covers(np.array(lon), np.array(lat)).tolist() == [True, False]


def test_a_missing_prj(tmp_path):
    degrees, metres = (
        write(tmp_path / "a.shp", PROVINCES),
        write(tmp_path / "b.shp", PROVINCES, 25833),
    )
    for path in (degrees, metres):
        path.with_suffix(".prj").unlink()
    assert read(degrees)[1] == ["coverage-crs-assumed"]
    with pytest.raises(GeoidError, match=r"b\.shp.*coverage_crs="):
        read(metres)
    assert read(metres, crs="25833")[0].shape.area == pytest.approx(2.46, abs=1e-4)
    with pytest.raises(GeoidError, match="contradicts"):
        read(write(tmp_path / "c.shp", PROVINCES, 25833), crs="EPSG:32648")


def test_layers(tmp_path):
    path = write(tmp_path / "a.gpkg", [shapely.Point(8, 60)], layer="towns")
    write(path, PROVINCES, layer="land")
    assert read(path)[0].shape.area == pytest.approx(2.46)
    write(path, [box(0, 0, 1, 1)], layer="sea")
    assert read(path, layer="sea")[0].shape.area == 1
    for layer, words in ((None, "land, sea"), ("x", "no layer 'x'"), ("towns", "only Point")):
        with pytest.raises(GeoidError, match=words):
            read(path, layer=layer)


@pytest.mark.parametrize(
    "shape",
    [
        box(178, -18, 182, -16),
        box(178, -18, 180, -16) | box(-180, -18, -178, -16),
        shapely.Polygon([(178, -18), (-178, -18), (-178, -16), (178, -16)]),
        shapely.Polygon(
            [(178, -18), (180, -18), (-180, -18), (-178, -18), (-178, -16), (178, -16)]
        ),
        geopandas.GeoSeries([box(178, -18, 182, -16)], crs=4326).to_crs(3832),
    ],
)
def test_the_antimeridian_however_it_is_written(shape):
    territory, _ = read(shape)
    assert territory.shape.area == pytest.approx(8)
    assert list(vars(territory.bounds).values()) == pytest.approx([178, -18, 182, -16])


def test_bands_and_caps():
    assert read(box(-180, -60, 180, 60))[0].shape.area == 360 * 120
    assert read(box(-170, -60, 170, 60).segmentize(90))[0].shape.area == 340 * 120
    cap = geopandas.GeoSeries([shapely.Point(0, 0).buffer(5e5)], crs=3031)
    covered = read(cap)[0].covers(np.array([0.0, 180, 77, 77]), np.array([-90.0, -88, -86, -84]))
    assert covered.tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("rings", "area"),
    [
        ([[(0, 0), (2, 2), (2, 0), (0, 2), (0, 0)]], 2),
        ([[(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)], [(1, 1), (3, 1), (3, 3), (1, 3), (1, 1)]], 3),
        ([[(0, 0), (1, 0), (5, 0), (5, 1), (4, 1), (4, 0), (1, 0), (1, 1), (0, 1), (0, 0)]], 2),
    ],
    ids=["bow tie", "hole across the shell", "bridge"],
)
def test_invalid_rings_are_mended(tmp_path, rings, area):
    territory, notices = read(geojson(tmp_path, *rings))
    assert (territory.shape.area, notices) == (area, ["coverage-mended"])
    assert not territory.covers(np.array([2.5, 2.5]), np.array([0, 2.5])).any()


def test_a_ring_that_is_not_closed(tmp_path):
    assert read(geojson(tmp_path, [(0, 0), (2, 0), (2, 2), (0, 2)]))[0].shape.area == 4


def test_what_is_no_territory(tmp_path):
    for name, text in (("a.txt", "hello"), ("a.zip", "PK"), ("a.gpkg", ""), ("a.json", '{"a": 1}')):
        (tmp_path / name).write_text(text)
    (tmp_path / "none.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    (tmp_path / "marks.csv").write_text("name,lon,lat\nA,1,2\n")
    write(tmp_path / "line.geojson", [PROVINCES[1].boundary])
    geojson(tmp_path, [(0, 0), (1, 1), (2, 2), (0, 0)])
    for path in [*tmp_path.iterdir(), tmp_path / "absent.shp"]:
        with pytest.raises(GeoidError, match=path.name):
            read(path)
