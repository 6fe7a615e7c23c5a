"""The kernel under UndefinedBehaviorSanitizer, with guard pages: it may raise, not crash."""

import itertools
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psycopg
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.store.server.resources import locate
from geoiddb.store.session import scalar

SANITIZE = "-fsanitize=undefined,bounds-strict,float-cast-overflow -fno-sanitize-recover=all -O1"
ODD = [np.nan, np.inf, -np.inf, 1.7e308, -5e-324, 360.0, -90.0, 101.0, 11.0]
#: The stored form of a geometry as bytes, and to_normal on any bytes.
RAW_ACCESS = """
    CREATE FUNCTION stored(geometry) RETURNS bytea LANGUAGE internal STRICT AS 'byteasend';
    CREATE FUNCTION raw_to_normal(bytea, text DEFAULT 'globe') RETURNS bytea
    LANGUAGE c STRICT AS 'geoiddb_native', 'geoid_to_normal'"""
#: Even rows, then rows of changing size, among them odd numbers and shapes that are not asked for.
STORED_POINTS = """
    CREATE TABLE points AS
    SELECT n, lon, lat, repeat('x', CASE WHEN n > 1000 THEN n * n % 90 ELSE 0 END) AS before,
           ST_SetSRID(CASE WHEN n % 7 = 0 THEN ST_MakePoint(odd, odd, 0)
                           WHEN n > 1000 AND n % 5 = 0 THEN ST_MakePoint(lon, lat, 0, odd)
                           ELSE ST_MakePoint(lon, lat, 0) END, 4326) AS geom, odd AS after
    FROM generate_series(1, 3000) n, float8(n * 37 % 359 - 179) lon, float8(n * 11 % 179 - 89) lat,
         float8(('{NaN, Infinity, -Infinity, 1e308, -1e9, 1e9}'::float8[])[n % 6 + 1]) odd"""
DAMAGES = [
    "anomaly = NULL",
    "anomaly = '{}'",
    "anomaly = '{1}'",
    "anomaly = anomaly[0:15][0:16]",
    "anomaly = array_fill(1::real, '{17, 17}')",
    "anomaly = array_fill(1::real, '{289, 1}', '{0, 0}')",
    "anomaly[3][3] = NULL",
    "sigma = '{{1, 2}, {3, 4}}'",
    "inner_cells = NULL",
    "id = -id",
]


@pytest.fixture(scope="module")
def primary(new_database, switch, store):
    with new_database() as url, psycopg.connect(url, autocommit=True) as conn:
        switch(conn, "native")
        conn.execute(RAW_ACCESS)
        values = np.add.outer(np.arange(721.0), np.arange(1440) / 2048)
        store(conn, "globe", Grid(-180, -90, 0.25, 0.25, values))
        conn.execute(STORED_POINTS)
        conn.execute("""ALTER TABLE geoid_model.tiles DROP CONSTRAINT tiles_shape,
                        ALTER anomaly DROP NOT NULL, ALTER inner_cells DROP NOT NULL""")
        for number, damage in enumerate(DAMAGES):
            ones = np.ones((3, 3))
            first = store(conn, f"damaged{number}", Grid(100, 10, 1, 1, ones, ones)) * 10**12
            with conn.transaction():
                conn.execute("SET LOCAL session_replication_role = replica")
                conn.execute(f"UPDATE geoid_model.tiles SET {damage} WHERE id = {first}")
        yield conn


@pytest.fixture(scope="module")
def kernel(primary, standby):
    """A connection to a second server, which runs the sanitized build of the kernel."""
    if not shutil.which("gcc") or "/" not in subprocess.getoutput(
        "gcc -print-file-name=libubsan.so"
    ):
        pytest.skip("gcc with UndefinedBehaviorSanitizer is absent")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        build = shutil.ignore_patterns("*.o", "*.so")
        shutil.copytree(locate("sql") / "native", f"{folder}/native", ignore=build)
        flags = f"SANITIZE={SANITIZE} -include {Path(__file__).with_name('guard_pages.h')}"
        pg_config = f"PG_CONFIG={standby.programs / 'pg_config'}"
        subprocess.run(["make", "-s", "-C", f"{folder}/native", flags, pg_config], check=True)
        standby.start()
        libraries = f"-c dynamic_library_path={folder}/native:$libdir"
        with standby.follow(primary, options=libraries) as conn:
            conn.execute("SELECT geoid.height_anomaly(0, 0, 'globe')")
            assert folder in scalar(conn, "SELECT pg_read_file('/proc/self/maps')")
            yield conn
    log = standby.log_file.read_text(errors="replace")
    assert "terminated by signal" not in log and "runtime error" not in log


