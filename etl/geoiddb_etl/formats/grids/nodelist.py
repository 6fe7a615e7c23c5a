"""Grids that are written a node to a line, in any order."""

from array import array
from collections import deque
from collections.abc import Iterable

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.grid import Grid
from geoiddb_etl.formats.grids.ascii_text import TextGrid, check_last_number, number
from geoiddb_etl.formats.grids.lattice import MIN_STEP, Layout

#: A global grid at 2.5′ has 37 million.
MAX_LISTED_NODES = 50_000_000
#: A list may leave out nodes, such as those at sea, but must hold one in so many.
MAX_SPARSENESS = 100


def read_columns(text: TextGrid, lines: Iterable[str], width: int) -> Floats:
    """A table of `width` numbers a line. `lines` come from `text`, which numbers them."""
    numbers = array("d")
    last_values: deque[str] = deque(maxlen=4)
    line = "\n"
    for line in lines:
        words = line.split()
        if len(words) != width:
            raise BadInput(f"line {text.line} has {len(words)} fields, not {width}")
        try:
            numbers.extend([float(word) for word in words])
        except ValueError:
            numbers.extend([number(word, f"line {text.line}") for word in words])
        last_values.append(words[-1])
        if text.line > MAX_LISTED_NODES:
            raise BadInput(f"it has more lines than the limit of {MAX_LISTED_NODES:,}")
    if not line.endswith("\n"):
        check_last_number(list(last_values))
    if not numbers:
        raise BadInput("it lists no nodes")
    return np.frombuffer(numbers).reshape(-1, width)


def arrange(lon: Floats, lat: Floats, values: Floats) -> Grid:
    """The grid whose nodes these are. Nodes that are not listed are nodata."""
    if not (np.all(np.abs(lon) <= 720) and np.all(np.abs(lat) <= 90)):
        raise BadInput(
            "its positions are not all longitudes and latitudes; "
            "a projected grid must be resampled to degrees first"
        )
    lon = _in_one_piece(lon)
    row, column = _places(lat, "latitudes"), _places(lon, "longitudes")
    limits = (float(limit) for limit in (lon.min(), lat.min(), lon.max(), lat.max()))
    west, south, east, north = limits
    layout = Layout.between(west, south, east, north, int(row.max()) + 1, int(column.max()) + 1)
    if layout.rows * layout.columns > MAX_SPARSENESS * len(values):
        raise BadInput(
            f"its {len(values):,} points are scattered over {layout.rows:,} × {layout.columns:,} "
            "nodes, so they are not a grid"
        )
    nodes = layout.empty()
    nodes[:] = np.nan
    nodes[row, column] = values
    clashes = (nodes[row, column] != values.astype(np.float32)) & ~np.isnan(values)
    if clashes.any():
        first = clashes.argmax()
        raise BadInput(
            f"the node at lon {lon[first]:g}, lat {lat[first]:g} has two values: "
            "the file holds several grids, or is damaged"
        )
    return layout.grid(nodes)


def _in_one_piece(lon: Floats) -> Floats:
    """Longitudes that run on across 180° or 360°, where the list starts its count again."""
    distinct = np.unique(lon)
    gaps = np.diff(distinct)
    if len(gaps) and gaps.max() > 180:
        return np.where(lon <= distinct[gaps.argmax()], lon + 360, lon)
    return lon


def _places(angles: Floats, what: str) -> Integers:
    """How many steps each angle lies from the least."""
    gaps = np.diff(np.unique(angles))
    gaps = gaps[gaps >= MIN_STEP / 2]
    if not len(gaps):
        raise BadInput(f"its {what} are all the same, so it is not a grid")
    intervals = np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).sum()
    places = (angles - angles.min()) * (intervals / np.ptp(angles))
    if np.abs(places - np.rint(places)).max() > 0.05:
        raise BadInput(f"its {what} are not evenly spaced, so it is not a grid")
    return np.rint(places).astype(np.int32)
