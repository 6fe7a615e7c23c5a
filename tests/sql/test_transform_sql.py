"""`geoid.transform` against PROJ, on each engine that the server has."""

import itertools

import numpy as np
import psycopg
import pyproj
import pytest
import shapely

from geoiddb.geodesy.conventions import CONVENTIONS
from geoiddb.geodesy.frames.ellipsoid import WGS84, Ellipsoid
from geoiddb.geodesy.frames.helmert import Helmert
from geoiddb.geodesy.frames.transformation import Frame
from geoiddb.store.server import engine, schema
from geoiddb.store.server.connection import open_database
from geoiddb_etl.jobs.frames.stored_parameters import between, store

BESSEL = Ellipsoid("bessel", 6377397.155, 299.1528128)
HANOI = "POINT(105.85 21.03 0)"
#: Rotations of 10″ are well past where PROJ's small-angle inverse is right; 0.4″ are not.
CASES = list(itertools.product(CONVENTIONS, [(0.4, False), (10, False), (10, True)]))


def enter(conn, name, helmert, source, target):
    store(conn, name, between(helmert, source, target), "transformation", {})


@pytest.fixture(scope="module", params=["portable", "native"])
def conn(request, new_database):
    with new_database() as url, open_database(url) as opened:
        if request.param == "native" and not engine.available(opened):
            pytest.skip("the server has no native kernel")
        with opened.transaction():
            schema.install(opened, request.param)
            for convention, (angle, exact) in CASES:
                helmert = Helmert(598.1, -73.7, 418.2, angle, -angle, angle, 20, convention, exact)
                name = f"{convention}-{angle}-{exact}"
                enter(opened, name, helmert, Frame("Old", BESSEL), Frame("WGS 84", WGS84, 4326))
        body = "SELECT prosrc FROM pg_proc WHERE oid = 'geoid.transform'::regproc"
        assert ("geoid_native" in opened.execute(body).fetchone()[0]) == (request.param == "native")
        yield opened


def transformed(conn, geometry, name, inverse=False):
    query = "SELECT ST_AsEWKT(geoid.transform(%s::geometry, %s, inverse => %s))"
    return conn.execute(query, [geometry, name, inverse]).fetchone()[0]


def moved(conn, places, srid, name, inverse, as_line):
    shapes = [shapely.LineString(places)] if as_line else shapely.points(places)
    rows = conn.execute(
        "SELECT ST_AsBinary(geoid.transform(ST_GeomFromWKB(wkb, %s), %s, %s))"
        " FROM unnest(%s::bytea[]) wkb",
        [srid, name, inverse, list(shapely.to_wkb(shapes))],
    )
    return shapely.get_coordinates(shapely.from_wkb([wkb for (wkb,) in rows]), include_z=True)


def metres_apart(one, other):
    return np.linalg.norm(WGS84.to_geocentric(*one.T) - WGS84.to_geocentric(*other.T), axis=1).max()


@pytest.mark.parametrize("as_line", [False, True])
@pytest.mark.parametrize(("convention", "rotation"), CASES)
def test_agrees_with_proj_and_comes_back_exactly(conn, convention, rotation, as_line):
    angle, exact = rotation
    proj = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=bessel +step +proj=helmert +x=598.1 +y=-73.7"
        f" +z=418.2 +rx={angle} +ry={-angle} +rz={angle} +s=20 +convention={convention}"
        f" {'+exact' * exact} +step +inv +proj=cart +ellps=WGS84"
    )
    start = np.random.default_rng(0).uniform([-180, -90, -400], [180, 90, 8800], (200, 3))
    start[:5] = [[0, 90, 0], [10, -90, 0], [180, 0, 0], [359.5, 10, 0], [10, 1e-200, 0]]
    name = f"{convention}-{angle}-{exact}"
    there = moved(conn, start, 0, name, False, as_line)
    back = moved(conn, there, 4326, name, True, as_line)
    assert metres_apart(there, np.transpose(proj.transform(*start.T))) < 1e-5
    assert metres_apart(back, start) < 1e-6
    gap = metres_apart(back, np.transpose(proj.transform(*there.T, direction="INVERSE")))
    assert gap < 1e-4 if exact or angle < 1 else gap > 0.01


