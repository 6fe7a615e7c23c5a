"""Values on the nodes of a regular longitude and latitude grid, read bilinearly."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Floats

#: How far past the outer nodes, in degrees, a point still counts as on them (0.1 mm).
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
        """Read `west,south,east,north`. An east below the west crosses the antimeridian."""
        try:
            west, south, east, north = (float(part) for part in text.split(","))
        except ValueError:
            raise GeoidError(f"bounds {text!r}: give west,south,east,north in degrees") from None
        if east < west:
            east += 360
        if not (-90 <= south < north <= 90 and abs(west) <= 360 and 0 < east - west <= 360):
            raise GeoidError(
                f"bounds {text!r} enclose no area on the globe: the order is west,south,east,north"
            )
        return cls(west, south, east, north)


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
        return int(self.values.shape[0])

    @property
    def columns(self) -> int:
        return int(self.values.shape[1])

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.lon_step

    @property
    def north(self) -> float:
        return self.south + (self.rows - 1) * self.lat_step

    @property
    def wraps(self) -> bool:
        """Whether one more step east from the last column reaches the first."""
        return abs(self.columns * self.lon_step - 360) < 1e-3 * self.lon_step

    @property
    def bounds(self) -> Bounds:
        """The box within which the grid can be read."""
        return Bounds(
            self.west, self.south, self.west + 360 if self.wraps else self.east, self.north
        )

    def lons(self) -> Floats:
        return self.west + self.lon_step * np.arange(self.columns)

    def lats(self) -> Floats:
        return self.south + self.lat_step * np.arange(self.rows)

    def sample(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear values; NaN outside the grid and beside a nodata node."""
        return self._read(self.values, lon, lat)

    def sample_sigma(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear sigmas; NaN as in `sample`, and everywhere if the grid has none."""
        if self.sigma is None:
            return np.full(np.broadcast(lon, lat).shape, np.nan)
        return self._read(self.sigma, lon, lat)

    def _read(self, nodes: Floats, lon: ArrayLike, lat: ArrayLike) -> Floats:
        box = self.bounds
        with np.errstate(invalid="ignore"):
            x = (np.asarray(lon, float) - self.west + EDGE_TOLERANCE) % 360 - EDGE_TOLERANCE
        y = np.asarray(lat, float) - self.south
        inside = (x <= box.east - box.west + EDGE_TOLERANCE) & (y >= -EDGE_TOLERANCE)
        inside &= y <= box.north - box.south + EDGE_TOLERANCE
        x = np.clip(np.where(inside, x, 0) / self.lon_step, 0, self.columns - (not self.wraps))
        y = np.clip(np.where(inside, y, 0) / self.lat_step, 0, self.rows - 1)
        left, right = (edge(x).astype(int) % self.columns for edge in (np.floor, np.ceil))
        low, high = np.floor(y).astype(int), np.ceil(y).astype(int)
        x, y = x % 1, y % 1
        below = (1 - x) * nodes[low, left] + x * nodes[low, right]
        above = (1 - x) * nodes[high, left] + x * nodes[high, right]
        return np.where(inside, (1 - y) * below + y * above, np.nan)

    def crop(self, bounds: Bounds) -> "Grid":
        """The smallest block of nodes that covers `bounds`, as far as the grid reaches."""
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
            raise GeoidError(
                f"the bounds miss the grid, which spans longitude {self.west:g} to {self.east:g} "
                f"and latitude {self.south:g} to {self.north:g}"
            )
        return replace(
            self,
            west=self.west + first * self.lon_step + shift,
            south=self.south + low * self.lat_step,
            values=self.values[low : high + 1, columns],
            sigma=None if self.sigma is None else self.sigma[low : high + 1, columns],
        )
