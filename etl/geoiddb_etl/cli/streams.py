"""Standard input and output, in the place of a request's files."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

from geoiddb.errors import ServerError
from geoiddb_etl.cli.output import print_text
from geoiddb_etl.jobs.admin import Sql
from geoiddb_etl.jobs.convert import Convert
from geoiddb_etl.jobs.request import Request
from geoiddb_etl.recipes import Run


@contextmanager
def with_streams(request: Request, db: str | None, as_json: bool) -> Iterator[Request]:
    if isinstance(request, Sql) and request.query is None:
        if sys.stdin.isatty():
            _become_psql(db)
        request = replace(request, query=sys.stdin.read())
    if isinstance(request, Run):
        request = replace(request, show=_print_step)
    if not isinstance(request, Convert):
        yield request
        return
    from geoiddb_etl.formats.tables.writers import CsvWriter, JsonWriter

    stream = None if request.output else partial(JsonWriter if as_json else CsvWriter, sys.stdout)
    with _as_file(Path(str(request.file))) as file:
        yield replace(request, file=file, stream=stream, terminal=None if as_json else _output_in)


def _output_in(encoding: str) -> TextIO:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, newline="")
    return sys.stdout


def _print_step(result: object, request: Request) -> None:
    with redirect_stdout(sys.stderr):
        print_text(result, request)


@contextmanager
def _as_file(file: Path) -> Iterator[Path]:
    """A table is read more than once, so a stream is first copied to disk."""
    if file != Path("-") and not file.is_fifo():
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "input")
        with (
            copy.open("wb") as target,
            file.open("rb") if file.is_fifo() else sys.stdin.buffer as source,
        ):
            shutil.copyfileobj(source, target)
        yield copy


def _become_psql(db: str | None) -> None:
    from geoiddb.store.server import connection

    if (psql := shutil.which("psql")) is None:
        raise ServerError("psql is not installed: give the query as an argument")
    conninfo, password = connection.for_psql(db)
    if password is not None:
        os.environ["PGPASSWORD"] = password
    os.execv(psql, ["psql", conninfo])
