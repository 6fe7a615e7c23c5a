"""A release's benchmarks, coverage and contours as GeoJSON."""

from dataclasses import asdict

import shapely

from geoiddb.errors import NotFound, OutsideCoverage
from geoiddb.geodesy.grid import Bounds
from geoiddb.store import benchmarks, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats import geojson
from geoiddb_etl.formats.geojson import Feature
from geoiddb_etl.jobs.releases import LAYERS, Export
from geoiddb_etl.jobs.request import Result


class LayersExported(Result):
    file: str
    format: str
    #: How many each layer has.
    features: dict[str, int]


def export(
    conn: Connection, info: ReleaseInfo, request: Export, bounds: Bounds | None
) -> LayersExported:
    path, layers, interval = request.file, request.layer or LAYERS, request.interval
    area = geojson.area(info.bounds, info.coverage, bounds)
    if area.is_empty:
        raise OutsideCoverage(f"the bounds miss the coverage of {info.label}")
    # In this order a GIS draws the points on top.
    found: dict[str, list[Feature]] = {}
    if "coverage" in layers:
        found["coverage"] = [Feature(area, {"state": info.state, **asdict(info.reference)})]
    if "contours" in layers:
        traced = geojson.contours(tiles.read_grid(conn, info.id, bounds), area, interval)
        found["contours"] = [Feature(lines, {"height_anomaly": level}) for level, lines in traced]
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


def _benchmarks(conn: Connection, label: str, bounds: Bounds | None) -> list[Feature]:
    """The release's rows of `geoid.residuals`, less the view's own key and geometry."""
    features = []
    for row in benchmarks.residual_rows(conn, label):
        lon, lat = row["lon"], row["lat"]
        if bounds is None or (
            (lon - bounds.west) % 360 <= bounds.east - bounds.west
            and bounds.south <= lat <= bounds.north
        ):
            properties = {key: value for key, value in row.items() if key not in ("id", "geom")}
            features.append(Feature(shapely.Point((lon + 180) % 360 - 180, lat), properties))
    return features
