"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

from geoiddb_etl.cli.options import USE, Db, Json, database
from geoiddb_etl.cli.output import print_json

app = typer.Typer()

_FILE = typer.Argument(help="Ends in .tif, .gtx, .isg, .ggf, .byn, .bin, .gri, .grd or .xyz.")
_FORMAT = typer.Option(
    "--format",
    metavar="NAME",
    help="geotiff, gtx, isg, isg2, ggf, byn, ngs, gravsoft, surfer or xyz. Default: by extension.",
)
_BOUNDS = typer.Option("--bounds", metavar="W,S,E,N", help="Write only this box, in degrees.")


@app.command(rich_help_panel=USE)
def export(
    release: Annotated[str, typer.Argument(help="NAME or NAME@VERSION; a draft too.")],
    file: Annotated[Path, _FILE],
    file_format: Annotated[str | None, _FORMAT] = None,
    bounds: Annotated[str | None, _BOUNDS] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a release as a grid file for PROJ, GIS or a survey controller."""
    from geoiddb.geodesy.grid import Bounds
    from geoiddb_etl.jobs.grid_export import export_grid

    box = Bounds.parse(bounds) if bounds else None
    with database(db) as conn:
        exported = export_grid(conn, release, file, format_name=file_format, bounds=box)
    if as_json:
        print_json(exported)
    else:
        print(f"{exported.release} written to {exported.file} as {exported.format}")
