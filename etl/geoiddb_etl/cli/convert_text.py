"""Converted and carried heights, printed for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geoiddb.wording import counted
from geoiddb_etl.cli.long_tables import print_columns
from geoiddb_etl.cli.output import print_table, printable

if TYPE_CHECKING:
    from geoiddb_etl.jobs.convert import Convert, DifferenceOfHeights
    from geoiddb_etl.jobs.convert.carry import Carried
    from geoiddb_etl.jobs.convert.height_difference import HeightDifference
    from geoiddb_etl.jobs.convert.points import Converted


def convert(result: Converted, request: Convert) -> None:
    if output := request.output:
        total = counted(sum(result.counts.values()), "point")
        print(f"{output}: {result.counts['ok']:,} of {total} converted with {result.release}")


def height_difference(found: HeightDifference, request: DifferenceOfHeights) -> None:
    apart = f"{found.distance / 1000:.3f} km apart, by {found.release}"
    print(printable(f"{request.end} minus {request.start}, {apart}"))
    parts = (
        ("ellipsoidal height", found.ellipsoidal_difference, found.sigma_ellipsoidal),
        ("height anomaly", found.anomaly_difference, found.sigma_anomaly),
        ("normal height", found.normal_difference, found.sigma),
    )
    rows = ((what, f"{v:+.4f}", None if s is None else f"{s:.4f}") for what, v, s in parts)
    print_table(("difference of", "metres", "sigma"), rows)
    if found.correlation is not None:
        print(f"The release's errors at the two points correlate by {found.correlation:.2f}")


def carry(result: Carried, _: object) -> None:
    own = "spread nearest_base distance_km along_km beside_km"
    shown = f"name normal_height sigma height_anomaly {own} levelled_height status"
    print_columns(result.points.columns, shown, len(result.points))
    through = f", through {result.release}" if result.release else ""
    print(f"Stored as run {result.run}{through}. No benchmark's height was changed")


interpolate = carry
