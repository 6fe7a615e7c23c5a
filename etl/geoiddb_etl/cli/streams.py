"""Standard input and output, in the place of a request's files."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from geoiddb.errors import BadInput, GeoidError, ServerError
from geoiddb.wording import legible
from geoiddb_etl.cli.outlets import OutputLost
from geoiddb_etl.cli.output import as_flags, print_text
from geoiddb_etl.jobs.admin import Sql
from geoiddb_etl.jobs.convert import Convert
from geoiddb_etl.jobs.request import Request
from geoiddb_etl.recipes import Run


@contextmanager
def with_streams(request: Request, db: str | None, as_json: bool) -> Iterator[Request]:
    if isinstance(request, Sql) and request.query is None:
        if _input().isatty():
            _become_psql(db)
        request = replace(request, query=_typed_query())
    if isinstance(request, Run):
        request = replace(request, show=_print_step)
    if not isinstance(request, Convert):
        yield request
        return
    from geoiddb_etl.formats.tables.writers import CsvWriter, JsonWriter

    with _as_file(Path(str(request.file))) as file, _closed_on_failure() as points:
        writer = partial(JsonWriter, points) if as_json else partial(CsvWriter, sys.stdout)
        stream = None if request.output else writer
        yield replace(request, file=file, stream=stream, terminal=None if as_json else _output_in)


def _input() -> TextIO:
    if sys.stdin is None:
        raise BadInput("standard input is closed, so there is nothing to read")
    return sys.stdin


def _typed_query() -> str:
    """In UTF-8, or as arguments are. The code page that Windows gives a pipe is only a guess."""
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read()
    typed = sys.stdin.buffer.read()
    for encoding in ("utf-8-sig", sys.getfilesystemencoding()):
        with suppress(UnicodeError):
            return typed.decode(encoding)
    raise BadInput("the query on standard input is not UTF-8: save it so")


class _Watched:
    """Standard output, and the last that was written to it."""

    last = ""

    def write(self, text: str) -> None:
        sys.stdout.write(text)
        self.last = text


@contextmanager
def _closed_on_failure() -> Iterator[Any]:
    """Where streamed JSON goes. If the job fails midway, it ends with the key `error`."""
    output = _Watched()
    try:
        yield output
    except (GeoidError, KeyboardInterrupt) as error:
        if output.last:
            cause = json.dumps(legible(as_flags(str(error))) or "stopped", ensure_ascii=False)
            with suppress(OutputLost):
                print("" if output.last.endswith("],") else "\n  ],")
                print(f'  "error": {cause}\n}}')
        raise


def _output_in(encoding: str) -> TextIO:
    if hasattr(sys.stdout, "reconfigure"):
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
    with tempfile.TemporaryDirectory(prefix="geoiddb-", ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "input")
        try:
            with (
                copy.open("wb") as target,
                file.open("rb") if file.is_fifo() else _input().buffer as source,
            ):
                shutil.copyfileobj(source, target)
        except OSError as error:
            place = Path(folder).parent
            raise ServerError(f"the input was not copied to {place}: {error.strerror}") from None
        yield copy


def _become_psql(db: str | None) -> None:
    from geoiddb.store.server import connection

    if (psql := shutil.which("psql")) is None:
        raise ServerError("psql is not installed: give the query as an argument")
    conninfo, password = connection.for_psql(db)
    if password is not None:
        os.environ["PGPASSWORD"] = password
    if sys.platform == "win32":  # Its `execv` gives the console back to the shell at once.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(subprocess.call([psql, conninfo]))
    os.execv(psql, ["psql", conninfo])
