"""The `geoiddb` command: its subcommands, and how failures reach the user."""

import importlib
import io
import logging
import os
import sys
from typing import Annotated

import typer

from geoiddb import __version__
from geoiddb_etl.cli.options import Db
from geoiddb_etl.cli.output import as_flags, printable

log = logging.getLogger("geoiddb")

#: The modules of `commands/`, in the order of the work, which is the order of `--help`.
_TOPICS = (
    *("load", "campaigns", "adjust", "maintenance", "grids", "fit", "orient", "transformations"),
    *("recipes", "releases", "convert", "export", "carry", "server", "engine"),
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _topic in _TOPICS:
    app.add_typer(importlib.import_module(f"geoiddb_etl.cli.commands.{_topic}").app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"geoiddb {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    db: Db = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """A height database on PostGIS: from survey files to normal heights in SQL."""
    if db:
        before = os.environ.get("GEOIDDB_URL", "")
        os.environ["GEOIDDB_URL"] = db
        context.call_on_close(lambda: os.environ.update(GEOIDDB_URL=before))


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(as_flags(record.getMessage())), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # names need it, whatever the locale
    # Our matrices are many and small. BLAS threads gain little on them, and spin so much on a busy
    # machine that a job can take ten times as long. NumPy has not been imported yet.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    log.handlers = [_ToStandardError()]
    log.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="geoiddb")
    except Exception as error:
        from geoiddb_etl.jobs.failures import explain

        message = explain(error)
        if message is None:
            raise
        log.error("%s", message)
        sys.exit(1)
