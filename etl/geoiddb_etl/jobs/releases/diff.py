"""Compare two releases: their grids, their benchmarks and their settings."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from geoiddb.geodesy import change
from geoiddb.geodesy.change import ChangeStatistics
from geoiddb.geodesy.grid import Grid
from geoiddb.store import releases, runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, dicts, scalar
from geoiddb.wording import listed
from geoiddb_etl.formats.atomic import write_text_whole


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
    values: list[Changed]

    def describe(self) -> str:
        return listed(f"{v.name} {v.shown(v.old)} → {v.shown(v.new)}" for v in self.values)


@dataclass(frozen=True)
class Diff:
    old: str
    new: str
    #: None where the two cover no common ground.
    statistics: ChangeStatistics | None
    benchmarks: list[ChangedBenchmark]
    settings: list[Changed]


def diff(conn: Connection, old: ReleaseInfo, new: ReleaseInfo) -> tuple[Diff, Grid | None]:
    """What differs, and the grid of new minus old anomalies if they have any in common."""
    grid = statistics = None
    if box := change.overlap(old.bounds, new.bounds):
        grid = change.difference(*(releases.open_release(conn, r, box) for r in (old, new)))
        statistics = change.statistics(grid)
    benchmarks = list(_changed_benchmarks(_benchmarks(conn, old), _benchmarks(conn, new)))
    settings = _changed(_settings(conn, old), _settings(conn, new))
    return Diff(
        old.label, new.label, statistics, benchmarks, settings
    ), grid if statistics else None


def _benchmarks(conn: Connection, release: ReleaseInfo) -> dict[str, dict[str, Any]]:
    rows = dicts(
        conn,
        "SELECT b.name, to_jsonb(b) - '{run_id, ellipsoidal_run, normal_run}'::text[]"
        " || jsonb_build_object('role', r.role) AS stated FROM geoid_model.run_benchmarks b"
        " LEFT JOIN geoid_model.residuals r USING (run_id, name) WHERE b.run_id = %s",
        release.run_id,
    )
    return {row["name"]: row["stated"] for row in rows}


def _changed_benchmarks(
    old: Mapping[str, dict[str, Any]], new: Mapping[str, dict[str, Any]]
) -> Iterator[ChangedBenchmark]:
    for name in sorted(old.keys() | new.keys()):
        if name not in old or name not in new:
            yield ChangedBenchmark(name, "added" if name in new else "removed", [])
        elif values := _changed(old[name], new[name]):
            yield ChangedBenchmark(name, "changed", values)


def _settings(conn: Connection, release: ReleaseInfo) -> dict[str, Any]:
    run = runs.get(conn, release.run_id)
    made = run.inputs.get("origin") or vars(run)
    return {
        **dict(_flattened(run.settings)),
        **asdict(release.reference),
        "made by": made["kind"],
        "software_version": made["software_version"],
        "base": scalar(conn, "SELECT base FROM geoid.releases WHERE id = %s", release.id),
        "method used": run.results.get("method"),
        "file sha256": made["inputs"].get("sha256"),
        "lon_step": release.lon_step,
        "lat_step": release.lat_step,
    }


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[Changed]:
    keys = sorted(old.keys() | new.keys())
    return [
        Changed(key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)
    ]


def tables(result: Diff) -> list[tuple[str, list[str], list[list[str]]]]:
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


def write_page(result: Diff, grid: Grid, path: Path) -> None:
    """The comparison as an HTML page with a map."""
    from geoiddb_etl.reports import change_page as page
    from geoiddb_etl.reports.page import Table

    figures, *lists = (Table(headings, rows, caption) for caption, headings, rows in tables(result))
    shown = [figures, *(replace(table, align="lll") for table in lists)]
    html = page.render(page.ChangeReport(result.old, result.new, grid, shown))
    write_text_whole(path, html)
