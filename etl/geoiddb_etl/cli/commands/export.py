"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

from geoiddb.errors import GeoidError
from geoiddb.wording import counted
from geoiddb_etl.cli.options import USE, Db, Json, database
from geoiddb_etl.cli.output import print_json

app = typer.Typer()

_FILE = typer.Argument(
    help="Ends in .tif, .gtx, .isg, .ggf, .byn, .bin, .gri, .grd, .xyz or .geojson."
)
_FORMAT = typer.Option(
    "--format",
    metavar="NAME",
    help="geotiff, gtx, isg, isg2, ggf, byn, ngs, gravsoft, surfer, xyz or geojson. "
    "Default: by extension.",
)
_BOUNDS = typer.Option("--bounds", metavar="W,S,E,N", help="Write only this box, in degrees.")
_LAYER = typer.Option(
    "--layer",
    metavar="NAME",
    help="GeoJSON: benchmarks, coverage or contours. Repeatable. Default: all.",
)
_INTERVAL = typer.Option("--interval", metavar="METRES", help="GeoJSON: the step of the contours.")


@app.command(rich_help_panel=USE)
def export(
    release: Annotated[str, typer.Argument(help="NAME or NAME@VERSION; a draft too.")],
    file: Annotated[Path, _FILE],
    file_format: Annotated[str | None, _FORMAT] = None,
    bounds: Annotated[str | None, _BOUNDS] = None,
    layers: Annotated[list[str] | None, _LAYER] = None,
    interval: Annotated[float | None, _INTERVAL] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a release as a grid for PROJ, GIS or a survey controller, or as GeoJSON."""
    from geoiddb.geodesy.grid import Bounds

    box = Bounds.parse(bounds) if bounds else None
    result: object
    if (file_format or file.suffix[1:]).lower() == "geojson":
        from geoiddb_etl.jobs.releases.vectors import LAYERS, export_vectors

        with database(db) as conn:
            features = export_vectors(
                conn, release, file, layers=layers or LAYERS, interval=interval, bounds=box
            )
        result = {"file": file, "format": "geojson", "features": features}
        line = f"{counted(sum(features.values()), 'feature')} written to {file} as geojson"
    elif layers or interval is not None:
        raise GeoidError("--layer and --interval are for GeoJSON, not for grids")
    else:
        from geoiddb_etl.jobs.releases.grid_export import export_grid

        with database(db) as conn:
            result = export_grid(conn, release, file, format_name=file_format, bounds=box)
        line = f"{result.release} written to {file} as {result.format}"
    if as_json:
        print_json(result)
    else:
        print(line)
