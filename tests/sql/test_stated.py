"""What an SRID or a setting states of Z is honoured, or refused by name; and the limits."""

import re

import numpy as np
import psycopg
import pyproj
import pytest

from geoiddb.ceilings import LONGEST_NAME, MOST_HEIGHT
from geoiddb.errors import BadInput
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.server.connection import open_database
from geoiddb.store.session import scalar

US_FOOT = 1200 / 3937
X, Y = pyproj.Transformer.from_crs(4269, 2229, always_xy=True).transform(-118, 34)
ZEROS = "--tx 0 --ty 0 --tz 0 --source-crs 4756 --target-crs 4326"
REFERENCES = {
    "navd": Reference("NAD83", "NAVD 88"),
    "ngvd": Reference("NAD83", "NGVD29"),
    "long": Reference("NAD83", "North American Vertical Datum 1988"),
    "itrf": Reference("ITRF2014"),
    "plain": Reference(),
    "site": Reference("our site"),
}


@pytest.fixture(scope="module")
def url(new_database, engine_name, switch):
    with new_database() as url:
        with open_database(url) as conn:
            switch(conn, engine_name)
            made = [
                (n, Grid(-119, 33, 2, 2, np.full((2, 2), -30.0)), r) for n, r in REFERENCES.items()
            ]
            slope = Grid(105, 20, 2, 2, np.array([[0.0, 100], [0, 100]]))
            with conn.transaction():
                for name, grid, reference in [
                    *made,
                    ("vn", slope, Reference("VN-2000", "Hon Dau")),
                ]:
                    run_id = runs.start(conn, "import")
                    info = releases.create_draft(
                        conn, name, grid, run_id=run_id, reference=reference
                    )
                    releases.publish(conn, info.id)
            for srid, crs, version in (
                (900001, pyproj.CRS("EPSG:4756+5727"), "WKT1_GDAL"),
                (900002, pyproj.CRS("EPSG:4269+6357"), "WKT1_GDAL"),
                (900003, pyproj.CRS("EPSG:4269+6360"), "WKT2_2019"),
                (900004, pyproj.CRS("+proj=utm +zone=11 +datum=WGS84 +vunits=ft"), "WKT2_2019"),
                (900005, pyproj.CRS(32648), "WKT1_GDAL"),
            ):
                add = "INSERT INTO spatial_ref_sys (srid, srtext) VALUES (%s, %s)"
                conn.execute(add, [srid, re.sub(r",USAGE.*?]]", "", crs.to_wkt(version))])
            conn.execute(
                """UPDATE spatial_ref_sys SET srtext = regexp_replace(
                   srtext, 'UNIT."metre.*', 'UNIT["foot",0.3048]]') WHERE srid = 900005"""
            )
        yield url


@pytest.fixture
def user(url):
    """A new connection, and the warnings that it gets."""
    with psycopg.connect(url, autocommit=True) as conn:
        said = []
        conn.add_notice_handler(lambda notice: said.append(notice.message_primary))
        yield conn, said


def height(conn, function, srid, place, z, name, shape="POINT({0})"):
    query = f"SELECT min(ST_ZMin(geoid.{function}(g, %s))) FROM unnest(%s::text[]::geometry[]) g"
    return scalar(conn, query, name, [f"SRID={srid};" + shape.format(f"{place} {z}")] * 5)


@pytest.mark.parametrize("shape", ["POINT({0})", "LINESTRING({0}, {0})"])
def test_feet(user, shape):
    conn, said = user
    place = f"{X} {Y}"
    for unit, metres in (("m", 1), ("ft", 0.3048), ("us-ft", US_FOOT)):
        conn.execute(f"SET geoid.z_unit = '{unit}'")
        for function, sign in (("to_normal", 1), ("to_ellipsoidal", -1)):
            found = height(conn, function, 2229, place, 1000, "navd", shape)
            assert found == pytest.approx(1000 + sign * 30 / metres, abs=1e-9)
    assert said == []
    conn.execute("RESET geoid.z_unit")
    assert height(conn, "to_normal", 2229, place, 1000, "navd", shape) == 1030
    [warning] = said
    assert all(w in warning for w in ("California zone 5", "US survey foot", "z_unit = 'us-ft'"))
    conn.execute("SET geoid.z_unit = 'yards'")
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="m, ft or us-ft"):
        height(conn, "to_normal", 4326, "-118 34", 0, "plain", shape)


