"""Which engine stands behind the SQL functions.

`sql/` defines every public function in portable SQL. The extension `geoiddb_native` has C twins
of some, with the same names and arguments, in schema `geoid_native`. The native engine gives those
public functions a one-line body that calls the twin, and that the planner inlines. They are
replaced and never dropped, so users' views and grants outlive a switch.
"""

import re
from collections.abc import Iterable
from typing import Literal

import psycopg

from geoiddb import notices
from geoiddb.errors import ServerError
from geoiddb.store.server.inventory import Item
from geoiddb.store.server.resources import locate
from geoiddb.store.session import Connection, scalar

Engine = Literal["native", "portable"]

_EXTENSION = "geoiddb_native"
_DELEGATIONS = """
DO $delegations$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format(
            'CREATE OR REPLACE FUNCTION geoid.%I(%s) RETURNS %s LANGUAGE sql STABLE PARALLEL SAFE '
            '%s AS %L', portable.proname, pg_get_function_arguments(portable.oid),
            pg_get_function_result(portable.oid),
            CASE WHEN portable.proretset THEN 'ROWS 1' WHEN portable.proisstrict THEN 'STRICT' END,
            CASE WHEN portable.proretset THEN 'SELECT * FROM ' ELSE 'SELECT ' END || call)
        FROM pg_proc portable JOIN pg_proc twin USING (proname, proargtypes),
             format('geoid_native.%I(%s)', portable.proname, (
                 SELECT string_agg('$' || n, ', ')
                 FROM generate_series(1, portable.pronargs) n)) call
        WHERE portable.pronamespace = 'geoid'::regnamespace
          AND twin.pronamespace = 'geoid_native'::regnamespace
    LOOP
        EXECUTE statement;
    END LOOP;
END
$delegations$;
"""
#: Released versions had these in PL/pgSQL on the portable engine.
_ONCE_PLPGSQL = re.compile(
    r"geoid\.(height_sigma\((double precision,){2}text"
    r"|migrate_height\((double precision,){3}text,text"
    r"|transform\(.+\.geometry,text,boolean)\)"
)
_AS_PLPGSQL = """
DO $language$
BEGIN
    EXECUTE (
        SELECT format('CREATE OR REPLACE FUNCTION geoid.%I(%s) RETURNS %s LANGUAGE plpgsql STABLE '
                      'STRICT PARALLEL SAFE AS %L', proname,
                      pg_get_function_arguments(oid), pg_get_function_result(oid),
                      'BEGIN RETURN ' || substr(prosrc, length('SELECT ') + 1) || '; END')
        FROM pg_proc WHERE oid = '{name}'::regprocedure);
END
$language$;
"""


def current(conn: Connection) -> Engine:
    """The engine that is on. An empty database counts as portable."""
    delegates = scalar(
        conn,
        """SELECT bool_or(prosrc ~ 'geoid_native') FROM pg_proc
           WHERE proname = 'normal_height' AND pronamespace = to_regnamespace('geoid')
             AND proargtypes = '701 701 701 25'""",  # three of float8, and text
    )
    return "native" if delegates else "portable"


def available(conn: Connection) -> bool:
    """Whether the server has the kernel that belongs to this software."""
    query = "SELECT default_version FROM pg_available_extensions WHERE name = %s"
    return scalar(conn, query, _EXTENSION) == _kernel_version()


def prepare(conn: Connection, name: Engine, *, insist: bool) -> Engine:
    """Add the kernel if the engine needs it, and give the engine that can be had.

    Unless we insist, a kernel that cannot be had means the portable engine, with a warning:
    it must not stand in the way of an upgrade.
    """
    if name == "native":
        try:
            with conn.transaction():
                _add_kernel(conn)
        except ServerError as error:
            if insist:
                raise
            sentence = "the portable engine is now on, because {cause}"
            notices.warn("engine-portable", sentence, cause=str(error))
            return "portable"
    return name


def delegations(name: Engine) -> str:
    """The SQL that puts an engine behind the functions that `sql/` has just defined."""
    return _DELEGATIONS if name == "native" else ""


def keeping_language(installed: Iterable[Item]) -> str:
    """The SQL that keeps in PL/pgSQL, with their new one-line bodies, the functions that are in it.

    A running query reads a PL/pgSQL function again when it is replaced, and fails if it finds
    another language. So that change is made only when nobody else is connected.
    """
    found = (item.name for item in installed if "LANGUAGE plpgsql" in item.definition)
    return "".join(_AS_PLPGSQL.format(name=name) for name in filter(_ONCE_PLPGSQL.fullmatch, found))


def installed_version(conn: Connection) -> str | None:
    """That of the extension in this database, if it is there."""
    return scalar(conn, "SELECT extversion FROM pg_extension WHERE extname = %s", _EXTENSION)


def kernel_is_spare(conn: Connection) -> bool:
    """Whether the extension is here, unused, and ours to drop."""
    here = scalar(conn, "SELECT to_regnamespace('geoid_native')")
    return bool(here) and current(conn) == "portable" and _is_superuser(conn)


def drop_spare_kernel(conn: Connection) -> None:
    """Without the extension, a dump restores on a server that lacks the kernel."""
    if kernel_is_spare(conn):
        conn.execute(f"DROP EXTENSION IF EXISTS {_EXTENSION}; DROP SCHEMA geoid_native")


def _add_kernel(conn: Connection) -> None:
    version = _kernel_version()
    advice = (
        "On the server's machine, with a C compiler and PostgreSQL's server headers, run "
        f"`sudo make -C {locate('sql') / 'native'} install`, then `geoiddb engine native`"
    )
    if not available(conn):
        raise ServerError(f"the server lacks version {version} of the native kernel. {advice}")
    if (installed := installed_version(conn)) == version:
        return
    if not _is_superuser(conn):
        raise ServerError(
            "only a superuser can add the native kernel to a database: have one run "
            "`geoiddb engine native`"
        )
    try:
        conn.execute(
            f"ALTER EXTENSION {_EXTENSION} UPDATE"
            if installed
            else f"CREATE EXTENSION {_EXTENSION}"
        )
    except psycopg.Error as error:
        cause = error.diag.message_primary
        raise ServerError(f"the native kernel cannot be added: {cause}. {advice}") from None


def _is_superuser(conn: Connection) -> bool:
    return scalar(conn, "SHOW is_superuser") == "on"


def _kernel_version() -> str:
    control = (locate("sql") / "native" / f"{_EXTENSION}.control").read_text("utf-8")
    return re.findall(r"default_version = '(.+)'", control)[0]
