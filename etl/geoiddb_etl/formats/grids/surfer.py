"""Golden Software Surfer grids: text (DSAA), version 6 (DSBB) and version 7 (DSRB) binary."""

import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.grid import Grid
from geoiddb_etl.formats.grids.ascii_text import (
    TextGrid,
    as_rows,
    degrees,
    number,
    whole_number,
    write_rows,
)
from geoiddb_etl.formats.grids.binary import read_header, read_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout
from geoiddb_etl.formats.read_options import GridOptions

_BLANK = "1.70141e+38"
#: Programs print the blank to various lengths, all above this.
_LEAST_BLANK = 1.7e38


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        tag = stream.read(4)
        if tag == b"DSBB":
            return GridFile(_read_version_6(stream))
        if tag == b"DSRB":
            return GridFile(_read_version_7(stream))
    return GridFile(_read_text(path))


def _read_text(path: Path) -> Grid:
    with TextGrid(path) as text:
        tag, *header = text.words(9)
        if tag != "DSAA":
            raise BadInput("it does not start with DSAA, DSBB or DSRB")
        columns, rows = (whole_number(word, "header") for word in header[:2])
        west, east, south, north = (number(word, "header") for word in header[2:6])
        layout = Layout.between(west, south, east, north, rows, columns)
        values = as_rows(text.numbers(), rows, columns)
    values[values >= _LEAST_BLANK] = np.nan
    return layout.grid(values)


def _read_version_6(stream: BinaryIO) -> Grid:
    columns, rows, west, east, south, north = read_header(stream, "<2h4d16x")
    layout = Layout.between(west, south, east, north, rows, columns)
    return layout.grid(
        read_rows(stream, layout, "<f4", north_first=False, missing=lambda raw: raw >= _LEAST_BLANK)
    )


def _read_version_7(stream: BinaryIO) -> Grid:
    (header_length,) = read_header(stream, "<I")
    stream.seek(header_length, os.SEEK_CUR)
    grid_tag, rows, columns, west, south, lon_step, lat_step, rotation, blank, data_tag = (
        read_header(stream, "<4s4x2i4d16x2d4s4x")
    )
    if (grid_tag, data_tag) != (b"GRID", b"DATA"):
        raise BadInput("its GRID and DATA sections do not follow the header")
    if rotation:
        raise BadInput(f"it is rotated by {rotation:g}°, and its rows must run east")
    layout = Layout(west, south, lon_step, lat_step, rows, columns)
    values = read_rows(
        stream,
        layout,
        "<f8",
        north_first=False,
        missing=lambda raw: (raw == blank) | (raw >= _LEAST_BLANK),
    )
    return layout.grid(values)


def write(path: Path, contents: GridFile) -> None:
    grid = contents.grid
    with path.open("w", encoding="ascii", newline="\r\n") as stream:
        stream.write(
            f"DSAA\n{grid.columns} {grid.rows}\n"
            f"{degrees(grid.west)} {degrees(grid.east)}\n"
            f"{degrees(grid.south)} {degrees(grid.north)}\n"
            f"{np.nanmin(grid.values):.4f} {np.nanmax(grid.values):.4f}\n"
        )
        write_rows(stream, grid.values, _BLANK, per_line=10)
