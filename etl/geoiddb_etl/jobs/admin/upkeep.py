"""The jobs on the server itself. Most must work whatever state its schemas are in."""

from contextlib import suppress
from dataclasses import field
from typing import cast

from geoiddb.errors import BadInput, GeoidError
from geoiddb.notices import note, warn
from geoiddb.rows import Row, Rows
from geoiddb.store.server import connection, engine, health, roles, schema, script, statements
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.server.inventory import worded
from geoiddb.store.session import Connection
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.jobs.admin import ChooseEngine, Doctor, Init, Sql, Stop, Url
from geoiddb_etl.jobs.execution import Session, refusals
from geoiddb_etl.jobs.request import Listing, Result


class Initialised(Result):
    #: `created`, `upgraded`, `mended` or `unchanged`; `written` for a script.
    outcome: str
    revision: str
    #: What was wrong, and is put right.
    mended: list[str] = field(default_factory=list)
    #: What is still wrong.
    unmended: list[str] = field(default_factory=list)
    #: The SQL, if it was asked for and no file was named.
    script: str | None = None

    @property
    def failure(self) -> str | None:
        advice = "not all could be mended: put the rest right by hand, or restore a backup"
        return advice if self.unmended else None


class EngineInUse(Result):
    engine: str
    native_available: bool


class Examined(Result):
    healthy: bool
    #: Those after a failed one may be missing.
    checks: Rows[health.Check]

    @property
    def failure(self) -> str | None:
        return None if self.healthy else "a check failed"


class Located(Result):
    url: str


class Stopped(Result):
    #: False if it was not running.
    stopped: bool


def init(session: Session, request: Init) -> Initialised:
    if request.sql:
        return _as_script(session, request)
    if request.output or request.postgis_schema or request.upgrade:
        raise BadInput("`output=`, `postgis_schema=` and `upgrade=True` go with `sql=True`")
    conn = session.server()
    changes = _bring_up_to_date(conn)
    if advice := roles.advice(conn):
        warn("roles-missing", "{advice}", advice=advice)
    mended, unmended = worded(changes.mended, "was"), worded(changes.unmended, "is")
    outcomes = {"absent": "created", "old tables": "upgraded", "stale functions": "upgraded"}
    outcome = outcomes.get(changes.before, "mended" if mended else "unchanged")
    return Initialised(outcome, schema.revisions()[-1], mended, unmended)


def _as_script(session: Session, request: Init) -> Initialised:
    if request.upgrade and request.postgis_schema:
        raise BadInput("with `upgrade=True` the database gives `postgis_schema=`: leave it out")
    if request.upgrade:
        text = script.upgrade(session.server())
    else:
        text = script.installation(request.postgis_schema or "public")
    if request.output:
        write_text_whole(request.output, text)
    return Initialised("written", schema.revisions()[-1], script=None if request.output else text)


def _bring_up_to_date(conn: Connection, use: engine.Engine | None = None) -> schema.Changes:
    with conn.transaction():
        changes = schema.bring_up_to_date(conn, use)
    schema.tidy(conn)
    return changes


def choose_engine(session: Session, request: ChooseEngine) -> EngineInUse:
    conn = session.database()
    if request.name:
        changes = _bring_up_to_date(conn, cast(engine.Engine, request.name))
        if mended := worded(changes.mended, "was"):
            note("mended", "mended on the way: {mended}", mended=mended)
    return EngineInUse(engine.current(conn), engine.available(conn))


def doctor(session: Session, _: Doctor) -> Examined:
    try:
        conn = session.server()
    except GeoidError as error:
        return Examined(False, Rows([health.Check("server", "failed", str(error))]))
    # Whatever stops the set-up, the checks name.
    with suppress(GeoidError), refusals():
        session.database()
    checks = Rows(health.examine(conn))
    return Examined(all(check.status != "failed" for check in checks), checks)


def sql(session: Session, request: Sql) -> Listing:
    if request.query is None:
        raise BadInput("give `query=`")
    headings, rows = statements.run(session.database(), request.query)
    return Listing([Row(zip(headings, row, strict=True)) for row in rows], headings)


def url(session: Session, _: Url) -> Located:
    return Located(connection.without_password(connection.working_url(session.address)))


def stop(session: Session, _: Stop) -> Stopped:
    if session.address:
        raise BadInput("`stop` only stops the private server: name no other")
    session.forget()
    return Stopped(Cluster().stop())
