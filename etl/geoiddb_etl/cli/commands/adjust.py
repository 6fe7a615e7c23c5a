"""Adjusting networks, and using the results of a run."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoiddb_etl.cli.network_options import (
    Campaigns,
    ModelSigma,
    Report,
    chooses_datum,
    names_in,
    screens,
    weighs_sections,
)
from geoiddb_etl.cli.options import SURVEY, Db, Frame, Json, TideSystem, VerticalDatum, database
from geoiddb_etl.cli.output import print_json, print_table

if TYPE_CHECKING:
    from geoiddb.store.session import Connection
    from geoiddb_etl.jobs.networks.settings import DatumChoice, Screening, Weighting
    from geoiddb_etl.jobs.networks.solving import Result

adjust = typer.Typer(no_args_is_help=True, help="Adjust a network, or use an adjustment's results.")
app = typer.Typer()
app.add_typer(adjust, name="adjust", rich_help_panel=SURVEY)

Accept = Annotated[
    bool, typer.Option("--accept", help="Make the results the benchmarks' current heights.")
]
Run = Annotated[int, typer.Argument(metavar="RUN", help="The number that `adjust` printed.")]

_CORRECT = typer.Option("--normal-correction", help="Apply the normal-height correction.")
_WITH_GNSS = typer.Option("--with-gnss", help="Add GNSS differences, less their base_difference.")
_RELEASE = typer.Option(metavar="R", help="Add GNSS baselines and differences, less this model.")


def _run(
    job: Callable[["Connection"], "Result"],
    db: str | None,
    as_json: bool,
    report: Path | None,
    accept: bool = False,
) -> None:
    from geoiddb_etl.cli.network_output import print_adjustment
    from geoiddb_etl.jobs.networks import reporting, stored

    reporting.check_path(report)
    with database(db) as conn:
        result = job(conn)
        if accept:
            stored.accept(conn, result.run)
        if report:
            reporting.write_report(conn, result.run, report)
    print_adjustment(result, accept, as_json)


@adjust.command()
@chooses_datum
@weighs_sections
@screens
def levelling(
    campaigns: Campaigns,
    normal_correction: Annotated[bool, _CORRECT] = False,
    with_gnss: Annotated[bool, _WITH_GNSS] = False,
    release: Annotated[str | None, _RELEASE] = None,
    model_mm_per_km: Annotated[float, ModelSigma] = 20.0,
    vertical_datum: VerticalDatum = None,
    tide_system: TideSystem = None,
    accept: Accept = False,
    report: Report = None,
    db: Db = None,
    as_json: Json = False,
    *,
    datum: "DatumChoice",
    weighting: "Weighting",
    screening: "Screening",
) -> None:
    """Adjust levelled sections into normal heights, and check their closures."""
    from geoiddb.geodesy.reference import Reference
    from geoiddb_etl.jobs.networks.levelling import LevellingOptions, adjust_levelling

    options = LevellingOptions(
        datum=datum,
        weighting=weighting,
        screening=screening,
        normal_correction=normal_correction,
        with_gnss=with_gnss,
        release=release,
        model_mm_per_km=model_mm_per_km,
        reference=Reference(vertical_datum=vertical_datum, tide_system=tide_system),
    )
    _run(lambda conn: adjust_levelling(conn, campaigns, options), db, as_json, report, accept)


@adjust.command()
@chooses_datum
@screens
def gnss(
    campaigns: Campaigns,
    frame: Frame = None,
    tide_system: TideSystem = None,
    accept: Accept = False,
    report: Report = None,
    db: Db = None,
    as_json: Json = False,
    *,
    datum: "DatumChoice",
    screening: "Screening",
) -> None:
    """Adjust GNSS baselines into geocentric coordinates and ellipsoidal heights."""
    from geoiddb.geodesy.reference import Reference
    from geoiddb_etl.jobs.networks.gnss import GnssOptions, adjust_gnss

    options = GnssOptions(datum, screening, Reference(frame, tide_system=tide_system))
    _run(lambda conn: adjust_gnss(conn, campaigns, options), db, as_json, report, accept)


@adjust.command()
@screens
def differences(
    campaigns: Campaigns,
    base: Annotated[
        str | None, typer.Option(metavar="R", help="The base model, in place of base_difference.")
    ] = None,
    mm_per_km: Annotated[
        float, typer.Option(metavar="MM", help="The sigma in mm/√km, where none is given.")
    ] = 20.0,
    report: Report = None,
    db: Db = None,
    as_json: Json = False,
    *,
    screening: "Screening",
) -> None:
    """Adjust GNSS/levelling differences and deflections into corrections that sum to zero."""
    from geoiddb_etl.jobs.networks.differences import DifferencesOptions, adjust_differences

    options = DifferencesOptions(base, mm_per_km, screening)
    _run(lambda conn: adjust_differences(conn, campaigns, options), db, as_json, report)


@adjust.command()
def accept(run: Run, db: Db = None, as_json: Json = False) -> None:
    """Make a run's results the benchmarks' current heights. Older heights stay readable."""
    from geoiddb_etl.jobs.networks import stored

    with database(db) as conn:
        accepted = stored.accept(conn, run)
    if as_json:
        print_json(accepted)
    else:
        print(f"Accepted run {run}: it gives the heights of {accepted['benchmarks']:,} benchmarks")


@adjust.command()
def report(
    run: Run,
    file: Annotated[Path, typer.Argument(metavar="FILE.html", help="The page to write.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write the report of an adjustment or a comparison of epochs, with its map."""
    from geoiddb_etl.jobs.networks import reporting

    reporting.check_path(file)
    with database(db) as conn:
        reporting.write_report(conn, run, file)
    if as_json:
        print_json({"run": run, "file": file})
    else:
        print(f"Wrote the report of run {run} to {file}")


@adjust.command()
def covariance(
    run: Run,
    marks: Annotated[list[str], typer.Argument(metavar="MARK...", help="Marks of that run.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Print the a posteriori covariance of chosen marks, in m²."""
    from geoiddb_etl.jobs.networks.covariances import mark_covariance

    with database(db) as conn:
        found = mark_covariance(conn, run, names_in(marks))
    if as_json:
        print_json(found)
        return
    rows = zip(found["rows"], found["covariance"], strict=True)
    print_table(["", *found["rows"]], ([name, *(f"{v:z.5e}" for v in row)] for name, row in rows))
