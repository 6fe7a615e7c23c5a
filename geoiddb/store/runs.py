"""The record that every job leaves: its inputs, settings, software version and results."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from geoiddb.documents import Document
from geoiddb.errors import NotFound
from geoiddb.store.session import Connection, dicts, insert, scalar
from geoiddb.store.tables import core, views
from geoiddb.version import __version__

_runs = core.runs.c


@dataclass(frozen=True)
class Run:
    id: int
    kind: str
    recorded_at: datetime
    actor: str
    software_version: str
    inputs: Document
    settings: Document
    results: Document


def start(conn: Connection, kind: str, *, inputs: object = None, settings: object = None) -> int:
    """Record a run and return its id. `inputs` and `settings` are mappings or dataclasses."""
    given = {"inputs": inputs or {}, "settings": settings or {}}
    return insert(conn, core.runs, kind=kind, software_version=__version__, **given)


def finish(conn: Connection, run_id: int, results: object) -> None:
    insert(conn, core.run_results, run_id=run_id, results=results)


def get(conn: Connection, run_id: int) -> Run:
    for row in dicts(conn, views.runs.select().where(views.runs.c.id == run_id)):
        row["results"] = row.results or {}
        return Run(**row)
    raise NotFound(f"there is no run {run_id}: the view geoid.runs lists them")


def _newest(conn: Connection, *conditions: sa.ColumnElement[bool]) -> int | None:
    return scalar(conn, sa.select(sa.func.max(_runs.id)).where(*conditions))


def newest(conn: Connection, kind: str) -> int | None:
    return _newest(conn, _runs.kind == kind)


def acceptance_of(conn: Connection, run_id: int) -> int | None:
    """The last run that accepted an adjustment."""
    return _newest(conn, _runs.kind == "accept", _runs.inputs == {"adjustment": run_id})


def names_file(conn: Connection, name: str) -> bool:
    """Whether any run had a file of this name as its input."""
    return _newest(conn, _runs.inputs["file"].astext == name) is not None


def last_step(conn: Connection, kind: str, target: str) -> Document:
    """The inputs and `id` of the last run of a recipe's step; empty if it never ran."""
    run_id = _newest(conn, _runs.kind == kind, _runs.inputs["target"].astext == target)
    return {} if run_id is None else get(conn, run_id).inputs | {"id": run_id}


def dropped_since(conn: Connection, kind: str, last: Document, targets: list[str]) -> bool:
    """Whether, after the step `last`, its recipe loaded into its campaign what is no target now."""
    later = last and _newest(
        conn,
        _runs.kind == kind,
        _runs.id > last["id"],
        _runs.inputs["recipe"].astext == sa.literal(last["recipe"]),
        _runs.inputs["loads"] == sa.func.to_jsonb(sa.cast(last["loads"], sa.ARRAY(sa.Text))),
        _runs.inputs["target"].astext != sa.all_(sa.literal(targets)),
    )
    return bool(later)
