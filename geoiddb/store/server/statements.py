"""Running the user's own SQL."""

from typing import Any

from psycopg.errors import Diagnostic, ProgrammingError
from psycopg.pq import ExecStatus, TransactionStatus
from psycopg.types.numeric import FloatLoader

from geoiddb import notices
from geoiddb.errors import BadInput
from geoiddb.store.session import Connection


def run(conn: Connection, query: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The headings, made distinct, and rows of the last statement that gives any.

    A transaction that the text leaves open is committed, or after a failure rolled back.
    """
    headings, rows = list[str](), list[tuple[Any, ...]]()
    was_idle = conn.info.transaction_status == TransactionStatus.IDLE
    cursor = conn.cursor()
    cursor.adapters.register_loader("numeric", FloatLoader)
    conn.add_notice_handler(_pass_on)
    try:
        cursor.execute(query, prepare=False)
        while True:
            if cursor.description is not None:
                headings, rows = [column.name for column in cursor.description], cursor.fetchall()
            if not cursor.nextset():
                break
        if was_idle:
            conn.commit()
    except ProgrammingError:
        if conn.info.transaction_status != TransactionStatus.ACTIVE:
            raise
        _abandon_copy(conn)
        raise BadInput("COPY to or from the client needs psql, and its \\copy") from None
    finally:
        conn.remove_notice_handler(_pass_on)
        if was_idle and not conn.closed:
            conn.rollback()
    return [f"{h}_{i + 1}" if h in headings[:i] else h for i, h in enumerate(headings)], rows


def _abandon_copy(conn: Connection) -> None:
    """Bring a connection out of COPY. A short COPY TO, and what follows it, may have run by now."""
    conn.cancel_safe()
    while result := conn.pgconn.get_result():
        if result.status == ExecStatus.COPY_IN:
            conn.pgconn.put_copy_end(b"refused")
        while result.status == ExecStatus.COPY_OUT and conn.pgconn.get_copy_data(0)[0] >= 0:
            pass


def _pass_on(notice: Diagnostic) -> None:
    tell = notices.warn if notice.severity_nonlocalized == "WARNING" else notices.note
    sentence = "{message}\n{hint}" if notice.message_hint else "{message}"
    tell("server-notice", sentence, message=notice.message_primary, hint=notice.message_hint)
