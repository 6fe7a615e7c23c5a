"""The rows of a query as columns of NumPy arrays, and what jobs do with such columns."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
from numpy.typing import NDArray

from geoiddb.geodesy.arrays import Booleans, Integers, Texts
from geoiddb.store.session import Connection

#: Arrays of one length. A blank is NaN among numbers and None among text.
Columns = dict[str, NDArray[Any]]

_TYPES = {"float8": pa.float64(), "int4": pa.int64(), "int8": pa.int64(), "bool": pa.bool_()}


def read_columns(conn: Connection, query: str, *parameters: object) -> Columns:
    """Run a query by COPY. Dates come as ISO text, and integers as floats if any is NULL."""
    conn.execute("SET LOCAL extra_float_digits = 1; SET LOCAL DateStyle = ISO")
    described = conn.execute(f"SELECT * FROM ({query}) q LIMIT 0", parameters or None).description
    schema = pa.schema((c.name, _TYPES.get(c.type_display, pa.string())) for c in described or ())
    text = io.BytesIO()
    statement = f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER)"
    with conn.cursor().copy(statement, parameters or None) as copy:
        while row := copy.read():
            text.write(row)
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text.getbuffer()),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=schema,
            null_values=[""],
            true_values=["t"],
            false_values=["f"],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    return {name: np.require(table[name].to_numpy(), requirements="W") for name in schema.names}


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


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    """A dictionary for each row, with None for a blank."""
    lists = [
        np.where(np.isfinite(v), v, None).tolist() if v.dtype == float else v.tolist()  # type: ignore[call-overload]
        for v in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def pack(**arrays: Any) -> bytes:
    """Arrays of numbers or fixed-width text, as a NumPy .npz."""
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def unpack(conn: Connection, query: str, *parameters: object) -> Columns | None:
    """The arrays of the one .npz that a query selects, if there is one."""
    row = conn.execute(query, parameters, binary=True).fetchone()
    return None if row is None else dict(np.load(io.BytesIO(row[0]), allow_pickle=False))
