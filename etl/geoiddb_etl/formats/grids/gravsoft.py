"""GRAVSOFT text grids: south, north, west, east and the two steps, then rows from the north."""

from itertools import product
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb_etl.formats.grids.ascii_text import TextGrid, as_rows, degrees, number, write_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import MIN_STEP, Layout, last_digit, whole_seconds
from geoiddb_etl.formats.read_options import GridOptions


def read(path: Path, options: GridOptions) -> GridFile:
    with TextGrid(path) as text:
        south, north, west, east, lat_step, lon_step = (
            number(word, "header") for word in text.words(6)
        )
        if max(abs(south), abs(north)) > 90 or max(abs(west), abs(east)) > 720:
            raise BadInput("its limits are not degrees: resample a UTM grid to degrees first")
        shapes = product(_counts(south, north, lat_step), _counts(west, east, lon_step))
        layouts = [Layout.between(west, south, east, north, *shape) for shape in shapes]
        values = text.numbers()
    layout = next((each for each in layouts if each.rows * each.columns == values.size), layouts[0])
    values = as_rows(values, layout.rows, layout.columns)[::-1]
    values[(values >= 9999) & (values < 10000)] = np.nan
    return GridFile(layout.grid(values))


def _counts(low: float, high: float, printed_step: float) -> list[int]:
    """The numbers of nodes that a header can mean: it has no counts, and may round its step."""
    if not (high > low and printed_step >= MIN_STEP):
        raise BadInput(f"header: steps of {printed_step:g} do not lead from {low:g} to {high:g}")
    slack = last_digit(low) + last_digit(high)
    fitting = []
    for step in (printed_step, whole_seconds(printed_step) or printed_step):
        intervals = max(round((high - low) / step), 1)
        if abs((high - low) / intervals - printed_step) <= (
            last_digit(printed_step) + slack / intervals
        ):
            fitting.append((abs(intervals * step - (high - low)), intervals + 1))
    if not fitting:
        raise BadInput(f"header: steps of {printed_step:g} do not divide {low:g} to {high:g}")
    exact = [count for misfit, count in fitting if misfit <= slack]
    return exact or [count for _, count in fitting]


def write(path: Path, contents: GridFile) -> None:
    grid = contents.grid
    header = (grid.south, grid.north, grid.west, grid.east, grid.lat_step, grid.lon_step)
    with path.open("w", encoding="ascii") as stream:
        stream.write(" ".join(degrees(angle).rjust(11) for angle in header) + "\n\n")
        write_rows(stream, grid.values[::-1], "9999.0000", per_line=8)
