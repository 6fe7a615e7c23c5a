"""Stored transformations: each `name@version` is written once."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import psycopg
import sqlalchemy as sa

from geoiddb.errors import Conflict, NotFound
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.ellipsoid import Ellipsoid
from geoiddb.geodesy.frames.helmert import PARAMETERS, Helmert
from geoiddb.geodesy.frames.transformation import Frame, StoredTransformation, Transformation
from geoiddb.rows import Row
from geoiddb.store.session import Connection, dicts, insert, lock, scalar
from geoiddb.store.tables import core, views
from geoiddb.store.tables.parameters import transformations


def resolve(conn: Connection, text: str, *, drafts: bool = False) -> StoredTransformation:
    """`name@version`, or the newest published version of a bare name, as in SQL.

    With `drafts`, a name that has no published version means its newest draft, as a base does.
    """
    if drafts:
        shown = views.transformations.c
        query = sa.select(shown.transformation).where(
            shown.name == text, shown.state != "withdrawn"
        )
        text = scalar(conn, query.order_by(shown.state == "draft", shown.version.desc())) or text
    found = sa.func.geoid_model.find_transformation(text).table_valued(*transformations.c.keys())
    try:
        with conn.transaction():
            [row] = dicts(conn, found.select())
    except psycopg.errors.UndefinedObject as error:
        raise NotFound(f"{error.diag.message_primary}. {error.diag.message_hint}") from None
    return from_row(row)


def every(conn: Connection) -> list[StoredTransformation]:
    query = transformations.select().order_by("name", "version")
    return [from_row(row) for row in dicts(conn, query)]


def rivals(conn: Connection, found: Transformation) -> list[str]:
    """The stored transformations that define the same target frame by other parameters."""
    return [
        each.label
        for each in every(conn)
        if each.transformation.helmert != found.helmert
        and each.transformation.touches(found.target.name)
    ]


def listing(conn: Connection) -> list[Row]:
    return dicts(conn, views.transformations.select().order_by("name", "version"))


def newest(conn: Connection, name: str) -> StoredTransformation | None:
    """The last version of a name. Others who would add one wait for our transaction."""
    lock(conn, "releases")
    return next((each for each in reversed(every(conn)) if each.name == name), None)


def add(
    conn: Connection,
    name: str,
    transformation: Transformation,
    *,
    run_id: int,
    release_id: int | None = None,
    covariance: Floats | None = None,
    citation: str | None = None,
) -> StoredTransformation:
    """Store the next version of `name`, or with a release, the version of that release."""
    last = newest(conn, name)
    if last is not None and last.has_release != (release_id is not None):
        origin = "`orient`" if last.has_release else "entered or estimated parameters"
        raise Conflict(f"the transformation {last.label} came from {origin}: choose another name")
    if release_id is None:
        version = last.version + 1 if last else 1
    else:
        version = scalar(conn, sa.select(core.releases.c.version).filter_by(id=release_id))
    row = {
        "name": name,
        "version": version,
        "run_id": run_id,
        "release_id": release_id,
        **asdict(transformation.helmert),
        "covariance": None if covariance is None else covariance.tolist(),
        **_frame_columns("source", transformation.source),
        **_frame_columns("target", transformation.target),
        "citation": citation,
    }
    insert(conn, transformations, **row)
    return from_row(row)


def _frame_columns(end: str, frame: Frame) -> dict[str, object]:
    return {
        f"{end}_frame": frame.name,
        f"{end}_srid": frame.srid,
        f"{end}_ellipsoid": frame.ellipsoid.name,
        f"{end}_semi_major_axis": frame.ellipsoid.semi_major_axis,
        f"{end}_inverse_flattening": frame.ellipsoid.inverse_flattening,
    }


def from_row(row: Mapping[str, Any]) -> StoredTransformation:
    def frame(end: str) -> Frame:
        shape = (
            row[f"{end}_{key}"] for key in ("ellipsoid", "semi_major_axis", "inverse_flattening")
        )
        return Frame(row[f"{end}_frame"], Ellipsoid(*shape), row[f"{end}_srid"])

    helmert = Helmert(**{key: row[key] for key in (*PARAMETERS, "convention", "exact")})
    return StoredTransformation(
        row["name"],
        row["version"],
        Transformation(helmert, frame("source"), frame("target")),
        row["release_id"] is not None,
    )
