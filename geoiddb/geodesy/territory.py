"""The land to which a release is cut: any number of polygons, with their holes."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.affinity import translate

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.grid import EDGE_TOLERANCE, Bounds, Grid

#: From this many points on, a raster of this many cells each way spares most the exact test.
_MANY_POINTS, _RASTER_CELLS = 1000, 2048
_MOST_TRIES = 2_000_000


def polygons(shapes: object) -> shapely.MultiPolygon:
    """What has an area, of shapes that do not overlap."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def between_meridians(shape: shapely.Geometry, west: float, east: float) -> shapely.MultiPolygon:
    """All of a valid area that whole turns can bring between two longitudes, moved there."""
    if shape.is_empty:
        return shapely.MultiPolygon()
    low, _, high, _ = shape.bounds
    turns = range(math.floor((west - high) / 360) + 1, math.ceil((east - low) / 360))
    pieces = []
    for turn in turns:
        moved = shapely.make_valid(translate(shape, 360 * turn)) if turn else shape
        whole = west <= low + 360 * turn and high + 360 * turn <= east
        pieces.append(polygons(moved if whole else moved & shapely.box(west, -90, east, 90)))
    return polygons(pieces[0] if len(pieces) == 1 else shapely.union_all(pieces))


@dataclass(frozen=True)
class Territory:
    """An area whose edges are straight in longitude and latitude. Its border counts as inside."""

    #: A MultiPolygon within longitudes ±180, as little-endian WKB.
    wkb: bytes

    @classmethod
    def of(cls, shape: shapely.Geometry) -> "Territory":
        """From a valid area in longitudes of any turn."""
        on_globe = shapely.normalize(between_meridians(shape, -180, 180))
        return cls(shapely.to_wkb(on_globe, output_dimension=2, byte_order=1))

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Territory, (self.wkb,)

    def __repr__(self) -> str:
        return f"<Territory of {self.summary}>"

    @property
    def summary(self) -> str:
        """Enough to tell one from another."""
        vertices, digest = shapely.get_num_coordinates(self.shape), hashlib.sha256(self.wkb)
        return f"{vertices:,} vertices, SHA-256 {digest.hexdigest()[:12]}"

    @cached_property
    def shape(self) -> shapely.MultiPolygon:
        """The polygons, prepared for tests."""
        shape = shapely.from_wkb(self.wkb)
        shapely.prepare(shape)
        return shape

    @cached_property
    def bounds(self) -> Bounds:
        """The narrowest box around it, which passes 180 if it crosses the antimeridian."""
        boxes = shapely.bounds(shapely.get_parts(self.shape))
        west, south, east, north = boxes[np.argsort(boxes[:, 0])].T
        reached = np.maximum.accumulate(east)
        gaps = west - np.append(reached[-1] - 360, reached[:-1])
        first = int(gaps.argmax())
        last = reached[first - 1] + 360 * (first > 0)
        return Bounds(float(west[first]), float(south.min()), float(last), float(north.max()))

    def east_of(self, west: float) -> shapely.MultiPolygon:
        """The polygons in the turn that starts at a longitude."""
        return between_meridians(self.shape, west, west + 360)

    @cached_property
    def unbroken(self) -> shapely.MultiPolygon:
        """The polygons in the longitudes of `bounds`."""
        return self.east_of((self.bounds.west + self.bounds.east) / 2 - 180)

    def within(self, other: shapely.Geometry) -> "Territory":
        """What it shares with an area in longitudes of any turn. That may be nothing."""
        other = between_meridians(other, -180, 180)
        return self if other.covers(self.shape) else Territory.of(polygons(self.shape & other))

    def covers(self, lon: Floats, lat: Floats) -> Booleans:
        """Whether each point, of two flat arrays of degrees, is in it or on its border."""
        covered, doubtful = np.zeros(len(lon), bool), np.isfinite(lon) & np.isfinite(lat)
        if len(lon) >= _MANY_POINTS:
            raster, inside, crossed = self._raster
            cells = raster.locate(lon, lat)
            covered = cells.inside & inside[cells.low, cells.left]
            doubtful = cells.inside & crossed[cells.low, cells.left]
            covered &= ~doubtful
        x, y = lon[doubtful] - 360 * np.round(lon[doubtful] / 360), lat[doubtful]
        hit = shapely.intersects_xy(self.shape, x, y)
        hit[~hit] = shapely.dwithin(self.shape, shapely.points(x[~hit], y[~hit]), EDGE_TOLERANCE)
        seam = ~hit & (np.abs(x) > 180 - EDGE_TOLERANCE)
        hit[seam] = shapely.intersects_xy(self.shape, np.copysign(180, -x[seam]), y[seam])
        covered[doubtful] = hit
        return covered

    @cached_property
    def _raster(self) -> tuple[Grid, Booleans, Booleans]:
        box, size = self.bounds, _RASTER_CELLS
        steps = (box.east - box.west) / size, (box.north - box.south) / size
        raster = Grid(box.west, box.south, *steps, np.broadcast_to(np.nan, (size + 1, size + 1)))
        return raster, *self.cells(raster)

    def cells(self, grid: Grid) -> tuple[Booleans, Booleans]:
        """Cells whose middles are inside, and cells that the border touches.

        Each is at the place of its south-west node, so the last row and column lie off the grid.
        """
        steps = np.array([grid.lon_step, grid.lat_step])
        width = grid.columns * grid.lon_step
        shape = between_meridians(self.shape, grid.west - steps[0], grid.west + width + steps[0])
        points, ring = shapely.get_coordinates(shapely.get_rings(shape.geoms), return_index=True)
        points = (points - (grid.west, grid.south)) / steps
        joined = ring[1:] == ring[:-1]
        edges = points[:-1][joined], points[1:][joined]
        size = grid.rows, grid.columns
        return _middles_inside(*edges, size), _touched(*edges, size, 4 * EDGE_TOLERANCE / steps)

    def probes(self, count: int) -> Floats:
        """About `count` places inside, as lon, lat, spread evenly and off any regular grid."""
        box = self.bounds
        size = np.array([box.east - box.west, box.north - box.south])
        tries = min(math.ceil(count * size.prod() / self.shape.area), _MOST_TRIES)
        # The plastic number does for a square what the golden ratio does for a line.
        spread = (0.5 + np.arange(tries)[:, None] * (0.7548776662466927, 0.5698402909980532)) % 1
        places = (box.west, box.south) + spread * size
        places = places[shapely.contains_xy(self.unbroken, *places.T)]
        if len(places) < count / 2:
            middles = shapely.point_on_surface(shapely.get_parts(self.unbroken)[:count])
            places = np.vstack([places, shapely.get_coordinates(middles)])
        return places

    def pieces(self, west: float, most_vertices: int) -> list[Floats]:
        """Small rings with no holes that together make it up, in the turn east of a longitude.

        Those that are near in the list are near on the ground.
        """
        found = []
        waiting = [between_meridians(self.shape, west - 0.001, west + 360.001)]
        while waiting:
            shape = waiting.pop()
            parts = shapely.get_parts(shape)
            small = shapely.get_num_coordinates(parts) <= most_vertices
            holed = parts[shapely.get_num_interior_rings(parts) > 0]
            if small.all() and not len(holed) and len(parts) <= 8:
                found += [shapely.get_coordinates(part)[:-1] for part in parts]
            else:
                waiting += _halves(shape, holed[0] if small.all() and len(holed) else None)
        return found


