"""The page that shows how one release differs from another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from geoiddb.geodesy.grid import Grid
from geoiddb_etl.reports.charts import BLUE, new_chart
from geoiddb_etl.reports.maps import Map, Nodes
from geoiddb_etl.reports.page import Block, Note, Section, Table, picture, render_page


@dataclass(frozen=True, eq=False)
class ChangeReport:
    old: str
    new: str
    #: The new anomaly minus the old, with NaN where either has none; None if they share no area.
    difference: Grid | None
    #: Statistics, and the benchmarks and settings that differ. Empty ones are left out.
    tables: Sequence[Table] = ()
    #: Warnings, such as that the two expect different frames.
    notes: Sequence[str] = ()


def _histogram(difference: Grid) -> Figure:
    figure, axes = new_chart("How large the changes are", "mm", "nodes")
    changes = 1000 * difference.values[np.isfinite(difference.values)].astype(float)
    axes.hist(
        changes, 41, range=(changes.min() - 0.05, changes.max() + 0.05), color=BLUE, rwidth=0.92
    )
    axes.ticklabel_format(style="plain", useOffset=False)
    return figure


def render(report: ChangeReport) -> str:
    """The change as one self-contained HTML page."""
    summary: list[Block] = [Note(text, warning=True) for text in report.notes]
    if report.difference is not None:
        box, nodes = report.difference.bounds, Nodes.of(report.difference)
        wide = box.east - box.west > 1.5 * (box.north - box.south)
        chart = Map(box, "Change of the height anomaly", wide=wide)
        chart.contours(replace(nodes, values=1000 * nodes.values), "mm", colours="RdBu_r")
        caption = (
            f"{report.new} minus {report.old}. Where the map is red the anomaly has risen, so "
            "converted heights fall by as much. It is blank where either release has no value."
        )
        summary.append(picture(chart.figure, caption, wide=wide))
        if np.isfinite(report.difference.values).any():
            summary.append(picture(_histogram(report.difference), "Every node counts once."))
    sections = [
        Section("Change of heights", summary),
        Section("In detail", [table for table in report.tables if table.rows]),
    ]
    return render_page(f"From {report.old} to {report.new}", "What a new release changes", sections)
