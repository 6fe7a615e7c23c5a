"""The tables as SQLAlchemy describes them, one module a topic.

Migrations create the tables, and a test holds the two equal. Queries use psycopg directly, so
that a command does not wait for SQLAlchemy to import.
"""

import importlib
import pkgutil
from typing import Any

import sqlalchemy as sa

from geoiddb.store.session import Connection

metadata = sa.MetaData()


def all_tables() -> sa.MetaData:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return metadata


def borrowed(conn: Connection) -> sa.Connection:
    """A SQLAlchemy connection that works inside our transaction and leaves its end to us."""
    engine = sa.create_engine(
        "postgresql+psycopg://",
        creator=lambda: _Borrowed(conn),
        poolclass=sa.StaticPool,
        use_native_hstore=False,
    )
    return engine.connect()


class _Borrowed:
    def __init__(self, conn: Connection) -> None:
        self._conn = conn

    def __getattr__(self, name: str) -> Any:
        if name in ("commit", "rollback", "close", "add_notice_handler"):
            return lambda *_: None
        return getattr(self._conn, name)
