"""Changing the schemas while others read them, so that a reader may wait but never fails."""

import random
import time
from collections.abc import Iterable
from dataclasses import dataclass

import psycopg

from geoiddb.errors import ServerError
from geoiddb.store.session import Connection, scalar, set_local

#: Seconds to wait for one lock, where the user has set no `lock_timeout`.
PATIENCE = 3.0
#: Seconds to go on trying for all the locks at once.
_PERSISTENCE = 30.0
_SETTING = "SELECT setting::float8 / 1000 FROM pg_settings WHERE name = %s"
_OTHERS = """SELECT pid FROM pg_stat_activity
             WHERE datname = current_database() AND pid <> pg_backend_pid() AND usesysid > 0"""


@dataclass(frozen=True)
class Lock:
    name: str
    statement: str
    stops_readers: bool = False


def on_writers(tables: Iterable[str]) -> list[Lock]:
    """What a trigger, an index or a grant needs. No reader waits for these."""
    turn = "SELECT pg_advisory_xact_lock(hashtext('geoiddb'), hashtext('{}'))"
    locks = [Lock(f"the {t} data", turn.format(t)) for t in ("survey", "releases")]
    return locks + [Lock(t, f"LOCK TABLE {t} IN SHARE ROW EXCLUSIVE MODE") for t in tables]


def on_view(name: str) -> Lock:
    # LOCK TABLE would also take every table beneath the view. This changes nothing.
    return Lock(name, f"ALTER VIEW {name} RESET (check_option)", stops_readers=True)


def on_table(name: str) -> Lock:
    return Lock(name, f"LOCK TABLE {name}", stops_readers=True)


def patience(conn: Connection) -> float:
    return scalar(conn, _SETTING, "lock_timeout") or PATIENCE


def take(conn: Connection, locks: list[Lock]) -> None:
    """Hold them all until the transaction ends, or none.

    To wait for one lock while holding another can close a circle with a reader, and the server
    ends whichever of the two first reaches its `deadlock_timeout`. So only the first lock is
    waited for at length. If another does not come at once, all are let go, and it goes first.
    """
    waiting, safe = patience(conn), scalar(conn, _SETTING, "deadlock_timeout") / 2
    deadline, order = time.monotonic() + max(_PERSISTENCE, waiting), list(locks)
    while order:
        lock, unsafe_from = order[0], time.monotonic() + safe
        try:
            with conn.transaction():
                for lock in order:
                    left = min(unsafe_from - time.monotonic(), random.uniform(0.01, safe / 2))
                    if lock is not order[0] and left <= 0 and _is_read(conn, lock):
                        raise psycopg.errors.LockNotAvailable
                    wait = waiting if lock is order[0] else left
                    conn.execute(f"SET LOCAL lock_timeout = {_whole(wait)}; {lock.statement}")
            break
        except (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
            if lock is order[0] or time.monotonic() > deadline:
                raise in_use(lock.name) from None
        order.insert(0, order.pop(order.index(lock)))
        time.sleep(random.uniform(0, 0.05))
    set_local(conn, lock_timeout=str(_whole(waiting)))


def in_use(name: str) -> ServerError:
    return ServerError(
        f"another connection is using {name}, which must be altered, so nothing was changed. "
        "Run `geoiddb init` again when its transaction has ended"
    )


def _whole(seconds: float) -> int:
    """In milliseconds, and never 0, which would mean for ever."""
    return max(1, round(1000 * seconds))


def _is_read(conn: Connection, lock: Lock) -> bool:
    query = f"SELECT true FROM pg_locks WHERE relation = %s::regclass AND pid IN ({_OTHERS})"
    return lock.stops_readers and bool(_afresh(conn, query, lock.name))


def is_alone(conn: Connection) -> bool:
    """Whether nobody else is connected to the database."""
    return not _afresh(conn, _OTHERS)


def outlast_others(conn: Connection) -> bool:
    """Wait for the transactions that are open now to end; False if they do not soon."""
    query = f"""SELECT ARRAY(SELECT virtualxid FROM pg_locks
                             WHERE locktype = 'virtualxid' AND granted AND pid IN ({_OTHERS}))"""
    deadline, running = time.monotonic() + patience(conn), set(_afresh(conn, query))
    while running and time.monotonic() < deadline:
        time.sleep(0.02)
        running &= set(_afresh(conn, query))
    return not running


def _afresh(conn: Connection, query: str, *parameters: object) -> list[str]:
    conn.execute("SELECT pg_stat_clear_snapshot()")
    return scalar(conn, query, *parameters)
