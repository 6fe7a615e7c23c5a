"""to_normal and to_ellipsoidal change every Z, and nothing else."""

import re

import psycopg
import pyproj
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.store.session import scalar

RING = "(a, b, c, a)"
CORNERS = {"a": (100.25, 10.5, 50), "b": (101.5, 10.125, -3), "c": (102, 12, 0), "d": (101, 11, 7)}
SHAPES = [
    "POINT(a)",
    "LINESTRING(a, b, c)",
    f"POLYGON({RING})",
    f"POLYGON({RING}, (d, b, c, d))",
    "MULTIPOINT(a)",
    "MULTIPOINT(a, EMPTY, b)",
    "MULTILINESTRING((a, b), (c, d))",
    f"MULTIPOLYGON(({RING}), EMPTY, ({RING}, {RING}, {RING}))",
    "CIRCULARSTRING(a, b, c)",
    "COMPOUNDCURVE(CIRCULARSTRING(a, b, c), (c, d))",
    f"CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(a, b, c), (c, a)), {RING})",
    "MULTICURVE((a, b), CIRCULARSTRING(a, b, c))",
    f"MULTISURFACE(CURVEPOLYGON(CIRCULARSTRING(a, b, a)), ({RING}))",
    f"TRIANGLE({RING})",
    f"TIN(({RING}), ((b, c, d, b)))",
    f"POLYHEDRALSURFACE(({RING}), ((b, c, d, b)))",
    "GEOMETRYCOLLECTION(POINT EMPTY, GEOMETRYCOLLECTION(POINT(a), TIN EMPTY), LINESTRING(b, c))",
    "GEOMETRYCOLLECTION(" * 100 + "LINESTRING(a, b)" + ")" * 100,
]


def spell(shape, measure, converted):
    def vertex(found):
        lon, lat, z = CORNERS[found[0]]
        return f"{lon} {lat} {z - converted * (lon - 100 + 10 * (lat - 10))} {measure}"

    tagged = re.sub(r"([A-Z]+)(?=\(| EMPTY)", r"\1 ZM " if measure else r"\1 Z ", shape)
    return "SRID=4326;" + re.sub("[a-d]", vertex, tagged)


@pytest.mark.parametrize("measure", ["", "0.1234567890123456"], ids=["Z", "ZM"])
def test_every_type(known, measure):
    for shape in SHAPES:
        before, after = spell(shape, measure, False), spell(shape, measure, True)
        row = known.execute(
            """SELECT geoid.to_normal(before)::text, after::text,
                      geoid.to_ellipsoidal(after)::text, before::text,
                      geoid.to_normal(before) OPERATOR(public.~=) after
               FROM (SELECT %s::public.geometry, %s::public.geometry) given (before, after)""",
            [before, after],
        ).fetchone()
        assert (row[0], row[2], row[4]) == (row[1], row[3], True), shape


def test_the_bounding_box_follows_the_heights(known):
    query = """SELECT geoid.to_normal('SRID=4326;LINESTRING(101 11 0, 102 12 0, 101 12 0)')
                      OPERATOR(public.&&&) public.ST_MakePoint(101.5, 11.5, %s)"""
    assert [scalar(known, query, z) for z in (0, -15)] == [False, True]


@pytest.mark.parametrize("shape", ["POINT({0})", "LINESTRING({0}, {0})"])
@pytest.mark.parametrize(
    ("srid", "geographic", "release", "anomaly"),
    [
        (4979, 4326, "small", 5.25),
        (32647, 4326, "small", 5.25),
        (3857, 4326, "small", 5.25),
        # No datum shift within the release's own frame: it would move the point by 200 m.
        (3405, 4756, "national", 8.25),
        (4756, 4756, "national", 8.25),
    ],
)
def test_any_srid(known, shape, srid, geographic, release, anomaly):
    x, y = pyproj.Transformer.from_crs(geographic, srid, always_xy=True).transform(100.25, 10.5)
    row = known.execute(
        """SELECT public.ST_SRID(g), public.ST_XMin(g), public.ST_YMin(g), public.ST_ZMin(g)
           FROM geoid.to_normal(%s::public.geometry, %s) g""",
        [f"SRID={srid};" + shape.format(f"{x!r} {y!r} 100"), release],
    ).fetchone()
    assert row == (srid, x, y, pytest.approx(100 - anomaly, abs=1e-6))


def test_z_is_metres_where_x_and_y_are_feet(empty, store, small):
    store(empty, "california", Grid(-119, 33, 1, 1, small().values))
    x, y = pyproj.Transformer.from_crs(4269, 2229, always_xy=True).transform(-118, 34)
    query = "SELECT ST_Z(geoid.to_normal(ST_SetSRID(ST_MakePoint(%s, %s, 100), 2229)))"
    assert scalar(empty, query, x, y) == pytest.approx(89, abs=1e-3)


@pytest.mark.parametrize(
    ("function", "geometry", "words"),
    [
        ("to_normal", "SRID=4326;POINT(101 11)", "is 2D"),
        ("to_normal", "SRID=4326;LINESTRINGM(101 11 5, 101 12 5)", "is 2D"),
        ("to_ellipsoidal", "POINT(101 11 5)", "has SRID 0"),
        ("to_normal", "SRID=123456;POINT(101 11 5)", "not in spatial_ref_sys"),
        ("to_normal", "SRID=4978;POINT(-1194764 6146521 1209006)", "geocentric"),
        ("to_normal", "SRID=5498;POINT(101 11 5)", "gravity-related height already"),
        ("to_ellipsoidal", "SRID=8718;POINT(1 1 5)", "not metres upwards"),
        ("to_normal", "SRID=4326;POINT(103 11 5)", "small@1 .* lon 103, lat 11: it is outside"),
        ("to_normal", "SRID=4326;LINESTRING(101 11 5, 103 11 5)", "lon 103, lat 11: it is outside"),
        ("to_normal", "SRID=4326;LINESTRING(101 11 5, 101 12 NaN)", "not a finite number"),
    ],
)
def test_refusals(known, function, geometry, words):
    with pytest.raises(psycopg.errors.InvalidParameterValue, match=words):
        known.execute(f"SELECT geoid.{function}(%s::public.geometry)", [geometry])


def test_gravity_heights_of_a_compound_srid_go_back_to_the_ellipsoid(known):
    mercator = "public.ST_Transform('SRID=4326;POINT(101 11 5)'::public.geometry, 3395)"
    query = f"SELECT public.ST_Z(geoid.to_ellipsoidal(public.ST_SetSRID({mercator}, 6893)))"
    assert scalar(known, query) == pytest.approx(16)


def test_null_and_empty(known):
    assert scalar(known, "SELECT geoid.to_normal(NULL)") is None
    for text in ("POINT Z EMPTY", "POLYGON EMPTY", "GEOMETRYCOLLECTION Z (POINT Z EMPTY)"):
        query = "SELECT geoid.to_normal(g)::text = g::text FROM public.ST_GeomFromText(%s, 4326) g"
        assert scalar(known, query, text)
    with pytest.raises(psycopg.errors.UndefinedObject):
        known.execute("SELECT geoid.to_normal('POINT Z EMPTY', 'nothing')")
