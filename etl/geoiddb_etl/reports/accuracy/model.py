"""The surfaces of a release, how they were found, and where a benchmark would improve them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoiddb.geodesy.assessment.figures import MethodScore
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb_etl.reports.accuracy import plots
from geoiddb_etl.reports.accuracy.content import AccuracyReport
from geoiddb_etl.reports.maps import Map, Nodes
from geoiddb_etl.reports.page import (
    BLANK,
    Block,
    Facts,
    Note,
    Picture,
    Table,
    millimetres,
    number,
    picture,
)


def surfaces(report: AccuracyReport) -> list[Block]:
    result = Nodes.of(report.grid, report.coverage)
    noun = "geoid height" if report.reference.kind == "geoid" else "height anomaly"
    caption = f"The {noun}, to be subtracted from an ellipsoidal height."
    blocks: list[Block] = [_map(report, result, "Result", "m", "viridis", caption, named=True)]
    if (sigma := report.sigma_millimetres()) is not None:
        caption = "The standard deviation that the release gives with each height."
        blocks.append(_map(report, sigma, "Sigma", "mm", "YlOrBr", caption))
    if report.base is not None:
        base = replace(result, values=report.base.sample(*np.meshgrid(result.lons, result.lats)))
        corrector = replace(result, values=result.values - base.values)
        caption = f"The model that was corrected: {report.base_name or 'the base'}."
        blocks += [
            _map(report, base, "Base", "m", "viridis", caption),
            _map(
                report,
                corrector,
                "Corrector",
                "m",
                "Spectral_r",
                "The result minus the base, with any change of frame or datum.",
            ),
            _relief(corrector, "Corrector", "Spectral_r"),
        ]
    return [*blocks, _relief(result, "Result", "viridis")]


def _relief(nodes: Nodes, title: str, colours: str) -> Picture:
    caption = f"The {title.lower()} from the south-west, with its relief much exaggerated."
    return picture(plots.relief(nodes, f"{title} in 3D", colours), caption)


def _map(
    report: AccuracyReport,
    nodes: Nodes,
    title: str,
    unit: str,
    colours: str,
    caption: str,
    *,
    named: bool = False,
) -> Picture:
    chart = Map(report.grid.bounds, title)
    chart.contours(nodes, unit, colours=colours)
    if report.points is not None:
        plots.mark_benchmarks(chart, report.points)
        if named:
            chart.labels(report.points.lon, report.points.lat, report.points.name)
    chart.legend()
    return picture(chart.figure, caption)


def method(report: AccuracyReport) -> list[Block]:
    blocks: list[Block] = []
    if report.methods:
        blocks.append(_comparison(report.methods))
    if len(report.methods) > 1:
        blocks.append(
            Note(
                "The lowest of so many figures is low partly by chance. Quote the summary instead."
            )
        )
    if report.covariance is not None:
        blocks.append(picture(plots.covariance(report.covariance), report.covariance.description))
    if report.parameters:
        blocks.append(_parameters("Parameters", report.parameters))
    if report.variance_components:
        blocks.append(_parameters("Variance components", report.variance_components))
    if report.variance_factor is not None:
        facts = [("Variance factor", number(report.variance_factor))]
        if report.degrees_of_freedom is not None:
            facts.append(("Degrees of freedom", f"{round(report.degrees_of_freedom, 1):,g}"))
        blocks.append(Facts(facts))
    return [*blocks, *(Note(remark) for remark in report.remarks)]


def _comparison(scores: Sequence[MethodScore]) -> Table:
    columns = {
        "Method": [score.method for score in scores],
        "Left out one at a time": [millimetres(score.loo_rms) for score in scores],
        "Left out in blocks": [millimetres(score.blocked_rms) for score in scores],
        "Check points": [millimetres(score.check_rms) for score in scores],
        "Share in the model": [f"{s.weight:.0%}" if s.weight else BLANK for s in scores],
        "Remark": [score.remark for score in scores],
    }
    return Table.of_columns(
        columns,
        "Methods compared: RMS error in mm",
        left=("Method", "Remark"),
        marked=[score.weight >= 0.005 for score in scores],
    )


def _parameters(caption: str, parameters: Sequence[Parameter]) -> Table:
    def written(value: float | None, digits: int) -> str:
        if value is None or not np.isfinite(value):
            return BLANK
        # A potential has eight digits before its point, and is still wanted to three decimals.
        text = f"{value:.{digits // 2}f}" if abs(value) >= 1000 else f"{value:z.{digits}g}"
        return text.replace("-", "−")

    columns = {
        "Name": [parameter.name for parameter in parameters],
        "Value": [written(parameter.value, 7) for parameter in parameters],
        "Sigma": [written(parameter.sigma, 3) for parameter in parameters],
        "Unit": [parameter.unit for parameter in parameters],
    }
    return Table.of_columns(columns, caption, left=("Name", "Unit"), half=True)


def next_sites(report: AccuracyReport) -> list[Block]:
    if not (sites := report.next_sites):
        return []
    chart = Map(report.grid.bounds, "Best places for a new benchmark")
    if (sigma := report.sigma_millimetres()) is not None:
        chart.contours(sigma, "sigma, mm", colours="YlOrBr")
    if report.points is not None:
        plots.mark_benchmarks(chart, report.points)
    lon, lat = [site.lon for site in sites], [site.lat for site in sites]
    ranks = [str(rank) for rank in range(1, len(sites) + 1)]
    chart.points(lon, lat, marker="*", s=200, color="#0b6fc2", label="proposed", clip_on=False)
    chart.labels(lon, lat, ranks)
    chart.legend()
    columns = {
        "Rank": ranks,
        "Longitude": [number((value + 180) % 360 - 180, 4) for value in lon],
        "Latitude": [number(value, 4) for value in lat],
        "Before": [millimetres(site.sigma_before) for site in sites],
        "After": [millimetres(site.sigma_after) for site in sites],
    }
    caption = (
        "Where one more benchmark with both heights would lower sigma most. "
        "Each place is chosen as if those ranked above it had been levelled."
    )
    return [
        picture(chart.figure, caption),
        Table.of_columns(columns, "RMS of sigma over the coverage, in mm", half=True),
    ]
