"""A grid comes back from its tiles as it went in."""

import numpy as np
import psycopg
import pytest

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs, tiles


def store(conn, grid):
    with conn.transaction():
        run_id = runs.start(conn, "import", inputs={}, settings={})
        return releases.create_draft(conn, "g", grid, run_id=run_id, reference=Reference()).id


def noise(rows, columns, seed=0):
    values = np.random.default_rng(seed).normal(0, 30, (rows, columns)).astype(np.float32)
    return np.where(values > 50, np.nan, values)


def test_every_size_around_a_tile_returns_exactly(conn):
    for rows, columns in [(2, 2), (16, 17), (17, 16), (18, 33), (49, 32)]:
        grid = Grid(100, 10, 0.1, 0.2, noise(rows, columns), noise(rows, columns, 1))
        back = tiles.read_grid(conn, store(conn, grid))
        np.testing.assert_array_equal(back.values, grid.values)
        np.testing.assert_array_equal(back.sigma, grid.sigma)
        assert back.bounds == grid.bounds


def test_a_window_is_the_crop_of_the_whole(conn):
    grid = Grid(-180, -90, 5, 4, noise(46, 72))
    release_id = store(conn, grid)
    for text in ["170,-10,-170,70", "250,-90,260,-20", "-180,-90,180,90", "1,1,2,2"]:
        back, crop = (
            tiles.read_grid(conn, release_id, Bounds.parse(text)),
            grid.crop(Bounds.parse(text)),
        )
        np.testing.assert_array_equal(back.values, crop.values)
        assert (back.bounds, back.sigma) == (crop.bounds, None)


def test_a_missing_tile_is_an_error(conn):
    release_id = store(conn, Grid(100, 10, 0.1, 0.1, noise(40, 40)))
    with pytest.raises(psycopg.errors.RestrictViolation):
        conn.execute("DELETE FROM geoid_model.tiles")
    conn.execute("SET session_replication_role = replica")
    conn.execute("DELETE FROM geoid_model.tiles WHERE id % 1000000 = 1")
    with pytest.raises(GeoidError, match="g@1 has a missing or damaged tile"):
        tiles.read_grid(conn, release_id)
