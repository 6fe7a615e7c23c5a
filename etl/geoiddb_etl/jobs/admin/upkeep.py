"""The jobs on the server itself. Most must work whatever state its schemas are in."""

from contextlib import suppress
from typing import cast

from geoiddb.errors import BadInput, GeoidError
from geoiddb.notices import warn
from geoiddb.rows import Row, Rows
from geoiddb.store.server import connection, engine, health, roles, schema, statements
from geoiddb.store.server.cluster import Cluster
from geoiddb_etl.jobs.admin import ChooseEngine, Doctor, Init, Sql, Stop, Url
from geoiddb_etl.jobs.execution import Session, refusals
from geoiddb_etl.jobs.request import Listing, Result


class Initialised(Result):
    #: `created`, `upgraded` or `unchanged`.
    outcome: str
    revision: str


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


def init(session: Session, _: Init) -> Initialised:
    conn = session.server()
    with conn.transaction():
        outcome = {"absent": "created", "current": "unchanged"}.get(
            schema.install(conn), "upgraded"
        )
        if advice := roles.advice(conn):
            warn("roles-missing", "{advice}", advice=advice)
    return Initialised(outcome, schema.revisions()[-1])


def choose_engine(session: Session, request: ChooseEngine) -> EngineInUse:
    if request.name:
        schema.install(session.conn, cast(engine.Engine, request.name))
    return EngineInUse(engine.current(session.conn), engine.available(session.conn))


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
