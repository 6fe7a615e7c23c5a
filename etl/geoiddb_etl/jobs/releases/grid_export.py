"""A release as a grid file."""

import math
from dataclasses import replace

import numpy as np
import shapely

from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.grid import EDGE_TOLERANCE, Bounds, Grid
from geoiddb.geodesy.territory import Territory
from geoiddb.notices import warn
from geoiddb.store import releases, territories, tiles
from geoiddb.store.session import Connection
from geoiddb_etl.formats.grids import GridFile, naming, write_grid_file
from geoiddb_etl.formats.grids.catalogue import format_to_write
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.releases import Export, vectors
from geoiddb_etl.jobs.request import Result


class Exported(Result):
    release: str
    file: str
    format: str
    bounds: Bounds


def export(session: Session, request: Export) -> Exported | vectors.LayersExported:
    """Write a release in any state, with nodata wherever no height in its coverage needs a node."""
    path, bounds = request.file, Bounds.parse(request.bounds) if request.bounds else None
    if (request.format or path.suffix[1:]).lower() == "geojson":
        return vectors.export(
            session.conn, _resolved(session.conn, request.release), request, bounds
        )
    if request.layer or request.interval is not None:
        raise BadInput("`layer=` and `interval=` are for GeoJSON, not for grids")
    with naming(path):
        file_format = format_to_write(path, request.format)
    conn, info = session.conn, _resolved(session.conn, request.release)
    territory = territories.read(conn, info.id)
    grid = tiles.read_grid(conn, info.id, bounds or (territory.bounds if territory else None))
    if territory:
        grid = _only(grid, _nodes_around(grid, territory))
        if np.isnan(grid.values).all():
            raise OutsideCoverage(f"the bounds miss the coverage of {info.label}")
    elif info.coverage is not None:
        grid = within_coverage(grid, info.coverage)
    write_grid_file(path, GridFile(grid, info.reference, info.label), file_format.name)
    rules.tell_frame(info.label, info.reference.frame)
    return Exported(info.label, str(path), file_format.name, grid.bounds)


def _resolved(conn: Connection, text: str) -> releases.ReleaseInfo:
    info = releases.resolve(conn, text)
    if info.state == "draft":
        sentence = "{release} is a draft: the file holds heights that are not published"
        warn("release-is-draft", sentence, release=info.label)
    elif info.state == "withdrawn":
        sentence = "{release} was withdrawn: {reason}"
        warn("release-withdrawn", sentence, release=info.label, reason=info.withdrawn_reason)
    return info


def within_coverage(grid: Grid, ring: Floats) -> Grid:
    """The grid with only the nodes of cells that touch the polygon."""
    return _only(grid, _needed_nodes(grid, shapely.make_valid(shapely.Polygon(ring))))


def _nodes_around(grid: Grid, territory: Territory) -> Booleans:
    """The four nodes of each cell that touches it."""
    needed = np.logical_or(*territory.cells(grid))
    needed[-1] = False
    needed[:, -1] &= grid.wraps
    needed |= np.roll(needed, 1, axis=0)
    return needed | np.roll(needed, 1, axis=1)


def _only(grid: Grid, needed: Booleans) -> Grid:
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
