"""A release's benchmarks, coverage and contours as GeoJSON."""

from dataclasses import asdict

import shapely

from geoiddb.errors import NotFound, OutsideCoverage
from geoiddb.geodesy.frames.rules import is_global
from geoiddb.geodesy.grid import Bounds
from geoiddb.notices import warn
from geoiddb.store import benchmarks, territories, tiles, wgs84
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats import geojson
from geoiddb_etl.formats.geojson import Feature
from geoiddb_etl.jobs.releases import LAYERS, Export
from geoiddb_etl.jobs.request import Result

#: In degrees: more than a local frame is from WGS 84.
_APART = 0.02


class LayersExported(Result):
    file: str
    format: str
    #: How many each layer has.
    features: dict[str, int]


def export(
    conn: Connection, info: ReleaseInfo, request: Export, bounds: Bounds | None
) -> LayersExported:
    """`bounds` are in the coordinates of the file."""
    path, layers, interval = request.file, request.layer or LAYERS, request.interval
    territory, frame = territories.read(conn, info.id), _frame_to_leave(conn, info)
    box = _wider(bounds) if bounds and frame else bounds
    area = geojson.area(info.bounds, territory or info.coverage, box)

    def drawn(shape: shapely.Geometry) -> shapely.Geometry:
        if frame is None or shape.is_empty:
            return shape
        return geojson.cropped(wgs84.placed(conn, shapely.segmentize(shape, 1), frame), bounds)

    if (outline := drawn(area)).is_empty:
        raise OutsideCoverage(f"the bounds miss the coverage of {info.label}")
    # In this order a GIS draws the points on top.
    found: dict[str, list[Feature]] = {}
    if "coverage" in layers:
        found["coverage"] = [Feature(outline, {"state": info.state, **asdict(info.reference)})]
    if "contours" in layers:
        grid = tiles.read_grid(conn, info.id, box or (territory.bounds if territory else None))
        traced = ((level, drawn(lines)) for level, lines in geojson.contours(grid, area, interval))
        found["contours"] = [
            Feature(lines, {"height_anomaly": level})
            for level, lines in traced
            if not lines.is_empty
        ]
    if "benchmarks" in layers:
        found["benchmarks"] = _benchmarks(conn, info.label, bounds)
    if not any(found.values()):
        raise NotFound(f"{info.label} has no {' or '.join(found)} to write")
    geojson.write_geojson(
        path,
        (
            Feature(feature.geometry, {"layer": layer, "release": info.label, **feature.properties})
            for layer, features in found.items()
            for feature in features
        ),
    )
    return LayersExported(str(path), "geojson", {layer: len(found[layer]) for layer in found})


def _frame_to_leave(conn: Connection, info: ReleaseInfo) -> str | None:
    """The release's frame, if that is local and can be placed in WGS 84."""
    frame = info.reference.frame
    if frame is None or is_global(frame):
        return None
    if wgs84.is_known(conn, frame):
        return frame
    sentence = (
        "{release} is in {frame}, from which no way to WGS 84 is known. Its positions are "
        "written as they are, and may sit off a map until a transformation is stored"
    )
    warn("frame-not-placed", sentence, release=info.label, frame=frame)
    return None


def _wider(box: Bounds) -> Bounds:
    return Bounds(box.west - _APART, box.south - _APART, box.east + _APART, box.north + _APART)


def _benchmarks(conn: Connection, label: str, bounds: Bounds | None) -> list[Feature]:
    """The release's rows of `geoid.residuals`, less the view's own key."""
    features = []
    for row in benchmarks.residual_rows(conn, label):
        lon, lat = shapely.from_wkb(row["geom"]).coords[0]
        if bounds is None or (
            (lon - bounds.west) % 360 <= bounds.east - bounds.west
            and bounds.south <= lat <= bounds.north
        ):
            properties = {key: value for key, value in row.items() if key not in ("id", "geom")}
            features.append(Feature(shapely.Point((lon + 180) % 360 - 180, lat), properties))
    return features
