"""The accuracy report of any release, from what is stored with it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geoiddb.geodesy.assessment.accuracy import (
    PAIRS_FOR_A_CLASS,
    SAMPLES,
    SHARE_FOR_A_CLASS,
)
from geoiddb.geodesy.assessment.figures import MethodScore, Point
from geoiddb.geodesy.assessment.planning import Site
from geoiddb.geodesy.assessment.priors import SIGNS
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.geodesy.surfaces.kriging.kernels import Covariance, Kernel
from geoiddb.store import carried, fits, releases, runs, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.releases import Report
from geoiddb_etl.jobs.request import Result
from geoiddb_etl.reports import accuracy as page

#: How the note begins that says what the page says by itself.
_ON_THE_PAGE = "Not stated,"


@dataclass(frozen=True)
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


def gather(conn: Connection, release: ReleaseInfo) -> page.AccuracyReport:
    run, points = runs.get(conn, release.run_id), fits.points(conn, release.run_id)
    base = None if release.base_id is None else releases.by_id(conn, release.base_id)
    withdrawn = [f"Withdrawn: {release.withdrawn_reason}"] if release.withdrawn_reason else []
    notes = run.results.get("notes", ())
    report = page.AccuracyReport(
        release=release.label,
        state=release.state,
        reference=release.reference,
        grid=tiles.read_grid(conn, release.id),
        coverage=release.coverage,
        base=tiles.read_grid(conn, base.id, release.bounds) if base else None,
        base_name=base.label if base else None,
        lineage=_lineage(run),
        warnings=[*withdrawn, *(note for note in notes if not note.startswith(_ON_THE_PAGE))],
    )
    return _with_figures(report, run.results, points) if points else report


def _lineage(run: runs.Run) -> list[tuple[str, str]]:
    def stated(values: Mapping[str, Any]) -> list[tuple[str, str]]:
        pairs = []
        for name, value in sorted(values.items()):
            if isinstance(value, Mapping):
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


def _with_figures(
    report: page.AccuracyReport, results: Mapping[str, Any], points: list[Point]
) -> page.AccuracyReport:
    components = results["variance_components"]
    remarks = [components["remark"]]
    if assumed := results["assumed_sigmas"]:
        nominal = ", ".join(f"{part} {sigma * 1000:g} mm" for part, sigma in assumed.items())
        remarks.append(f"Where no prior error was stated, a nominal one was taken: {nominal}.")
    return replace(
        report,
        method=results["method"],
        points=_points(points),
        statistics=[_statistics(**each) for each in results["statistics"]],
        methods=[MethodScore(**each) for each in results["methods"]],
        parameters=[Parameter(**each) for each in results["named_parameters"]],
        variance_factor=results["variance_factor"],
        degrees_of_freedom=results["degrees_of_freedom"],
        variance_components=[
            Parameter(" + ".join(each["parts"]), each["factor"], each["sigma"], "× the prior")
            for each in components["components"]
        ],
        remarks=remarks,
        covariance=_covariance(results["covariance"]),
        pairs=results["pairs"] and _pairs(results["pairs"]),
        next_sites=[Site(**each) for each in results["next_sites"]],
    )


def _points(points: list[Point]) -> page.Points:
    def column(name: str, kind: type = float) -> Any:
        return np.array([getattr(point, name) for point in points], kind)

    return page.Points(
        name=column("name", object),
        role=column("role", object),
        **{name: column(name) for name in ("lon", "lat", "misfit", "error", "sigma")},
        evidence={point.name: point.evidence for point in points if point.evidence},
        residuals={part: column(f"residual_{part}") for part in SIGNS},
    )


def _statistics(sample: str, error_limit: float, **figures: Any) -> page.Statistics:
    return page.Statistics(label=SAMPLES[sample], limit=error_limit, **figures)


def _covariance(fit: Mapping[str, Any]) -> page.CovarianceFit:
    kernel = Kernel(fit["model"], fit["correlation_length"])
    covariance = Covariance(kernel, fit["signal_variance"], fit["noise_variance"])
    kilometres = np.array(fit["distance"]) / 1000
    return page.CovarianceFit(
        description=f"About a {fit['trend']}, {covariance}. The line is what this expects of the "
        "bins, once the trend is taken out.",
        distance_km=kilometres,
        covariance=np.array(fit["covariance"]),
        curve_distance_km=kilometres,
        curve=np.array(fit["expected"]),
    )


def _pairs(pairs: Mapping[str, Any]) -> page.Pairs:
    start, end, length, error = (
        [line[key] for line in pairs["lines"]] for key in ("start", "end", "length", "error")
    )
    return page.Pairs(
        start=np.array(start, object),
        end=np.array(end, object),
        length_km=np.array(length) / 1000,
        error=np.array(error),
        per_root_km=pairs["per_root_km"],
        limits=dict(sorted(pairs["limits"].items(), key=lambda item: item[1])),
        terrain=pairs["terrain"],
        supported_class=pairs["supported_class"],
        description=f"Pairs of check points. A class is claimed when {SHARE_FOR_A_CLASS:.0%} of "
        f"the pairs, and at least {PAIRS_FOR_A_CLASS}, meet its limit.",
    )