@pytest.mark.parametrize("as_line", [False, True])
@pytest.mark.parametrize("inverse", [False, True])
def test_a_flat_geometry_comes_back_exactly_too(conn, inverse, as_line):
    start = np.random.default_rng(0).uniform([-179, -89], [179, 89], (50, 2))
    name, srids = f"{CONVENTIONS[0]}-10-False", (4326, 0) if inverse else (0, 4326)
    there = moved(conn, start, srids[0], name, inverse, as_line)[:, :2]
    back = moved(conn, there, srids[1], name, not inverse, as_line)[:, :2]
    assert np.abs(there - start).max() > 1e-3
    assert metres_apart(*(np.pad(each, [(0, 0), (0, 1)]) for each in (back, start))) < 1e-6


def test_the_published_example_of_epsg_6960(conn):
    srid, point = transformed(conn, f"SRID=4756;{HANOI}", "vn2000-to-wgs84").split(";")
    lon, lat, height = shapely.from_wkt(point.replace("POINT", "POINT Z")).coords[0]
    assert srid == "SRID=4326"
    assert (lon, lat) == pytest.approx((105.851882673, 21.029014035), abs=1e-9, rel=0)
    assert height == pytest.approx(-24.7468, abs=1e-4)


def test_the_other_convention_is_another_place(conn):
    values = (-191.90441429, -39.30318279, -111.45032835, -0.00928836, 0.01975479, -0.00427372)
    helmert = Helmert(*values, 0.252906278, "position_vector")
    with conn.transaction(force_rollback=True):
        enter(conn, "misread", helmert, Frame(), Frame())
        assert transformed(conn, HANOI, "misread").startswith("POINT(105.85187572")


@pytest.mark.parametrize(
    ("srid", "own", "name"),
    [
        (3405, 4756, "vn2000-to-wgs84"),
        (32648, 4326, "itrf-to-vn2000-3d"),
        (4978, 4979, "itrf-to-vn2000-3d"),
        (7789, 7912, "itrf-to-vn2000-3d"),
    ],
)
def test_the_stored_shift_is_the_only_one_in_the_mekong_delta(conn, srid, own, name):
    place = np.array([[105.8, 9.6, 3.0]])
    given = np.transpose(pyproj.Transformer.from_crs(own, srid, always_xy=True).transform(*place.T))
    plain = moved(conn, place, own, name, False, False)
    assert metres_apart(moved(conn, given, srid, name, False, False), plain) < 1e-4
    if own == 4756:
        official = pyproj.Transformer.from_pipeline("EPSG:6960").transform(9.6, 105.8)
        assert plain[0, :2] == pytest.approx(official[::-1], abs=1e-9, rel=0)


def test_the_result_can_be_projected_in_its_frame_without_a_second_shift(conn):
    lon, lat, *projected = conn.execute(
        "SELECT ST_X(p), ST_Y(p), ST_X(ST_Transform(p, 3405)), ST_Y(ST_Transform(p, 3405))"
        " FROM geoid.transform('SRID=4326;POINT(105.8 9.6 3)', 'itrf-to-vn2000-3d') p"
    ).fetchone()
    plain = pyproj.Proj("+proj=utm +zone=48 +ellps=WGS84")(lon, lat)
    assert projected == pytest.approx(plain, abs=1e-4, rel=0)


@pytest.mark.parametrize(
    "shape",
    [
        "POINT EMPTY",
        "POINT(105 21)",
        "POINT M (105 21 7)",
        "POINT ZM (105 21 5 7)",
        "LINESTRING M (105 21 7,106 20 8)",
        "POLYGON Z ((105 21 1,109 21 1,109 25 2,105 21 1),(107 22 3,108 22 3,108 23 3,107 22 3))",
        "GEOMETRYCOLLECTION Z (POINT Z EMPTY,MULTIPOINT Z (105 21 4,106 20 1))",
        "TIN Z (((105 21 4,106 21 1,106 22 2,105 21 4)))",
        "COMPOUNDCURVE Z (CIRCULARSTRING Z (105 21 1,106 22 1,107 21 1),(107 21 1,108 20 1))",
    ],
)
def test_every_type_keeps_its_structure_and_measures(conn, shape):
    same, on_target, in_box = conn.execute(
        "SELECT ST_AsText(geoid.transform(moved, 'vn2000-to-wgs84', true), 3) = ST_AsText(g, 3),"
        " ST_SRID(moved) = 4326 AND (ST_IsEmpty(g) OR ST_XMin(moved) - ST_XMin(g) > 0.0017),"
        " ST_IsEmpty(g) OR moved ~ ST_Points(moved)"
        " FROM ST_GeomFromText(%s, 4756) g, geoid.transform(g, 'vn2000-to-wgs84') moved",
        [shape],
    ).fetchone()
    assert (same, on_target, in_box) == (True, True, True)


