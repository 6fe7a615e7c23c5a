"""Keeping what an assessment found with its run, and reading it back."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import sqlalchemy as sa

from geoiddb.documents import restored
from geoiddb.geodesy.assessment.decisions import Decisions
from geoiddb.geodesy.assessment.figures import Assessment, Point
from geoiddb.rows import Rows
from geoiddb.store import runs
from geoiddb.store.bulk import copy_columns
from geoiddb.store.session import Connection, dicts
from geoiddb.store.tables import assessments


def finish_run(
    conn: Connection, run_id: int, assessment: Assessment, more: Mapping[str, object]
) -> None:
    """End a run, with the assessment and `more` as its results. The points go to a table."""
    points = {**_columns(assessment.points), "number": list(range(len(assessment.points)))}
    copy_columns(conn, assessments.residuals, {**points, "run_id": run_id})
    copy_columns(conn, assessments.accuracy, {**_columns(assessment.statistics), "run_id": run_id})
    figures = {name: value for name, value in vars(assessment).items() if name != "points"}
    runs.finish(conn, run_id, {**figures, **more})


def _columns(rows: Sequence[Any]) -> dict[str, list[object]]:
    return {field.name: [getattr(row, field.name) for row in rows] for field in fields(rows[0])}


def points(conn: Connection, run_id: int) -> list[Point]:
    """By name. Empty for a run that judged no benchmarks."""
    stored = assessments.residuals.c
    query = sa.select(*(stored[each.name] for each in fields(Point))).order_by(stored.name)
    return [Point(**row) for row in dicts(conn, query.where(stored.run_id == run_id))]


def fitted_points(conn: Connection, run_id: int) -> list[Point]:
    """Those that were neither held back nor rejected."""
    return [point for point in points(conn, run_id) if point.role == "fit"]


def assessment(conn: Connection, run: runs.Run) -> Assessment | None:
    """What `finish_run` stored. None for a run that judged no benchmarks."""
    judged = Rows(points(conn, run.id))
    return restored(Assessment, run.results | {"points": judged}) if judged else None


def decisions(conn: Connection, run: runs.Run) -> Decisions:
    """What a fit decided. One that did not record it decided only which benchmarks to reject."""
    if "decisions" in run.results:
        return restored(Decisions, run.results["decisions"])
    rejected = (point for point in points(conn, run.id) if point.role == "rejected")
    return Decisions({point.name: point.evidence or point.role for point in rejected})
