"""Maps of a network: its observations, the precision of its marks, and their movements."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.networks.placing import diagram
from geoiddb_etl.reports.maps import Map, bounds_around
from geoiddb_etl.reports.page import Picture, picture

Rows = Mapping[str, NDArray[Any]]

#: More lines or points than this would only blacken a map: an even sample is drawn.
_MOST_DRAWN = 80_000
_HELD = {"fixed": ("^", "black"), "weighted": ("s", "#1b7837"), "datum": ("D", "#2166ac")}


def _sample(chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
    rows = np.flatnonzero(chosen)
    return rows[:: 1 + len(rows) // _MOST_DRAWN]


def _sheet(place: Floats, title: str, schematic: bool, wide: bool = False) -> Map:
    sheet = Map(bounds_around(*place[np.isfinite(place[:, 0])].T), title, wide=wide)
    if schematic:
        sheet.axes.set(xticks=[], yticks=[])
    return sheet


def _places(marks: Rows, observations: Rows) -> tuple[Floats, bool]:
    """Lon and lat; or, where they span nothing, a diagram that is drawn as if at the equator."""
    place = np.column_stack([marks["lon"], marks["lat"]])
    given = np.isfinite(place[:, 0]) & ~marks["interpolated"]
    if given.sum() >= min(3, len(place)):
        return place, False
    joining = observations["start"] >= 0
    start, end = observations["start"][joining], observations["end"][joining]
    plane = diagram(len(place), start, end)
    return plane / (np.abs(plane).max() or 1), True


def network_pictures(marks: Rows, observations: Rows) -> list[Picture]:
    place, schematic = _places(marks, observations)
    placed = np.isfinite(place[:, 0])
    sheet = _sheet(place, "Network", schematic)
    _draw_observations(sheet, place, observations)
    free = _sample(placed & ~np.isin(marks["role"], list(_HELD)))
    if len(free):
        sheet.points(*place[free].T, color="#566372", s=sheet.marker_size(len(place)), label="free")
    for role, (marker, colour) in _HELD.items():
        if len(held := _sample(placed & (marks["role"] == role))):
            size = 2 * sheet.marker_size(len(held))
            sheet.points(*place[held].T, marker=marker, color=colour, s=size, label=role, zorder=4)
    sheet.labels(place[placed, 0], place[placed, 1], marks["name"][placed])
    sheet.legend()
    caption = "The marks and the observations between them."
    if schematic:
        caption += " They have no positions, so this diagram shows only how they are joined."
    elif not placed.all() or marks["interpolated"].any():
        caption += " A mark with no position is put between its neighbours, if they have one."

    precision = _sheet(place, "Sigma of the marks", schematic)
    drawn = _sample(placed)
    size, sigma = 2 * precision.marker_size(len(drawn)), 1000 * np.nan_to_num(marks["sigma"][drawn])
    highest = np.percentile(sigma, 99, method="higher")
    dots = precision.points(*place[drawn].T, c=sigma, s=size, vmax=highest)
    precision.colour_bar(dots, "mm", extend="max" if highest < sigma.max() else "neither")
    precision.labels(place[placed, 0], place[placed, 1], marks["name"][placed])
    return [picture(sheet.figure, caption), picture(precision.figure, "Relative to the datum.")]


def _draw_observations(sheet: Map, place: Floats, observations: Rows) -> None:
    start, end = observations["start"], observations["end"]
    drawable = (start >= 0) & np.isfinite(place[start, 0] + place[end, 0])
    once = ~observations["axis"].astype(bool) | (observations["axis"] == "x")
    width = float(np.clip(12 / np.sqrt(drawable.sum() + 1), 0.15, 1.2))
    for chosen, label, style in (
        (once, "observed", {"colors": "#9aa7b4", "linewidths": width}),
        (observations["suspect"], "suspect", {"colors": "#e08214", "linewidths": 2 * width}),
        (observations["rejected"] & once, "rejected", {"colors": "#b2182b", "linewidths": 2}),
    ):
        if len(rows := _sample(chosen & drawable)):
            sheet.lines(place[start[rows]], place[end[rows]], label=label, **style)


def residual_histogram(standardised: Floats, critical: float) -> Picture:
    figure = Figure(figsize=(5.6, 3.2), layout="constrained")
    axes = figure.add_subplot()
    reach = max(4.0, float(np.percentile(np.abs(standardised), 99)))
    edges = np.linspace(-reach, reach, 41)
    axes.hist(np.clip(standardised, -reach, reach), edges.tolist(), color="#4a7fb0")
    w = np.linspace(-reach, reach, 400)
    bell = len(standardised) * (edges[1] - edges[0]) * np.exp(-(w**2) / 2) / np.sqrt(2 * np.pi)
    axes.plot(w, bell, color="black", linewidth=1)
    for limit in (-critical, critical):
        axes.axvline(limit, color="#e08214", linestyle="dashed", linewidth=1)
    axes.set_title("Standardised residuals", loc="left", fontsize=11, fontweight="bold")
    axes.tick_params(labelsize=8)
    caption = "The curve is what the given sigmas promise. Beyond the dashes a residual is suspect."
    return picture(figure, caption)


def movement_pictures(marks: Rows) -> list[Picture]:
    """The subsidence map; where the marks have no positions, a chart of their movements."""
    rated = bool(np.isfinite(marks["rate"]).all())
    values, unit = (marks["rate"], "mm a year") if rated else (marks["movement"], "mm")
    place = np.column_stack([marks["lon"], marks["lat"]])
    placed = np.isfinite(place[:, 0])
    if placed.sum() < 2:
        return [_movement_chart(marks)]
    sheet = _sheet(place, "Subsidence and uplift", schematic=False, wide=True)
    norm = CenteredNorm(halfrange=max(1000 * float(np.abs(values[placed]).max()), 1e-3))
    size = float(np.clip(40_000 / placed.sum(), 3, 110))
    for chosen, label, marker in (
        (marks["stable"], "stable", "^"),
        (~marks["stable"] & ~marks["moved"], "not significant", "s"),
        (marks["moved"], "moved", "o"),
    ):
        if len(rows := _sample(chosen & placed)):
            style: dict[str, Any] = {
                "cmap": "RdBu",
                "norm": norm,
                "edgecolors": "#333",
                "linewidths": size / 200,
            }
            dots = sheet.points(
                *place[rows].T, c=1000 * values[rows], marker=marker, s=size, **style
            )
            sheet.points([], [], marker=marker, color="#566372", label=label)
    sheet.colour_bar(dots, unit)
    sheet.labels(place[placed, 0], place[placed, 1], marks["name"][placed])
    sheet.legend()
    return [picture(sheet.figure, "Red is down and blue up, against the stable marks.", wide=True)]


def _movement_chart(marks: Rows) -> Picture:
    order = np.argsort(marks["movement"])[_sample(np.ones(len(marks["name"]), dtype=bool))]
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    axes = figure.add_subplot()
    for moved, colour in ((False, "#566372"), (True, "#b2182b")):
        at = np.flatnonzero(marks["moved"][order] == moved)
        movement, sigma = (1000 * marks[name][order][at] for name in ("movement", "sigma"))
        axes.errorbar(at, movement, 2 * sigma, fmt="o", color=colour, markersize=4, linewidth=0.8)
    axes.axhline(0, color="black", linewidth=0.6)
    named = len(order) <= 60
    axes.set_xticks(range(len(order) * named), marks["name"][order] if named else [], rotation=90)
    axes.set_ylabel("mm")
    caption = "Movements with two sigmas; red where significant. A map needs the marks' positions."
    return picture(figure, caption, wide=True)
