"""Which engine stands behind the SQL functions.

`sql/` defines every public function in portable SQL. The extension `geoiddb_native` has C twins
of some, with the same names and arguments, in schema `geoid_native`. The native engine gives those
public functions a one-line body that calls the twin, and that the planner inlines. They are
replaced and never dropped, so users' views and grants outlive a switch.
"""

import re
from typing import Literal

import psycopg

from geoiddb.errors import GeoidError
from geoiddb.store.resources import locate
from geoiddb.store.session import Connection, scalar

Engine = Literal["native", "portable"]

_EXTENSION = "geoiddb_native"
_DELEGATIONS = """
SELECT format(
    'CREATE OR REPLACE FUNCTION geoid.%I(%s) RETURNS %s LANGUAGE sql STABLE PARALLEL SAFE %s AS %L',
    public.proname, pg_get_function_arguments(public.oid), pg_get_function_result(public.oid),
    CASE WHEN public.proretset THEN 'ROWS 1' WHEN public.proisstrict THEN 'STRICT' END,
    format('SELECT %s geoid_native.%I(%s)', CASE WHEN public.proretset THEN '* FROM' END,
           public.proname,
           (SELECT string_agg('$' || n, ', ') FROM generate_series(1, public.pronargs) n)))
FROM pg_proc public JOIN pg_proc twin USING (proname, proargtypes)
WHERE public.pronamespace = 'geoid'::regnamespace
  AND twin.pronamespace = 'geoid_native'::regnamespace
"""


def current(conn: Connection) -> Engine:
    """The engine that is on. An empty database counts as portable."""
    delegates = scalar(
        conn,
        """SELECT prosrc LIKE '%geoid_native.%' FROM pg_proc
           WHERE oid = to_regprocedure('geoid.normal_height(float8, float8, float8, text)')""",
    )
    return "native" if delegates else "portable"


def available(conn: Connection) -> bool:
    """Whether the server has the kernel that belongs to this software."""
    query = "SELECT default_version FROM pg_available_extensions WHERE name = %s"
    return scalar(conn, query, _EXTENSION) == _kernel_version()


def build_advice() -> str:
    return (
        "on the server's machine, with a C compiler and PostgreSQL's server headers, run "
        f"`sudo make -C {locate('sql') / 'native'} install`"
    )


def delegate_to_kernel(conn: Connection) -> None:
    """Turn the portable functions, as `sql/` has just left them, into the native ones."""
    if not available(conn):
        raise GeoidError(
            f"the server lacks version {_kernel_version()} of the native kernel: {build_advice()}. "
            "Where that cannot be done, use `geoiddb engine portable`"
        )
    installed = scalar(conn, "SELECT extversion FROM pg_extension WHERE extname = %s", _EXTENSION)
    if installed != _kernel_version():
        if not _is_superuser(conn):
            raise GeoidError(
                "only a superuser can add the native kernel to a database. Have one run "
                "`geoiddb engine native`, or use `geoiddb engine portable`"
            )
        conn.execute(f"DROP EXTENSION IF EXISTS {_EXTENSION}")
        try:
            conn.execute(f"CREATE EXTENSION {_EXTENSION}")
        except psycopg.Error as error:
            raise GeoidError(
                f"the native kernel does not load ({error.diag.message_primary}): {build_advice()}"
            ) from None
    for (statement,) in conn.execute(_DELEGATIONS).fetchall():
        conn.execute(statement)


def remove_kernel(conn: Connection) -> None:
    """Drop the extension if we may, so that a dump restores on a server that lacks it."""
    if _is_superuser(conn) and scalar(conn, "SELECT to_regnamespace('geoid_native')"):
        conn.execute(f"DROP EXTENSION IF EXISTS {_EXTENSION}; DROP SCHEMA geoid_native")


def _is_superuser(conn: Connection) -> bool:
    return scalar(conn, "SHOW is_superuser") == "on"


def _kernel_version() -> str:
    control = (locate("sql") / "native" / f"{_EXTENSION}.control").read_text("utf-8")
    return re.findall(r"default_version = '(.+)'", control)[0]
