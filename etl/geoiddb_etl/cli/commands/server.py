"""Setting up, finding, querying and stopping the database."""

import logging
import os
import shutil
import sys
from typing import Annotated

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.options import SERVER, USE, Db, Json
from geoiddb_etl.cli.output import print_json, print_table

log = logging.getLogger("geoiddb")
app = typer.Typer()

_INIT_OUTCOMES = {
    "absent": "created",
    "old tables": "upgraded",
    "stale functions": "upgraded",
    "current": "unchanged",
}


@app.command(rich_help_panel=SERVER)
def init(db: Db = None, as_json: Json = False) -> None:
    """Create or upgrade the schemas. It needs no superuser where PostGIS is present."""
    from geoiddb.store.server import connection, roles, schema

    with connection.reach(db) as conn, conn.transaction():
        outcome = _INIT_OUTCOMES[schema.install(conn)]
        if advice := roles.advice(conn):
            log.warning("%s", advice)
    revision = schema.revisions()[-1]
    if as_json:
        print_json({"outcome": outcome, "revision": revision})
    else:
        print(f"schemas {outcome}, at revision {revision}")


@app.command(rich_help_panel=SERVER)
def url(db: Db = None, as_json: Json = False) -> None:
    """Print the URL for psql or QGIS, without a password. It starts the private server."""
    from geoiddb.store.server import connection

    address = connection.without_password(connection.working_url(db))
    if as_json:
        print_json({"url": address})
    else:
        print(address)


@app.command(rich_help_panel=SERVER)
def stop(db: Db = None, as_json: Json = False) -> None:
    """Stop the private server. Its data stays, and the next command starts it again."""
    from geoiddb.store.server.cluster import Cluster

    if db:
        raise GeoidError("`stop` only stops the private server: leave out --db")
    stopped = Cluster().stop()
    if as_json:
        print_json({"stopped": stopped})
    else:
        print("the private server is stopped" if stopped else "the private server was not running")


@app.command(rich_help_panel=SERVER)
def doctor(db: Db = None, as_json: Json = False) -> None:
    """Check the server, PostGIS, the schemas, the engine and the checksum of every release."""
    from geoiddb_etl.jobs.admin.doctor import examine

    checks = examine(db)
    healthy = all(check.status != "failed" for check in checks)
    if as_json:
        print_json({"healthy": healthy, "checks": checks})
    else:
        print_table(["check", "status", "detail"], ([c.name, c.status, c.detail] for c in checks))
    if not healthy:
        raise typer.Exit(1)


@app.command(rich_help_panel=USE)
def sql(
    query: Annotated[
        str | None, typer.Argument(help="Default: standard input, or psql at a terminal.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Run SQL and print the rows of the last statement that gives any."""
    from geoiddb_etl.jobs.admin.query import run_query

    if query is None and sys.stdin.isatty():
        _become_psql(db)
    headings, rows = run_query(db, sys.stdin.read() if query is None else query)
    if as_json:
        print_json([dict(zip(headings, row, strict=True)) for row in rows])
    elif headings:
        print_table(headings, rows)


def _become_psql(db: str | None) -> None:
    from psycopg.conninfo import conninfo_to_dict, make_conninfo

    from geoiddb.store.server import connection

    psql = shutil.which("psql")
    if psql is None:
        raise GeoidError("psql is not installed: give the query as an argument")
    parts = {k: str(v) for k, v in conninfo_to_dict(connection.working_url(db)).items()}
    # Other users can read a command line, but not an environment.
    if "password" in parts:
        os.environ["PGPASSWORD"] = parts.pop("password")
    os.execv(psql, ["psql", make_conninfo("", **parts)])
