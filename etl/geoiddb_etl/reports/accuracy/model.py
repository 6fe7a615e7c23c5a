"""The surfaces of a release, how they were found, and where a benchmark would improve them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoiddb.geodesy.assessment.figures import Assessment, MethodScore
from geoiddb.geodesy.assessment.planning import Site
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.geodesy.surfaces.kriging.kernels import Covariance, Kernel
from geoiddb_etl.reports.accuracy import plots
from geoiddb_etl.reports.accuracy.content import AccuracyReport, Points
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
        less = "The result minus the base, with any change of frame or datum."
        blocks += [
            _map(report, base, "Base", "m", "viridis", caption),
            _map(report, corrector, "Corrector", "m", "Spectral_r", less),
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
    if report.found:
        plots.mark_benchmarks(chart, points := Points.of(report.found.points))
        if named:
            chart.labels(points.lon, points.lat, points.name)
    chart.legend()
    return picture(chart.figure, caption)


def method(found: Assessment) -> list[Block]:
    blocks: list[Block] = [_comparison(found.methods)]
    if len(found.methods) > 1:
        luck = "The lowest of so many figures is low partly by chance. Quote the summary instead."
        blocks.append(Note(luck))
    fit, components = found.covariance, found.variance_components
    model = Covariance(
        Kernel(fit.model, fit.correlation_length), fit.signal_variance, fit.noise_variance
    )
    caption = f"About a {fit.trend}, {model}. The line is what this expects of the bins, "
    blocks.append(picture(plots.covariance(fit), caption + "once the trend is taken out."))
    if found.named_parameters:
        blocks.append(_parameters("Parameters", found.named_parameters))
    if parts := components.components:
        factors = [Parameter(" + ".join(c.parts), c.factor, c.sigma, "× the prior") for c in parts]
        blocks.append(_parameters("Variance components", factors))
    if found.variance_factor is not None:
        freedom = ("Degrees of freedom", f"{round(found.degrees_of_freedom, 1):,g}")
        blocks.append(Facts([("Variance factor", number(found.variance_factor)), freedom]))
    blocks.append(Note(components.remark))
    if assumed := found.assumed_sigmas:
        nominal = ", ".join(f"{part} {sigma * 1000:g} mm" for part, sigma in assumed.items())
        blocks.append(Note(f"Where no prior error was stated, a nominal one was taken: {nominal}."))
    return blocks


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


def next_sites(report: AccuracyReport, sites: Sequence[Site]) -> list[Block]:
    if not (sites and report.found):
        return []
    chart = Map(report.grid.bounds, "Best places for a new benchmark")
    if (sigma := report.sigma_millimetres()) is not None:
        chart.contours(sigma, "sigma, mm", colours="YlOrBr")
    plots.mark_benchmarks(chart, Points.of(report.found.points))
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
