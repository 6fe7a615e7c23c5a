"""The .bin grids of the US National Geodetic Survey: float32 from the south, either byte order."""

import struct
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.notices import warn
from geoiddb_etl.formats.grids.binary import filled_blocks, read_header, read_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout
from geoiddb_etl.formats.read_options import GridOptions

_HEADER = "4d3i"
#: The header's last field, whose bytes also show the byte order.
_FLOAT32 = 1


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        for order in "<>":
            stream.seek(0)
            south, west, lat_step, lon_step, rows, columns, kind = read_header(
                stream, order + _HEADER
            )
            if kind == _FLOAT32:
                layout = Layout(west, south, lon_step, lat_step, rows, columns)
                values = read_rows(stream, layout, order + "f4", north_first=False)
                return GridFile(layout.grid(values))
    raise BadInput("its header is not that of an NGS grid of float32, in either byte order")


def write(path: Path, contents: GridFile) -> None:
    grid = contents.grid
    # NGS counts longitudes east to 360, which a grid that reaches Greenwich cannot do.
    west = grid.west + 360 if grid.east + grid.lon_step < 0 else grid.west
    header = (grid.south, west, grid.lat_step, grid.lon_step, grid.rows, grid.columns, _FLOAT32)
    if np.isnan(grid.values).any():
        sentence = "NGS .bin has no nodata value, so nodes without a height are written as NaN"
        warn("nodata-written-as-nan", sentence, file=path.name)
    with path.open("wb") as stream:
        stream.write(struct.pack("<" + _HEADER, *header))
        for block in filled_blocks(grid.values, np.nan):
            stream.write(block.astype("<f4").tobytes())
