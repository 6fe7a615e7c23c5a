"""Creating and upgrading the three schemas: Alembic for tables, then `sql/` afresh."""

import hashlib
from pathlib import Path
from typing import Literal

import psycopg
import sqlalchemy as sa

from geoiddb.errors import ServerError
from geoiddb.store.server import engine
from geoiddb.store.server.resources import locate
from geoiddb.store.session import Connection, execute, insert, lock, scalar
from geoiddb.store.tables import borrowed, core
from geoiddb.version import __version__

State = Literal["absent", "old tables", "stale functions", "current", "newer"]
ADVICE: dict[State, str] = {
    "absent": "this database has no geoiddb schemas yet: run `geoiddb init`",
    "old tables": "this database is from an older geoiddb: back it up, then run `geoiddb init`",
    "stale functions": "this database has the functions of another geoiddb: run `geoiddb init`",
    "newer": f"this database is from a newer geoiddb than this one ({__version__}), which will "
    "not touch it: upgrade the software",
}
_OLDEST_SERVER = 14
_LOCK_PATIENCE = "3s"


def revisions() -> list[str]:
    """The revisions that we ship, oldest first. File names give them: Alembic is slow to import."""
    return sorted(p.name.split("_")[0] for p in (locate("migrations") / "versions").glob("0*.py"))


def stored_revision(conn: Connection) -> str | None:
    if scalar(conn, "SELECT to_regclass('geoid_model.alembic_version')") is None:
        return None
    return scalar(conn, "SELECT version_num FROM geoid_model.alembic_version")


def state(conn: Connection) -> State:
    """How the database stands against this software."""
    revision = stored_revision(conn)
    if revision is None:
        return "absent"
    if revision not in revisions():
        return "newer"
    installed = core.installations.c
    last = sa.select(installed.software_version, installed.sql_digest).order_by(installed.id.desc())
    version, digest = execute(conn, last).fetchone() or ("0", "")
    if _numbers(version) > _numbers(__version__):
        return "newer"
    if revision != revisions()[-1]:
        return "old tables"
    return "current" if digest == _sql_digest() else "stale functions"


def postgis_schema(conn: Connection) -> str | None:
    """The schema that PostGIS is installed in, quoted for SQL."""
    return scalar(
        conn, "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname='postgis'"
    )


def run_file(conn: Connection, path: Path) -> None:
    """Execute one of our SQL files, in which `@postgis@` stands for the schema of PostGIS."""
    conn.execute(path.read_text("utf-8").replace("@postgis@", str(postgis_schema(conn))))


def install(conn: Connection, use: engine.Engine | None = None) -> State:
    """Bring the schemas up to date inside the caller's transaction; return how they stood.

    `use` chooses the engine. Without it, the one that is on stays on.
    """
    lock(conn, "schema")
    before = state(conn)
    if before == "newer":
        raise ServerError(ADVICE[before])
    if conn.info.server_version < _OLDEST_SERVER * 10000:
        raise ServerError(f"geoiddb needs PostgreSQL {_OLDEST_SERVER} or later")
    search_path = scalar(conn, "SHOW search_path")
    _set_local(conn, "search_path", f"pg_catalog, {postgis_schema(conn) or _create_postgis(conn)}")
    if before in ("absent", "old tables"):
        _migrate(conn)
    # With nothing else on the path, a name that `sql/` forgets to qualify fails at once.
    _set_local(conn, "search_path", "pg_catalog")
    engine_before = engine.current(conn)
    for path in _sql_files():
        run_file(conn, path)
    engine.set_up(conn, use or engine_before, insist=use is not None)
    if before != "current":
        insert(conn, core.installations, software_version=__version__, sql_digest=_sql_digest())
    _set_local(conn, "search_path", search_path)
    return before


def _set_local(conn: Connection, setting: str, value: str) -> None:
    conn.execute("SELECT set_config(%s, %s, true)", [setting, value])


def _create_postgis(conn: Connection) -> str | None:
    try:
        conn.execute("CREATE EXTENSION postgis")
    except psycopg.Error as error:
        raise ServerError(
            "PostGIS is not in this database, and we could not add it "
            f"({error.diag.message_primary}). Have an administrator install it and run "
            "CREATE EXTENSION postgis, then run `geoiddb init` again"
        ) from None
    return postgis_schema(conn)


def _migrate(conn: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    conn.execute("CREATE SCHEMA IF NOT EXISTS geoid_model")
    config = Config(attributes={"connection": borrowed(conn)})
    config.set_main_option("script_location", str(locate("migrations")).replace("%", "%%"))
    # Whoever comes after a waiting ALTER TABLE waits too, so it must not wait for long.
    patience = scalar(conn, "SHOW lock_timeout")
    _set_local(conn, "lock_timeout", _LOCK_PATIENCE if patience == "0" else patience)
    try:
        command.upgrade(config, "head")
    except sa.exc.DBAPIError as error:
        if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
            raise
        raise ServerError(
            "another connection is using a table that the upgrade must alter, so nothing was "
            "changed. Run `geoiddb init` again when its transaction has ended"
        ) from None
    _set_local(conn, "lock_timeout", patience)


def _sql_files() -> list[Path]:
    return sorted(locate("sql").glob("*.sql"))


def _sql_digest() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in _sql_files())).hexdigest()


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part.isdigit()]
