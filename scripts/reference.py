"""Write docs/sql.md from the database's COMMENTs, and docs/commands.md from the commands' help."""

import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from geoiddb.store.server import connection, schema
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.session import Connection
from geoiddb_etl.cli.main import app

DOCS = Path(__file__).resolve().parents[1] / "docs"

_SQL_INTRODUCTION = """\
# SQL reference

<!-- Written by `make reference` from the COMMENTs in sql/. -->

Everything here is in the schema `geoid`, works with any `search_path`, on a standby and in
parallel plans. Units are metres and degrees, and arguments go lon, lat.

`release` is `name@version`, or a bare name for its newest published version. Left out, it is the
setting `geoid.release`, else the database's [default](releases.md#the-default). NULL in gives
NULL out. Apart from `convert`, a point outside the coverage or beside a nodata node raises an
error: nothing is returned unconverted or extrapolated in silence.
"""
_COMMANDS_INTRODUCTION = """\
# Command reference

<!-- Written by `make reference` from the commands' own help. -->

`--db URL`, before or after the command, or else `GEOIDDB_URL`, names the server. With neither,
geoiddb uses its [private server](operations.md#the-private-server). Results go to standard
output, and progress and warnings to standard error. `--json` prints the results as JSON, in
metres. A refused command exits with 1 (2 for a wrong option) and leaves the database as it was.
"""


def functions(conn: Connection) -> list[tuple[Any, ...]]:
    """The name, arguments, result and comment of each public function."""
    return conn.execute(
        "SELECT proname, pg_get_function_arguments(oid), pg_get_function_result(oid),"
        " obj_description(oid, 'pg_proc') FROM pg_proc"
        " WHERE pronamespace = 'geoid'::regnamespace ORDER BY 1, 2"
    ).fetchall()


def views(conn: Connection) -> list[tuple[Any, ...]]:
    """The name, columns, their types, and comment of each public view."""
    return conn.execute(
        "SELECT relname, array_agg(attname ORDER BY attnum),"
        " array_agg(format_type(atttypid, atttypmod) ORDER BY attnum),"
        " obj_description(c.oid, 'pg_class')"
        " FROM pg_class c JOIN pg_attribute ON attrelid = c.oid"
        " WHERE relnamespace = 'geoid'::regnamespace AND relkind = 'v' GROUP BY c.oid ORDER BY 1"
    ).fetchall()


def commands(group: Any = None, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each command by its full name."""
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def sql_page(conn: Connection) -> str:
    def short(types: str) -> str:
        for long, brief in (
            ("double precision", "float8"),
            ("timestamp with time zone", "timestamptz"),
            ("::text", ""),
        ):
            types = types.replace(long, brief)
        return types

    parts = [_SQL_INTRODUCTION, "## Functions\n"]
    for name, arguments, result, comment in functions(conn):
        lines = (short(f"geoid.{name}({arguments})"), short(f"  → {result}"))
        signature = "\n".join(textwrap.fill(line, 96, subsequent_indent=" " * 6) for line in lines)
        parts.append(f"### {name}\n\n```\n{signature}\n```\n\n{comment}\n")
    parts.append("## Views\n")
    for name, columns, _, comment in views(conn):
        parts.append(f"### {name}\n\n{comment}\n\n{', '.join(f'`{c}`' for c in columns)}\n")
    return "\n".join(parts)


def commands_page() -> str:
    parts = [_COMMANDS_INTRODUCTION]
    for name, command in commands():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        usage = " ".join(["geoiddb", name, *(p.metavar or p.name.upper() for p in arguments)])
        rows = [
            _row(parameter)
            for parameter in command.params
            if parameter.opts[0] not in ("--db", "--json")
        ]
        table = ["| | |", "|---|---|", *rows, ""] if rows else []
        parts.append("\n".join([f"## {name}\n\n`{usage}`\n\n{command.help}\n", *table]))
    return "\n".join(parts)


def _row(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        name = parameter.metavar or parameter.name.upper()
    else:
        value = "" if parameter.is_flag else parameter.metavar or "VALUE"
        name = f"{' / '.join([*parameter.opts, *parameter.secondary_opts])} {value}".strip()
    required = " Required." * (parameter.required and parameter.param_type_name == "option")
    return "| `{}` | {} |".format(
        *(text.replace("|", "\\|") for text in (name, (parameter.help or "") + required))
    )


@contextmanager
def scratch_server() -> Iterator[Cluster]:
    """A private server with our schemas, which is gone when the block ends."""
    with tempfile.TemporaryDirectory() as home:
        cluster = Cluster(Path(home))
        cluster.start()
        try:
            with connection.reach(cluster.url()) as conn, conn.transaction():
                schema.install(conn)
            yield cluster
        finally:
            cluster.stop()


def main() -> None:
    with scratch_server() as cluster, connection.reach(cluster.url()) as conn:
        (DOCS / "sql.md").write_text(sql_page(conn), "utf-8")
    (DOCS / "commands.md").write_text(commands_page(), "utf-8")


if __name__ == "__main__":
    main()
