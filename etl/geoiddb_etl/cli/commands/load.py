"""Loading survey files."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.options import SURVEY, Db, Frame, Json, TideSystem, VerticalDatum, database
from geoiddb_etl.cli.output import print_json, print_table, printable
from geoiddb_etl.cli.reading import reads_tables

if TYPE_CHECKING:
    from geoiddb_etl.formats.records import ReadOptions
    from geoiddb_etl.jobs.survey.load import LoadedFile
    from geoiddb_etl.jobs.survey.preview import Preview

app = typer.Typer()


@app.command(rich_help_panel=SURVEY)
@reads_tables
def load(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Survey files.")],
    campaign: Annotated[
        str | None,
        typer.Option(metavar="C", help="The campaign, new or existing. Needed unless --dry-run."),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Show how each column is understood, and load nothing."),
    ] = False,
    frame: Frame = None,
    vertical_datum: VerticalDatum = None,
    tide_system: TideSystem = None,
    again: Annotated[
        bool, typer.Option("--again", help="Reload a file, to undo later corrections of it.")
    ] = False,
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind", metavar="KIND", help="The kind of table, where its columns leave it open."
        ),
    ] = None,
    turning_points: Annotated[
        str | None,
        typer.Option(
            metavar="PATTERNS",
            help="In a level's file, the names that are not marks, such as 'V*,TP*'. "
            "Default: numbers below 1000.",
        ),
    ] = None,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Load survey files into a campaign, all or none. A changed value supersedes the old one."""
    from geoiddb.geodesy.reference import Reference

    reference = Reference(frame, vertical_datum, tide_system)
    reading = replace(reading, kind=kind, turning_points=turning_points)
    if dry_run:
        _dry_run(files, reading, as_json)
        return
    if campaign is None:
        raise GeoidError("give --campaign, or --dry-run to see how the files would be read")
    from geoiddb_etl.jobs.survey import load as job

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


def _dry_run(files: list[Path], reading: "ReadOptions", as_json: bool) -> None:
    from geoiddb_etl.jobs.survey.preview import preview

    previews = [preview(file, reading) for file in files]
    if as_json:
        print_json({"files": previews})
        return
    for file in previews:
        _print_preview(file)
    print("Nothing was loaded.")


def _print_preview(file: "Preview") -> None:
    told = [f"{kind.replace('_', ' ')}: {count:,}" for kind, count in file.records.items()]
    told += [f"not used: {count:,} {kind}" for kind, count in file.skipped.items()]
    print(printable(f"{file.file} ({file.format}): {'; '.join(told)}"), end="\n\n")
    if file.columns:
        print_table(("In the file", "Read as"), file.columns.items())
        print()
    for rows in file.first.values():
        print_table(list(rows[0]), ([_shown(value) for value in row.values()] for row in rows))
        print()


def _shown(value: object) -> object:
    if not isinstance(value, float):
        return value
    return None if math.isnan(value) else f"{value:.12g}"
