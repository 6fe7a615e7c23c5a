"""The look that the reports' charts share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, RED = "#3b78a8", "#e69f00", "#d7191c"


def label_axes(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    axes.set_xlabel(across, fontsize=9)
    axes.set_ylabel(up, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def new_chart(title: str, across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, 3.8))
    axes = figure.add_axes((0.15, 0.13, 0.8, 0.78))
    label_axes(axes, title, across, up)
    return figure, axes
