"""Loading survey files."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoiddb_etl.cli.options import SURVEY, Db, Frame, Json, TideSystem, VerticalDatum, database
from geoiddb_etl.cli.output import print_json
from geoiddb_etl.cli.reading import reads_tables

if TYPE_CHECKING:
    from geoiddb_etl.formats.records import ReadOptions
    from geoiddb_etl.jobs.load import LoadedFile

app = typer.Typer()


@app.command(rich_help_panel=SURVEY)
@reads_tables
def load(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Survey files.")],
    campaign: Annotated[str, typer.Option(metavar="C", help="The campaign, new or existing.")],
    frame: Frame = None,
    vertical_datum: VerticalDatum = None,
    tide_system: TideSystem = None,
    again: Annotated[
        bool, typer.Option("--again", help="Reload a file, to undo later corrections of it.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Load survey files into a campaign, all or none. A changed value supersedes the old one."""
    from geoiddb.geodesy.reference import Reference
    from geoiddb_etl.jobs import load as job

    reference = Reference(frame, vertical_datum, tide_system)
    with database(db) as conn:
        loaded = job.load(conn, files, campaign, reading, reference, again=again)
    if as_json:
        print_json(loaded)
    else:
        for file in loaded.files:
            _print_file(file)


def _print_file(file: "LoadedFile") -> None:
    if file.already_loaded:
        print(f"{file.file}: loaded before, so nothing changed (--again restores its values)")
    for kind, counts in file.records.items():
        told = ", ".join(f"{count:,} {what}" for what, count in asdict(counts).items() if count)
        print(f"{file.file}: {kind.replace('_', ' ')}: {told}")
    for kind, count in file.skipped.items():
        print(f"{file.file}: not used: {count:,} {kind}")
