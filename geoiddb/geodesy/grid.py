"""Values on the nodes of a regular longitude and latitude grid, read bilinearly."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Booleans, Floats, Integers

#: How far from a row or column of nodes, in degrees, a point still counts as on it (0.1 mm).
EDGE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Bounds:
    """A box in degrees. Across the antimeridian `east` passes 180, so it is above `west`."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Bounds":
        """Read `west,south,east,north`. An east below the west crosses the antimeridian.

        >>> Bounds.parse("177,-19,-178,-16")
        Bounds(west=177.0, south=-19.0, east=182.0, north=-16.0)
        """
        try:
            west, south, east, north = (float(part) for part in text.split(","))
        except ValueError:
            raise BadInput(f"bounds {text!r}: give west,south,east,north in degrees") from None
        if east < west:
            east += 360
        if not (-90 <= south < north <= 90 and abs(west) <= 360 and 0 < east - west <= 360):
            raise BadInput(
                f"bounds {text!r} enclose no area on the globe: the order is west,south,east,north"
            )
        return cls(west, south, east, north)


@dataclass(frozen=True, eq=False)
class Cells:
    """Where points fall in a grid: the nodes around each, and how far it lies between them."""

    #: The longitudes, moved by whole turns to lie east of the grid's first column.
    lon: Floats
    inside: Booleans
    left: Integers
    right: Integers
    low: Integers
    high: Integers
    across: Floats
    up: Floats

    def read(self, nodes: Floats) -> Floats:
        """(1 − y)·((1 − x)·SW + x·SE) + y·((1 − x)·NW + x·NE); NaN outside the grid.

        x is `across` and y is `up`, each as a share of the cell.
        """
        x, y = self.across, self.up
        below = (1 - x) * nodes[self.low, self.left] + x * nodes[self.low, self.right]
        above = (1 - x) * nodes[self.high, self.left] + x * nodes[self.high, self.right]
        return np.where(self.inside, (1 - y) * below + y * above, np.nan)


def _neighbours(position: Floats, slack: float) -> tuple[Integers, Integers, Floats]:
    """The nodes before and after. On a node both are that node, so no other can spoil it."""
    before = np.floor(position + slack)
    after = np.ceil(position - slack)
    return before.astype(np.intp), after.astype(np.intp), position - before


@dataclass(frozen=True, eq=False)
class Grid:
    """Metres on nodes: `values[0, 0]` is at (west, south), and NaN is nodata."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    values: Floats
    sigma: Floats | None = None

    @property
    def rows(self) -> int:
        """The number of nodes from south to north."""
        return int(self.values.shape[0])

    @property
    def columns(self) -> int:
        """The number of nodes from west to east."""
        return int(self.values.shape[1])

    @property
    def east(self) -> float:
        """The longitude of the last column, in degrees. It may pass 180."""
        return self.west + (self.columns - 1) * self.lon_step

    @property
    def north(self) -> float:
        """The latitude of the last row, in degrees."""
        return self.south + (self.rows - 1) * self.lat_step

    @property
    def wraps(self) -> bool:
        """Whether one more step east from the last column reaches the first."""
        return abs(self.columns * self.lon_step - 360) < 1e-3 * self.lon_step

    @property
    def bounds(self) -> Bounds:
        """The box within which the grid can be read."""
        east = self.west + 360 if self.wraps else self.east
        return Bounds(self.west, self.south, east, self.north)

    def lons(self) -> Floats:
        """The longitude of each column, in degrees."""
        return self.west + self.lon_step * np.arange(self.columns)

    def lats(self) -> Floats:
        """The latitude of each row, in degrees, from the south."""
        return self.south + self.lat_step * np.arange(self.rows)

    def sample(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear values in metres; NaN outside the grid and beside a nodata node.

        >>> Grid(100, 10, 1, 1, np.array([[0.0, 1.0], [10.0, 11.0]])).sample([100.5, 99], 10.5)
        array([5.5, nan])
        """
        return self.locate(lon, lat).read(self.values)

    def sample_sigma(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear sigmas; NaN as in `sample`, and everywhere if the grid has none."""
        if self.sigma is None:
            return np.full(np.broadcast(lon, lat).shape, np.nan)
        return self.locate(lon, lat).read(self.sigma)

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> Cells:
        """Find the nodes around each point, by the same rules as both SQL engines."""
        slack_x, slack_y = EDGE_TOLERANCE / self.lon_step, EDGE_TOLERANCE / self.lat_step
        with np.errstate(invalid="ignore", over="ignore"):
            east = np.asarray(lon, float) - self.west
            east = east - 360 * np.floor((east + EDGE_TOLERANCE) / 360)
            x, y = east / self.lon_step, (np.asarray(lat, float) - self.south) / self.lat_step
        last_column = self.columns + 1 if self.wraps else self.columns - 1
        inside = (x + slack_x >= 0) & (x - slack_x <= last_column)
        inside = inside & (y + slack_y >= 0) & (y - slack_y <= self.rows - 1)
        left, right, across = _neighbours(np.where(inside, x, 0), slack_x)
        low, high, up = _neighbours(np.where(inside, y, 0), slack_y)
        if self.wraps:
            left, right = left % self.columns, right % self.columns
        return Cells(self.west + east, inside, left, right, low, high, across, up)

    def crop(self, bounds: Bounds) -> "Grid":
        """The smallest block of nodes that covers `bounds`, as far as the grid reaches."""
        west, south, rows, columns = self.window(bounds)
        sigma = None if self.sigma is None else self.sigma[rows, columns]
        return replace(self, west=west, south=south, values=self.values[rows, columns], sigma=sigma)

    def window(self, bounds: Bounds) -> tuple[float, float, slice, Integers]:
        """The west and south edges, the rows and the columns of what `crop` keeps."""
        slack = 1e-6
        middle = (bounds.west + bounds.east - self.west - self.east) / 2
        shift = 360 * round(middle / 360)
        first = math.floor((bounds.west - shift - self.west) / self.lon_step + slack)
        last = math.ceil((bounds.east - shift - self.west) / self.lon_step - slack)
        low = max(math.floor((bounds.south - self.south) / self.lat_step + slack), 0)
        high = min(math.ceil((bounds.north - self.south) / self.lat_step - slack), self.rows - 1)
        period = round(360 / self.lon_step)
        if period <= self.columns and abs(period * self.lon_step - 360) < 1e-3 * self.lon_step:
            columns = np.arange(first, min(last, first + period) + 1) % period
        else:
            first = max(first, 0)
            columns = np.arange(first, min(last, self.columns - 1) + 1)
        if len(columns) < 2 or high <= low:
            raise OutsideCoverage(
                f"the bounds miss the grid, which spans longitude {self.west:g} to {self.east:g} "
                f"and latitude {self.south:g} to {self.north:g}"
            )
        west, south = self.west + first * self.lon_step + shift, self.south + low * self.lat_step
        return west, south, slice(low, high + 1), columns
