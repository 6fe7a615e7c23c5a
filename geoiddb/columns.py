"""Tables as named arrays, and what jobs do with them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
from numpy.typing import NDArray

from geoiddb.geodesy.arrays import Booleans, Integers, Texts

#: Arrays of one length. A blank is NaN among numbers and None among text.
Columns = dict[str, NDArray[Any]]


def length(columns: Mapping[str, NDArray[Any]]) -> int:
    return len(next(iter(columns.values()), ()))


def take(columns: Mapping[str, NDArray[Any]], rows: Booleans | Integers | slice) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def stack(tables: Sequence[Columns]) -> Columns:
    """One table under another. A column that one of them lacks is blank in its rows."""
    stacked = {}
    for name, sample in {n: v for table in tables for n, v in table.items()}.items():
        blank = None if sample.dtype == object else np.nan
        stacked[name] = np.concatenate(
            [table[name] if name in table else np.full(length(table), blank) for table in tables]
        )
    return stacked


def distinct(*texts: Texts) -> Texts:
    """Every text once, in the order of the collation "C"."""
    found = pa.chunked_array([pa.array(t, pa.string()) for t in texts]).unique().drop_null()
    return found.sort().to_numpy(zero_copy_only=False)


def places(texts: Texts, among: Texts) -> Integers:
    """Where each text first stands in `among`; -1 if it is not there."""
    found = pyarrow.compute.index_in(pa.array(texts, pa.string()), pa.array(among, pa.string()))
    return found.fill_null(-1).to_numpy().astype(np.int64)


def aligned(columns: Columns, names: Texts) -> Columns:
    """For each name, the last row that has it in the column `name`, or else a blank row."""
    count = length(columns)
    found = places(names, columns["name"][::-1])
    padded = stack([columns, {"name": np.array([None])}])
    return take(padded, np.where(found < 0, count, count - 1 - found)) | {"name": names}
