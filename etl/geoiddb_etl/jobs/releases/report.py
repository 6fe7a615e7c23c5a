"""The accuracy report of any release, from what is stored with it."""

from pathlib import Path

from geoiddb.documents import Document
from geoiddb.notices import gathered
from geoiddb.store import carried, fits, observed, releases, runs, territories, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.releases import Report
from geoiddb_etl.jobs.request import Result
from geoiddb_etl.reports import accuracy as page
from geoiddb_etl.reports.accuracy.content import AccuracyReport

#: How the note begins that says what the page says by itself.
_ON_THE_PAGE = "Not stated,"


class Reported(Result):
    release: str
    file: Path


def report(session: Session, request: Report) -> Reported:
    release = releases.resolve(session.conn, request.release)
    write_text_whole(request.file, render(session.conn, release))
    return Reported(release.label, request.file)


def render(conn: Connection, release: ReleaseInfo) -> str:
    """One self-contained HTML page. An unpacked release keeps the one that it came with."""
    return carried.report(conn, release.run_id) or page.render(gather(conn, release))


def gather(conn: Connection, release: ReleaseInfo) -> AccuracyReport:
    run = runs.get(conn, release.run_id)
    base = None if release.base_id is None else releases.by_id(conn, release.base_id)
    withdrawn = [f"Withdrawn: {release.withdrawn_reason}"] if release.withdrawn_reason else []
    notes = run.results.get("notes", ())
    dates = observed.dates_of_run(conn, run)
    if dates and "dates" not in run.results:
        with gathered(quietly=True):
            notes = [*notes, *(each.message for each in dates.warn_if_apart())]
    territory = territories.read(conn, release.id)
    grid = tiles.read_grid(conn, release.id, territory.bounds if territory else None)
    return AccuracyReport(
        release=release.label,
        state=release.state,
        reference=release.reference,
        grid=grid,
        coverage=territory or release.coverage,
        base=tiles.read_grid(conn, base.id, release.bounds) if base else None,
        base_name=base.label if base else None,
        lineage=_lineage(run),
        warnings=[*withdrawn, *(note for note in notes if not note.startswith(_ON_THE_PAGE))],
        found=fits.assessment(conn, run),
        dates=dates,
    )


def _lineage(run: runs.Run) -> list[tuple[str, str]]:
    def stated(values: Document) -> list[tuple[str, str]]:
        pairs = []
        for name, value in sorted(values.items()):
            if isinstance(value, dict):
                pairs += stated(value)
            elif value not in (None, [], "") and name != "path":
                text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
                pairs.append((name.replace("_", " ").capitalize(), text))
        return pairs

    made = f"{run.kind}, run {run.id}, by {run.actor} on {run.recorded_at:%Y-%m-%d %H:%M %Z}"
    return [
        ("Made by", made),
        ("Software", f"geoiddb {run.software_version}"),
        *stated(run.inputs),
        *stated(run.settings),
    ]
