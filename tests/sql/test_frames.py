"""What `to_normal` says of a geometry that may not be in the release's frame."""

import numpy as np
import psycopg
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.server import engine, schema
from geoiddb.store.server.connection import open_database
from geoiddb.store.session import scalar

POINTS = {
    4326: "101 11",
    4756: "101 11",
    7912: "101 11",
    32647: "718500 1216700",
    3405: "62800 1218900",
}
#: A transformation of zeros into a frame that has no SRID, as a plain `orient` stores it.
ORIENTATION = """
    INSERT INTO geoid_model.transformations (
        release_id, name, version, source_frame, source_srid, target_frame,
        tx, ty, tz, rx, ry, rz, scale_ppm, convention, exact,
        source_ellipsoid, source_semi_major_axis, source_inverse_flattening,
        target_ellipsoid, target_semi_major_axis, target_inverse_flattening)
    VALUES (%s, 'own', 1, 'WGS 84', 4326, 'own@1', 0, 0, 0, 0, 0, 0, 0, 'coordinate_frame', false,
            'WGS 84', 6378137, 298.257223563, 'WGS 84', 6378137, 298.257223563)"""


@pytest.fixture(scope="module", params=["portable", "native"])
def url(request, new_database):
    with new_database() as url:
        with open_database(url) as conn, conn.transaction():
            if request.param == "native" and not engine.available(conn):
                pytest.skip("the server has no native kernel")
            schema.install(conn, request.param)
            for name, frame in (
                ("itrf", "ITRF2014"),
                ("vn", "VN-2000"),
                ("unstated", None),
                ("own", "own@1"),
            ):
                draft = releases.create_draft(
                    conn,
                    name,
                    Grid(100, 10, 2, 2, np.full((2, 2), 7.0)),
                    run_id=runs.start(conn, "import"),
                    reference=Reference(frame),
                )
                if name == "own":
                    conn.execute(ORIENTATION, [draft.id])
                conn.execute("SELECT geoid_model.publish_release(%s)", [draft.id])
        yield url


@pytest.mark.parametrize(
    ("release", "warned"),
    [("itrf", [4756, 3405]), ("vn", [4326, 32647]), ("unstated", [])],
)
def test_another_frame_is_warned_of_once_and_not_for_every_row(url, release, warned):
    for srid, place in POINTS.items():
        if (release, srid) == ("vn", 7912):  # It is 3D, and so refused: see test_stated.py.
            continue
        with psycopg.connect(url) as conn:
            said = []
            conn.add_notice_handler(lambda notice, said=said: said.append(notice.message_primary))
            heights = conn.execute(
                "SELECT ST_Z(geoid.to_normal(ST_Translate(%s::geometry, 0, 0, n), %s)) - n"
                " FROM generate_series(1, 20) n",
                [f"SRID={srid};POINT({place} 100)", release],
            )
            assert [height for (height,) in heights] == pytest.approx([93] * 20)
            assert ["release's frame" in text for text in said] == [True] * (srid in warned), srid


def test_the_command_line_passes_the_warning_on(url, cli_for):
    outcome = cli_for(url)("sql", "SELECT geoid.to_normal('SRID=4326;POINT(101 11 0)', 'vn')")
    assert outcome.err.startswith("warning: the geometry's SRID")


@pytest.mark.parametrize("call", ["to_normal(%s, 'vn')", "transform(%s, 'vn2000-to-wgs84')"])
def test_an_srid_that_postgis_lacks_is_not_called_mislabelled(url, call):
    with psycopg.connect(url) as conn, pytest.raises(psycopg.Error, match="'EPSG:990000'"):
        conn.execute(f"SELECT geoid.{call}", ["SRID=990000;POINT(510393 2326169 0)"])


def test_frames_are_recognised_in_a_turkish_locale(url):
    with psycopg.connect(url) as conn:
        if not scalar(conn, "SELECT to_regcollation('\"tr-x-icu\"')"):
            pytest.skip("the server has no ICU")
        query = "SELECT lower(name), geoid_model.is_global(name) FROM (SELECT 'ITRF' COLLATE"
        row = conn.execute(f'{query} "tr-x-icu") given (name)').fetchone()
        assert row == ("\N{LATIN SMALL LETTER DOTLESS I}trf", True)


@pytest.mark.parametrize("shape", ["POINT(101 11 100)", "LINESTRING(101 11 100, 101 12 200)"])
def test_an_oriented_frame_with_no_srid_takes_only_what_was_transformed(url, shape):
    with psycopg.connect(url, autocommit=True) as conn:
        query = "SELECT ST_ZMin(geoid.to_normal(geoid.transform(%s, 'own'), 'own'))"
        assert scalar(conn, query, f"SRID=4326;{shape}") == pytest.approx(93)
        with pytest.raises(psycopg.Error, match="oriented frame own@1"):
            conn.execute("SELECT geoid.to_normal(%s, 'own')", [f"SRID=4326;{shape}"])
        with pytest.raises(psycopg.Error, match="has SRID 0"):
            conn.execute("SELECT geoid.to_normal(%s, 'vn')", [shape])
