"""Fixed headers and rows of binary values, moved in blocks so that a grid is in memory once."""

import os
import struct
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb_etl.formats.grids.lattice import Layout, row_blocks


def read_header(stream: BinaryIO, fields: str) -> tuple[Any, ...]:
    """The next fields of the stream, named as for `struct`."""
    data = stream.read(struct.calcsize(fields))
    if len(data) < struct.calcsize(fields):
        raise BadInput("it ends inside its header")
    return struct.unpack(fields, data)


def bytes_left(stream: BinaryIO) -> int:
    return os.fstat(stream.fileno()).st_size - stream.tell()


def read_rows(
    stream: BinaryIO,
    layout: Layout,
    dtype: str,
    *,
    north_first: bool,
    missing: Callable[[NDArray[Any]], Booleans] | None = None,
    scale: float = 1.0,
    offset: float = 0.0,
    trailer: int = 0,
) -> Floats:
    """The rest of the file but `trailer` bytes, south row first. `missing` sees raw values."""
    expected = layout.rows * layout.columns * np.dtype(dtype).itemsize + trailer
    found = bytes_left(stream)
    if found != expected:
        cause = "is cut short" if found < expected else "holds several grids, or is damaged"
        raise BadInput(
            f"it {cause}: {layout.rows:,} × {layout.columns:,} nodes take {expected:,} bytes, "
            f"and {found:,} follow the header"
        )
    values = layout.empty()
    in_file_order = values[::-1] if north_first else values
    for rows in row_blocks(layout.rows, layout.columns):
        block = in_file_order[rows]
        raw = np.fromfile(stream, dtype, block.size).reshape(block.shape)
        block[:] = raw if (scale, offset) == (1, 0) else raw * float(scale) + offset
        if missing:
            block[missing(raw)] = np.nan
    return values


def filled_blocks(values: Floats, marker: float) -> Iterator[Floats]:
    """Copies of runs of rows, with `marker` at the missing nodes."""
    for rows in row_blocks(*values.shape):
        yield np.where(np.isnan(values[rows]), marker, values[rows])
