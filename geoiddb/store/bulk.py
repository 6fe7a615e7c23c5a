"""Columns of NumPy arrays into and out of tables: by COPY, or packed into one value."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa

from geoiddb.columns import Columns
from geoiddb.store.session import Connection, Query, compiled, scalar

_BATCH_ROWS = 20_000
#: From this many rows on, building an index afresh can beat growing it.
_BULK_ROWS = 100_000
_TYPES = {
    "bool": pa.bool_(),
    **dict.fromkeys(("int2", "int4", "int8"), pa.int64()),
    **dict.fromkeys(("float4", "float8", "numeric"), pa.float64()),
}


def read_columns(conn: Connection, statement: Query, *parameters: object) -> Columns:
    """Run a query by COPY. Dates come as ISO text, and integers as floats if any is NULL."""
    query, values = compiled(statement, *parameters)
    conn.execute("SET LOCAL extra_float_digits = 1; SET LOCAL DateStyle = ISO")
    described = conn.execute(f"SELECT * FROM ({query}) q LIMIT 0", values).description
    kinds = {column.name: column.type_display.partition("(")[0] for column in described or ()}
    schema = pa.schema((name, _TYPES.get(kind, pa.string())) for name, kind in kinds.items())
    text = io.BytesIO()
    with conn.cursor().copy(f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER)", values) as copy:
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


def pack(**arrays: Any) -> bytes:
    """Arrays of numbers or fixed-width text, as a NumPy .npz."""
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def unpack(conn: Connection, query: Query, *parameters: object) -> Columns | None:
    """The arrays of the one .npz that a query selects, if there is one."""
    row = conn.execute(*compiled(query, *parameters), binary=True).fetchone()
    return None if row is None else dict(np.load(io.BytesIO(row[0]), allow_pickle=False))


def copy_columns(conn: Connection, table: sa.TableClause, columns: Mapping[str, object]) -> int:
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
    names = ", ".join(f'"{table.c[name].name}"' for name in columns)
    statement = f"COPY {table.fullname} ({names}) FROM STDIN (FORMAT csv)"
    with _indexes_built_after(conn, table.fullname, count), conn.cursor().copy(statement) as copy:
        for batch in rows.to_batches(_BATCH_ROWS):
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(memoryview(text.getvalue()).cast("B"))
    return count


@contextmanager
def _indexes_built_after(conn: Connection, table: str, count: int) -> Iterator[None]:
    """Drop a table's indexes and build them again, where the new rows far outnumber the old.

    A sorted build is several times as quick as a million insertions. It takes the table's owner,
    and the table's readers wait for it; anyone else's load grows the indexes as usual.
    """
    if count < _BULK_ROWS or not _lock_if_small(conn, table, count // 4):
        yield
        return
    indexes = conn.execute(
        """SELECT CASE WHEN c.oid IS NULL THEN format('DROP INDEX %%s', indexrelid::regclass)
                       ELSE format('ALTER TABLE %%s DROP CONSTRAINT %%I', indrelid::regclass,
                                   conname)
                  END,
                  CASE WHEN c.oid IS NULL THEN pg_get_indexdef(indexrelid)
                       ELSE format('ALTER TABLE %%s ADD CONSTRAINT %%I %%s', indrelid::regclass,
                                   conname, pg_get_constraintdef(c.oid))
                  END
           FROM pg_index LEFT JOIN pg_constraint c ON conindid = indexrelid AND conrelid = indrelid
           WHERE indrelid = %s::regclass AND NOT indisreplident AND NOT EXISTS (
               SELECT FROM pg_depend WHERE refobjid IN (indexrelid, c.oid) AND deptype = 'n')""",
        [table],
    ).fetchall()
    with conn.transaction():
        for drop, _ in indexes:
            conn.execute(drop)
        yield
        conn.execute("SET LOCAL maintenance_work_mem = '256MB'")
        for _, create in indexes:
            conn.execute(create)
        conn.execute(f"ANALYZE {table}")


def _lock_if_small(conn: Connection, table: str, most_rows: int) -> bool:
    owned = "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = %s::regclass"
    larger = f"SELECT true FROM {table} OFFSET %s LIMIT 1"
    if not scalar(conn, owned, table) or scalar(conn, larger, most_rows):
        return False
    try:
        with conn.transaction():
            conn.execute(f"LOCK TABLE {table} NOWAIT")
    except psycopg.errors.LockNotAvailable:
        return False
    return True
