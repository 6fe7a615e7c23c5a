"""Creating, upgrading and mending the three schemas."""

from dataclasses import dataclass, field
from typing import Literal, cast

import psycopg
import sqlalchemy as sa

from geoiddb import notices
from geoiddb.errors import ServerError
from geoiddb.store.server import engine, inventory, locks, mending, seals, sources
from geoiddb.store.server.inventory import Inventory, Record
from geoiddb.store.server.sources import revisions as revisions
from geoiddb.store.session import Connection, execute, insert, lock, scalar, set_local
from geoiddb.store.tables import core
from geoiddb.version import __version__

State = Literal["absent", "damaged", "old tables", "stale functions", "current", "newer"]
ADVICE: dict[State, str] = {
    "absent": "this database has no geoiddb schemas yet: run `geoiddb init`",
    "damaged": "this database has lost the schema geoid, or the record of its version (in "
    "geoid_model.alembic_version and installations): back it up, then run `geoiddb init`",
    "old tables": "this database is from an older geoiddb: back it up, then run `geoiddb init`",
    "stale functions": "this database has the functions of another geoiddb: run `geoiddb init`",
    "newer": f"this database is from a newer geoiddb than this one ({__version__}), which will "
    "not touch it: upgrade the software",
}
OLDEST_SERVER = 14
_VERSIONS = "geoid_model.alembic_version"
_PLACE_ALL = """SELECT geoid_survey.place_records(array_agg(DISTINCT name))
                FROM geoid_survey.benchmark_records"""


@dataclass(frozen=True)
class Changes:
    before: State
    #: By key, what was wrong in a database of this version, and is put right.
    mended: dict[str, str] = field(default_factory=dict)
    #: And what is still wrong.
    unmended: dict[str, str] = field(default_factory=dict)


def stored_revision(conn: Connection) -> str | None:
    """None unless there is just one."""
    if not _has_columns(conn, _VERSIONS, "version_num"):
        return None
    return scalar(conn, f"SELECT min(version_num) FROM {_VERSIONS} HAVING count(*) = 1")


def state(conn: Connection) -> State:
    """How the database stands against this software."""
    revision = stored_revision(conn)
    if revision is not None and revision not in revisions():
        return "newer"
    if not _has_columns(conn, "geoid_model.installations", "id", "software_version", "sql_digest"):
        return "damaged" if revision or _has_columns(conn, "geoid_model.runs", "id") else "absent"
    installed = core.installations.c
    last = sa.select(installed.software_version, installed.sql_digest).order_by(installed.id.desc())
    version, digest = execute(conn, last.limit(1)).fetchone() or ("0", "")
    if _numbers(version) > _numbers(__version__):
        return "newer"
    if revision is None or scalar(conn, "SELECT to_regnamespace('geoid')") is None:
        return "damaged"
    if revision != revisions()[-1]:
        return "old tables"
    return "current" if digest == sources.digest() else "stale functions"


def postgis_schema(conn: Connection) -> str | None:
    """The schema that PostGIS is installed in, quoted for SQL."""
    return scalar(
        conn, "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname='postgis'"
    )


def install(conn: Connection, use: engine.Engine | None = None) -> State:
    """As `bring_up_to_date`; gives how the schemas stood."""
    return bring_up_to_date(conn, use).before


