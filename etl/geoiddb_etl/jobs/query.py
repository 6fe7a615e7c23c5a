"""Run the user's own SQL."""

import logging
from typing import Any

from psycopg.types.numeric import FloatLoader

from geoiddb.store.connection import open_database

log = logging.getLogger("geoiddb")


def run_query(url: str | None, query: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The headings, made distinct, and rows of the last statement that gives any."""
    headings: list[str] = []
    rows: list[tuple[Any, ...]] = []
    with open_database(url) as conn:
        conn.add_notice_handler(lambda notice: log.info("%s", notice.message_primary))
        conn.adapters.register_loader("numeric", FloatLoader)
        cursor = conn.execute(query)
        while True:
            if cursor.description is not None:
                headings, rows = [column.name for column in cursor.description], cursor.fetchall()
            if not cursor.nextset():
                break
    return [f"{h}_{i + 1}" if h in headings[:i] else h for i, h in enumerate(headings)], rows
