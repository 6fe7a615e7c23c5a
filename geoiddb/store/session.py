"""The connection type, and how a statement of SQLAlchemy Core, or SQL text, is run on one."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import psycopg
import sqlalchemy as sa
from psycopg.types.json import Jsonb
from sqlalchemy.dialects import postgresql

from geoiddb.documents import plain
from geoiddb.rows import Row, Rows

Connection = psycopg.Connection[tuple[Any, ...]]
#: Text has a `%s` for each of the parameters that follow it. A statement holds its own.
Query = str | sa.SelectBase | sa.Insert

DIALECT: sa.Dialect = postgresql.psycopg.dialect(paramstyle="pyformat")  # type: ignore[no-untyped-call]
# psycopg types each value. A cast would make an error of an id that is merely too large to exist.
DIALECT.bind_typing = sa.BindTyping.NONE


def compiled(query: Query, *parameters: object) -> tuple[str, Any]:
    """The text and the values, as psycopg takes them. A JSONB value may be any record."""
    if isinstance(query, str):
        return query, parameters or None
    made: Any = query.compile(dialect=DIALECT)
    return made.string, {
        name: Jsonb(plain(value)) if isinstance(made.binds[name].type, sa.JSON) else value
        for name, value in made.params.items()
    }


def execute(conn: Connection, query: Query, *parameters: object) -> psycopg.Cursor[Any]:
    return conn.execute(*compiled(query, *parameters))


def scalar(conn: Connection, query: Query, *parameters: object) -> Any:
    """The first column of the first row; None if there is no row."""
    return next((row[0] for row in execute(conn, query, *parameters)), None)


def dicts(conn: Connection, query: Query, *parameters: object) -> Rows[Row]:
    cursor = execute(conn, query, *parameters)
    names = [column.name for column in cursor.description or ()]
    rows = Rows(Row(zip(names, row, strict=True)) for row in cursor.fetchall())
    rows.headings = names
    return rows


def insert(conn: Connection, table: sa.Table, /, **values: object) -> Any:
    """Add one row, and return the first column of its key."""
    return scalar(conn, table.insert().values(values).returning(*table.primary_key))


def among(column: sa.ColumnElement[Any], values: Iterable[object]) -> sa.ColumnElement[bool]:
    """As `in_`, but with the values as one array, however many they are."""
    return column == sa.any_(sa.literal(list(values)))


def set_local(conn: Connection, **settings: str) -> None:
    """Until the transaction ends. Behind a pooler, nothing that lasts longer is ours to set."""
    calls = ", ".join(["set_config(%s, %s, true)"] * len(settings))
    conn.execute(f"SELECT {calls}", [part for pair in settings.items() for part in pair])


@contextmanager
def exact_transaction(conn: Connection) -> Iterator[None]:
    """A transaction in which numbers come back with all their digits, and dates as ISO."""
    with conn.transaction():
        conn.execute("SET LOCAL extra_float_digits = 1; SET LOCAL DateStyle = ISO")
        yield


def lock(conn: Connection, topic: Literal["schema", "survey", "releases"]) -> None:
    """Wait until no other transaction writes on this topic, and keep it so until ours ends.

    Writers take turns so that the order of ids is the order of commits. Readers do not take
    this lock, but do wait for the tables that a first bulk load or an upgrade locks.
    """
    conn.execute("SELECT pg_advisory_xact_lock(hashtext('geoiddb'), hashtext(%s))", [topic])
