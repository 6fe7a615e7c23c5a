"""Adjustments, movements and sea level, printed for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geoiddb.columns import Columns, take
from geoiddb.wording import counted
from geoiddb_etl.cli.long_tables import print_columns
from geoiddb_etl.cli.output import print_table, printable

if TYPE_CHECKING:
    from geoiddb_etl.jobs.networks.covariances import MarkCovariance
    from geoiddb_etl.jobs.networks.gauges import MeanSeaLevel
    from geoiddb_etl.jobs.networks.movements import Compared
    from geoiddb_etl.jobs.networks.solving import Adjusted

#: A longer table of what went wrong is cut short.
_MOST_FAULTS = 15


def adjust_levelling(result: Adjusted, _: object) -> None:
    shown = "name role x y z ellipsoidal_height normal_height correction sigma sigma_a_priori"
    print_columns(result.marks.columns, shown, rest="the view geoid.adjusted_marks")
    _print_faults(result.residuals.columns, result.closures.columns)
    _print_summary(result)
    if result.accepted:
        print(f"Stored as run {result.run} and accepted: these are now the benchmarks' heights")
    elif result.network == "differences":
        gridding = f"geoiddb fit --corrections {result.run} --method idw --name NAME"
        print(f"Stored as run {result.run}; `{gridding}` grids the corrections")
    else:
        accepting = f"geoiddb adjust accept {result.run}"
        print(f"Stored as run {result.run}; `{accepting}` makes these the benchmarks' heights")


def _print_faults(observations: Columns, closures: Columns) -> None:
    if closures and closures["exceeded"].any():
        over = take(closures, closures["exceeded"])
        over = take(over, np.argsort(over["tolerance"] / np.abs(over["misclosure"])))
        print("Closures over their limit:")
        print_columns(over, "kind length_km misclosure tolerance route", _MOST_FAULTS)
    for flag, title in (("rejected", "Rejected:"), ("suspect", "Suspect observations:")):
        if observations[flag].any():
            rows = take(observations, observations[flag])
            rows = take(rows, np.argsort(-np.abs(rows["standardised_residual"]), kind="stable"))
            print(title)
            shown = "kind from to axis source_row residual redundancy standardised_residual"
            print_columns(rows, shown, _MOST_FAULTS)


def _print_summary(result: Adjusted) -> None:
    print(
        f"{counted(len(result.marks), 'mark')}, {counted(result.observations, 'observation')}, "
        f"{counted(result.degrees_of_freedom, 'degree')} of freedom"
    )
    if (test := result.global_test) and (factor := result.variance_factor) is not None:
        verdict = "passes" if test.passed else "fails"
        if factor < test.lower:
            verdict += " low: the observations are better than their sigmas say"
        print(
            f"Variance factor {factor:.4g}, expected from {test.lower:.3g} to "
            f"{test.upper:.3g}: the global test {verdict}"
        )
    groups = [row for row in result.variance_components if row.variance_factor is not None]
    for row in groups:
        if row.applied or sum(other.by == row.by for other in groups) > 1:
            text = f"  {row.by} {row.group}: variance factor {row.variance_factor:.3g}"
            print(printable(text) + (", applied" if row.applied else ""))
    if closures := result.closures:
        judged = int(np.isfinite(closures["tolerance"]).sum())
        verdict = f"{result.closures_exceeded:,} of {judged:,} over their limit"
        if judged < len(closures):
            verdict += f", and {len(closures) - judged:,} not judged"
        largest = f"the largest {1000 * np.abs(closures['misclosure']).max():.2f} mm"
        print(
            f"{counted(len(closures), 'closure')}, {largest}: "
            + (verdict if judged else "none judged, for want of --class or --setup-limit")
        )


adjust_gnss = adjust_differences = adjust_levelling
adjust_accept = "Accepted run {adjustment}: it gives the heights of {benchmarks:,} benchmarks"
adjust_report = "Wrote the report of run {run} to {file}"


def adjust_covariance(result: MarkCovariance, _: object) -> None:
    rows = zip(result.rows, result.covariance, strict=True)
    print_table(["", *result.rows], ([name, *(f"{v:z.5e}" for v in row)] for name, row in rows))


def compare(result: Compared, _: object) -> None:
    marks, run = result.marks.columns, result.run
    verdict = np.select([marks["moved"], marks["stable"]], ["moved", "stable"], "not significant")
    order = np.argsort(~marks["moved"], kind="stable")
    shown = "name movement sigma rate verdict"
    print_columns(take(marks | {"verdict": verdict}, order), shown, rest="the view geoid.movements")
    flagged = ", flagged and kept out of fits" if result.flagged and result.moved else ""
    print(f"{counted(result.stable, 'mark')} stable; {result.moved:,} moved{flagged}")
    print(f"Stored as run {run}; `geoiddb adjust report {run} FILE.html` draws the map")


def sea_level(found: MeanSeaLevel, _: object) -> None:
    lines = [
        f"{found.gauge}: {found.months} months, {found.first:.1f} to {found.last:.1f}",
        f"Mean sea level at {found.epoch:.1f}: {found.mean_sea_level:.4f} ± "
        f"{found.sigma:.4f} m above the gauge's zero",
    ]
    if found.trend is not None and found.sigma_trend is not None:
        lines.append(f"Trend: {1000 * found.trend:+.2f} ± {1000 * found.sigma_trend:.2f} mm a year")
    for name, cycle in found.cycles.items():
        amplitude, sigma = 1000 * cycle.amplitude, 1000 * cycle.sigma
        lines.append(f"{name.capitalize()} amplitude: {amplitude:.1f} ± {sigma:.1f} mm")
    if tie := found.tie:
        lines.append(
            f"{tie.name} is now {tie.normal_height:.4f} ± {tie.sigma_normal:.4f} m on "
            f"the datum {tie.vertical_datum}. To adjust on it, give `adjust levelling` "
            f"this campaign too, and --fix {tie.name}"
        )
    print(printable("\n".join(lines)))
