"""Reaching a server, the user's or our own, without ever showing a password."""

import os
import re
from urllib.parse import unquote

import psycopg

from geoiddb.errors import GeoidError
from geoiddb.store.server import schema
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import Connection

# Up to the last @, so that a password with a raw @ or / in it is caught whole.
_IN_AUTHORITY = re.compile(r"(?P<keep>://[^:/@]*):(?P<password>.*)(?=@)")
_AS_PARAMETER = re.compile(
    r"(?P<keep>^|[?&\s])\w*password\s*=\s*(?P<password>'(?:\\.|[^'])*'|[^&\s]*)&?"
)


def named_url(url: str | None) -> str | None:
    """The server that the user named; None means the private one."""
    return url or os.environ.get("GEOIDDB_URL") or None


def without_password(url: str) -> str:
    for pattern in (_AS_PARAMETER, _IN_AUTHORITY):
        url = pattern.sub(r"\g<keep>", url)
    return url.strip("?& ")


def reach(url: str | None) -> Connection:
    """Connect in autocommit mode, starting the private server if that is the one meant."""
    if named := named_url(url):
        return _connect(named)
    cluster = Cluster()
    try:
        return _connect(cluster.url())
    except GeoidError:
        cluster.start()
        return _connect(cluster.url())


def open_database(url: str | None) -> Connection:
    """As `reach`, to a database whose schemas match this software."""
    conn = reach(url)
    try:
        if (state := prepare(conn, url)) != "current":
            raise GeoidError(schema.ADVICE[state])
    except BaseException:
        conn.close()
        raise
    return conn


def prepare(conn: Connection, url: str | None) -> schema.State:
    """Let the private database set itself up, and say how the schemas then stand.

    Tables are only ever upgraded by an explicit `init`.
    """
    state = schema.state(conn)
    if state in ("absent", "stale functions") and not named_url(url):
        with conn.transaction():
            schema.install(conn)
        return "current"
    return state


def _connect(url: str) -> Connection:
    try:
        given = psycopg.conninfo.conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        # libpq quotes the part that it cannot read, which may be the password.
        raise GeoidError(
            "the database URL cannot be read. Its form is postgresql://user@host:port/database, "
            "with any % @ / or space in a password percent-encoded"
        ) from None
    patience = given.get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT", 15)
    try:
        conn = psycopg.connect(
            url,
            autocommit=True,
            client_encoding="UTF8",
            connect_timeout=patience,
            fallback_application_name="geoiddb",
        )
    except psycopg.Error as error:
        cause = _hide_passwords(str(error).strip(), url)
        raise GeoidError(f"cannot connect to {without_password(url)}: {cause}") from None
    # A writer that waited for a lock must see what the one before it committed.
    conn.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    # Whatever the server's defaults, numbers come back with all their digits and dates as ISO.
    conn.execute("SET extra_float_digits = 1; SET DateStyle = ISO")
    return conn


def _hide_passwords(message: str, url: str) -> str:
    """Blank each password, and the pieces of it that libpq may have taken for a host or port."""
    for pattern in (_AS_PARAMETER, _IN_AUTHORITY):
        for found in pattern.finditer(url):
            password = found["password"].strip("'")
            for piece in (password, unquote(password), *re.split(r"[@/:?]", password)):
                if piece:
                    message = re.sub(rf"(?<!\w){re.escape(piece)}(?!\w)", "***", message)
    return message


def working_url(url: str | None) -> str:
    """The URL of the server meant; the private one is started and set up first."""
    if named := named_url(url):
        return named
    open_database(None).close()
    return Cluster().url()
