"""A release whose grid is fetched piece by piece, as points come to need it."""

import mmap

import numpy as np
import sqlalchemy as sa

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.release import Conversion
from geoiddb.store import tiles
from geoiddb.store.releases import ReleaseInfo, with_grid
from geoiddb.store.session import Connection, execute
from geoiddb.store.tables import core

#: Cells along each side of a piece.
_PIECE = 128


class PartialRelease:
    """Converts as the whole `Release` would. No piece is fetched twice, and none in vain."""

    def __init__(self, conn: Connection, info: ReleaseInfo) -> None:
        self._conn, self._id = conn, info.id
        size = sa.select(*core.releases.c["row_count", "column_count"]).filter_by(id=info.id)
        [shape] = execute(conn, size)
        values, sigma = _untouched(shape), _untouched(shape) if info.has_sigma else None
        box = info.bounds
        self._grid = Grid(box.west, box.south, info.lon_step, info.lat_step, values, sigma)
        self._release = with_grid(conn, info, self._grid)
        self._fetched = np.zeros([size // _PIECE + 1 for size in shape], bool)

    def convert(self, lon: Floats, lat: Floats, ellipsoidal_height: Floats) -> Conversion:
        cells = self._grid.locate(lon, lat)
        wanted = np.zeros_like(self._fetched)
        wanted[cells.low[cells.inside] // _PIECE, cells.left[cells.inside] // _PIECE] = True
        for row, column in np.argwhere(wanted & ~self._fetched):
            self._fetch(row * _PIECE, column * _PIECE)
        self._fetched |= wanted
        return self._release.convert(lon, lat, ellipsoidal_height)

    def _fetch(self, row: int, column: int) -> None:
        grid = self._grid
        # One node more to the south and west leaves a cell in a piece on the last row or column.
        bounds = Bounds(
            grid.west + (column - 1) * grid.lon_step,
            grid.south + (row - 1) * grid.lat_step,
            grid.west + min(column + _PIECE, grid.columns - (not grid.wraps)) * grid.lon_step,
            grid.south + (row + _PIECE) * grid.lat_step,
        )
        piece = tiles.read_grid(self._conn, self._id, bounds)
        _, _, rows, columns = grid.window(bounds)
        grid.values[rows, columns] = piece.values
        if grid.sigma is not None:
            grid.sigma[rows, columns] = piece.sigma


def _untouched(shape: tuple[int, ...]) -> Floats:
    """An array that takes memory only for the pages that are written to."""
    return np.frombuffer(mmap.mmap(-1, 4 * shape[0] * shape[1]), np.float32).reshape(shape)
