"""Normal heights for GNSS points, from levelled benchmarks nearby."""

from typing import TYPE_CHECKING, Annotated

import typer

from geoiddb_etl.cli.network_options import Campaigns, ModelSigma, names_in
from geoiddb_etl.cli.options import USE, Db, Json, database

if TYPE_CHECKING:
    from geoiddb_etl.jobs.convert.carry import Carried

app = typer.Typer()

_BASES = typer.Option("--base", metavar="A,B", help="The bases. By default, the nearest six.")
_ENDS = typer.Option(metavar="A,B", help="The two ends, which have both heights.")


@app.command(rich_help_panel=USE)
def carry(
    campaigns: Campaigns,
    release: Annotated[str | None, typer.Option(metavar="R", help="The model.")] = None,
    bases: Annotated[list[str] | None, _BASES] = None,
    model_mm_per_km: Annotated[float | None, ModelSigma] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Carry normal heights from base benchmarks to a campaign's GNSS points, through a release."""
    from geoiddb_etl.jobs.convert.carry import carry_heights

    with database(db) as conn:
        carried = carry_heights(conn, campaigns, release, names_in(bases), model_mm_per_km)
    _print(carried, "spread nearest_base distance_km", as_json)


@app.command(rich_help_panel=USE)
def interpolate(
    campaigns: Campaigns,
    between: Annotated[str, _ENDS],
    release: Annotated[
        str | None, typer.Option(metavar="R", help="Interpolate only what this model leaves.")
    ] = None,
    model_mm_per_km: Annotated[float, ModelSigma] = 20.0,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Give normal heights to GNSS points along a line, by interpolating the anomaly."""
    from geoiddb_etl.jobs.convert.carry import interpolate_heights

    with database(db) as conn:
        found = interpolate_heights(conn, campaigns, names_in([between]), release, model_mm_per_km)
    _print(found, "along_km beside_km", as_json)


def _print(carried: "Carried", columns: str, as_json: bool) -> None:
    from geoiddb.columns import length
    from geoiddb_etl.cli.network_output import print_columns, print_json_tables

    if as_json:
        print_json_tables({"run": carried.run, **carried.summary}, points=carried.points)
        return
    shown = f"name normal_height sigma height_anomaly {columns} levelled_height status"
    print_columns(carried.points, shown, length(carried.points))
    through = f", through {carried.summary['release']}" if carried.summary["release"] else ""
    print(f"Stored as run {carried.run}{through}. No benchmark's height was changed")