def _halves(shape: shapely.MultiPolygon, holed: shapely.Polygon | None) -> list[shapely.Geometry]:
    """Cut across the longer side: in the middle, or so as to open a hole."""
    box = np.reshape(shape.bounds, (2, 2))
    target = box if holed is None else np.reshape(holed.interiors[0].bounds, (2, 2))
    if np.ptp(target, axis=0).max() < EDGE_TOLERANCE:  # too small to cut, or to matter
        return [] if holed is None else [_without_first_hole(shape, holed)]
    axis = int(np.ptp(target, axis=0).argmax())
    before, after = box + np.array([[-1], [1]]), box + np.array([[-1], [1]])
    before[1, axis] = after[0, axis] = target[:, axis].mean()
    return [polygons(shape & shapely.box(*half.ravel())) for half in (after, before)]


def _without_first_hole(shape: shapely.MultiPolygon, holed: shapely.Polygon) -> shapely.Geometry:
    filled = shapely.Polygon(holed.exterior, list(holed.interiors)[1:])
    return polygons([filled if part == holed else part for part in shape.geoms])


def _runs(first: Floats, last: Floats, size: int) -> tuple[Integers, Integers]:
    """Each whole number from a `first` to its `last` that is an index, and which pair gave it."""
    start = np.clip(first, 0, size).astype(np.intp)
    counts = np.maximum(np.clip(last, -1, size - 1).astype(np.intp) - start + 1, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) - (np.cumsum(counts) - counts - start)[owner], owner


def _middles_inside(start: Floats, end: Floats, size: tuple[int, int]) -> Booleans:
    """Each edge that crosses the middle line of a row turns over the cells east of it."""
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    row, edge = _runs(np.ceil(low - 0.5), np.ceil(high - 0.5) - 1, size[0])
    (x, y), (run, rise) = start[edge].T, (end - start)[edge].T
    column = np.ceil(x + (row + 0.5 - y) / rise * run - 0.5).clip(0, size[1]).astype(np.intp)
    turned = np.zeros((size[0], size[1] + 1), bool)
    np.logical_xor.at(turned, (row, column), True)
    return np.logical_xor.accumulate(turned, axis=1, out=turned)[:, :-1]


def _touched(start: Floats, end: Floats, size: tuple[int, int], slack: Floats) -> Booleans:
    """Within one row of cells, an edge touches one run of them."""
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    row, edge = _runs(np.floor(low - slack[1]), np.floor(high + slack[1]), size[0])
    (x, y), (run, rise) = start[edge].T, (end - start)[edge].T
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        along = (np.array([row - slack[1], row + 1 + slack[1]]) - y) / rise
    ends = x + np.where(rise == 0, [[0], [1]], along.clip(0, 1)) * run
    west, east = np.floor(ends.min(axis=0) - slack[0]), np.floor(ends.max(axis=0) + slack[0])
    column, owner = _runs(west, east, size[1])
    touched = np.zeros(size, bool)
    touched[row[owner], column] = True
    return touched
