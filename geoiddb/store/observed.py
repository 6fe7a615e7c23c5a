"""When the heights that a run read were observed."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from geoiddb.documents import restored
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment.dating import Dates, Period
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.store import benchmarks, fits, runs
from geoiddb.store.session import Connection

_YEAR = """extract(year FROM {0}) + (extract(doy FROM {0}) - 0.5)
           / extract(doy FROM date_trunc('year', {0}::timestamp) + '1 year -1 day')"""
_STATED = f"""
SELECT r.name, max({_YEAR.format("r.observed_on")})::float8, max(r.epoch)
FROM unnest(%s::text[], %s::integer[]) AS wanted(name, run_id)
JOIN geoid_survey.benchmark_records r USING (name, run_id)
WHERE r.{{height}}_height IS NOT NULL GROUP BY 1"""
_ADJUSTED = f"""
SELECT accepted.id, mark, avg({_YEAR.format("given.date")})::float8
FROM geoid_model.runs accepted
JOIN geoid_model.adjusted_observations o ON o.run_id = (accepted.inputs ->> 'adjustment')::integer
JOIN geoid_survey.{{table}} given USING (file_id, source_row), unnest(ARRAY[o."from", o."to"]) mark
WHERE accepted.kind = 'accept' AND accepted.id = ANY(%s) AND given.date IS NOT NULL
GROUP BY 1, 2"""


def _years(conn: Connection, marks: Benchmarks, height: Literal["ellipsoidal", "normal"]) -> Floats:
    """The date of its record; else the mean of those adjusted to give it; else a GNSS epoch."""
    names, run_ids = marks.name.tolist(), getattr(marks, f"{height}_run").tolist()
    rows = conn.execute(_STATED.format(height=height), [names, run_ids])
    stated = {
        name: (year, epoch if height == "ellipsoidal" else None) for name, year, epoch in rows
    }
    query = _ADJUSTED.format(table="sections" if height == "normal" else "baselines")
    adjusted = {
        (run, name): year for run, name, year in conn.execute(query, [sorted(set(run_ids))])
    }
    years = []
    for name, run in zip(names, run_ids, strict=True):
        year, epoch = stated.get(name, (None, None))
        years.append(year or adjusted.get((run, name)) or epoch)
    return np.array(years, float)


def dates(conn: Connection, marks: Benchmarks, fitted: Iterable[str]) -> Dates:
    """Of the marks with these names."""
    names = set(fitted)
    marks = marks[np.array([name in names for name in marks.name], bool)]
    return Dates.of(_years(conn, marks, "normal"), _years(conn, marks, "ellipsoidal"))


def dates_of_run(conn: Connection, run: runs.Run) -> Dates | None:
    """Of the benchmarks that a run fitted: as it recorded them, or else from their records."""
    if run.results.get("dates"):
        return restored(Dates, run.results["dates"])
    fitted = (point.name for point in fits.fitted_points(conn, run.id))
    found = dates(conn, benchmarks.recorded_inputs(conn, run.id), fitted)
    return found if found.benchmarks else None


def periods_of_network(conn: Connection, run: runs.Run) -> list[tuple[str, str]]:
    """For each campaign and kind of observation that a run read, a label and its dates in words."""
    found = []
    for kind in ("sections", "baselines"):
        rows = conn.execute(
            f"SELECT c.name, count(*), count(o.date), min({_YEAR.format('o.date')})::float8,"
            f" max({_YEAR.format('o.date')})::float8 FROM geoid_survey.{kind} o"
            " JOIN geoid_survey.source_files f ON f.id = o.file_id"
            " JOIN geoid_survey.campaigns c ON c.id = f.campaign_id"
            " WHERE f.id = ANY(%s::integer[]) GROUP BY 1 ORDER BY 4, 1",
            [[file["file_id"] for file in run.inputs["files"] if file["kind"] == kind]],
        )
        for campaign, total, *period in rows:
            label = f"{kind.capitalize()} of {campaign} observed"
            found.append((label, Period(*period).describe(total, kind)))
    return found
