"""Cut the coverage of a new release to the user's polygons, and to those of its base."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from geoiddb.documents import Document
from geoiddb.errors import OutsideCoverage
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.frames.rules import clash
from geoiddb.geodesy.frames.transformation import Transformation
from geoiddb.geodesy.grid import Bounds
from geoiddb.geodesy.territory import Territory, polygons
from geoiddb.notices import Notice, gathered, note, warn
from geoiddb.store import territories, wgs84
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.polygons import polygons_digest, read_polygons, source_name
from geoiddb_etl.jobs.models.model_options import Cutting

#: A share of the polygons left uncovered, or of the coverage far from benchmarks, worth a word.
NOTABLE_REST, NOTABLE_FAR = 0.001, 0.2


def recorded(cutting: Cutting) -> Document:
    """What a run keeps among its inputs."""
    source, found = cutting.coverage, {k: v for k, v in vars(cutting).items() if isinstance(v, str)}
    if source is not None:
        found["coverage_file"] = source_name(source)
    if isinstance(source, Path):
        found["coverage_sha256"] = polygons_digest(source)
    return found


def check(cutting: Cutting) -> None:
    """Refuse polygons that cannot be read, before minutes are spent on a fit."""
    if cutting.coverage is not None:
        with gathered(quietly=True):
            read_polygons(cutting.coverage, cutting.coverage_layer, cutting.coverage_crs)


def territory(
    conn: Connection,
    cutting: Cutting,
    ring: Floats,
    frame: str | None,
    base: ReleaseInfo | None = None,
    orientation: Transformation | None = None,
) -> Territory | None:
    """The part of a ring in `frame` that is in both; None if neither has polygons.

    With an `orientation`, the result is in the frame that this leads to.
    """
    found = territories.read(conn, base.id) if base else None
    source = f"the territory of {base.label}" if base else ""
    if found and base and frame and clash(frame, base.reference.frame or "WGS 84"):
        on_a_map = wgs84.placed(conn, found.unbroken, base.reference.frame)
        found = _mended(wgs84.unplaced(conn, on_a_map, frame))
    if cutting.coverage is not None:
        read = read_polygons(cutting.coverage, cutting.coverage_layer, cutting.coverage_crs)
        given, source = read.territory(own_datum=read.is_in(frame)), read.source
        if frame and not read.is_in(frame) and wgs84.is_known(conn, frame):
            given = _mended(wgs84.unplaced(conn, given.unbroken, frame))
        found = given.within(found.shape) if found else given
    if found is None:
        return None
    if orientation:
        found = _mended(shapely.transform(found.unbroken, lambda xy: _moved(orientation, xy)))
    cut = found.within(shapely.Polygon(ring))
    if cut.shape.is_empty:
        place = _spans(given.bounds if cutting.coverage is not None else found.bounds)
        raise OutsideCoverage(
            f"{source} has no ground in common with the model{' and its base' * bool(base)}: "
            f"it spans {place}, and the model {_spans(region.bounds_of(ring))}"
        )
    if cutting.coverage is not None and ((share := _area(cut) / _area(given)) < 1 - NOTABLE_REST):
        sentence = (
            "The model reaches {share:.1%} of {file}, and gives no heights in the rest. Polygons "
            "only cut a coverage: `bounds=`, or a fit's `margin=`, widens it."
        )
        note("coverage-partial", sentence, share=share, file=source)
    return cut


def _area(territory: Territory) -> float:
    """In proportion to that on a sphere."""
    shape = shapely.segmentize(territory.shape, 1)
    return shapely.transform(shape, lambda xy: np.c_[xy[:, 0], np.sin(np.radians(xy[:, 1]))]).area


def _mended(shape: shapely.Geometry) -> Territory:
    return Territory.of(polygons(shapely.make_valid(shape)))


def _moved(transformation: Transformation, points: Floats) -> Floats:
    lon, lat, _ = transformation.forward(points[:, 0], points[:, 1], np.zeros(len(points)))
    return np.column_stack([lon + 360 * np.round((points[:, 0] - lon) / 360), lat])


def _spans(box: Bounds) -> str:
    return f"longitude {box.west:g} to {box.east:g} and latitude {box.south:g} to {box.north:g}"


def far_from_benchmarks(ring: Floats, lon: Floats, lat: Floats) -> Iterator[Notice]:
    """For a coverage that is not cut."""
    share, reach = region.share_far_from(ring, lon, lat)
    if share >= NOTABLE_FAR:
        sentence = (
            "{share:.0%} of the coverage lies over {kilometres:.0f} km from any benchmark, maybe "
            "at sea or abroad, and heights there will have the status ok. `coverage=` cuts it to "
            "the polygons of a territory."
        )
        yield warn("coverage-far-from-benchmarks", sentence, share=share, kilometres=reach / 1000)
