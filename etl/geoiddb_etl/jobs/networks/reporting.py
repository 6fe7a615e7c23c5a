"""The HTML report of a stored adjustment or comparison of epochs."""

from pathlib import Path

import numpy as np

from geoiddb.columns import places
from geoiddb.errors import GeoidError
from geoiddb.store import adjustments, runs
from geoiddb.store.runs import Run
from geoiddb.store.session import Connection, scalar
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.jobs.networks.stored import adjustment_run
from geoiddb_etl.jobs.networks.tabulating import exceeded


def check_path(path: Path | None) -> None:
    """Refuse a report's name before any work is done."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise GeoidError(f"{path}: the report is a web page, so end its name in .html")
    if path and not path.parent.is_dir():
        raise GeoidError(f"{path}: there is no folder {path.parent}")


def write_report(conn: Connection, run_id: int, path: Path) -> None:
    run = runs.get(conn, run_id)
    stamp = f"Run {run.id} of {run.recorded_at:%Y-%m-%d %H:%M %Z}, by {run.actor}"
    if run.kind == "compare":
        from geoiddb_etl.reports import movement_page  # Matplotlib is slow to import

        page = movement_page.render(stamp, run.results, adjustments.read(conn, run_id, "movements"))
    else:
        page = _adjustment_page(conn, adjustment_run(conn, run_id), stamp)
    write_text_whole(path, page)


def _adjustment_page(conn: Connection, run: Run, stamp: str) -> str:
    from geoiddb_etl.reports import network_page

    marks = adjustments.read(conn, run.id, "adjusted_marks")
    observations = adjustments.read(conn, run.id, "adjusted_observations")
    for column, end in (("start", "from"), ("end", "to")):
        observations[column] = places(observations[end], marks["name"])
    closures = adjustments.read(conn, run.id, "closures")
    closures["exceeded"] = exceeded(closures)
    query = "SELECT max(id) FROM geoid_model.runs WHERE kind = 'accept' AND inputs = %s::jsonb"
    accepted = scalar(conn, query, f'{{"adjustment": {run.id}}}')
    stamp += f"; accepted in run {accepted}" if accepted else ""
    files = sorted({file["file"] for file in run.inputs["files"]})
    summary = run.results | {
        "files": files,
        "corrected": np.isfinite(observations["normal_correction"]).any(),
    }
    return network_page.render(stamp, summary, marks, observations, closures)
