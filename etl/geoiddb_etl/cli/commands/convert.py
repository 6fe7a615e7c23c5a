"""Converting the heights in a table."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoiddb_etl.cli.options import USE, Db, Json, TideSystem, database
from geoiddb_etl.cli.output import print_json
from geoiddb_etl.cli.reading import reads_tables

if TYPE_CHECKING:
    from geoiddb_etl.formats.records import ReadOptions

app = typer.Typer()


@app.command(rich_help_panel=USE)
@reads_tables
def convert(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of points, or - for standard input.")
    ],
    release: Annotated[
        str | None, typer.Option(metavar="R", help="Default: the database's default release.")
    ] = None,
    to: Annotated[
        str, typer.Option(metavar="normal|ellipsoidal", help="The height to add.")
    ] = "normal",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write this .csv or .xlsx file."),
    ] = None,
    transformation: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A stored transformation into the release's frame."),
    ] = None,
    tide_system: TideSystem = None,
    allow_withdrawn: Annotated[
        bool, typer.Option("--allow-withdrawn", help="Use a withdrawn release, for an audit.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Give a table again as CSV, with the converted height, its sigma and a status added."""
    from geoiddb.wording import counted
    from geoiddb_etl.jobs.convert import points as job

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    with _as_file(file) as path, database(db) as conn:
        result = job.convert(
            *(conn, path, output or sys.stdout, release, reading),
            to=to,
            transformation=transformation,
            tide_system=tide_system,
            as_json=as_json,
            allow_withdrawn=allow_withdrawn,
        )
    if output and as_json:
        print_json(result)
    elif output:
        total = counted(sum(result.counts.values()), "point")
        print(f"{output}: {result.counts['ok']:,} of {total} converted with {result.release}")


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
