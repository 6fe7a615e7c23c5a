"""The HTML report of a stored adjustment or comparison of epochs."""

from pathlib import Path

from geoiddb.columns import places
from geoiddb.documents import restored
from geoiddb.errors import NotFound
from geoiddb.geodesy.motion.comparison_summary import EpochSummary
from geoiddb.store import adjustments, observed, runs
from geoiddb.store.session import Connection
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.networks import ReportRun
from geoiddb_etl.jobs.networks.stored import adjustment_run
from geoiddb_etl.jobs.networks.tabulating import exceeded
from geoiddb_etl.jobs.request import Result


class RunReported(Result):
    run: int
    file: Path


def report(session: Session, request: ReportRun) -> RunReported:
    check_folder(request.file)
    write_report(session.conn, request.run, request.file)
    return RunReported(request.run, request.file)


def check_folder(path: Path | None) -> None:
    """Refuse a report's name before any work is done."""
    if path and not path.parent.is_dir():
        raise NotFound(f"{path}: there is no folder {path.parent}")


def write_report(conn: Connection, run_id: int, path: Path) -> None:
    run = runs.get(conn, run_id)
    stamp = f"Run {run.id} of {run.recorded_at:%Y-%m-%d %H:%M %Z}, by {run.actor}"
    if run.kind == "compare":
        from geoiddb_etl.reports import movement_page  # Matplotlib is slow to import

        marks = adjustments.read(conn, run_id, "movements")
        summary, dates = restored(EpochSummary, run.results), observed.periods_of_network(conn, run)
        page = movement_page.render(stamp, summary, marks, dates)
    else:
        page = _adjustment_page(conn, run_id, stamp)
    write_text_whole(path, page)


def _adjustment_page(conn: Connection, run_id: int, stamp: str) -> str:
    from geoiddb_etl.reports import network_page

    run, summary = adjustment_run(conn, run_id)
    marks = adjustments.read(conn, run.id, "adjusted_marks")
    observations = adjustments.read(conn, run.id, "adjusted_observations")
    for column, end in (("start", "from"), ("end", "to")):
        observations[column] = places(observations[end], marks["name"])
    closures = adjustments.read(conn, run.id, "closures")
    closures["exceeded"] = exceeded(closures)
    accepted = runs.acceptance_of(conn, run.id)
    stamp += f"; accepted in run {accepted}" if accepted else ""
    files = sorted({file["file"] for file in run.inputs["files"]})
    dates = observed.periods_of_network(conn, run)
    return network_page.render(stamp, summary, files, marks, observations, closures, dates)
