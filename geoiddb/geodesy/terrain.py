"""Heights of the ground, for a corrector that follows them."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.grid import Grid


class Terrain:
    """A terrain model with a height everywhere: in a hole or beyond an edge, the nearest one.

    Nothing is taken as lower than both sea level and the lowest of the benchmarks at `lon`, `lat`,
    so that the sea bed does not count.
    """

    def __init__(self, grid: Grid, lon: Floats, lat: Floats) -> None:
        self.grid = grid
        nearest = distance_transform_edt(
            np.isnan(grid.values), return_distances=False, return_indices=True
        )
        filled = grid.values[tuple(nearest)]
        self._filled = Grid(grid.west, grid.south, grid.lon_step, grid.lat_step, filled)
        np.maximum(filled, min(float(self.height(lon, lat).min()), 0.0), out=filled)

    def _on_the_grid(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
        grid = self.grid
        turned = lon - 360 * np.round((lon - (grid.west + grid.east) / 2) / 360)
        return turned, turned.clip(grid.west, grid.east), lat.clip(grid.south, grid.north)

    def height(self, lon: Floats, lat: Floats) -> Floats:
        """Metres, read bilinearly at places in degrees."""
        return self._filled.sample(*self._on_the_grid(lon, lat)[1:])

    def known(self, lon: Floats, lat: Floats) -> Booleans:
        """Whether each place lies in the cell of a node that has a height of its own."""
        grid, turned = self.grid, self._on_the_grid(lon, lat)[0]
        column = np.round((turned - grid.west) / grid.lon_step).astype(int)
        row = np.round((lat - grid.south) / grid.lat_step).astype(int)
        inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
        return inside & np.isfinite(grid.values[row * inside, column * inside])