def test_the_unit_may_change_within_a_statement(user):
    query = """SELECT array_agg(CASE WHEN set_config('geoid.z_unit', unit, true) = unit THEN
        ST_Z(geoid.to_normal(ST_SetSRID(ST_MakePoint(-118, 34, 0 * length(unit)), 4326), 'plain'))
        END) FROM unnest('{m, ft, m}'::text[]) unit"""
    assert scalar(user[0], query) == pytest.approx([30, 30 / 0.3048, 30])


def test_transform_takes_and_gives_the_unit(user):
    conn, said = user
    x, y = pyproj.Proj(32648)(105.85, 21.03)
    place = f"{(x - 5e5) / 0.3048 + 5e5} {y / 0.3048}"  # The false easting is feet too.
    metres = height(conn, "transform", 4326, "105.85 21.03", 304.8, "itrf-to-vn2000-3d")
    assert height(conn, "transform", 900005, place, 304.8, "itrf-to-vn2000-3d") == pytest.approx(
        metres
    )
    assert ["foot" in text for text in said] == [True]
    conn.execute("SET geoid.z_unit = ft")
    for srid, at in ((4326, "105.85 21.03"), (900005, place)):
        found = height(
            conn, "transform", srid, at, 1000, "itrf-to-vn2000-3d", "LINESTRING({0}, {0})"
        )
        assert found == pytest.approx(metres / 0.3048, abs=1e-6)


@pytest.mark.parametrize(
    ("function", "srid", "release", "unit", "words"),
    [
        (
            "to_ellipsoidal",
            8718,
            "navd",
            "",
            r"NAVD88 height \(ftUS\), whose Z is in US survey foot",
        ),
        ("to_ellipsoidal", 900003, "navd", "ft", "in US survey foot, not ft"),
        ("to_ellipsoidal", 5498, "navd", "ft", "in metre, not ft"),
        ("to_ellipsoidal", 900002, "navd", "", "NAVD88 depth, whose Z is a depth"),
        ("to_ellipsoidal", 5498, "ngvd", "", "Vertical Datum 1988 .* ngvd@1 in NGVD29"),
        ("to_ellipsoidal", 900003, "ngvd", "us-ft", "Vertical Datum 1988 .* ngvd@1 in NGVD29"),
        ("to_normal", 900004, "itrf", "", "whose Z is in foot"),
        ("to_normal", 4979, "itrf", "ft", "in metre, not ft"),
        ("to_normal", 4979, "vn", "", "heights in WGS 84, and the release expects them in VN-2000"),
        ("to_normal", 7912, "vn", "", "heights in ITRF2014, and .* VN-2000"),
        ("to_ellipsoidal", 6319, "itrf", "", r"heights in NAD83\(2011\), and .* ITRF2014"),
        ("transform", 900001, "vn2000-to-wgs84", "", r"VN-2000 \+ Hon Dau 1992 height"),
        ("transform", 4979, "itrf-to-vn2000-3d", "ft", "in metre, not ft"),
    ],
)
def test_refusals_by_name(user, function, srid, release, unit, words):
    user[0].execute(f"SET geoid.z_unit = '{unit}'")
    with pytest.raises(psycopg.errors.InvalidParameterValue, match=words):
        height(user[0], function, srid, "-118 34", 0, release)


def test_what_agrees_is_converted_in_silence(user):
    conn, said = user
    for release in ("navd", "long", "plain"):
        assert height(conn, "to_ellipsoidal", 5498, "-118 34", 0, release) == -30
    assert height(conn, "to_normal", 4979, "-118 34", 0, "itrf") == 30
    # With no datum shift, which would be 0.1 m on this slope.
    assert height(conn, "to_ellipsoidal", 900001, "106 21", 0, "vn") == pytest.approx(50)
    conn.execute("SET geoid.z_unit = 'us-ft'")
    for srid, place in ((8718, f"{X} {Y}"), (900003, "-118 34")):
        found = height(conn, "to_ellipsoidal", srid, place, 0, "navd")
        assert found == pytest.approx(-30 / US_FOOT)
    assert said == []


