"""The record that every job leaves: its inputs, settings, software version and results."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from psycopg.types.json import Jsonb

from geoiddb import __version__
from geoiddb.documents import plain
from geoiddb.errors import GeoidError
from geoiddb.store.session import Connection, scalar


@dataclass(frozen=True)
class Run:
    id: int
    kind: str
    recorded_at: datetime
    actor: str
    software_version: str
    inputs: dict[str, Any]
    settings: dict[str, Any]
    results: dict[str, Any]


def start(conn: Connection, kind: str, *, inputs: object = None, settings: object = None) -> int:
    """Record a run and return its id. `inputs` and `settings` are mappings or dataclasses."""
    return scalar(
        conn,
        "INSERT INTO geoid_model.runs (kind, software_version, inputs, settings)"
        " VALUES (%s, %s, %s, %s) RETURNING id",
        kind,
        __version__,
        Jsonb(plain(inputs or {})),
        Jsonb(plain(settings or {})),
    )


def finish(conn: Connection, run_id: int, results: object) -> None:
    conn.execute(
        "INSERT INTO geoid_model.run_results (run_id, results) VALUES (%s, %s)",
        [run_id, Jsonb(plain(results))],
    )


def get(conn: Connection, run_id: int) -> Run:
    row = conn.execute(
        "SELECT id, kind, recorded_at, actor, software_version, inputs, settings,"
        " coalesce(results, '{}') FROM geoid.runs WHERE id = %s",
        [run_id],
    ).fetchone()
    if row is None:
        raise GeoidError(f"there is no run {run_id}: the view geoid.runs lists them")
    return Run(*row)
