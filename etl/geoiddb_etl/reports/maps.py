"""Maps in longitude and latitude, true to shape at their middle latitude."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.coverage import Outline
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.territory import Territory
from geoiddb_etl.reports.page import number

#: Names are left off a map with more points than this.
MOST_LABELS = 40
_LABEL_POINTS = 7
#: A grid is thinned to about this many nodes each way: a page can show no more.
MOST_NODES = 240
#: Inches around a map, for its ticks, colour bar, key and title.
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.75, 1.0, 0.6, 0.35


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


@dataclass(frozen=True, eq=False)
class Nodes:
    """As many of a grid's nodes as a picture can show, and the area within which they count."""

    lons: Floats
    lats: Floats
    values: Floats
    coverage: Floats | Territory | None = None

    @classmethod
    def of(cls, grid: Grid, coverage: Floats | Territory | None = None) -> "Nodes":
        return cls(grid.lons(), grid.lats(), grid.values, coverage).thinned(MOST_NODES)

    def thinned(self, most: int) -> "Nodes":
        """At most `most` nodes each way, the outer ones among them."""
        rows, columns = (
            np.linspace(0, count - 1, min(count, most)).round().astype(int)
            for count in self.values.shape
        )
        values = self.values[np.ix_(rows, columns)].astype(float)
        return Nodes(self.lons[columns], self.lats[rows], values, self.coverage)

    def covered(self) -> Floats:
        """The values, with NaN outside the coverage unless that holds hardly a node."""
        if self.coverage is None:
            return self.values
        lon, lat = np.meshgrid(self.lons, self.lats)
        area = self.coverage if isinstance(self.coverage, Territory) else Outline(self.coverage)
        inside = area.covers(lon.ravel(), lat.ravel()).reshape(lon.shape)
        return np.where(inside, self.values, np.nan) if inside.sum() >= 100 else self.values


def longitude_text(lon: float, _position: int | None = None) -> str:
    """A tick label such as 170°W, for a longitude of any turn."""
    lon = round((lon + 180) % 360 - 180, 6)
    return f"{abs(lon):.9g}°" + ("" if abs(lon) in (0, 180) else "E" if lon > 0 else "W")


def latitude_text(lat: float, _position: int | None = None) -> str:
    """A tick label such as 12.5°N."""
    lat = round(lat, 6)
    return f"{abs(lat):.9g}°" + ("" if lat == 0 else "N" if lat > 0 else "S")


def _widened(box: Bounds, stretch: float) -> Bounds:
    """The box, grown about its middle where it would be drawn as too thin a strip."""
    width, height = box.east - box.west, box.north - box.south
    sideways = max(stretch * height / 3 - width, 0) / 2
    upward = max(width / stretch / 3 - height, 0) / 2
    return Bounds(
        box.west - sideways,
        max(box.south - upward, -90),
        box.east + sideways,
        min(box.north + upward, 90),
    )


def _free_corners(spots: Floats, texts: list[str], right_edge: float) -> list[tuple[int, int]]:
    """For each label, the corner of its spot at which it hides least. Lengths are in points."""
    taken = [Bbox([spot - 3, spot + 3]) for spot in spots]
    corners = []
    for spot, text in zip(spots, texts, strict=True):
        size = np.array([0.65 * len(text), 1.1]) * _LABEL_POINTS
        boxes = {
            corner: Bbox(np.sort([spot + 3.5 * np.array(corner), spot + (3.5 + size) * corner], 0))
            for corner in ((1, 1), (-1, 1), (1, -1), (-1, -1))
        }
        hidden = {c: box.count_overlaps(taken) + (box.x1 > right_edge) for c, box in boxes.items()}
        corners.append(min(hidden, key=hidden.__getitem__))
        taken.append(boxes[corners[-1]])
    return corners


