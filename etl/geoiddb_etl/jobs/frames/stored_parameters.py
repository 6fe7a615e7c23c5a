"""Store transformations, entered or estimated, and write them out for other software."""

from dataclasses import fields

import numpy as np

from geoiddb.ceilings import check_length
from geoiddb.documents import members
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.helmert import Helmert
from geoiddb.geodesy.frames.transformation import Frame, Transformation
from geoiddb.notices import note
from geoiddb.store import releases, runs, transformations
from geoiddb.store.session import Connection
from geoiddb_etl.formats import operations
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames import (
    AddTransformation,
    ExportTransformation,
    Transformations,
    TwoFrames,
)
from geoiddb_etl.jobs.request import Listing, Result


class Entered(Result):
    #: `name@version`
    transformation: str


class Written(Entered):
    #: A PROJ pipeline on longitude, latitude and height; and WKT2.
    proj: str
    wkt: str


def add(session: Session, request: AddTransformation) -> Entered:
    helmert = Helmert(**{each.name: getattr(request, each.name) for each in fields(Helmert)})
    entered, conn = between(helmert, *described(request.frames)), session.conn
    label = store(conn, request.name, entered, "transformation", entered, citation=request.citation)
    return Entered(label)


def export(session: Session, request: ExportTransformation) -> Written:
    stored = transformations.resolve(session.conn, request.name)
    label, found = stored.label, stored.transformation
    return Written(label, operations.proj_pipeline(found), operations.wkt2(found, label))


def listing(session: Session, _: Transformations) -> Listing:
    return Listing(transformations.listing(session.conn))


def described(ends: TwoFrames) -> tuple[Frame | None, Frame | None]:
    return (
        operations.describe_frame(ends.source_frame, ends.source_crs, ends.source_ellipsoid),
        operations.describe_frame(ends.target_frame, ends.target_crs, ends.target_ellipsoid),
    )


def between(helmert: Helmert, source: Frame | None, target: Frame | None) -> Transformation:
    if source is None or target is None:
        end = "source" if source is None else "target"
        raise BadInput(
            "a stored transformation works on longitudes, latitudes and heights, so it needs "
            f"the ellipsoid of each frame: give `{end}_crs=` or `{end}_ellipsoid=`"
        )
    move = np.abs(helmert.displacement(6.4e6 * np.eye(3))).max()
    if move > 1e5:
        raise BadInput(
            f"these parameters move points by {move / 1000:,.0f} km, which no change of frame "
            "does: shifts are metres, rotations arc seconds and the scale parts per million"
        )
    return Transformation(helmert, source, target)


def store(
    conn: Connection,
    name: str,
    transformation: Transformation,
    kind: str,
    settings: object,
    *,
    inputs: object = None,
    results: Result | None = None,
    covariance: Floats | None = None,
    citation: str | None = None,
) -> str:
    """Record a run of this `kind`, and give the label of the transformation."""
    name = releases.check_name(check_length(name, "transformation"))
    last = transformations.newest(conn, name)
    if last is not None and last.transformation == transformation and not last.has_release:
        sentence = "{transformation} is the same already, so nothing was stored."
        note("transformation-unchanged", sentence, transformation=last.label)
        return last.label
    run_id = runs.start(conn, kind, inputs=inputs, settings=settings)
    stored = transformations.add(
        conn, name, transformation, run_id=run_id, covariance=covariance, citation=citation
    )
    runs.finish(conn, run_id, members(results or Result()) | {"transformation": stored.label})
    return stored.label
