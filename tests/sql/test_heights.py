"""The numbers, statuses and errors of the point functions: against PROJ, and against NumPy."""

import pickle

import numpy as np
import psycopg
import pyproj
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.release import Release
from geoiddb.store.session import scalar

POINTS = "unnest(%b::float8[], %b::float8[], %b::float8[]) WITH ORDINALITY p (lon, lat, height, n)"


def convert(conn, release, lon, lat, height):
    """The columns normal_height, height_anomaly and sigma, and the statuses."""
    rows = conn.execute(
        f"SELECT c.* FROM {POINTS}, geoid.convert(lon, lat, height, %s) c ORDER BY n",
        [*(np.asarray(column, float).tolist() for column in (lon, lat, height)), release],
        binary=True,
    ).fetchall()
    return np.array([row[:3] for row in rows], float).T, [row[4] for row in rows]


def call(conn, function, *arguments):
    return scalar(
        conn, f"SELECT geoid.{function}({', '.join(['%s'] * len(arguments))})", *arguments
    )


def test_egm96_agrees_with_proj(empty, store, egm96):
    grid = Grid(-180, -90, 0.25, 0.25, np.fromfile(egm96, ">f4", offset=40).reshape(721, 1440))
    store(empty, "egm96", grid)
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-180, 180, 100_000), random.uniform(-90, 90, 100_000)
    lon[:1000], lat[500:1500] = 4 * np.round(lon[:1000] / 4), 4 * np.floor(lat[500:1500] / 4.1) + 2
    lon[1500:2000], lat[2000:2200] = random.uniform(179.75, 180, 500), np.tile([-90, 90], 100)
    height = random.uniform(-100, 5000, len(lon))
    proj = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={egm96}")
    truth = proj.transform(lon, lat, height, errcheck=True)[2]

    assert np.abs(convert(empty, "", lon, lat, height)[0][0] - truth).max() < 1e-6
    assert np.abs(Release("egm96@1", grid).normal_height(lon, lat, height) - truth).max() < 1e-6
    query = f"SELECT array_agg(geoid.normal_height(lon, lat, height) ORDER BY n) FROM {POINTS}"
    scalars = scalar(empty, query, *(column[:5000].tolist() for column in (lon, lat, height)))
    assert np.abs(scalars - truth[:5000]).max() < 1e-6
    for place, anomaly in {
        (179.9, 10): 12.7772,
        (180, 10): 12.6841,
        (-180, 10): 12.6841,
        (255, 39): -15.9621,
        (-105, 39): -15.9621,
        (0, 90): 13.6062,
        (0, -90): -29.5338,
        (105.85, 21.03): -27.9909,
    }.items():
        assert call(empty, "height_anomaly", *place) == pytest.approx(anomaly, abs=5e-5)
    assert call(empty, "height_anomaly", 78.75, 4.75) < -106
    assert call(empty, "normal_height", 105.85, 21.03, 0) == pytest.approx(27.9909, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "lon", "lat", "anomaly", "status"),
    [
        ("small", 101, 11, 11, "ok"),
        ("small", 100.25, 10.5, 5.25, "ok"),
        ("small", 100, 10, 0, "ok"),
        ("small", 100, 12, 20, "ok"),
        ("small", 102, 12, 22, "ok"),
        ("small", -259, 11, 11, "ok"),
        ("small", 102.000001, 12, None, "outside"),
        ("small", 100, 9.999999, None, "outside"),
        ("small", 11, 101, None, "invalid"),
        ("small", 461, 11, None, "invalid"),
        ("holed", 101.5, 11.5, None, "nodata"),
        ("holed", 100.5, 10.5, 5.5, "ok"),
        ("holed", 101, 11.5, 16, "ok"),
        ("holed", 101.5, 11, 11.5, "ok"),
        ("holed", 101 + 2**-31, 11.5, 16, "ok"),
        ("holed", 101 + 2**-29, 11.5, None, "nodata"),
        ("small", 100 - 2**-31, 10 - 2**-31, 0, "ok"),
        ("small", 102 + 2**-31, 12 + 2**-31, 22, "ok"),
    ],
)
def test_the_small_grid(known, models, name, lon, lat, anomaly, status):
    row = known.execute("SELECT * FROM geoid.convert(%s, %s, 100, %s)", [lon, lat, name]).fetchone()
    assert row == (None if anomaly is None else 100 - anomaly, anomaly, None, f"{name}@1", status)
    assert models[name].convert(lon, lat, 100).status == status
    if status == "ok":
        assert call(known, "height_anomaly", lon, lat, name) == anomaly
        assert call(known, "normal_height", lon, lat, 100, name) == 100 - anomaly
        assert call(known, "ellipsoidal_height", lon, lat, 100, name) == 100 + anomaly
        assert call(known, "height_sigma", lon, lat, name) is None