class Map:
    """One map on its own `figure`. Its methods take longitudes of any turn."""

    def __init__(self, bounds: Bounds, title: str, *, wide: bool = False) -> None:
        stretch = 1 / max(math.cos(math.radians((bounds.south + bounds.north) / 2)), 0.1)
        self.bounds = bounds = _widened(bounds, stretch)
        shape = stretch * (bounds.north - bounds.south) / (bounds.east - bounds.west)
        # The margins are fixed: an automatic layout would draw every map several times.
        width = 11.0 if wide else 5.6
        across = min(width - _LEFT - _RIGHT, (7.0 if wide else 4.6) / shape)
        height = across * shape + _BELOW + _ABOVE
        left = (width - across + _LEFT - _RIGHT) / 2
        self.figure = Figure(figsize=(width, height))
        self.axes: Axes = self.figure.add_axes(
            (left / width, _BELOW / height, across / width, across * shape / height)
        )
        self._bar = (
            (left + across + 0.1) / width,
            _BELOW / height,
            0.15 / width,
            across * shape / height,
        )
        self.axes.set(xlim=(bounds.west, bounds.east), ylim=(bounds.south, bounds.north))
        self.axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        self.axes.tick_params(labelsize=8)
        self.axes.xaxis.set_major_locator(
            MaxNLocator(max(2, int(across / 0.75)), steps=[1, 2, 5, 10])
        )
        self.axes.yaxis.set_major_locator(
            MaxNLocator(max(2, int(2 * across * shape)), steps=[1, 2, 5, 10])
        )
        self.axes.xaxis.set_major_formatter(FuncFormatter(longitude_text))
        self.axes.yaxis.set_major_formatter(FuncFormatter(latitude_text))

    def turned(self, lon: ArrayLike) -> Floats:
        """Longitudes moved by whole turns to lie nearest this map."""
        middle = (self.bounds.west + self.bounds.east) / 2
        values = np.asarray(lon, float)
        return values - 360 * np.round((values - middle) / 360)

    def contours(self, grid: Grid | Nodes, unit: str, *, colours: str = "viridis") -> None:
        """Filled contours, cut to the coverage. The colour map `RdBu_r` is centred on zero."""
        nodes = Nodes.of(grid) if isinstance(grid, Grid) else grid
        covered = nodes.covered()
        if not np.isfinite(covered).any():
            self.caption_inside("no values")
            return
        low, high = float(np.nanmin(covered)), float(np.nanmax(covered))
        reach = max(abs(low), abs(high), 1e-3)
        middle = (nodes.lons[0] + nodes.lons[-1]) / 2
        turn = float(self.turned(middle) - middle)
        place = (nodes.lons + turn, nodes.lats)
        # Contours of a constant would draw only the rounding of its last digit.
        if high - low < max(1e-4 * reach, 5e-5):
            values = np.where(np.isnan(nodes.values), np.nan, 0)
            drawn = [self.axes.contourf(*place, values, [-1, 1], colors=["#dbe6f0"])]
            self.caption_inside(
                f"{number((low + high) / 2, 4 if unit == 'm' else 1)} {unit} everywhere"
            )
        else:
            levels = np.array(MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low, high))
            values = np.clip(nodes.values, levels[0] + 1e-9 * reach, levels[-1] - 1e-9 * reach)
            norm = CenteredNorm(halfrange=reach) if colours == "RdBu_r" else None
            filled = self.axes.contourf(*place, values, levels, cmap=colours, norm=norm)
            style: dict[str, Any] = {"linewidths": 0.3, "linestyles": "solid", "alpha": 0.5}
            drawn = [filled, self.axes.contour(filled, colors="black", **style)]
            self.colour_bar(filled, unit)
        if nodes.coverage is not None:
            outline = self.outline(nodes.coverage)
            for artist in drawn:
                artist.set_clip_path(outline)

    def outline(self, coverage: Floats | Territory) -> PathPatch:
        rings: list[Any] = [coverage]
        width = 0.8
        if isinstance(coverage, Territory):
            # A page shows no finer detail than this, and holes must run against their shells.
            finest = (self.bounds.east - self.bounds.west) / 2000
            shape = shapely.orient_polygons(shapely.simplify(coverage.unbroken, finest))
            rings, width = list(shapely.get_rings(shapely.get_parts(shape))), 0.4
            rings = [shapely.get_coordinates(ring) for ring in rings]
        lons = np.vstack(rings)[:, 0]
        middle = (lons.min() + lons.max()) / 2
        turn = np.array([float(self.turned(middle) - middle), 0])
        closed = (Path(np.vstack([ring, ring[:1]]) + turn, closed=True) for ring in rings)
        path = Path.make_compound_path(*closed)
        patch = PathPatch(path, fill=False, edgecolor="#566372", linewidth=width, zorder=2)
        self.axes.add_artist(patch)
        return patch

    def caption_inside(self, text: str) -> None:
        box = {"facecolor": "white", "edgecolor": "none"}
        self.axes.text(
            0.5, 0.5, text, transform=self.axes.transAxes, ha="center", bbox=box, zorder=6
        )

    def colour_bar(self, drawn: Any, unit: str, **style: Any) -> None:
        bar = self.figure.colorbar(drawn, cax=self.figure.add_axes(self._bar), **style)
        bar.ax.tick_params(labelsize=8)
        bar.ax.ticklabel_format(useOffset=False, style="plain")
        bar.set_label(unit, fontsize=9)

    @staticmethod
    def marker_size(count: int) -> float:
        return float(np.clip(2500 / max(count, 1), 2, 28))

    def points(self, lon: ArrayLike, lat: ArrayLike, **style: Any) -> Any:
        """Markers that shrink as they grow in number. `style` goes to `Axes.scatter`."""
        count = np.size(lon)
        plain: dict[str, Any] = {
            "s": self.marker_size(count),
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
        places = np.column_stack([self.turned(lon), np.asarray(lat, float)])
        texts = [name if len(name) <= 20 else name[:19] + "…" for name in names]
        spots = self.axes.transData.transform(places) * 72 / self.figure.dpi
        corners = _free_corners(spots, texts, self.axes.bbox.x1 * 72 / self.figure.dpi)
        for (x, y), text, (right, up) in zip(places, texts, corners, strict=True):
            self.axes.annotate(
                text,
                (x, y),
                xytext=(3.5 * right, 3.5 * up),
                textcoords="offset points",
                ha="left" if right > 0 else "right",
                va="bottom" if up > 0 else "top",
                fontsize=_LABEL_POINTS,
                path_effects=halo,
                parse_math=False,
                zorder=5,
            )

    def legend(self) -> None:
        """A key below the map, for whatever was drawn with a `label`."""
        if self.axes.get_legend_handles_labels()[0]:
            key = self.figure.legend(loc="lower center", ncols=4, fontsize=8, frameon=False)
            for handle in key.legend_handles:
                if isinstance(handle, PathCollection):
                    handle.set_sizes(np.clip(handle.get_sizes(), 36, 120))