@pytest.mark.parametrize(
    ("geometry", "name", "said"),
    [
        (f"SRID=4756;{HANOI}", "itrf-to-vn2000-3d", "in VN-2000 already.*inverse => true"),
        (f"SRID=4326;{HANOI}", "vn2000-to-wgs84", "in WGS 84 already"),
        (f"SRID=4147;{HANOI}", "vn2000-to-wgs84", "is in Hanoi 1972"),
        (HANOI, "vn2000-to-wgs84", r"(?s)has no SRID.*ST_SetSRID\(geometry, 4756\)"),
        (f"SRID=990000;{HANOI}", "vn2000-to-wgs84", "no WKT"),
        (f"SRID=5498;{HANOI}", "itrf-to-vn2000-3d", "gravity-related"),
        (f"SRID=4756;{HANOI}", "coordinate_frame-10-True", "another ellipsoid"),
        ("SRID=4756;POINT(21.03 105.85 0)", "vn2000-to-wgs84", "order is longitude, latitude"),
        ("SRID=4756;LINESTRING(105 21 0,105 NaN 0)", "vn2000-to-wgs84", r"\(105, NaN, 0\) is no"),
        (f"SRID=4978;{HANOI}", "itrf-to-vn2000-3d", "no position on the Earth"),
        (f"SRID=4756;{HANOI}", "vn2000-to-wgs84@2", "(?s)no published.*vn2000-to-wgs84@1"),
    ],
)
def test_refusals(conn, geometry, name, said):
    with pytest.raises(psycopg.Error, match=said):
        transformed(conn, geometry, name)


def test_null_gives_null(conn):
    assert transformed(conn, None, "vn2000-to-wgs84") is None
    assert transformed(conn, f"SRID=4756;{HANOI}", None) is None


def test_name_direction_and_srid_may_change_from_row_to_row(conn):
    calls = [
        (f"SRID=4756;{HANOI}", "vn2000-to-wgs84", False),
        (f"SRID=4756;{HANOI}", "itrf-to-vn2000-3d", True),
        (f"SRID=4326;{HANOI}", "itrf-to-vn2000-3d", False),
        ("SRID=32648;POINT(588000 2325000 0)", "itrf-to-vn2000-3d", False),
    ] * 2
    rows = conn.execute(
        "SELECT ST_AsEWKT(geoid.transform(g::geometry, t, i))"
        " FROM unnest(%s::text[], %s::text[], %s::boolean[]) calls (g, t, i)",
        list(map(list, zip(*calls, strict=True))),
    )
    assert [text for (text,) in rows] == [transformed(conn, *call) for call in calls]


def test_a_new_version_is_seen_by_the_next_statement_of_a_transaction(conn):
    with conn.transaction(force_rollback=True):
        conn.execute(
            "CREATE FUNCTION pg_temp.raised(g geometry) RETURNS float8 LANGUAGE plpgsql"
            " AS $$ BEGIN RETURN ST_Z(geoid.transform(g, 'lift')); END $$"
        )
        for lift in (1, 2):
            enter(conn, "lift", Helmert(tz=lift), Frame(), Frame())
            height = conn.execute("SELECT pg_temp.raised('POINT(0 90 0)')").fetchone()[0]
            assert height == pytest.approx(lift)
        pinned = conn.execute("SELECT ST_Z(geoid.transform('POINT(0 90 0)', 'lift@1'))")
        assert pinned.fetchone()[0] == pytest.approx(1)


def test_it_works_read_only_with_nothing_on_the_search_path(conn):
    with conn.transaction():
        conn.execute("SET TRANSACTION READ ONLY; SET LOCAL search_path = ''")
        query = "SELECT public.ST_SRID(geoid.transform(%s, 'vn2000-to-wgs84'))"
        line = "SRID=3405;LINESTRING(588000 2325000 0,589000 2325000 0)"
        assert conn.execute(query, [line]).fetchone() == (4326,)


def test_stored_transformations_never_change_and_init_ships_them_once(conn):
    for statement in ("UPDATE {} SET tx = 0", "DELETE FROM {}", "TRUNCATE {}"):
        with pytest.raises(psycopg.Error, match="never change"):
            conn.execute(statement.format("geoid_model.transformations"))
    with conn.transaction(force_rollback=True):
        schema.install(conn)
        shipped = conn.execute(
            "SELECT transformation FROM geoid.transformations WHERE run_id IS NULL"
        )
        assert sorted(shipped) == [("itrf-to-vn2000-3d@1",), ("vn2000-to-wgs84@1",)]
