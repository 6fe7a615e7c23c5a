"""How heights change from one release to another."""

import math
from dataclasses import dataclass

import numpy as np

from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.release import Release

#: Larger overlaps are compared at every second, third… node.
_MOST_NODES = 4_000_000


@dataclass(frozen=True)
class ChangeStatistics:
    """New minus old height anomaly, in metres, over the nodes where both have one."""

    nodes: int
    mean: float
    rms: float
    minimum: float
    maximum: float
    #: Where the change is largest, whatever its sign.
    largest_lon: float
    largest_lat: float


def overlap(first: Bounds, second: Bounds) -> Bounds | None:
    """The box that both share, in the longitudes of the narrower; None if there is none."""
    narrow, wide = sorted((first, second), key=lambda box: box.east - box.west)
    west, east = narrow.west, narrow.east
    if wide.east - wide.west < 360:
        shift = 360 * round((west + east - wide.west - wide.east) / 720)
        west, east = max(west, wide.west + shift), min(east, wide.east + shift)
    south, north = max(first.south, second.south), min(first.north, second.north)
    return Bounds(west, south, east, north) if west < east and south < north else None


def difference(old: Release, new: Release) -> Grid:
    """New minus old anomaly in metres, on the finer grid's nodes; NaN where either has none."""
    fine = min(new.grid, old.grid, key=lambda grid: grid.lon_step * grid.lat_step)
    stride = math.ceil(math.sqrt(fine.values.size / _MOST_NODES))
    lon = (fine.lons()[::stride] + 180) % 360 - 180
    lat = np.clip(fine.lats()[::stride, None], -90, 90)
    values = new.convert(lon, lat, 0).height_anomaly - old.convert(lon, lat, 0).height_anomaly
    return Grid(fine.west, fine.south, fine.lon_step * stride, fine.lat_step * stride, values)


def statistics(change: Grid) -> ChangeStatistics | None:
    """The mean, RMS and extremes of a `difference`; None where the releases share no node."""
    values = change.values[np.isfinite(change.values)]
    if not values.size:
        return None
    row, column = np.unravel_index(np.nanargmax(np.abs(change.values)), change.values.shape)
    return ChangeStatistics(
        nodes=values.size,
        mean=float(values.mean()),
        rms=float(np.sqrt(np.mean(values**2))),
        minimum=float(values.min()),
        maximum=float(values.max()),
        largest_lon=float((change.lons()[column] + 180) % 360 - 180),
        largest_lat=float(change.lats()[row]),
    )
