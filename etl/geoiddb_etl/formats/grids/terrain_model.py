"""A terrain model, averaged onto a grid of longitude and latitude that a corrector can follow."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.transform import Affine, from_origin
from rasterio.warp import reproject, transform_bounds
from rasterio.windows import Window, from_bounds

from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb_etl.formats.grids import geotiff, naming
from geoiddb_etl.formats.grids.catalogue import format_to_read
from geoiddb_etl.formats.grids.contents import METRES_PER_UNIT, length_unit
from geoiddb_etl.formats.grids.gdal import open_strictly
from geoiddb_etl.formats.grids.lattice import conventional
from geoiddb_etl.formats.read_options import GridOptions

#: Finer terrain than this is averaged: gravity does not follow every gully.
MOST_NODES, FINEST_STEP = 1_000_000, 3 / 3600
#: No ground or sea bed lies outside these metres, or feet. Other values are unmarked nodata.
LOWEST, HIGHEST = -11_000, 29_100


def read_terrain(path: Path, bounds: Bounds) -> Grid:
    """The heights within `bounds`: from a GeoTIFF in any CRS, or a grid of another known format."""
    with naming(path), np.errstate(over="ignore", invalid="ignore"):
        file_format = format_to_read(path, None)
        if file_format.read is geotiff.read:
            with open_strictly(path) as tiff:
                grid = _from_geotiff(tiff, bounds)
        else:
            grid = conventional(file_format.read(path, GridOptions()).grid).crop(bounds)
            grid = Grid(grid.west, grid.south, grid.lon_step, grid.lat_step, _sane(grid.values))
        if np.isnan(grid.values).all():
            raise OutsideCoverage("it has no heights around the benchmarks")
    return grid


def _sane(values: Floats) -> Floats:
    unmarked = (values < LOWEST) | (values > HIGHEST) | (values == -9999)
    return np.where(unmarked, np.nan, values).astype(np.float32)


def _from_geotiff(tiff: Any, bounds: Bounds) -> Grid:
    if not tiff.crs:
        raise BadInput("it states no CRS: give it one, as with `gdal_edit -a_srs`")
    west, south, east, north = transform_bounds(tiff.crs, "EPSG:4326", *tiff.bounds)
    east += 360 * (east < west)
    turn = 360 * round((bounds.west + bounds.east - west - east) / 720)
    steps = np.array([(east - west) / tiff.width, abs(north - south) / tiff.height])
    corner = np.array([west, min(south, north)])
    low = np.maximum([bounds.west - turn, bounds.south], corner)
    high = np.minimum([bounds.east - turn, bounds.north], [east, max(south, north)])
    if (high - low < 2 * steps).any():
        raise OutsideCoverage(
            f"it does not reach the benchmarks: it spans longitude {west:g} to {east:g} and "
            f"latitude {south:g} to {north:g}"
        )
    crowding = math.sqrt(((high - low) / steps).prod() / MOST_NODES)
    steps *= math.ceil(max(crowding, FINEST_STEP / steps.min()) - 1e-6)
    first, last = np.floor((low - corner) / steps + 1e-6), np.ceil((high - corner) / steps - 1e-6)
    low, high = corner + first * steps, corner + last * steps
    columns, rows = (last - first).astype(int).tolist()

    box = transform_bounds("EPSG:4326", tiff.crs, *low, *high)
    window = Window(0, 0, tiff.width, tiff.height)
    if box[0] < box[2] and tiff.transform.e < 0 and not tiff.transform.b:
        wanted = from_bounds(*box, tiff.transform).round_offsets().round_lengths()
        window = window.intersection(wanted)
    shrink = max(window.width * window.height / (16 * MOST_NODES), 1) ** 0.5
    shape = (round(window.height / shrink), round(window.width / shrink))
    heights = tiff.read(1, window=window, out_shape=shape, masked=True).astype(np.float32)
    heights = _sane(heights.filled(np.nan) * tiff.scales[0] + tiff.offsets[0])
    a, b, c, d, e, f = tiff.window_transform(window)[:6]
    across, down = window.width / shape[1], window.height / shape[0]
    values = np.full((rows, columns), np.nan, np.float32)
    reproject(
        heights,
        values,
        src_transform=Affine(a * across, b * down, c, d * across, e * down, f),
        src_crs=tiff.crs,
        src_nodata=np.nan,
        dst_transform=from_origin(low[0], high[1], *steps),
        dst_crs="EPSG:4326",
        dst_nodata=np.nan,
        resampling=Resampling.average,
    )
    metres = METRES_PER_UNIT[length_unit(tiff.units[0]) or "m"]
    west, south = (low + steps / 2).tolist()
    return Grid(west + turn, south, float(steps[0]), float(steps[1]), values[::-1] * metres)