def test_sql_and_numpy_agree_on_holes_borders_and_the_antimeridian(known, models):
    random = np.random.default_rng(2)
    lon, lat = random.uniform(177.5, 184.3, 6000), random.uniform(-1.5, 3.8, 6000)
    lon[:2000], lat[1000:3000] = lon[:2000].round(1), lat[1000:3000].round(1)
    lon[::2] -= 360
    for name in ("rough", "globe"):
        ours = pickle.loads(pickle.dumps(models[name])).convert(lon, lat, lat)
        numbers, statuses = convert(known, name, lon, lat, lat)
        assert statuses == list(ours.status)
        expected = [ours.normal_height, ours.height_anomaly, ours.sigma]
        np.testing.assert_allclose(numbers, expected, rtol=0, atol=1e-9)

    ours = models["rough"].convert(lon, lat, lat)
    assert set(ours.status) == {"ok", "outside", "nodata"}
    ok = ours.status == "ok"
    rows = known.execute(
        "SELECT geoid.normal_height(lon, lat, height, 'rough'),"
        f" geoid.height_sigma(lon, lat, 'rough') FROM {POINTS} ORDER BY n",
        [lon[ok].tolist(), lat[ok].tolist(), lat[ok].tolist()],
    ).fetchall()
    np.testing.assert_allclose(rows, np.c_[ours.normal_height, ours.sigma][ok], rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["rough", "globe"])
def test_every_way_gives_the_same_bits_on_and_beside_nodes(conn, models, store, switch, name):
    model, random = models[name], np.random.default_rng(3)
    if model.coverage is not None:  # Off the nodes: NumPy is more lenient at a coverage's edge.
        model = Release(model.label, model.grid, model.coverage + 0.013)
    store(conn, name, model.grid, model.coverage)
    nudges = [0, 4e-10, -4e-10, 3e-9, -3e-9, 0.03]
    lon = random.choice(model.grid.lons(), 5000) + random.choice(nudges, 5000)
    lat = random.choice(model.grid.lats(), 5000) + random.choice(nudges, 5000)
    lon[::3] -= 360
    ours = model.convert(lon, lat, lat)
    ok = ours.status == "ok"
    answers = []
    for engine in ("portable", "native"):
        switch(conn, engine)
        numbers, statuses = convert(conn, name, lon, lat, lat)
        assert statuses == list(ours.status)
        # NumPy puts a point that is 0.04 mm from a node on that node, and these grids are steep.
        expected = [ours.normal_height, ours.height_anomaly, ours.sigma]
        np.testing.assert_allclose(numbers, expected, rtol=0, atol=1e-6)
        query = f"SELECT array_agg(geoid.normal_height(lon, lat, height) ORDER BY n) FROM {POINTS}"
        scalars = scalar(conn, query, lon[ok].tolist(), lat[ok].tolist(), lat[ok].tolist())
        np.testing.assert_array_equal(scalars, numbers[0][ok])
        answers.append(numbers)
    np.testing.assert_array_equal(*answers)


@given(st.lists(st.tuples(st.floats(), st.floats(), st.floats()), min_size=1))
@example([(5e-324, 5e-324, 5e-324), (1e308, 0, 0), (0, -1e308, 0), (0, 0, -1.7e308), (-1e-9, 0, 0)])
def test_convert_never_raises_over_a_point(known, models, points):
    for name in ("globe", "rough"):
        statuses = convert(known, name, *np.array(points).T)[1]
        assert statuses == list(models[name].convert(*np.array(points).T).status)
        for point, status in zip(points[:5], statuses, strict=False):
            constants = ", ".join(f"'{number}'" for number in (*point, name))
            assert scalar(known, f"SELECT status FROM geoid.convert({constants})") == status


