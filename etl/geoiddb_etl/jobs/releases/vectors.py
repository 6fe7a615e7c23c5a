"""A release's benchmarks, coverage and contours as GeoJSON."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import shapely

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Bounds
from geoiddb.store import releases, tiles
from geoiddb.store.session import Connection, dicts
from geoiddb_etl.formats import geojson
from geoiddb_etl.formats.geojson import Feature
from geoiddb_etl.jobs.releases.grid_export import warn_unless_published

LAYERS = ("benchmarks", "coverage", "contours")


def export_vectors(
    conn: Connection,
    release: str,
    path: Path,
    *,
    layers: Sequence[str] = LAYERS,
    interval: float | None = None,
    bounds: Bounds | None = None,
) -> dict[str, int]:
    """Write the layers into one file, and return the number of features in each."""
    if unknown := [layer for layer in layers if layer not in LAYERS]:
        raise GeoidError(f"there is no layer {unknown[0]!r}: --layer takes {', '.join(LAYERS)}")
    info = releases.resolve(conn, release)
    warn_unless_published(info)
    area = geojson.area(info.bounds, info.coverage, bounds)
    if area.is_empty:
        raise GeoidError(f"the bounds miss the coverage of {info.label}")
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
        raise GeoidError(f"{info.label} has no {' or '.join(found)} to write")
    geojson.write_geojson(
        path,
        (
            Feature(feature.geometry, {"layer": layer, "release": info.label, **feature.properties})
            for layer, features in found.items()
            for feature in features
        ),
    )
    return {layer: len(features) for layer, features in found.items()}


def _benchmarks(conn: Connection, label: str, bounds: Bounds | None) -> list[Feature]:
    """The release's rows of `geoid.residuals`, less the view's own key and geometry."""
    features = []
    for row in dicts(conn, "SELECT * FROM geoid.residuals WHERE release = %s ORDER BY name", label):
        lon, lat = row["lon"], row["lat"]
        if bounds is None or (
            (lon - bounds.west) % 360 <= bounds.east - bounds.west
            and bounds.south <= lat <= bounds.north
        ):
            properties = {key: value for key, value in row.items() if key not in ("id", "geom")}
            features.append(Feature(shapely.Point((lon + 180) % 360 - 180, lat), properties))
    return features
