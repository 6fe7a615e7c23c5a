"""Compare two releases: their grids, their benchmarks and their settings."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from geoiddb.documents import Document
from geoiddb.errors import OutsideCoverage
from geoiddb.geodesy import change
from geoiddb.geodesy.change import ChangeStatistics
from geoiddb.geodesy.grid import Grid
from geoiddb.rows import Rows
from geoiddb.store import benchmarks, releases, runs, territories
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.releases import Diff
from geoiddb_etl.jobs.request import Result


@dataclass(frozen=True)
class Changed:
    """One value that differs. None stands for a value that one side lacks."""

    name: str
    old: Any
    new: Any

    def shown(self, value: object) -> str:
        """To 0.1 mm for heights and sigmas, unless that would hide the change."""
        if isinstance(value, list):
            return ", ".join(map(str, value)) or "none"
        if not isinstance(value, float):
            return "none" if value is None else str(value)
        metres = self.name.endswith(("height", "anomaly")) or self.name.startswith("sigma")
        visible = None in (self.old, self.new) or abs(self.old - self.new) >= 1e-4
        return f"{value:.4f}" if metres and visible else f"{value:.12g}"


@dataclass(frozen=True)
class ChangedBenchmark:
    name: str
    #: `added`, `removed` or `changed`.
    change: str
    values: Rows[Changed]

    def describe(self) -> str:
        return listed(f"{v.name} {v.shown(v.old)} → {v.shown(v.new)}" for v in self.values)


class Difference(Result):
    old: str
    new: str
    #: None where the two cover no common ground.
    statistics: ChangeStatistics | None
    benchmarks: Rows[ChangedBenchmark]
    settings: Rows[Changed]


def diff(session: Session, request: Diff) -> Difference:
    conn = session.conn
    old, new = releases.resolve(conn, request.old), releases.resolve(conn, request.new)
    grid = change_of_anomalies(conn, old, new)
    marks = _changed_benchmarks(*(benchmarks.stated_benchmarks(conn, r.run_id) for r in (old, new)))
    settings = _changed(_settings(conn, old), _settings(conn, new))
    found = change.statistics(grid) if grid else None
    result = Difference(old.label, new.label, found, Rows(marks), settings)
    if request.report:
        if not (grid and result.statistics):
            apart = f"{old.label} and {new.label} cover no common ground"
            raise OutsideCoverage(f"{apart}, so there is no map to draw")
        _write_page(result, grid, request.report)
    return result


def change_of_anomalies(conn: Connection, old: ReleaseInfo, new: ReleaseInfo) -> Grid | None:
    """New minus old, where their grids overlap."""
    cuts = (territories.read(conn, release.id) for release in (old, new))
    box = change.overlap(old.bounds, new.bounds)
    for territory in filter(None, cuts):
        box = box and change.overlap(box, territory.bounds)
    if not box:
        return None
    return change.difference(*(releases.open_release(conn, r, box) for r in (old, new)))


def _changed_benchmarks(
    old: Mapping[str, Document], new: Mapping[str, Document]
) -> Iterator[ChangedBenchmark]:
    for name in sorted(old.keys() | new.keys()):
        if name not in old or name not in new:
            yield ChangedBenchmark(name, "added" if name in new else "removed", Rows())
        elif values := _changed(old[name], new[name]):
            yield ChangedBenchmark(name, "changed", values)


def _settings(conn: Connection, release: ReleaseInfo) -> Document:
    run = runs.get(conn, release.run_id)
    made = run.inputs.get("origin") or vars(run)
    territory = territories.read(conn, release.id)
    return {
        **dict(_flattened(run.settings)),
        **asdict(release.reference),
        "made by": made["kind"],
        "software_version": made["software_version"],
        "base": release.base_id and releases.by_id(conn, release.base_id).label,
        "method used": run.results.get("method"),
        "file sha256": made["inputs"].get("sha256"),
        "coverage file": made["inputs"].get("coverage_file"),
        "territory": territory and territory.summary,
        "lon_step": release.lon_step,
        "lat_step": release.lat_step,
    }


def _flattened(settings: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _changed(old: Document, new: Document) -> Rows[Changed]:
    keys = (key for key in sorted(old.keys() | new.keys()) if old.get(key) != new.get(key))
    return Rows(Changed(key, old.get(key), new.get(key)) for key in keys)


def tables(result: Difference) -> list[tuple[str, list[str], list[list[str]]]]:
    """The caption, headings and rows of each part that has anything to show."""
    found = result.statistics
    figures = found and [
        f"{found.nodes:,}",
        *(f"{value:.4f}" for value in (found.mean, found.rms, found.minimum, found.maximum)),
        f"{found.largest_lon:.4f}, {found.largest_lat:.4f}",
    ]
    parts = [
        (
            f"Height anomaly, {result.new} minus {result.old}, in metres",
            ["nodes", "mean", "RMS", "minimum", "maximum", "largest at lon, lat"],
            [figures] if figures else [],
        ),
        (
            "Benchmarks that differ",
            ["name", "change", "values"],
            [[mark.name, mark.change, mark.describe()] for mark in result.benchmarks],
        ),
        (
            "Settings that differ",
            ["setting", result.old, result.new],
            [[s.name, s.shown(s.old), s.shown(s.new)] for s in result.settings],
        ),
    ]
    return [part for part in parts if part[2]]


def _write_page(result: Difference, grid: Grid, path: Path) -> None:
    """The comparison as an HTML page with a map."""
    from geoiddb_etl.reports import change_page as page
    from geoiddb_etl.reports.page import Table

    figures, *lists = (Table(headings, rows, caption) for caption, headings, rows in tables(result))
    shown = [figures, *(replace(table, align="lll") for table in lists)]
    html = page.render(page.ChangeReport(result.old, result.new, grid, shown))
    write_text_whole(path, html)
