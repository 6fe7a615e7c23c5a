"""Our polygon tests, against GEOS."""

import numpy as np
import pytest
import shapely

from geoiddb.geodesy.coverage import Outline, inner_cells
from geoiddb.geodesy.grid import Grid


def star(seed):
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 5 + 7 * seed, endpoint=False)
    return random.uniform(1, 5, (len(angles), 1)) * np.c_[np.cos(angles), np.sin(angles)]


@pytest.mark.parametrize("seed", range(5))
def test_an_outline_covers_what_geos_says_and_its_own_border(seed):
    ring = star(seed)
    lon, lat = np.random.default_rng(seed).uniform(-6, 6, (2, 5000))
    lat[: len(ring)] = ring[:, 1]
    expected = shapely.intersects_xy(shapely.Polygon(ring), lon, lat)
    np.testing.assert_array_equal(Outline(ring).covers(lon, lat), expected)
    border = np.concatenate([ring, (ring + np.roll(ring, 1, axis=0)) / 2])
    assert Outline(ring).covers(*border.T).all()


@pytest.mark.parametrize("seed", range(5))
def test_inner_cells_are_wholly_inside_and_most_of_those_that_are(seed):
    grid, ring = Grid(-4, -4, 0.05, 0.08, np.zeros((101, 161))), star(seed)
    lon, lat = np.meshgrid(grid.lons(), grid.lats())
    inside = shapely.Polygon(ring).contains(shapely.box(lon, lat, lon + 0.05, lat + 0.08))
    inner = inner_cells(grid, ring)
    assert not (inner & ~inside).any()
    assert inner.sum() > 0.8 * inside.sum()
