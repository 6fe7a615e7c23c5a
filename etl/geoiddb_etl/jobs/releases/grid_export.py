"""A release as a grid file."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.grid import EDGE_TOLERANCE, Bounds, Grid
from geoiddb.store import releases, tiles
from geoiddb.store.session import Connection
from geoiddb_etl.formats.grids import GridFile, naming, write_grid_file
from geoiddb_etl.formats.grids.catalogue import format_to_write
from geoiddb_etl.jobs.frames.arrival import tell_frame

log = logging.getLogger("geoiddb")


@dataclass(frozen=True)
class Exported:
    release: str
    file: str
    format: str
    bounds: Bounds


def export_grid(
    conn: Connection,
    release: str,
    path: Path,
    *,
    format_name: str | None = None,
    bounds: Bounds | None = None,
) -> Exported:
    """Write a release in any state, with nodata wherever no height in its coverage needs a node."""
    with naming(path):
        file_format = format_to_write(path, format_name)
    info = releases.resolve(conn, release)
    warn_unless_published(info)
    grid = tiles.read_grid(conn, info.id, bounds)
    if info.coverage is not None:
        grid = within_coverage(grid, info.coverage)
    write_grid_file(path, GridFile(grid, info.reference, info.label), file_format.name)
    tell_frame(info)
    return Exported(info.label, str(path), file_format.name, grid.bounds)


def warn_unless_published(info: releases.ReleaseInfo) -> None:
    if info.state == "draft":
        log.warning("%s is a draft: the file holds heights that are not published", info.label)
    elif info.state == "withdrawn":
        log.warning("%s was withdrawn: %s", info.label, info.withdrawn_reason)


def within_coverage(grid: Grid, ring: Floats) -> Grid:
    """The grid with only the nodes of cells that touch the polygon."""
    needed = _needed_nodes(grid, shapely.make_valid(shapely.Polygon(ring)))
    return replace(
        grid,
        values=np.where(needed, grid.values, np.nan),
        sigma=None if grid.sigma is None else np.where(needed, grid.sigma, np.nan),
    )


def _needed_nodes(grid: Grid, polygon: shapely.Geometry) -> Booleans:
    """Each connected piece of the polygon within a row of cells touches one run of them."""
    cells_across = grid.columns if grid.wraps else grid.columns - 1
    needed = np.zeros((grid.rows, cells_across + 1), bool)
    lats, slack = grid.lats(), 2 * EDGE_TOLERANCE
    strips = shapely.box(-1080, lats[:-1] - slack, 1080, lats[1:] + slack)
    pieces, rows = shapely.get_parts(shapely.intersection(strips, polygon), return_index=True)
    present = ~shapely.is_empty(pieces)
    for row, (west, _, east, _) in zip(rows[present], shapely.bounds(pieces[present]), strict=True):
        # A cropped grid may count its longitudes a turn away from the polygon's.
        for origin in grid.west + 360 * np.arange(-2, 3):
            first = max(math.floor((west - slack - origin) / grid.lon_step), 0)
            last = min(math.floor((east + slack - origin) / grid.lon_step), cells_across - 1)
            if first <= last:
                needed[row : row + 2, first : last + 2] = True
    if grid.wraps:
        needed[:, 0] |= needed[:, -1]
    return needed[:, : grid.columns]
