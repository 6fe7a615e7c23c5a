"""Points, coverage and contours as GeoJSON (RFC 7946), cut where they cross the antimeridian."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import contourpy
import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import mapping

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.territory import Territory, polygons
from geoiddb_etl.formats.atomic import write_text_whole

MOST_CONTOUR_LEVELS = 1000
#: Contours are traced on the whole grid in memory, at some 40 bytes a node.
MOST_CONTOUR_NODES = 20_000_000
#: Of degrees: about a millimetre.
_DECIMALS = 8
_GLOBE = shapely.box(-180, -90, 180, 90)


@dataclass(frozen=True)
class Feature:
    geometry: shapely.Geometry
    properties: Mapping[str, Any]


def area(
    extent: Bounds, coverage: Floats | Territory | None, bounds: Bounds | None
) -> shapely.Geometry:
    """The ring or territory, or else the extent, within `bounds` and within longitudes ±180."""
    if isinstance(coverage, Territory):
        shape = coverage.shape
    else:
        shape = _box(extent) if coverage is None else shapely.make_valid(shapely.Polygon(coverage))
    shape = shapely.union_all(_on_globe(shape))
    if bounds is not None:
        shape = shape.intersection(shapely.union_all(_on_globe(_box(bounds))))
    polygons = [part for part in shapely.get_parts(shape) if part.area > 0]
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(part) for part in polygons])


def cropped(shape: shapely.Geometry, bounds: Bounds | None) -> shapely.Geometry:
    """What is within `bounds` of lines or polygons, cut where they pass the antimeridian."""
    box = _GLOBE if bounds is None else shapely.union_all(_on_globe(_box(bounds)))
    if shape.area:
        return shapely.orient_polygons(
            polygons(Territory.of(shapely.make_valid(shape)).shape & box)
        )
    pieces = [piece for line in shapely.get_parts(shape) for piece in _on_globe(line)]
    lines = shapely.get_parts(shapely.intersection(pieces, box))
    return shapely.MultiLineString([line for line in lines if line.length > 0])


def contours(
    grid: Grid, within: shapely.Geometry, interval: float | None = None
) -> Iterator[tuple[float, shapely.Geometry]]:
    """Each whole multiple of `interval` with its lines, which stop beside nodata nodes."""
    if grid.values.size > MOST_CONTOUR_NODES:
        raise BadInput(
            f"the grid has {grid.values.size:,} nodes, and contours are traced on at most "
            f"{MOST_CONTOUR_NODES:,}: choose a part of it with `bounds=`"
        )
    lons, values = grid.lons(), grid.values
    if grid.wraps:
        lons, values = np.append(lons, grid.west + 360), np.hstack([values, values[:, :1]])
    if np.isnan(values).all():
        return
    levels = _levels(float(np.nanmin(values)), float(np.nanmax(values)), interval)
    tracer = contourpy.contour_generator(
        lons, grid.lats(), values, corner_mask=False, line_type="Separate"
    )
    shapely.prepare(within)
    for level in levels:
        traced = np.array([shapely.LineString(line) for line in tracer.lines(level)], object)
        lines = np.array([part for line in traced for part in _on_globe(line)], object)
        crossing = ~shapely.covers(within, lines)
        lines[crossing] = shapely.intersection(lines[crossing], within)
        if kept := [part for part in shapely.get_parts(lines) if part.length > 0]:
            yield level, shapely.MultiLineString(kept)


def _levels(low: float, high: float, interval: float | None) -> list[float]:
    if interval is None:
        # The smallest round interval that gives at most 25 levels, and at least a millimetre.
        least = max((high - low) / 25, 0.001)
        decade = 10.0 ** math.floor(math.log10(least))
        interval = next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
    if not 1e-6 <= interval < math.inf or (high - low) / interval > MOST_CONTOUR_LEVELS:
        raise BadInput(
            f"`interval=` must be a length in metres that gives at most {MOST_CONTOUR_LEVELS:,} "
            f"contours between {low:.3f} and {high:.3f} m, not {interval:g}"
        )
    steps = range(math.ceil(low / interval), math.floor(high / interval) + 1)
    return [round(step * interval, 9) for step in steps]


def _box(bounds: Bounds) -> shapely.Geometry:
    return shapely.box(bounds.west, bounds.south, bounds.east, bounds.north)


def _on_globe(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """The pieces of a line or an area, each moved by whole turns to within longitudes ±180."""
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return [shape]
    turns = range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360))
    return [translate(shape, -360 * turn).intersection(_GLOBE) for turn in turns]


def write_geojson(path: Path, features: Iterable[Feature]) -> None:
    """One FeatureCollection, a feature to a line, written whole or not at all."""
    records = ",\n".join(_record(number, feature) for number, feature in enumerate(features, 1))
    text = f'{{"type": "FeatureCollection", "features": [\n{records}\n]}}\n'
    write_text_whole(path, text)


def _record(number: int, feature: Feature) -> str:
    properties = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in feature.properties.items()
    }
    geometry = mapping(shapely.transform(feature.geometry, lambda xy: xy.round(_DECIMALS)))
    record = {"type": "Feature", "id": number, "properties": properties, "geometry": geometry}
    return json.dumps(record, ensure_ascii=False, allow_nan=False)
