"""The plots of the accuracy report, other than its contour maps."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment.figures import CovarianceFit
from geoiddb.geodesy.territory import Territory
from geoiddb_etl.reports.accuracy.content import Points
from geoiddb_etl.reports.charts import BLUE, ORANGE, RED, label_axes, new_chart
from geoiddb_etl.reports.maps import Map, Nodes, bounds_around, latitude_text, longitude_text

#: The facets of a 3D view each way: each is drawn singly, so they cost time.
_MOST_FACETS = 60


def standardised(points: Points) -> Floats:
    """Each error over its sigma; NaN where there is no sigma."""
    return points.error / np.where(points.sigma > 0, points.sigma, np.nan)


def mark_benchmarks(chart: Map, points: Points) -> None:
    fit, check = points.role == "fit", points.role == "check"
    if fit.any():
        chart.points(points.lon[fit], points.lat[fit], label="fit")
    if check.any():
        size = max(1.5 * chart.marker_size(len(points.name)), 10)
        style = {"marker": "^", "color": "white", "edgecolors": "black", "s": size}
        chart.points(points.lon[check], points.lat[check], label="check", **style)
    _mark_rejected(chart, points)


def _mark_rejected(chart: Map, points: Points) -> None:
    if (chosen := points.role == "rejected").any():
        size = max(2 * chart.marker_size(len(points.name)), 40)
        style = {"marker": "X", "color": RED, "s": size, "zorder": 4}
        chart.points(points.lon[chosen], points.lat[chosen], label="rejected", **style)


def error_map(points: Points, coverage: Floats | Territory | None) -> Figure:
    places = np.column_stack([points.lon, points.lat])
    if isinstance(coverage, Territory):
        places = np.vstack([places, shapely.get_coordinates(coverage.shape)])
    elif coverage is not None:
        places = np.vstack([places, coverage])
    chart = Map(bounds_around(*places.T), "Errors")
    if coverage is not None:
        chart.outline(coverage)
    errors = 1000 * points.error
    shown = np.flatnonzero((points.role != "rejected") & np.isfinite(errors))
    # The largest go on top, and a few of them do not bleach the rest.
    shown = shown[np.argsort(np.abs(errors[shown]))]
    reach = max(float(np.quantile(np.abs(errors[shown]), 0.99, method="higher")), 0.1)
    style = {
        "cmap": "RdBu_r",
        "norm": CenteredNorm(halfrange=reach),
        "s": 3 * chart.marker_size(len(shown)),
        "edgecolors": "#333333",
        "linewidths": 0.6 if len(shown) < 300 else 0.1,
    }
    for role, marker in (("fit", "o"), ("check", "^")):
        if len(chosen := shown[points.role[shown] == role]):
            drawn = chart.points(
                points.lon[chosen], points.lat[chosen], c=errors[chosen], marker=marker, **style
            )
            chart.points([], [], label=role, marker=marker, color="white", edgecolors="#333333")
    chart.colour_bar(drawn, "mm", extend="both" if abs(errors[shown[-1]]) > reach else "neither")
    _mark_rejected(chart, points)
    chart.labels(points.lon, points.lat, points.name)
    chart.legend()
    return chart.figure


def histograms(points: Points) -> Figure:
    ratios = standardised(points)
    panels = [("Errors", "mm", 1000 * points.error)]
    if np.isfinite(ratios[points.role != "rejected"]).any():
        panels.append(("Errors divided by their sigma", "", ratios))
    figure = Figure(figsize=(5.6, 2.7 * len(panels)))
    for place, (title, unit, values) in enumerate(panels, 1):
        share = 1 / len(panels)
        axes = figure.add_axes((0.13, 1 - (place - 0.17) * share, 0.82, 0.7 * share))
        label_axes(axes, title, unit, "benchmarks")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        area = _histogram(axes, points, values, least_reach=0.1 if unit else 3)
        if not unit:
            along = np.linspace(*axes.get_xlim(), 300)
            normal = area * np.exp(-(along**2) / 2) / math.sqrt(2 * math.pi)
            axes.plot(along, normal, color="black", linewidth=1, label="standard normal")
        axes.set_ylim(top=1.2 * axes.get_ylim()[1])
        axes.legend(loc="upper right", ncols=3, fontsize=8, frameon=False, borderaxespad=0)
    return figure


def _histogram(axes: Axes, points: Points, values: Floats, least_reach: float) -> float:
    """Draw bars stacked by role, and return their area."""
    groups = {
        role: values[(points.role == role) & np.isfinite(values)] for role in ("fit", "check")
    }
    groups = {role: group for role, group in groups.items() if len(group)}
    together = np.concatenate(list(groups.values()))
    reach = max(1.001 * float(np.abs(together).max()), least_reach)
    edges = np.linspace(-reach, reach, 2 * int(np.clip(math.sqrt(len(together)), 4, 25)) + 2)
    colours = [BLUE if role == "fit" else ORANGE for role in groups]
    axes.hist(
        list(groups.values()),
        list(edges),
        stacked=True,
        color=colours,
        label=list(groups),
        rwidth=0.92,
    )
    return len(together) * float(edges[1] - edges[0])


def covariance(fit: CovarianceFit) -> Figure:
    figure, axes = new_chart("Covariance", "distance, km", "cm²")
    axes.axhline(0, color="#999999", linewidth=0.6)
    metres, binned, expected = np.array([fit.distance, fit.covariance, fit.expected], float)
    axes.plot(metres / 1000, 1e4 * binned, "o", color=BLUE, label="empirical, in bins")
    axes.plot(metres / 1000, 1e4 * expected, color="black", linewidth=1.2, label="model")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.legend(fontsize=8, frameon=False)
    return figure


def pairs_against_limits(km: Floats, per_root_km: Floats, limits: dict[str, float]) -> Figure:
    figure, axes = new_chart("Errors of height differences", "distance, km", "error, mm per √km")
    floor = 1000 * min(limits.values()) / 4
    errors = np.maximum(1000 * per_root_km, floor)
    for name, limit in limits.items():
        axes.axhline(1000 * limit, color="#566372", linewidth=0.9)
        axes.text(
            1.01, 1000 * limit, name, transform=axes.get_yaxis_transform(), va="center", size=9
        )
    size = 22 if len(errors) < 100 else 8
    axes.scatter(km, errors, size, BLUE, linewidths=0, zorder=3)
    top = 1.5 * max(errors.max(), 1000 * max(limits.values()))
    axes.set(xlim=(0, 1.05 * max(km.max(), 0.01)), yscale="log", ylim=(floor / 1.1, top))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.minorticks_off()
    return figure


def relief(nodes: Nodes, title: str, colours: str) -> Figure:
    figure = Figure(figsize=(5.6, 4.2))
    figure.suptitle(title, x=0.09, ha="left", fontsize=11, fontweight="bold")
    axes: Any = figure.add_axes((0, 0.05, 1, 0.92), projection="3d")
    nodes = nodes.thinned(_MOST_FACETS)
    values = nodes.covered()
    if np.isfinite(values).any():
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        # A constant is drawn flat, and not as the rounding of its last digit.
        limits = (low, high) if high - low > 1e-3 else (low - 0.01, high + 0.01)
        axes.plot_surface(
            *np.meshgrid(nodes.lons, nodes.lats),
            values,
            rstride=1,
            cstride=1,
            cmap=colours,
            vmin=limits[0],
            vmax=limits[1],
            linewidth=0.15,
            edgecolor="#00000040",
        )
        axes.set_zlim(*limits)
    across = np.ptp(nodes.lons) * math.cos(math.radians(nodes.lats.mean()))
    shape = float(np.clip(np.ptp(nodes.lats) / across, 0.5, 2))
    axes.set_box_aspect((1, shape, 0.4 * max(1, shape)))
    axes.set(xlim=nodes.lons[[0, -1]], ylim=nodes.lats[[0, -1]])
    axes.view_init(elev=38, azim=-112)
    for axis, text in ((axes.xaxis, longitude_text), (axes.yaxis, latitude_text)):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(text))
    axes.zaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.zaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:zg} m".replace("-", "−"))
    )
    axes.tick_params(labelsize=8)
    return figure
