"""Keeping benchmarks up to date: movements between epochs, flags, and mean sea level."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb.errors import GeoidError
from geoiddb.wording import counted
from geoiddb_etl.cli.network_options import Report, named_values, names_in, weighs_sections
from geoiddb_etl.cli.options import SURVEY, Db, Json, VerticalDatum, database
from geoiddb_etl.cli.output import print_json, printable

if TYPE_CHECKING:
    from geoiddb_etl.jobs.networks.movements import Comparison
    from geoiddb_etl.jobs.networks.settings import Weighting

app = typer.Typer()

_YEARS = typer.Option(help="The time between the epochs. By default, from the observations' dates.")
_STABLE = typer.Option(metavar="A,B", help="Take the stable marks from among these.")
_CRITICAL = typer.Option(metavar="W", help="A movement is significant above this many sigmas.")
_FLAG = typer.Option(help="Flag the marks that moved, which keeps them out of fits.")
_TIE = typer.Option(
    metavar="NAME=HEIGHT[,SIGMA]", help="A benchmark and its height above the gauge's zero."
)
_EPOCH = typer.Option(metavar="YEAR", help="When the level holds. Default: the series' middle.")


@app.command(rich_help_panel=SURVEY)
@weighs_sections
def compare(
    before: Annotated[str, typer.Argument(help="The campaign of the earlier epoch.")],
    after: Annotated[str, typer.Argument(help="The campaign of the later epoch.")],
    years: Annotated[float | None, _YEARS] = None,
    stable: Annotated[list[str] | None, _STABLE] = None,
    critical: Annotated[float | None, _CRITICAL] = None,
    flag: Annotated[bool, _FLAG] = True,
    report: Report = None,
    db: Db = None,
    as_json: Json = False,
    *,
    weighting: "Weighting",
) -> None:
    """Find the stable marks of two epochs, and how far and how fast the others moved."""
    from geoiddb_etl.cli.network_output import print_json_tables
    from geoiddb_etl.jobs.networks import reporting
    from geoiddb_etl.jobs.networks.movements import CompareOptions, compare_epochs

    options = CompareOptions(years, names_in(stable), critical, flag, weighting)
    reporting.check_path(report)
    with database(db) as conn:
        found = compare_epochs(conn, before, after, options)
        if report:
            reporting.write_report(conn, found.run, report)
    if as_json:
        print_json_tables({"run": found.run, **found.summary}, marks=found.marks)
    else:
        _print_movements(found)


def _print_movements(found: "Comparison") -> None:
    import numpy as np

    from geoiddb.columns import take
    from geoiddb_etl.cli.network_output import print_columns

    marks, summary = found.marks, found.summary
    verdict = np.select([marks["moved"], marks["stable"]], ["moved", "stable"], "not significant")
    order = np.argsort(~marks["moved"], kind="stable")
    shown = "name movement sigma rate verdict"
    print_columns(take(marks | {"verdict": verdict}, order), shown, rest="the view geoid.movements")
    flagged = ", flagged and kept out of fits" if summary["flagged"] and summary["moved"] else ""
    print(f"{counted(summary['stable'], 'mark')} stable; {summary['moved']:,} moved{flagged}")
    print(f"Stored as run {found.run}; `geoiddb adjust report {found.run} FILE.html` draws the map")


@app.command(rich_help_panel=SURVEY)
def flag(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Benchmarks.")],
    cors: Annotated[bool | None, typer.Option(help="A continuously operating station.")] = None,
    gravity: Annotated[bool | None, typer.Option(help="A gravity point.")] = None,
    tide_gauge: Annotated[bool | None, typer.Option(help="A tide gauge's benchmark.")] = None,
    status: Annotated[
        str | None, typer.Option(metavar="ok|moved|destroyed", help="Only `ok` is used in fits.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Mark benchmarks as CORS, gravity or tide-gauge points, or change their status."""
    from geoiddb_etl.jobs.survey.flag import flag_benchmarks

    flags = {"is_cors": cors, "is_gravity": gravity, "is_tide_gauge": tide_gauge, "status": status}
    with database(db) as conn:
        flagged = flag_benchmarks(conn, names_in(names), flags)
    if as_json:
        print_json(flagged)
    else:
        print(f"Flagged {counted(len(flagged['benchmarks']), 'benchmark')}")


@app.command("sea-level", rich_help_panel=SURVEY)
def sea_level(
    campaign: Annotated[str, typer.Option(metavar="C", help="The campaign with the series.")],
    gauge: Annotated[str | None, typer.Option(metavar="NAME", help="If it has several.")] = None,
    epoch: Annotated[float | None, _EPOCH] = None,
    tie: Annotated[str | None, _TIE] = None,
    vertical_datum: VerticalDatum = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Estimate mean sea level at a tide gauge, and tie a benchmark to it as a datum."""
    from geoiddb_etl.jobs.survey.flag import Tie, mean_sea_level

    tied = None
    if tie is not None:
        name, values = next(iter(named_values("--tie", [tie]).items()), ("", ()))
        if len(values) not in (1, 2):
            raise GeoidError("--tie takes NAME=HEIGHT or NAME=HEIGHT,SIGMA, in metres")
        tied = Tie(name, values[0], sum(values[1:]), vertical_datum)
    with database(db) as conn:
        found = mean_sea_level(conn, campaign, gauge, epoch, tied)
    if as_json:
        print_json(found)
    else:
        print(printable("\n".join(_sea_level_lines(found))))


def _sea_level_lines(found: dict[str, Any]) -> list[str]:
    lines = [
        f"{found['gauge']}: {found['months']} months, {found['first']:.1f} to {found['last']:.1f}",
        f"Mean sea level at {found['epoch']:.1f}: {found['mean_sea_level']:.4f} ± "
        f"{found['sigma']:.4f} m above the gauge's zero",
    ]
    if found["trend"] is not None:
        trend, sigma = 1000 * found["trend"], 1000 * found["sigma_trend"]
        lines.append(f"Trend: {trend:+.2f} ± {sigma:.2f} mm a year")
    for name, cycle in found["cycles"].items():
        amplitude, sigma = 1000 * cycle["amplitude"], 1000 * cycle["sigma"]
        lines.append(f"{name.capitalize()} amplitude: {amplitude:.1f} ± {sigma:.1f} mm")
    if tie := found["tie"]:
        lines.append(
            f"{tie['name']} is now {tie['normal_height']:.4f} ± {tie['sigma_normal']:.4f} m on "
            f"the datum {tie['vertical_datum']}. To adjust on it, give `adjust levelling` "
            f"this campaign too, and --fix {tie['name']}"
        )
    return lines