@pytest.mark.parametrize(
    ("name", "point", "words"),
    [
        ("small", (103.5, 11, 0), "small@1 .* lon 103.5, lat 11: it is outside the coverage$"),
        ("rough", (181, 2, 0), "rough@1 .* outside the coverage$"),
        ("holed", (101.5, 11.5, 0), "holed@1 .* nodata node$"),
        ("small", (11.5, 101.2, 500), "swapped: the order is lon, lat$"),
        ("small", (584126.7, 1381267.4, 0), "latitude within 90$"),
        ("small", (101, 11, np.inf), "not a finite number$"),
    ],
)
def test_errors_name_the_point_and_the_release(known, models, name, point, words):
    for function in ("normal_height", "ellipsoidal_height"):
        with pytest.raises(GeoidError, match=words) as ours:
            getattr(models[name], function)(*point)
        with pytest.raises(psycopg.errors.InvalidParameterValue) as theirs:
            call(known, function, *point, name)
        assert theirs.value.diag.message_primary == str(ours.value)


@pytest.mark.parametrize("function", ["height_anomaly", "height_sigma"])
@pytest.mark.parametrize("lon", [99.0, np.nan])
def test_nothing_is_returned_for_a_point_without_a_height(known, function, lon):
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="has no height"):
        call(known, function, lon, 11)


def test_null_in_gives_null_out(known, models):
    for function, arguments in {
        "height_anomaly": [101, 11, "small"],
        "height_sigma": [179, 0, "rough"],
        "normal_height": [101, 11, 5, "small"],
        "ellipsoidal_height": [101, 11, 5, "small"],
        "migrate_height": [101, 11, 5, "small", "global"],
    }.items():
        assert call(known, function, *arguments) is not None
        for blank in range(len(arguments)):
            assert call(known, function, *arguments[:blank], None, *arguments[blank + 1 :]) is None
    for arguments in ["NULL, 11, 5", "101, NULL, 5", "101, 11, NULL", "101, 11, 5, NULL"]:
        [row] = known.execute(f"SELECT * FROM geoid.convert({arguments})").fetchall()
        assert (*row[:3], row[4]) == (None, None, None, "invalid")
    heights = models["small"].normal_height([101, np.nan, 101], 11, [20, 20, np.nan])
    np.testing.assert_array_equal(heights, [9, np.nan, np.nan])


def test_heights_migrate_but_not_between_frames(known, models):
    assert call(known, "migrate_height", 101, 11, 50, "small", "global") == 45
    assert models["small"].migrate_height(101, 11, 50, models["global"]) == 45
    with pytest.raises(GeoidError, match=r"ITRF2014 .* VN-2000") as ours:
        models["global"].migrate_height(101, 11, 50, models["national"])
    with pytest.raises(psycopg.errors.InvalidParameterValue) as theirs:
        call(known, "migrate_height", 101, 11, 50, "global", "national")
    assert theirs.value.diag.message_primary == str(ours.value)


def test_each_row_may_name_its_own_release(known):
    query = """SELECT array_agg(geoid.height_anomaly(101, 11, name) + c.height_anomaly ORDER BY n)
               FROM unnest('{small, global@1, "", national}'::text[]) WITH ORDINALITY r (name, n),
                    geoid.convert(101, 11, 0, name) c"""
    assert scalar(known, query) == [22, 32, 22, 28]


def test_the_planner_inlines_what_speed_depends_on(known, engine_name):
    plan = known.execute(
        "EXPLAIN (VERBOSE) SELECT geoid.normal_height(x, x, x), c.*"
        " FROM generate_series(1, 9) x, geoid.convert(x, x, x) c"
    ).fetchall()
    assert "geoid." not in str(plan)
    assert ("geoid_native." in str(plan)) == (engine_name == "native")


@pytest.mark.parametrize(
    ("query", "calls"),
    [
        (
            "geoid.normal_height(lon, lat, 0) FROM p",
            {"anomaly": 9, "layout_of": 9, "anomalies_of": 9},
        ),
        ("c FROM p, geoid.convert(lon, lat, 0) c", {"resolve_release": 1, "served_as": 1}),
    ],
)
def test_the_portable_engine_calls_no_more_than_it_must(conn, models, store, query, calls):
    """A helper that the planner stops inlining, or a fall to the slow way, changes no number."""
    model = models["rough"]
    store(conn, "even", Grid(177.7, -1.3, 0.1, 0.1, *np.ones((2, 50, 65))), model.coverage)
    with conn.transaction():
        conn.execute("""CREATE TABLE p AS SELECT lon::float8, -0.55::float8 AS lat
                        FROM unnest('{178.55, 181.05, -178.25}'::text[]) lon, generate_series(1, 3);
                        SET LOCAL track_functions = 'all'""")
        conn.execute(f"SELECT {query}")
        made = conn.execute(
            "SELECT funcname, calls FROM pg_stat_xact_user_functions WHERE calls > 0"
        )
        assert dict(made.fetchall()) == calls
