"""The tables as SQLAlchemy describes them, one module a topic.

Migrations create the tables, a test holds the two equal, and the queries are built on them.
"""

import importlib
import pkgutil
from typing import Any

import sqlalchemy as sa

from geoiddb.store.session import Connection

metadata = sa.MetaData()


def columns(kind: Any, names: str, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, **options) for name in names.split()]


def required(kind: Any, names: str) -> list[sa.Column[Any]]:
    return columns(kind, names, nullable=False)


class Opaque(sa.types.UserDefinedType[str]):
    """A type that SQLAlchemy lacks, and whose values pass as text. GeoAlchemy2 loads slowly."""

    cache_ok = True

    def __init__(self, name: str) -> None:
        self.name = name

    def get_col_spec(self, **_: Any) -> str:
        return self.name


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