def bring_up_to_date(conn: Connection, use: engine.Engine | None = None) -> Changes:
    """Change what is not as it should be, and nothing else, inside the caller's transaction.

    `use` chooses the engine. Without it, the one that is on stays on. Call `tidy` after the commit.
    """
    lock(conn, "schema")
    before = state(conn)
    if before == "newer":
        raise ServerError(ADVICE[before])
    if inventory.major(conn) < OLDEST_SERVER:
        raise ServerError(f"geoiddb needs PostgreSQL {OLDEST_SERVER} or later")
    postgis = postgis_schema(conn) or _create_postgis(conn)
    own = {name: scalar(conn, f"SHOW {name}") for name in (*inventory.SETTINGS, "lock_timeout")}
    # With nothing else on the path, a name that `sql/` forgets to qualify fails at once.
    set_local(conn, **inventory.SETTINGS)
    record = inventory.recorded(conn)
    was_on = cast(engine.Engine, record["engine"]) if record else engine.current(conn)
    name = engine.prepare(conn, use or was_on, insist=use is not None)
    if before == "absent":
        conn.execute(whole(name).replace("@postgis@", postgis))
        wanted, changes = inventory.present(conn), Changes(before)
    else:
        try:
            wanted, changes = _alter(conn, before, postgis, name, record)
        except (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
            raise locks.in_use("one of our tables") from None
    made = inventory.record_of(conn, name, wanted)
    if made != record or state(conn) != "current":
        facts = {"software_version": __version__, "sql_digest": sources.digest()}
        insert(conn, core.installations, **facts, inventory=made)
    set_local(conn, **own)
    return changes


def tidy(conn: Connection) -> None:
    """Drop what is no longer used, once the queries that may have been using it have ended."""
    retired = sources.file(sources.RETIRED)
    names = "SELECT true FROM pg_proc WHERE pronamespace = 'geoid_model'::regnamespace"
    left = scalar(conn, f"{names} AND %s ~ ('geoid_model[.]' || proname || '[,;]')", retired)
    if not (left or engine.kernel_is_spare(conn)):
        return
    if not locks.outlast_others(conn):
        sentence = (
            "an open transaction may still be using the old functions or kernel, so they stay. "
            "They do no harm, and the next `geoiddb init` drops them"
        )
        notices.note("old-functions-kept", sentence)
        return
    with conn.transaction():
        lock(conn, "schema")
        conn.execute(retired)
        engine.drop_spare_kernel(conn)


def whole(name: engine.Engine, start: str | None = None) -> str:
    """The SQL of an installation, or of the upgrade from a revision, with `@postgis@` in it."""
    return _migration(start) + sources.definitions() + engine.delegations(name)


def revision_of_tables(conn: Connection) -> str:
    """The stored one or, where that is lost, the last that has left a table or type."""
    exists = "SELECT true FROM unnest(%s::text[]) name WHERE to_regtype(name) IS NOT NULL"
    left = (r for r in reversed(revisions()) if scalar(conn, exists, sources.made_by(r)))
    return stored_revision(conn) or next(left)


def wrongly_served(conn: Connection) -> list[str]:
    names = conn.execute("SELECT geoid_model.wrongly_served()")
    return [name or "the default" for (name,) in names]


def _alter(
    conn: Connection, before: State, postgis: str, name: engine.Engine, record: Record | None
) -> tuple[Inventory, Changes]:
    found, start = inventory.present(conn), revision_of_tables(conn)
    unstamped = stored_revision(conn) is None
    known = record["digests"] if record else inventory.digests(found)
    as_installed = [item for key, item in found.items() if known.get(key) == item.digest]
    kept = "" if locks.is_alone(conn) else engine.keeping_language(as_installed)
    wanted = inventory.after_trial(conn, whole(name) + kept, postgis)
    items = mending.differing(wanted, found)
    if before == "current" and mending.needs_only_bodies(items, found):
        for item in items:
            conn.execute(item.definition)
    else:
        locks.take(conn, mending.locks_for(wanted, found))
        if unstamped:
            _stamp(conn, start)
        conn.execute(_migration(start).replace("@postgis@", postgis))
        mending.mend_tables(conn, wanted)
        grants = mending.drop_misshapen(conn, items, found)
        sound = {item.name for item in wanted.values() if item not in items}
        conn.execute(sources.definitions(postgis, sound) + engine.delegations(name) + kept)
        for grant in grants:
            conn.execute(grant)
        mending.grant_calls(conn, wanted)
    # Before anything is worked out from them.
    if broken := seals.faults(conn):
        seals.restore(conn)
    if start == revisions()[-1] and (broken or any(map(mending.keeps_places, items))):
        conn.execute(_PLACE_ALL)
    if stale := wrongly_served(conn):
        conn.execute("SELECT geoid_model.rebuild_served()")

    faults = inventory.faults(inventory.digests(wanted), found)
    unmended = inventory.faults(inventory.digests(wanted), inventory.present(conn)) if items else {}
    # What an upgrade or a switch of engine changes was not wrong.
    wrong = {
        *inventory.faults(known, found),
        *(faults.keys() - known if before == "current" else ()),
    }
    mended = {key: fault for key, fault in faults.items() if key in wrong and key not in unmended}
    if broken:
        unmended |= seals.faults(conn)
        mended |= {key: fault for key, fault in broken.items() if key not in unmended}
    if unstamped:
        mended = {f"the revision in {_VERSIONS}": "missing"} | mended
    if before == "damaged" and "table geoid_model.installations" not in found:
        mended = {"table geoid_model.installations": "missing"} | mended
    if stale and start == revisions()[-1]:
        mended |= {f"what is served as {served}": "wrong" for served in stale}
    return wanted, Changes(before, mended, unmended)


def _migration(start: str | None) -> str:
    """Migrations name the types of PostGIS without their schema."""
    if start == revisions()[-1]:
        return ""
    path = "SET LOCAL search_path = pg_catalog{};\n\n"
    return path.format(", @postgis@") + sources.migration(start) + path.format("")


def _stamp(conn: Connection, revision: str) -> None:
    conn.execute(
        f"""CREATE TABLE IF NOT EXISTS {_VERSIONS} ();
            ALTER TABLE {_VERSIONS} ADD IF NOT EXISTS version_num varchar(32);
            DELETE FROM {_VERSIONS}; INSERT INTO {_VERSIONS} VALUES ('{revision}')"""
    )


def _has_columns(conn: Connection, table: str, *names: str) -> bool:
    query = (
        "SELECT count(*) FROM pg_attribute WHERE attrelid = to_regclass(%s) AND attname = ANY(%s)"
    )
    return scalar(conn, query, table, list(names)) == len(names)


def _create_postgis(conn: Connection) -> str:
    try:
        conn.execute("CREATE EXTENSION postgis")
    except psycopg.errors.DiskFull:
        raise
    except psycopg.Error as error:
        raise ServerError(
            "PostGIS is not in this database, and we could not add it "
            f"({error.diag.message_primary}). Have an administrator install it and run "
            "CREATE EXTENSION postgis, then run `geoiddb init` again"
        ) from None
    return str(postgis_schema(conn))


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part.isdigit()]
