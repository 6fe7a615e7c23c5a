"""A territory cuts both engines and Python alike, as GEOS would."""

import pickle

import numpy as np
import psycopg
import pytest
import shapely
from shapely.affinity import translate

from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.territory import Territory
from geoiddb.store import releases, runs
from geoiddb.store.session import scalar

STATUSES = """SELECT array_agg(c.status ORDER BY n)
    FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY p (lon, lat, n),
         geoid.convert(lon, lat, 0, %s) c"""


def country(lon):
    """A jagged coast around a lake with an island in it, many ponds, and two islands at sea."""
    random = np.random.default_rng(3)
    turn = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    reach = 1.5 + 0.4 * np.sin(9 * turn) + random.uniform(0, 0.1, len(turn))
    land = shapely.Polygon(reach[:, None] * np.c_[np.cos(turn), np.sin(turn)])
    ponds = shapely.buffer(shapely.points(random.uniform(-1, 1, (40, 2))), 0.03, quad_segs=2)
    land -= shapely.union_all([shapely.Point(0, 0).buffer(0.5), *ponds])
    islands = [shapely.box(-0.1, -0.1, 0.2, 0.1), shapely.box(2.2, 2, 2.5, 2.5)]
    return translate(shapely.union_all([land, *islands, shapely.box(-2.5, 2, -2.4, 2.01)]), lon, 60)


def publish(conn, name, grid, shape):
    with conn.transaction():
        run_id, territory = runs.start(conn, "import"), Territory.of(shape)
        info = releases.create_draft(
            conn, name, grid, run_id=run_id, reference=Reference(), territory=territory
        )
        releases.publish(conn, info.id)
    return releases.open_release(conn, info)


@pytest.mark.parametrize(
    ("lon", "grid"),
    [
        (10, Grid(7, 57, 0.05, 0.04, np.ones((151, 121)))),
        (180, Grid(177, 57, 3, 6, np.ones((2, 3)))),
        (0, Grid(0, -90, 1, 1, np.ones((181, 360)))),
        (-180, Grid(-180, -90, 1, 1, np.ones((181, 361)))),
    ],
    ids=["fine", "coarse-antimeridian", "seam-at-greenwich", "seam-at-antimeridian"],
)
def test_what_is_covered(empty, lon, grid):
    shape = country(lon)
    publish(empty, "other", grid, shapely.box(lon - 3, 57, lon + 3, 63))
    release = publish(empty, "cut", grid, shape)
    points = np.random.default_rng(1).uniform(-3, 3, (4000, 2)) + np.array([lon, 60])
    points[:300, 0], points[300:600, 1] = lon, 60  # on seams of the grid, and between pieces
    pieces = release.territory.pieces(lon - 180, 96)
    middles = np.array([(ring[0] + ring[1]) / 2 for ring in pieces])
    points = np.vstack([points, shapely.get_coordinates(shape)[::10], middles])
    expected = np.where(shapely.dwithin(shape, shapely.points(points), 1e-11), "ok", "outside")
    assert 0.2 < np.mean(expected == "ok") < 0.6
    x, y = points.T
    for lons in ((x + 180) % 360 - 180, x % 360):
        assert scalar(empty, STATUSES, lons.tolist(), y.tolist(), "cut") == expected.tolist()
        assert release.convert(lons, y, 0).status.tolist() == expected.tolist()
    again = pickle.loads(pickle.dumps(release))
    assert again.convert(x[-500:], y[-500:], 0).status.tolist() == expected[-500:].tolist()
    area = scalar(empty, "SELECT ST_Area(coverage) FROM geoid.releases WHERE name = 'cut'")
    assert area == pytest.approx(shape.area)


def test_every_function_refuses_the_lake(empty):
    publish(empty, "cut", Grid(7, 57, 3, 6, np.ones((2, 3))), country(10))
    for call in (
        "normal_height({}, 60, 5)",
        "height_sigma({}, 60)",
        "migrate_height({}, 60, 5, 'cut')",
        "to_normal('SRID=4326;POINT({} 60 5)')",
        "to_ellipsoidal('SRID=4326;LINESTRING(10 60 5, {} 60 5)')",
    ):
        empty.execute(f"SELECT geoid.{call.format(10.1)}")
        with pytest.raises(psycopg.Error, match="outside the coverage"):
            empty.execute(f"SELECT geoid.{call.format(10.3)}")


def test_a_published_territory_cannot_change(conn):
    publish(conn, "cut", Grid(7, 57, 3, 6, np.ones((2, 3))), shapely.box(8, 58, 9, 59))
    for change in (
        "UPDATE geoid_model.releases SET territory = NULL",
        "DELETE FROM geoid_model.territory_pieces",
        "INSERT INTO geoid_model.territory_pieces SELECT id + 1, piece, place"
        " FROM geoid_model.territory_pieces",
    ):
        with pytest.raises(psycopg.errors.RestrictViolation):
            conn.execute(change)


def test_a_territory_that_was_rolled_back_is_forgotten(empty):
    grid = Grid(7, 57, 3, 6, np.ones((2, 3)))
    for west, status in ((8, "ok"), (10, "outside")):
        with empty.transaction(force_rollback=True):
            empty.execute("SELECT setval('geoid_model.releases_id_seq', 1, false)")
            publish(empty, "cut", grid, shapely.box(west, 58, west + 1, 59))
            assert scalar(empty, STATUSES, [8.5], [58.5], "cut") == [status]