def survives(conn, query, *parameters):
    """Whether the query gave an answer. It may raise an error, but not lose the connection."""
    try:
        conn.execute(query, parameters)
    except psycopg.Error:
        assert not conn.broken
        return False
    return True


def test_odd_numbers(kernel):
    answered = 0
    for lon, lat, height in itertools.product(ODD, ODD, [np.nan, -np.inf, 1.7e308, 2e6]):
        assert survives(kernel, "SELECT geoid.convert(%s, %s, %s, 'globe')", lon, lat, height)
        line = "ST_MakeLine(ST_MakePoint(0, 0, -2e6), ST_MakePoint(%s, %s, %s))"
        query = f"SELECT geoid.to_normal(ST_SetSRID({line}, 4326), 'globe')"
        answered += survives(kernel, query, lon, lat, height)
    assert answered == 5 * 3


def test_empty_and_deeply_nested_geometries(kernel):
    point = scalar(kernel, "SELECT stored('SRID=4326;POINT(-180 -89 9)')")
    header, collection = point[:4], struct.pack("=2I", 7, 1)
    nested = header + collection * 200_000
    assert scalar(kernel, "SELECT raw_to_normal(%b)", nested + point[4:]) == (
        nested + point[4:-8] + struct.pack("=d", 5)
    )
    empty = nested + struct.pack("=2I", 1, 0)
    assert scalar(kernel, "SELECT raw_to_normal(%b)", empty) == empty


@pytest.mark.parametrize("rows", ["points", "(SELECT * FROM points ORDER BY lat OFFSET 0) sorted"])
def test_looking_ahead_in_a_scan_changes_no_height(kernel, rows):
    wrong = f"""SELECT count(*), max(abs(ST_Z(geoid.to_ellipsoidal(geom, 'globe'))
                                         - 4 * (lat + 90) - (lon + 180) / 512))
                FROM {rows} WHERE n % 7 > 0"""
    assert kernel.execute(wrong).fetchone() == (3000 - 3000 // 7, 0)


def test_damaged_geometries(kernel):
    sound = scalar(
        kernel,
        """SELECT stored('SRID=4326;GEOMETRYCOLLECTION(POINT(1 1 1), CIRCULARSTRING(1 1 1, 2 2 2,
           3 1 1), POLYGON((0 0 0, 1 0 0, 1 1 0, 0 0 0)))')""",
    )
    # The SRID is left alone: with another, PostGIS would be the one to read the bytes.
    changed = [
        sound[:at] + bytes([value]) + sound[at + 1 :]
        for at in range(3, len(sound))
        for value in ((0, 3, 255) if at > 3 else range(256))
    ]
    cut = [sound[:length] for length in range(len(sound))]
    answers = [survives(kernel, "SELECT raw_to_normal(%b)", raw) for raw in changed + cut]
    assert any(answers) and not all(answers)


def test_cut_points_in_a_row(kernel):
    """In a row, a small value has a one-byte header, and the kernel copies it by itself."""
    point = scalar(kernel, "SELECT stored('SRID=4326;POINT(-180 -89 9)')")
    rows = "FROM unnest(ARRAY[%b::bytea]) raw"
    assert scalar(kernel, f"SELECT pg_column_size(raw) {rows}", point) == len(point) + 1
    query = f"SELECT raw_to_normal(raw) {rows}"
    assert scalar(kernel, query, point) == point[:-8] + struct.pack("=d", 5)
    # A header with no parts after it is an empty geometry.
    assert [size for size in range(len(point)) if survives(kernel, query, point[:size])] == [4]


@pytest.mark.parametrize("number", range(len(DAMAGES)), ids=DAMAGES)
def test_damaged_tiles(kernel, number):
    with pytest.raises(psycopg.errors.DataCorrupted, match="missing or damaged tile"):
        kernel.execute("SELECT * FROM geoid.convert(101, 11, 0, %s)", [f"damaged{number}"])


def test_the_cache_is_bounded(kernel):
    with kernel.transaction():
        kernel.execute("SET LOCAL geoid.cache_megabytes = 1")
        worst = scalar(
            kernel,
            """SELECT max(abs(geoid.height_anomaly(lon, lat, 'globe')
                              - 4 * (lat + 90) - (lon + 180) / 512.0))
               FROM generate_series(-179, 179, 4) lon, generate_series(-89, 89, 4) lat""",
        )
        used = "SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name ~ 'geoiddb tile'"
        assert worst == 0
        assert 0 < scalar(kernel, used) <= 2**20
