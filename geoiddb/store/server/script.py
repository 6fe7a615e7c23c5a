"""An installation or an upgrade as a script for psql, for those who must read it first."""

from psycopg import sql

from geoiddb.errors import BadInput, ServerError
from geoiddb.store.server import inventory, schema, sources
from geoiddb.store.session import Connection
from geoiddb.version import __version__

_OPENING = """-- geoiddb {version}: {purpose}.
-- Apply it as the role that is to own the schemas, with
--     psql -v ON_ERROR_STOP=1 -f FILE URL
-- It is one transaction, and leaves the portable engine on.

SET client_encoding = 'UTF8';
BEGIN;
{settings}
SET LOCAL client_min_messages = warning;
SELECT pg_advisory_xact_lock(hashtext('geoiddb'), hashtext('schema'));

CREATE EXTENSION IF NOT EXISTS postgis SCHEMA {postgis};

DO $checks$
BEGIN
    IF current_setting('server_version_num')::integer < {oldest}0000 THEN
        RAISE 'geoiddb needs PostgreSQL {oldest} or later';
    ELSIF NOT EXISTS (SELECT FROM pg_extension
                      WHERE extname = 'postgis' AND extnamespace = to_regnamespace({quoted})) THEN
        RAISE 'PostGIS is in another schema than this script expects'
            USING HINT = 'Write it again, and give `geoiddb init` the name of that schema.';
    ELSIF {unfit} THEN
        RAISE 'this script is for {database}'
            USING HINT = '`geoiddb init` can also write the script that upgrades this database.';
    END IF;
END
$checks$;

"""
_CLOSING = """
SELECT geoid_model.rebuild_served();

-- A digest of each object, for `geoiddb doctor` to compare with.
INSERT INTO geoid_model.installations (software_version, sql_digest, inventory)
VALUES ('{version}', '{digest}', (
{record}));

COMMIT;
"""


def installation(postgis: str) -> str:
    """For a database without our schemas, and with PostGIS in a schema of this name, or none."""
    if not postgis or any(mark in postgis for mark in "'$%\\\n\0"):
        raise BadInput(f"{postgis!r} cannot be the schema of PostGIS")
    plain = postgis == "public"
    return _script(postgis if plain else sql.Identifier(postgis).as_string(), None)


def upgrade(conn: Connection) -> str:
    """For the database as it stands, which is only read."""
    state, postgis = schema.state(conn), schema.postgis_schema(conn) or "public"
    if state in ("newer", "damaged"):
        raise ServerError(schema.ADVICE[state])
    return _script(postgis, schema.stored_revision(conn))


def _script(postgis: str, start: str | None) -> str:
    # A wait ends before the server would take it for a deadlock, and perhaps end a reader.
    settings = inventory.SETTINGS | ({"lock_timeout": "'200ms'"} if start else {})
    opening = _OPENING.format(
        version=__version__,
        purpose=f"the upgrade from revision {start}" if start else "the whole installation",
        settings="\n".join(f"SET LOCAL {name} = {value};" for name, value in settings.items()),
        postgis=postgis,
        quoted=sql.Literal(postgis).as_string(),
        oldest=schema.OLDEST_SERVER,
        unfit=f"(SELECT version_num FROM geoid_model.alembic_version) <> '{start}'"
        if start
        else "to_regclass('geoid_model.runs') IS NOT NULL",
        database=f"a database at revision {start}" if start else "a database without geoiddb",
    )
    body = schema.whole("portable", start) + (sources.file(sources.RETIRED) if start else "")
    closing = _CLOSING.format(
        version=__version__, digest=sources.digest(), record=inventory.record_in_sql()
    )
    return opening + body.replace("@postgis@", postgis) + closing
