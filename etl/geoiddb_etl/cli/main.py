"""The `geoiddb` command: its subcommands, and how failures reach the user."""

import logging
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from geoiddb.errors import GeoidError, ServerError
from geoiddb.notices import log
from geoiddb.version import __version__
from geoiddb_etl.cli.building import Db, command_of
from geoiddb_etl.cli.outlets import UNPRINTED, outlets
from geoiddb_etl.cli.output import as_flags, printable
from geoiddb_etl.cli.signals import ending_tidily
from geoiddb_etl.commands import TOPICS
from geoiddb_etl.jobs.execution import refusals

#: The help of the words that several commands begin with.
_GROUPS = {
    "adjust": "Adjust a network, or use an adjustment's results.",
    "transformation": "Enter or export a transformation.",
    "grid": "Make a draft release from an existing model.",
}


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    """Typer's help would show each switch, its own `--help` too, as taking a `<bool>`."""
    for each in parameters:
        if getattr(each, "is_flag", False):
            each.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


def _application() -> typer.Typer:
    root = typer.Typer(
        cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    groups = {"": root}
    for heading, requests in TOPICS.items():
        for request in requests:
            first, _, name = request.command.rpartition(" ")
            if first not in groups:
                groups[first] = typer.Typer(
                    cls=_Group, no_args_is_help=True, help=_GROUPS.get(first)
                )
                root.add_typer(groups[first], name=first, rich_help_panel=heading)
            groups[first].command(name, cls=_Command, rich_help_panel=heading)(command_of(request))
    return root


app = _application()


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
    # Our matrices are many and small. BLAS threads gain little on them, and spin so much on a busy
    # machine that a job can take ten times as long. NumPy has not been imported yet.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    log.handlers = [_ToStandardError()]
    log.setLevel(logging.INFO)
    closed = sys.stdout is None
    with ending_tidily(), outlets() as (out, err):
        try:
            if closed:
                raise ServerError("standard output is closed, so nothing was done")
            status = _status_of(arguments)
            out.flush()
        except GeoidError as error:
            log.error("%s", error)
            status = 1
        err.flush()
        sys.exit(status or UNPRINTED * err.failed)


def _status_of(arguments: list[str] | None) -> int | str | None:
    try:
        with refusals():
            # On Windows, Typer would put names of files in the place of `--turning-points TP*`.
            return app(arguments, prog_name="geoiddb", windows_expand_args=False)
    except SystemExit as ended:
        return ended.code
