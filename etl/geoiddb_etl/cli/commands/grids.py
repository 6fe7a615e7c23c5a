"""`grid import` and `grid fetch`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb_etl.cli.options import MODELS, Db, Frame, Json, TideSystem, VerticalDatum, database
from geoiddb_etl.cli.output import print_json, printable

if TYPE_CHECKING:
    from geoiddb_etl.jobs.models.grid_import import Imported

app = typer.Typer()
grid = typer.Typer(no_args_is_help=True, help="Make a draft release from an existing model.")
app.add_typer(grid, name="grid", rich_help_panel=MODELS)


def _of_file(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="Reading the file")


def _of_coefficients(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="Coefficients (.gfc)")


_NAME = typer.Option("--name", metavar="NAME", help="The name of the release.")
_BOUNDS = typer.Option("--bounds", metavar="W,S,E,N", help="Keep only this box, in degrees.")
_KIND = typer.Option("--kind", metavar="NAME", help="quasigeoid or geoid.")
_FORMAT = _of_file(
    "--format",
    "NAME",
    "gtx, geotiff, ggf, byn, ngs, surfer, pgm, isg, gdf, gfc, gravsoft or xyz. "
    "Default: by content, else by extension.",
)
_UNIT = _of_file("--unit", "UNIT", "m, cm, mm, ft or us-ft, where the file does not say.")
_NODATA = _of_file("--nodata", "NUMBER", "A further marker of missing nodes.")
_AXES = _of_file("--axes", "lon,lat|lat,lon", "XYZ: the order of the first two columns.")
_REGISTRATION = _of_file("--registration", "nodes|edges", "ISG: what the header's limits are.")
_SPACING = _of_coefficients("--spacing", "DEGREES", "The step of the grid. Default: 1′.")
_MAX_DEGREE = _of_coefficients("--max-degree", "N", "Stop at this degree. Default: the model's.")
_ELLIPSOID = _of_coefficients("--ellipsoid", "wgs84|grs80", "The normal field. Default: wgs84.")
_POTENTIAL = _of_coefficients(
    "--potential", "W0", "The zero level in m²/s². Default: the ellipsoid's own potential."
)


@grid.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="A grid, or ICGEM coefficients.")],
    name: Annotated[str, _NAME],
    bounds: Annotated[str | None, _BOUNDS] = None,
    frame: Frame = None,
    vertical_datum: VerticalDatum = None,
    tide_system: TideSystem = None,
    kind: Annotated[str | None, _KIND] = None,
    file_format: Annotated[str | None, _FORMAT] = None,
    unit: Annotated[str | None, _UNIT] = None,
    nodata: Annotated[float | None, _NODATA] = None,
    axes: Annotated[str | None, _AXES] = None,
    registration: Annotated[str | None, _REGISTRATION] = None,
    spacing: Annotated[float | None, _SPACING] = None,
    max_degree: Annotated[int | None, _MAX_DEGREE] = None,
    ellipsoid: Annotated[str | None, _ELLIPSOID] = None,
    potential: Annotated[float | None, _POTENTIAL] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Import a grid file as a draft.

    The frame, vertical datum, tide system and kind are the file's where it states them.
    """
    from geoiddb_etl.jobs.models.grid_import import ImportSettings, import_grid

    settings = ImportSettings(
        name=name,
        bounds=bounds,
        frame=frame,
        vertical_datum=vertical_datum,
        tide_system=tide_system,
        kind=kind,
        format=file_format,
        unit=unit,
        nodata=nodata,
        axes=axes,
        registration=registration,
        spacing=spacing,
        max_degree=max_degree,
        ellipsoid=ellipsoid,
        potential=potential,
    )
    with database(db) as conn:
        imported = import_grid(conn, file, settings)
    _show(imported, as_json)


@grid.command()
def fetch(
    model: Annotated[str, typer.Argument(help="egm2008 or egm96.")],
    name: Annotated[str | None, _NAME] = None,
    bounds: Annotated[str | None, _BOUNDS] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="A mirror of the grid file.")
    ] = None,
    sha256: Annotated[
        str | None, typer.Option("--sha256", metavar="HEX", help="Refuse a file with another hash.")
    ] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Download a public global grid and import it as a draft."""
    from geoiddb_etl.jobs.models.grid_fetch import fetch_grid

    with database(db) as conn:
        imported = fetch_grid(conn, model, name=name, bounds=bounds, url=url, sha256=sha256)
    _show(imported, as_json)


def _show(imported: "Imported", as_json: bool) -> None:
    release, figures = imported.release, imported.summary
    reference = asdict(release.reference)
    if as_json:
        outcome = {"release": release.label, "state": release.state, "created": imported.created}
        print_json(outcome | figures | reference)
        return
    if not imported.created:
        print(f"{release.label} ({release.state}) already holds this grid; nothing changed")
        return
    print(f"{release.label} imported as a draft")
    print(
        "  {rows:,} × {columns:,} nodes, lon {west:g} to {east:g}, lat {south:g} to {north:g}\n"
        "  {minimum:.3f} to {maximum:.3f} m; {nodata_nodes:,} nodes are nodata".format(**figures)
    )
    stated = (f"{key.replace('_', ' ')} {value or 'unknown'}" for key, value in reference.items())
    print(printable("  " + ", ".join(stated)))
