"""The connection type, and small things that every part of the store does with one."""

from typing import Any, Literal

import psycopg

Connection = psycopg.Connection[tuple[Any, ...]]


def scalar(conn: Connection, query: str, *parameters: object) -> Any:
    """The first column of the first row; None if there is no row."""
    row = conn.execute(query, parameters or None).fetchone()
    return None if row is None else row[0]


def dicts(conn: Connection, query: str, *parameters: object) -> list[dict[str, Any]]:
    """Every row, keyed by column name."""
    with conn.cursor(row_factory=psycopg.rows.dict_row) as cursor:
        return cursor.execute(query, parameters or None).fetchall()


def lock(conn: Connection, topic: Literal["schema", "survey", "releases"]) -> None:
    """Wait until no other transaction writes on this topic, and keep it so until ours ends.

    Writers take turns so that the order of ids is the order of commits. Readers never wait.
    """
    conn.execute("SELECT pg_advisory_xact_lock(hashtext('geoiddb'), hashtext(%s))", [topic])
