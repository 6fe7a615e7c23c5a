"""Maps in longitude and latitude, true to shape at their middle latitude."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Bounds, Grid

#: Names are left off a map with more points than this.
MOST_LABELS = 40
#: A grid is thinned to about this many nodes each way: a page can show no more.
MOST_NODES = 240


def bounds_around(lon: ArrayLike, lat: ArrayLike) -> Bounds:
    """The narrowest box around the points, with a margin. It may cross the antimeridian."""
    ordered = np.sort(np.asarray(lon, float).ravel() % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(np.argmax(gaps))
    west = (float(ordered[(widest + 1) % len(ordered)]) + 180) % 360 - 180
    width = 360 - float(gaps[widest])
    south, north = float(np.min(lat)), float(np.max(lat))
    margin = max(0.08 * max(width, north - south), 1e-3)
    return Bounds(
        west - margin, max(south - margin, -90), west + width + margin, min(north + margin, 90)
    )


def thinned(grid: Grid, most: int = MOST_NODES) -> tuple[Floats, Floats, Floats]:
    """Longitudes, latitudes and values of at most `most` nodes each way, the outer ones kept."""
    rows, columns = (
        np.linspace(0, count - 1, min(count, most)).round().astype(int)
        for count in grid.values.shape
    )
    return grid.lons()[columns], grid.lats()[rows], grid.values[np.ix_(rows, columns)]


def longitude_text(lon: float, _position: int | None = None) -> str:
    """A tick label such as 170°W, for a longitude of any turn."""
    lon = round((lon + 180) % 360 - 180, 6)
    return f"{abs(lon):.9g}°" + ("" if abs(lon) in (0, 180) else "E" if lon > 0 else "W")


def latitude_text(lat: float, _position: int | None = None) -> str:
    """A tick label such as 12.5°N."""
    lat = round(lat, 6)
    return f"{abs(lat):.9g}°" + ("" if lat == 0 else "N" if lat > 0 else "S")


class Map:
    """One map on its own `figure`. Its methods take longitudes of any turn."""

    def __init__(self, bounds: Bounds, title: str, *, wide: bool = False) -> None:
        self.bounds = bounds
        stretch = 1 / max(math.cos(math.radians((bounds.south + bounds.north) / 2)), 0.1)
        shape = stretch * (bounds.north - bounds.south) / (bounds.east - bounds.west)
        width = 11.0 if wide else 5.6
        height = min(max(shape * (width - 1.5) + 0.8, 2.8), 8.0 if wide else 6.2)
        self.figure = Figure(figsize=(width, height), layout="compressed")
        self.axes: Axes = self.figure.add_subplot()
        self.axes.set(xlim=(bounds.west, bounds.east), ylim=(bounds.south, bounds.north))
        self.axes.set_aspect(stretch)
        self.axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        self.axes.tick_params(labelsize=8)
        across = max(2, min(5, round(1.2 * height / shape)))
        self.axes.xaxis.set_major_locator(MaxNLocator(across, steps=[1, 2, 5, 10]))
        self.axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        self.axes.xaxis.set_major_formatter(FuncFormatter(longitude_text))
        self.axes.yaxis.set_major_formatter(FuncFormatter(latitude_text))

    def turned(self, lon: ArrayLike) -> Floats:
        """Longitudes moved by whole turns to lie nearest this map."""
        middle = (self.bounds.west + self.bounds.east) / 2
        values = np.asarray(lon, float)
        return values - 360 * np.round((values - middle) / 360)

    def contours(self, grid: Grid, unit: str, *, colours: str = "viridis") -> None:
        """Filled contours of `grid.values`. The colour map `RdBu_r` is centred on zero."""
        lons, lats, values = thinned(grid)
        middle = (lons[0] + lons[-1]) / 2
        lons = lons + (self.turned(middle) - middle)
        if not np.isfinite(values).any():
            return
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        reach = max(abs(low), abs(high), 1e-3)
        limits: dict[str, Any] = {"vmin": -reach, "vmax": reach} if colours == "RdBu_r" else {}
        flat = high - low < 1e-4 * reach
        if flat:
            low, high = low - 1e-2 * reach, high + 1e-2 * reach
        levels = MaxNLocator(14, steps=[1, 2, 5, 10]).tick_values(low, high)
        if flat:
            values = np.where(np.isnan(values), np.nan, np.nanmean(values))
        filled = self.axes.contourf(lons, lats, values, levels, cmap=colours, **limits)
        if not flat:
            self.axes.contour(filled, colors="black", linewidths=0.3, linestyles="solid", alpha=0.5)
        self.colour_bar(filled, unit)

    def colour_bar(self, drawn: ScalarMappable | Any, unit: str) -> None:
        bar = self.figure.colorbar(drawn, ax=self.axes, aspect=28, pad=0.03)
        bar.ax.tick_params(labelsize=8)
        bar.ax.ticklabel_format(useOffset=False, style="plain")
        bar.set_label(unit, fontsize=9)

    def points(self, lon: ArrayLike, lat: ArrayLike, **style: Any) -> Any:
        """Markers that shrink as they grow in number. `style` goes to `Axes.scatter`."""
        count = np.size(lon)
        plain: dict[str, Any] = {
            "s": float(np.clip(2500 / max(count, 1), 2, 28)),
            "linewidths": 0.6 if count < 300 else 0,
            "edgecolors": "white",
            "zorder": 3,
        }
        if "c" not in style:
            plain["color"] = "black"
        return self.axes.scatter(self.turned(lon), lat, **(plain | style))

    def lines(self, start: ArrayLike, end: ArrayLike, **style: Any) -> LineCollection:
        """Straight lines between n × 2 arrays of lon, lat. `style` goes to `LineCollection`."""
        ends = np.stack([np.reshape(start, (-1, 2)), np.reshape(end, (-1, 2))], 1).astype(float)
        ends[..., 0] = self.turned(ends[..., 0])
        lines = LineCollection(list(ends), **style)
        self.axes.add_collection(lines, autolim=False)
        return lines

    def labels(self, lon: ArrayLike, lat: ArrayLike, names: Iterable[str]) -> None:
        """Names beside their points, unless there are more than `MOST_LABELS`."""
        if np.size(lon) > MOST_LABELS:
            return
        halo = [withStroke(linewidth=1.8, foreground="white")]
        for x, y, name in zip(self.turned(lon), np.asarray(lat), names, strict=True):
            self.axes.annotate(
                name if len(name) <= 20 else name[:19] + "…",
                (x, y),
                xytext=(4, 4),
                textcoords="offset points",
                fontsize=7,
                path_effects=halo,
                parse_math=False,
                zorder=5,
            ).set_in_layout(False)

    def legend(self) -> None:
        """A key below the map, for whatever was drawn with a `label`."""
        if self.axes.get_legend_handles_labels()[0]:
            self.figure.legend(loc="outside lower center", ncols=4, fontsize=8, frameon=False)
