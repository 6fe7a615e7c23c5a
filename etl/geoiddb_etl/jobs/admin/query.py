"""Run the user's own SQL."""

import logging
from contextlib import closing
from typing import Any

from psycopg.errors import Diagnostic, ProgrammingError
from psycopg.pq import TransactionStatus
from psycopg.types.numeric import FloatLoader

from geoiddb.errors import GeoidError
from geoiddb.store.server.connection import open_database

log = logging.getLogger("geoiddb")


def run_query(url: str | None, query: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The headings, made distinct, and rows of the last statement that gives any."""
    headings: list[str] = []
    rows: list[tuple[Any, ...]] = []
    with closing(open_database(url)) as conn:
        conn.add_notice_handler(_pass_on)
        conn.adapters.register_loader("numeric", FloatLoader)
        try:
            cursor = conn.execute(query)
        except ProgrammingError:
            if conn.info.transaction_status == TransactionStatus.ACTIVE:
                raise GeoidError("COPY to or from the client needs psql, and its \\copy") from None
            raise
        while True:
            if cursor.description is not None:
                headings, rows = [column.name for column in cursor.description], cursor.fetchall()
            if not cursor.nextset():
                break
        conn.commit()
    return [f"{h}_{i + 1}" if h in headings[:i] else h for i, h in enumerate(headings)], rows


def _pass_on(notice: Diagnostic) -> None:
    level = logging.WARNING if notice.severity_nonlocalized == "WARNING" else logging.INFO
    log.log(level, "%s", "\n".join(filter(None, (notice.message_primary, notice.message_hint))))
