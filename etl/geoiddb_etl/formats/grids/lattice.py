"""Where the nodes of a file lie, and the limits on what a header may claim."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Grid

#: A global grid at 1′ has 233 million.
MAX_NODES = 300_000_000
#: About 10 cm, in degrees.
MIN_STEP = 1e-6
_BLOCK_NODES = 1 << 20


@dataclass(frozen=True)
class Layout:
    """The nodes that a header describes. It exists only if they can lie on the globe."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    rows: int
    columns: int

    def __post_init__(self) -> None:
        check_size(self.rows, self.columns)
        if not (MIN_STEP <= self.lon_step < math.inf and MIN_STEP <= self.lat_step < math.inf):
            raise BadInput(
                f"its steps, {self.lon_step:g} in longitude and {self.lat_step:g} in latitude, "
                f"are not both at least {MIN_STEP:g} degrees"
            )
        east = self.west + (self.columns - 1) * self.lon_step
        north = self.south + (self.rows - 1) * self.lat_step
        pole = 90 + min(self.lat_step / 100, 0.01)
        on_globe = -pole <= self.south and north <= pole and abs(self.west) <= 360
        if not (on_globe and east - self.west <= 380):
            raise BadInput(
                f"it spans {self.west:g} to {east:g} eastward and {self.south:g} to {north:g} "
                "northward, which are not longitudes and latitudes; a projected grid must be "
                "resampled to degrees first"
            )

    @classmethod
    def between(
        cls, west: float, south: float, east: float, north: float, rows: int, columns: int
    ) -> "Layout":
        """From the outer nodes and the counts, which fix the steps better than a printed step."""
        check_size(rows, columns)
        west, lon_step = unrounded(west, east, columns - 1)
        south, lat_step = unrounded(south, north, rows - 1)
        return cls(west, south, lon_step, lat_step, rows, columns)

    def empty(self) -> Floats:
        return np.empty((self.rows, self.columns), np.float32)

    def grid(self, values: Floats, sigma: Floats | None = None) -> Grid:
        return Grid(self.west, self.south, self.lon_step, self.lat_step, values, sigma)


def check_size(rows: int, columns: int) -> None:
    if rows < 2 or columns < 2:
        raise BadInput(f"it has {rows} × {columns} nodes, and a grid needs at least 2 × 2")
    if rows * columns > MAX_NODES:
        raise BadInput(f"{rows:,} × {columns:,} nodes are over the limit of {MAX_NODES:,}")


def row_blocks(rows: int, columns: int) -> list[slice]:
    """Runs of rows so short that a copy of one costs little memory."""
    height = max(_BLOCK_NODES // columns, 1)
    return [slice(first, min(first + height, rows)) for first in range(0, rows, height)]


def last_digit(printed: float) -> float:
    """The worth of the last decimal of a header's angle, taking it to have four or more."""
    return 10.0 ** -next((n for n in range(4, 9) if round(printed, n) == printed), 9)


def whole_seconds(angle: float) -> float:
    return round(angle * 3600, 0) / 3600


def unrounded(low: float, high: float, intervals: int) -> tuple[float, float]:
    """The first node and the step, exact where they are a rounding of whole arc seconds."""
    step = (high - low) / intervals
    exact_step = whole_seconds(step)
    if exact_step > 0:
        exact_low = round(2 * low / exact_step, 0) * exact_step / 2
        pairs = ((exact_low, low), (exact_low + intervals * exact_step, high))
        if all(abs(exact - printed) <= 0.51 * last_digit(printed) for exact, printed in pairs):
            return exact_low, exact_step
    return low, step


def conventional(grid: Grid) -> Grid:
    """The same surface, starting between −180° and 180° and with no meridian twice.

    PROJ reads a grid from 0° to 360° inclusive a whole column out at western longitudes.
    """
    period = round(360 / grid.lon_step)
    if period <= grid.columns and abs(period * grid.lon_step - 360) < 1e-3 * grid.lon_step:
        again = grid.values[:, period:]
        if np.allclose(again, grid.values[:, : again.shape[1]], 0, 2e-5, equal_nan=True):
            sigma = None if grid.sigma is None else grid.sigma[:, :period]
            grid = replace(grid, values=grid.values[:, :period], sigma=sigma)
        grid = replace(grid, lon_step=360 / period)
    west = round(grid.west, 12)
    west -= 360 * math.floor((west + 180) / 360)
    return replace(grid, west=round(west, 12), south=round(grid.south, 12))
