"""A server as SQLAlchemy names it: by one of its URLs, or by an Engine."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast
from urllib.parse import quote, urlencode

import psycopg
import sqlalchemy as sa
from psycopg.rows import tuple_row
from psycopg.types.json import set_json_loads

from geoiddb.errors import BadInput
from geoiddb.store.session import DIALECT, Connection


def libpq_url(url: str | sa.URL | sa.Engine) -> str | None:
    """None where it cannot be read. SQLAlchemy's own message may quote the password."""
    if isinstance(url, sa.Engine) and url.driver in ("psycopg", "psycopg2"):
        url = url if url.dialect.is_async else url.url
    if not isinstance(url, str | sa.URL):
        raise BadInput("give a URL, or an Engine on psycopg or psycopg2 that is not asynchronous")
    with suppress(ValueError, sa.exc.ArgumentError):
        if (url := sa.make_url(url)).get_backend_name() in ("postgresql", "postgres"):
            return _as_url(DIALECT.create_connect_args(url)[1])
    return None


def url_in_use(pooled: sa.Connection) -> str:
    """Only a connection knows what a `creator`, `connect_args` or an event made of the URL."""
    with pooled:
        info = cast(Any, pooled.connection.driver_connection).info
        given = info.get_parameters() if pooled.engine.driver == "psycopg" else info.dsn_parameters
        return _as_url(given | {"password": info.password})


def _as_url(parameters: Mapping[str, object]) -> str:
    """A URL of those parameters that our libpq knows."""
    known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
    given = {k: v for k, v in parameters.items() if v not in (None, "") and k in known}
    return "postgresql://?" + urlencode(given, safe="/", quote_via=quote)


def adopted(pooled: sa.Connection) -> Connection:
    """Take a connection out of its pool for good, so that our settings never reach its users."""
    conn: Any = pooled.connection.driver_connection
    pooled.detach()
    conn.commit()  # whatever the Engine's events have set
    conn.autocommit, conn.row_factory, conn.cursor_factory = True, tuple_row, psycopg.Cursor
    set_json_loads(json.loads, conn)
    return conn
