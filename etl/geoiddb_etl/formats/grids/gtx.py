"""NOAA GTX: a big-endian header, then float32 rows from the south."""

import struct
from pathlib import Path

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb_etl.formats.grids.binary import bytes_left, read_header, read_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout, row_blocks
from geoiddb_etl.formats.read_options import GridOptions

_HEADER = ">4d2i"
_NODATA = np.float32(-88.8888)


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        south, west, lat_step, lon_step, rows, columns = read_header(stream, _HEADER)
        layout = Layout(west, south, lon_step, lat_step, rows, columns)
        # Early files hold float64. Nothing but their length says so.
        dtype = ">f8" if bytes_left(stream) == 8 * rows * columns else ">f4"
        return GridFile(
            layout.grid(read_rows(stream, layout, dtype, north_first=False, missing=_missing))
        )


def _missing(raw: Floats) -> Booleans:
    # Some agencies mark holes with a number near −2³¹.
    return (raw.astype(np.float32) == _NODATA) | (raw < -1e9)


def write(path: Path, contents: GridFile) -> None:
    grid = contents.grid
    header = (grid.south, grid.west, grid.lat_step, grid.lon_step, grid.rows, grid.columns)
    with path.open("wb") as stream:
        stream.write(struct.pack(_HEADER, *header))
        for rows in row_blocks(grid.rows, grid.columns):
            block = grid.values[rows].astype(">f4")
            # The marker is also a true height in the Indian Ocean: move that by 8 µm.
            block[block == _NODATA] = np.nextafter(_NODATA, np.float32(0))
            block[np.isnan(block)] = _NODATA
            stream.write(block.tobytes())
