"""Write the generated pages of docs/reference/. That of SQL comes from the database's COMMENTs."""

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
from scripts.jobs_reference import commands_page
from scripts.notices_reference import notices_page

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"

_SQL_INTRODUCTION = """\
# SQL reference

<!-- Written by `make reference` from the COMMENTs in sql/. -->

Everything here is in the schema `geoid`, works with any `search_path`, on a standby and in
parallel plans. Units are metres and degrees, and arguments go lon, lat.

`release` is `name@version`, or a bare name for its newest published version. Left out, it is the
setting `geoid.release`, else the database's [default](../how-to/publish.md#choose-the-default).
NULL in gives NULL out. Apart from `convert`, a point outside the coverage or beside a nodata node
raises an error: nothing is returned unconverted or extrapolated in silence.
[SQL behaviour](sql-behaviour.md) has the settings, edge cases and error codes.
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


def pages(conn: Connection) -> dict[str, str]:
    """The text of each generated page, by its file name."""
    return {"sql.md": sql_page(conn), "commands.md": commands_page(), "notices.md": notices_page()}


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
        for name, text in pages(conn).items():
            (FOLDER / name).write_text(text, "utf-8")


if __name__ == "__main__":
    main()
