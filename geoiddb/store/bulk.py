"""Columns of NumPy arrays into a table, by COPY."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.csv
from psycopg import sql

from geoiddb.store.session import Connection

_BATCH_ROWS = 20_000


def copy_columns(conn: Connection, table: str, columns: Mapping[str, object]) -> int:
    """Append a row for each element of the arrays, and return how many.

    A value that is no array or list is repeated in every row. NaN and None become NULL.
    """
    count = next(len(c) for c in columns.values() if isinstance(c, np.ndarray | list))
    rows = pa.table(
        {
            name: pa.array(values, from_pandas=True)
            if isinstance(values, np.ndarray | list)
            else pa.repeat(pa.scalar(values, from_pandas=True), count)
            for name, values in columns.items()
        }
    )
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(
        sql.Identifier(*table.split(".")), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    with conn.cursor().copy(statement) as copy:
        for batch in rows.to_batches(_BATCH_ROWS):
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(memoryview(text.getvalue()).cast("B"))
    return count
