"""Store transformations, entered or estimated, and write them out for other software."""

import logging
from pathlib import Path

import numpy as np

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.helmert import Helmert
from geoiddb.geodesy.frames.transformation import Frame, Transformation
from geoiddb.store import releases, runs, transformations
from geoiddb.store.session import Connection
from geoiddb.store.transformations import StoredTransformation
from geoiddb_etl.formats import operations
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.jobs.frames.helmert_fit import HelmertResult, HelmertSettings

log = logging.getLogger("geoiddb")


def enter(
    conn: Connection,
    name: str,
    helmert: Helmert,
    source: Frame | None,
    target: Frame | None,
    citation: str | None = None,
) -> StoredTransformation:
    """Store published parameters as they are."""
    transformation = _between(helmert, source, target)
    return _store(conn, name, transformation, "transformation", transformation, citation=citation)


def store_estimate(
    conn: Connection, name: str, path: Path, settings: HelmertSettings, result: HelmertResult
) -> StoredTransformation:
    """Store what `helmert` found, and on its run the points that it was found from."""
    solution = result.solution
    inputs = {
        "file": path.name,
        "sha256": file_digest(path),
        "names": result.names,
        "points": solution.points,
    }
    return _store(
        conn,
        name,
        _between(solution.helmert, settings.source, settings.target),
        "helmert",
        settings,
        inputs=inputs,
        results=result.summary(),
        covariance=solution.covariance if solution.degrees_of_freedom else None,
    )


def export(conn: Connection, name: str) -> dict[str, str]:
    """The transformation as a PROJ pipeline and as WKT2."""
    stored = transformations.resolve(conn, name)
    return {
        "transformation": stored.label,
        "proj": operations.proj_pipeline(stored.transformation),
        "wkt": operations.wkt2(stored.transformation, stored.label),
    }


def _between(helmert: Helmert, source: Frame | None, target: Frame | None) -> Transformation:
    if source is None or target is None:
        end = "source" if source is None else "target"
        raise GeoidError(
            "a stored transformation works on longitudes, latitudes and heights, so it needs "
            f"the ellipsoid of each frame: give --{end}-crs or --{end}-ellipsoid"
        )
    move = np.abs(helmert.displacement(6.4e6 * np.eye(3))).max()
    if move > 1e5:
        raise GeoidError(
            f"these parameters move points by {move / 1000:,.0f} km, which no change of frame "
            "does: shifts are metres, rotations arc seconds and the scale parts per million"
        )
    return Transformation(helmert, source, target)


def _store(
    conn: Connection,
    name: str,
    transformation: Transformation,
    kind: str,
    settings: object,
    *,
    inputs: object = None,
    results: dict[str, object] | None = None,
    covariance: Floats | None = None,
    citation: str | None = None,
) -> StoredTransformation:
    name = releases.check_name(name)
    last = transformations.newest(conn, name)
    if last is not None and last.transformation == transformation and not last.has_release:
        log.info(f"{last.label} is the same already, so nothing was stored.")
        return last
    run_id = runs.start(conn, kind, inputs=inputs, settings=settings)
    stored = transformations.add(
        conn, name, transformation, run_id=run_id, covariance=covariance, citation=citation
    )
    runs.finish(conn, run_id, {"transformation": stored.label, **(results or {})})
    return stored
