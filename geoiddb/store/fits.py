"""Keeping what an assessment found with its run, and reading it back."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from geoiddb.geodesy.assessment.figures import Assessment, Point
from geoiddb.store import runs
from geoiddb.store.bulk import copy_columns
from geoiddb.store.session import Connection, dicts


def finish_run(
    conn: Connection, run_id: int, assessment: Assessment, more: Mapping[str, object]
) -> None:
    """End a run, with the assessment and `more` as its results. The points go to a table."""
    points = {**_columns(assessment.points), "number": list(range(len(assessment.points)))}
    for table, columns in (("residuals", points), ("accuracy", _columns(assessment.statistics))):
        copy_columns(conn, f"geoid_model.{table}", {**columns, "run_id": run_id})
    figures = {name: value for name, value in vars(assessment).items() if name != "points"}
    runs.finish(conn, run_id, {**figures, **more})


def _columns(rows: Sequence[Any]) -> dict[str, list[object]]:
    return {field.name: [getattr(row, field.name) for row in rows] for field in fields(rows[0])}


def points(conn: Connection, run_id: int) -> list[Point]:
    """By name. Empty for a run that judged no benchmarks."""
    names = ", ".join(field.name for field in fields(Point))
    query = f"SELECT {names} FROM geoid_model.residuals WHERE run_id = %s ORDER BY name"
    return [Point(**row) for row in dicts(conn, query, run_id)]
