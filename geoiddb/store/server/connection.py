"""Reaching a server, the user's or our own, without ever showing a password."""

import os
import re
from urllib.parse import unquote

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from geoiddb.errors import BadInput, ServerError
from geoiddb.store.server import pooled, schema
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import Connection, scalar

#: None is the server that GEOIDDB_URL names, or else the private one.
Address = str | sa.URL | sa.Engine | None

_UNREADABLE = (
    "the database URL cannot be read. Its form is postgresql://user@host:port/database, "
    "with any % @ / or space in a password percent-encoded"
)
# Up to the last @, so that a password with a raw @ or / in it is caught whole.
_IN_AUTHORITY = re.compile(r"(?P<keep>://[^:/@]*):(?P<password>.*)(?=@)")
_AS_PARAMETER = re.compile(
    r"(?P<keep>^|[?&\s])\w*password\s*=\s*(?P<password>'(?:\\.|[^'])*'|[^&\s]*)&?"
)


def named_url(url: Address) -> str | None:
    """The server that the user named, as libpq takes it; None means the private one."""
    url = url or os.environ.get("GEOIDDB_URL") or None
    if url is None or (isinstance(url, str) and not re.match(r"\w+\+\w+://", url)):
        return url
    if found := pooled.libpq_url(url):
        return found
    raise BadInput(_UNREADABLE)


def without_password(url: str) -> str:
    for pattern in (_AS_PARAMETER, _IN_AUTHORITY):
        url = pattern.sub(r"\g<keep>", url)
    return url.strip("?& ")


def reach(url: Address) -> Connection:
    """Connect in autocommit mode, starting the private server if that is the one meant."""
    named = named_url(url)
    if isinstance(url, sa.Engine) and url.driver == "psycopg":
        return _set_up(pooled.adopted(_checked_out(url)))
    if named:
        return _connect(working_url(url))
    cluster = Cluster()
    try:
        return _connect(cluster.url())
    except ServerError:
        cluster.start()
        return _connect(cluster.url())


def open_database(url: Address) -> Connection:
    """As `reach`, to a database whose schemas match this software."""
    conn = reach(url)
    try:
        require_current(conn, url)
    except BaseException:
        conn.close()
        raise
    return conn


def require_current(conn: Connection, url: Address) -> None:
    """The private database sets itself up. Tables are only ever upgraded by an explicit `init`."""
    state = schema.state(conn)
    if state in ("absent", "stale functions") and not named_url(url):
        with conn.transaction():
            schema.install(conn)
        schema.tidy(conn)
    elif state != "current":
        raise ServerError(schema.ADVICE[state])


def _parameters(url: str) -> dict[str, str]:
    try:
        return {key: str(value) for key, value in conninfo_to_dict(url).items()}
    except (psycopg.Error, UnicodeError):
        # libpq quotes the part that it cannot read, which may be the password.
        raise BadInput(_UNREADABLE) from None


def _connect(url: str) -> Connection:
    patience = _parameters(url).get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT", "15")
    try:
        conn = psycopg.connect(
            url,
            autocommit=True,
            client_encoding="UTF8",
            connect_timeout=patience,
            fallback_application_name="geoiddb",
        )
    except psycopg.Error as error:
        raise _refusal(url, error) from None
    return _set_up(conn)


def _checked_out(engine: sa.Engine) -> sa.Connection:
    try:
        return engine.connect()
    except sa.exc.SQLAlchemyError as error:
        raise _refusal(str(named_url(engine)), getattr(error, "orig", error)) from None


def _set_up(conn: Connection) -> Connection:
    # A writer that waited for a lock must see what the one before it committed.
    conn.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    # A pooler may give each transaction another backend, which it shares with other clients. It
    # shows in the process id that it makes up, and nothing of ours may be left on such a backend.
    threshold, conn.prepare_threshold = conn.prepare_threshold, None
    if scalar(conn, "SELECT pg_backend_pid()") == conn.info.backend_pid:
        conn.prepare_threshold = threshold
        conn.execute("SET extra_float_digits = 1")
    # Poolers keep these two for each client.
    conn.execute("SET client_encoding = UTF8; SET DateStyle = ISO")
    return conn


def _refusal(url: str, error: Exception) -> ServerError:
    """Blank each password, and the pieces of it that libpq may have taken for a host or port."""
    message = str(error).strip()
    for pattern in (_AS_PARAMETER, _IN_AUTHORITY):
        for found in pattern.finditer(url):
            password = found["password"].strip("'")
            for piece in (password, unquote(password), *re.split(r"[@/:?]", password)):
                if piece:
                    message = re.sub(rf"(?<!\w){re.escape(piece)}(?!\w)", "***", message)
    return ServerError(f"cannot connect to {without_password(url)}: {message}")


def working_url(url: Address) -> str:
    """The URL of the server meant. The private one is started, and set up if it is empty.

    Any other state of its schemas is left as it is, so that it can be backed up.
    """
    if not (named := named_url(url)):
        with reach(None) as conn:
            if schema.state(conn) == "absent":
                require_current(conn, None)
        return Cluster().url()
    return pooled.url_in_use(_checked_out(url)) if isinstance(url, sa.Engine) else named


def for_psql(url: Address) -> tuple[str, str | None]:
    """The conninfo, and apart from it the password: other users can read a command line."""
    parameters = _parameters(working_url(url))
    password = parameters.pop("password", None)
    return make_conninfo("", **parameters), password
