"""Say what is wrong with a database, and how to mend it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import psycopg
import sqlalchemy as sa

from geoiddb.errors import GeoidError
from geoiddb.store import releases
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.server import engine, roles, schema
from geoiddb.store.session import Connection, execute, scalar
from geoiddb.wording import listed


@dataclass(frozen=True)
class Check:
    name: str
    status: Literal["ok", "warning", "failed"]
    detail: str


def examine(conn: Connection) -> list[Check]:
    """Every check that can be made; those after a failed one may be missing."""
    checks = [_server(conn), _postgis(conn)]
    try:
        checks.extend(_contents(conn))
    except psycopg.Error as error:
        checks.append(Check("access", "failed", str(error).splitlines()[0]))
    return checks


def _server(conn: Connection) -> Check:
    version = conn.info.parameter_status("server_version")
    standby = ", a standby" if scalar(conn, "SELECT pg_is_in_recovery()") else ""
    return Check("server", "ok", f"PostgreSQL {version}{standby}, database {conn.info.dbname}")


def _postgis(conn: Connection) -> Check:
    where = schema.postgis_schema(conn)
    if where is None:
        return Check("postgis", "failed", "it is not in this database: run `geoiddb init`")
    try:
        version = scalar(conn, f"SELECT {where}.postgis_lib_version()")
    except psycopg.Error as error:
        return Check("postgis", "failed", f"{error.diag.message_primary}: reinstall PostGIS")
    return Check("postgis", "ok", f"PostGIS {version}, in schema {where}")


def _contents(conn: Connection) -> Iterator[Check]:
    state = schema.state(conn)
    if state != "current":
        yield Check("schema", "failed", schema.ADVICE[state])
        return
    yield Check("schema", "ok", f"revision {schema.stored_revision(conn)}")
    yield _guards(conn)
    yield _roles(conn)
    every = releases.every(conn)
    yield _engine(conn, next((r for r in every if r.state == "published"), None))
    for release in every:
        yield _checksum(conn, release)


def _guards(conn: Connection) -> Check:
    unguarded = conn.execute(
        "SELECT c.oid::regclass::text FROM pg_class c WHERE relkind = 'r'"
        " AND relnamespace IN ('geoid_model'::regnamespace, 'geoid_survey'::regnamespace)"
        " AND relname NOT IN ('alembic_version', 'served') AND (SELECT"
        " bool_or(tgname = 'append_only') AND bool_and(tgenabled <> 'D')"
        " FROM pg_trigger WHERE tgrelid = c.oid) IS NOT TRUE ORDER BY 1"
    ).fetchall()
    if unguarded:
        tables = listed(name for (name,) in unguarded)
        return Check("guards", "failed", f"a trigger is off on {tables}: run `geoiddb init`")
    return Check("guards", "ok", "stored rows cannot be changed")


def _roles(conn: Connection) -> Check:
    if advice := roles.advice(conn):
        return Check("roles", "warning", advice)
    return Check("roles", "ok", listed(roles.ROLES))


def _engine(conn: Connection, release: ReleaseInfo | None) -> Check:
    """Name the engine, and make it convert: a missing library only shows in a call."""
    name = engine.current(conn)
    if release:
        call = sa.func.geoid.convert(release.bounds.west, release.bounds.south, 0, release.label)
        try:
            execute(conn, sa.select(sa.text("*")).select_from(call))
        except psycopg.Error as error:
            advice = "`geoiddb engine portable` needs nothing installed on the server"
            return Check("engine", "failed", f"{name}: {error.diag.message_primary}; {advice}")
    return Check("engine", "ok", name)


def _checksum(conn: Connection, release: ReleaseInfo) -> Check:
    name = f"release {release.label}"
    try:
        whole = releases.open_release(conn, release)
        if releases.checksum(whole.grid, whole.coverage, whole.territory) == release.checksum:
            return Check(name, "ok", f"{release.state}, and its checksum matches")
        cause = "its grid does not match its checksum"
    except GeoidError as error:
        cause = str(error)
    return Check(name, "failed", f"{cause}: withdraw it, and restore it from a backup")
