"""The polygon within which a release may be used."""

import itertools

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.grid import EDGE_TOLERANCE, Grid


class Outline:
    """A ring of lon, lat, prepared for testing many points. Its border counts as inside.

    The ring is cut into bands at the latitudes of its corners. Few edges cross any one band
    (two, if the ring is convex), so the cost of a point hardly grows with the ring.
    """

    def __init__(self, ring: Floats) -> None:
        start = np.asarray(ring, float)
        end = np.roll(start, -1, axis=0)
        self._levels = np.unique(start[:, 1])
        low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
        crossing = [np.flatnonzero((low <= level) & (level < high)) for level in self._levels]
        # Band 0 lies south of the ring. NaN fills the places of edges that a band lacks.
        shape = (max(len(edges) for edges in crossing), len(self._levels) + 1)
        self._lon, self._slope = np.full(shape, np.nan), np.full(shape, np.nan)
        self._floor = np.concatenate([self._levels[:1], self._levels])
        for band, edges in enumerate(crossing, start=1):
            run, rise = (end[edges] - start[edges]).T
            lon, lat = start[edges].T
            self._slope[: len(edges), band] = run / rise
            self._lon[: len(edges), band] = lon + (self._floor[band] - lat) * run / rise

    def covers(self, lon: Floats, lat: Floats) -> Booleans:
        """Whether each point, of two flat arrays, is in the ring or on it."""
        covered = self._between_edges(lon, lat, np.searchsorted(self._levels, lat - EDGE_TOLERANCE))
        # A point on the line between two bands belongs to both.
        rest = np.flatnonzero(~covered)
        upper = np.searchsorted(self._levels, lat[rest] + EDGE_TOLERANCE)
        covered[rest] = self._between_edges(lon[rest], lat[rest], upper)
        return covered

    def _between_edges(self, lon: Floats, lat: Floats, band: Integers) -> Booleans:
        rise = lat - self._floor[band]
        odd, on_edge = np.zeros(len(lon), bool), np.zeros(len(lon), bool)
        with np.errstate(invalid="ignore", over="ignore"):
            for edge_lon, slope in zip(self._lon, self._slope, strict=True):
                gap = edge_lon[band] + slope[band] * rise - lon
                odd ^= gap > 0
                on_edge |= np.abs(gap) <= EDGE_TOLERANCE
        return odd | on_edge


def inner_cells(grid: Grid, ring: Floats) -> Booleans:
    """Cells that surely lie wholly in the ring, each at the place of its south-west node."""
    outline, lons = Outline(ring), grid.lons() + grid.lon_step / 2
    inner = np.empty((grid.rows, grid.columns), bool)
    for index, lat in enumerate(grid.lats() + grid.lat_step / 2):
        inner[index] = outline.covers(lons, np.full_like(lons, lat))
    corners = (np.asarray(ring) - (grid.west, grid.south)) / (grid.lon_step, grid.lat_step)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        # Steps of half a cell leave no part of the edge more than a quarter cell from a sample.
        samples = np.linspace(start, end, int(2 * np.abs(end - start).max()) + 2)
        for offset in itertools.product((-0.3, 0.3), repeat=2):
            column, row = np.floor(samples + offset).astype(int).T
            on_grid = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
            inner[row[on_grid], column[on_grid]] = False
    return inner
