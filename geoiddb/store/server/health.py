"""Say what is wrong with a database, and how to mend it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import psycopg
import sqlalchemy as sa

from geoiddb.errors import GeoidError
from geoiddb.geodesy.release import Release
from geoiddb.store import releases, territories, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.server import engine, inventory, mending, roles, schema, seals
from geoiddb.store.server.inventory import Inventory
from geoiddb.store.session import Connection, exact_transaction, execute, scalar
from geoiddb.wording import listed


@dataclass(frozen=True)
class Check:
    name: str
    status: Literal["ok", "warning", "failed"]
    detail: str


#: The check that each kind of object falls under; `tables` has the rest.
_TOPICS = {"function": "functions", "view": "views", "trigger": "guards", "grant": "grants"}
_SOUND = {
    "tables": "columns, constraints and indexes are as installed",
    "functions": "as installed",
    "views": "as installed",
    "guards": "stored rows cannot be changed",
    "grants": "as installed",
}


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
    yield from _objects(conn)
    yield _roles(conn)
    yield _attempted(conn, "rows", lambda: _rows(conn))
    yield _attempted(conn, "served", lambda: _served(conn))
    every = list[ReleaseInfo]()

    def converting() -> Check:
        every.extend(releases.every(conn))
        return _engine(conn, next((r for r in every if r.state == "published"), None))

    yield _attempted(conn, "engine", converting)
    for release in every:
        yield _attempted(conn, f"release {release.label}", partial(_checksum, conn, release))


def _attempted(conn: Connection, name: str, check: Callable[[], Check]) -> Check:
    """One check, in a transaction of its own, so that the next can be made whatever happens."""
    try:
        with exact_transaction(conn):
            return check()
    except psycopg.errors.InsufficientPrivilege as error:
        return Check(name, "warning", f"not checked: {error.diag.message_primary}")
    except psycopg.Error as error:
        return Check(name, "failed", f"{str(error).splitlines()[0]}: run `geoiddb init`")


def _objects(conn: Connection) -> Iterator[Check]:
    """Compare the catalog with what the last `init` recorded of it."""
    record, found = inventory.recorded(conn), inventory.present(conn)
    if record is None:
        yield Check("inventory", "failed", "there is none to compare with: run `geoiddb init`")
        return
    faults = inventory.faults(record["digests"], found)
    if record["server"] != inventory.major(conn):
        faults = {key: fault for key, fault in faults.items() if fault != "changed"}
        detail = (
            f"it was taken on PostgreSQL {record['server']}, which words definitions otherwise, "
            "so only their presence is checked: run `geoiddb init`"
        )
        yield Check("inventory", "warning", detail)
    lost = mending.lost([key for key, fault in faults.items() if fault == "missing"])
    for topic, sound in _SOUND.items():
        own = {k: v for k, v in faults.items() if _TOPICS.get(k.split()[0], "tables") == topic}
        advice = "restore a backup" if own.keys() & lost else "run `geoiddb init`"
        detail = f"{listed(inventory.worded(own, 'is'))}: {advice}"
        yield Check(topic, "failed", detail) if own else Check(topic, "ok", sound)
    if added := _additions(record["digests"], found):
        detail = f"not installed by geoiddb, and may change what it does: {listed(added)}"
        yield Check("additions", "warning", detail)


def _additions(installed: Collection[str], found: Inventory) -> list[str]:
    """What others have put on our tables, and functions with the names of ours."""
    names = {key.split("(")[0] for key in installed}
    return [
        key
        for key, item in found.items()
        if key not in installed
        and (
            (item.kind == "function" and key.split("(")[0] in names)
            or (
                item.kind in ("trigger", "column", "constraint", "rule", "row security")
                and f"table {item.relation}" in names
            )
        )
    ]


def _rows(conn: Connection) -> Check:
    if faults := seals.faults(conn):
        advice = "restore a backup" if "missing" in faults.values() else "run `geoiddb init`"
        return Check("rows", "failed", f"{listed(inventory.worded(faults, 'is'))}: {advice}")
    return Check("rows", "ok", "releases and transformations are as they were stored")


def _served(conn: Connection) -> Check:
    if wrong := schema.wrongly_served(conn):
        detail = f"what is served as {listed(wrong)} is not what is published: run `geoiddb init`"
        return Check("served", "failed", detail)
    return Check("served", "ok", "each name means the release that it should")


def _roles(conn: Connection) -> Check:
    if advice := roles.advice(conn):
        return Check("roles", "warning", advice)
    return Check("roles", "ok", listed(roles.ROLES))


def _engine(conn: Connection, release: ReleaseInfo | None) -> Check:
    """Name the engine, and make it convert: a missing library only shows in a call."""
    name = engine.current(conn)
    if name == "native" and not engine.installed_version(conn):
        return Check("engine", "failed", "native, but its extension is gone: run `geoiddb init`")
    if release:
        call = sa.func.geoid.convert(release.bounds.west, release.bounds.south, 0, release.label)
        try:
            with conn.transaction():
                execute(conn, sa.select(sa.text("*")).select_from(call))
        except psycopg.errors.InsufficientPrivilege:
            raise
        except psycopg.Error as error:
            advice = "run `geoiddb init`"
            if name == "native":
                advice += ", or `geoiddb engine portable`, which needs nothing on the server"
            return Check("engine", "failed", f"{name}: {error.diag.message_primary}; {advice}")
    return Check("engine", "ok", name)


def _checksum(conn: Connection, release: ReleaseInfo) -> Check:
    name = f"release {release.label}"
    try:
        whole = releases.open_release(conn, release)
        if releases.checksum(whole.grid, whole.coverage, whole.territory) != release.checksum:
            cause = "its grid does not match its checksum"
        elif not _covers_alike(conn, release, whole):
            cause = "its coverage in SQL is not the one that its checksum holds"
        else:
            return Check(name, "ok", f"{release.state}, and its checksum matches")
    except GeoidError as error:
        cause = str(error).removesuffix(": restore a backup")
    return Check(name, "failed", f"{cause}: withdraw it, and restore it from a backup")


def _covers_alike(conn: Connection, release: ReleaseInfo, whole: Release) -> bool:
    """SQL tests a point against bits in the tiles and against pieces, both worked out from it."""
    cut = whole.territory
    return tiles.has_inner_cells(conn, release.id, whole.grid, whole.coverage, cut) and (
        cut is None or territories.has_pieces(conn, release.id, cut, whole.grid.west)
    )