def test_a_frame_of_unknown_name_may_be_the_srids_own(user):
    assert height(user[0], "to_normal", 4979, "-118 34", 0, "site") == 30
    assert ["WGS 84" in text and "our site" in text for text in user[1]] == [True]


@pytest.mark.parametrize("sign", [1, -1])
def test_one_limit_on_heights(known, models, sign):
    edge, beyond = sign * MOST_HEIGHT, sign * (MOST_HEIGHT + 1)
    for z, status in ((edge, "ok"), (beyond, "invalid"), (1e15, "invalid")):
        assert scalar(known, "SELECT status FROM geoid.convert(101, 11, %s)", z) == status
        assert models["small"].convert(101, 11, z).status == status
    with pytest.raises(BadInput, match="over 2,000 km") as python:
        models["small"].ellipsoidal_height(101, 11, beyond)
    for call in (
        "normal_height(101, 11, {})",
        "ellipsoidal_height(101, 11, {})",
        "to_normal('SRID=4326;POINT(101 11 {})')",
        "to_ellipsoidal('SRID=4326;LINESTRING(101 11 0, 101 11 {})')",
        "transform('SRID=4756;POINT(101 11 {})', 'vn2000-to-wgs84')",
    ):
        known.execute(f"SELECT geoid.{call.format(edge)}")
        with pytest.raises(psycopg.errors.InvalidParameterValue) as sql:
            known.execute(f"SELECT geoid.{call.format(beyond)}")
        assert "transform" in call or sql.value.diag.message_primary == str(python.value)


def test_one_limit_on_names(cli, conn, table, add_draft, tmp_path):
    longest, more = "é" * LONGEST_NAME, "é" * (LONGEST_NAME + 1)
    good = table("good.csv", f"{longest},101,11,10,9")
    cli("load", good, "--campaign", longest)
    add_draft(conn, longest)
    error = cli.fails(
        "load", table("bad.csv", "A,101,11,1,1", f"{more},101,11,10,9"), "--campaign", "c"
    )
    assert "bad.csv" in error and "row 3" in error and "200 characters" in error
    (line := tmp_path / "line.dat").write_text(f".UNITS Meters\nL A-{more} 1.0 100\n", "utf-8")
    assert "line.dat: row 2: the name" in cli.fails("load", line, "--campaign", "c")
    for command in (
        ["load", good, "--campaign", more],
        ["fit", "--campaign", longest, "--name", "x" * 8000],
        ["transformation", "add", more, *ZEROS.split(), "--convention", "coordinate_frame"],
    ):
        error = cli.fails(*command)
        assert "at most 200 characters" in error and len(error) < 200
    insert = "INSERT INTO geoid_survey.campaigns (run_id, name, generation) VALUES (%s, %s, 1)"
    with pytest.raises(psycopg.DataError, match="campaign has at most 200"), conn.transaction():
        conn.execute(insert, [runs.start(conn, "load"), more])

    cli("publish", longest)
    points = table("points.csv", "101,11,2e6", "101,11,1e15", header="lon,lat,ellipsoidal_height\n")
    error = cli.attempt("convert", points, "-o", tmp_path / "out.csv").err
    assert "row 3: ellipsoidal_height '1e15'" in error and "row 2" not in error


def test_a_migrated_height_changes_its_tide_system(empty):
    grid = Grid(100, 29, 2, 2, np.full((2, 2), 10.0))
    for name in ("tide-free", "mean-tide", "zero-tide", None):
        with empty.transaction():
            run_id, reference = runs.start(empty, "test"), Reference(tide_system=name)
            draft = releases.create_draft(
                empty, name or "x", grid, run_id=run_id, reference=reference
            )
            releases.publish(empty, draft.id)
    uplift = (60.34 - 179.01 / 4 - 1.82 / 16) / 1000  # Mäkinen's T at 30°
    expected = {"mean-tide": uplift, "zero-tide": uplift, "tide-free": 0, "x": 0}
    for name, change in expected.items():
        for ends, sign in ((("tide-free", name), 1), ((name, "tide-free"), -1)):
            found = scalar(empty, "SELECT geoid.migrate_height(101, 30, 90, %s, %s)", *ends)
            assert found == pytest.approx(90 + sign * change, abs=1e-9)
