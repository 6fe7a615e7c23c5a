"""The life of a release, printed for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geoiddb.wording import counted
from geoiddb_etl.cli.output import print_table
from geoiddb_etl.jobs.releases.diff import Difference, tables

if TYPE_CHECKING:
    from geoiddb.rows import Row
    from geoiddb_etl.jobs.releases.grid_export import Exported
    from geoiddb_etl.jobs.releases.lifecycle import InForce, Published, Withdrawn
    from geoiddb_etl.jobs.releases.packing import Unpacked
    from geoiddb_etl.jobs.releases.rebuild import Rebuilt
    from geoiddb_etl.jobs.releases.vectors import LayersExported
    from geoiddb_etl.jobs.request import Listing


report = "Wrote the report of {release} to {file}"
pack = "packed {release} into {file}"


def publish(result: Published, request: object) -> None:
    print(f"{'already ' * result.already_published}published {result.release}")
    if change := result.change:
        print(
            f"it replaces {result.replaces}: anomalies change by {change.mean:+.4f} m on average, "
            f"RMS {change.rms:.4f} m, from {change.minimum:+.4f} to {change.maximum:+.4f} m"
        )
    elif result.replaces:
        print(f"it replaces {result.replaces}, with which it shares no ground")
    default(result, request)


def releases(rows: Listing, _: object) -> None:
    def cells(row: Row) -> list[object]:
        day, rms = (
            row.published_at and row.published_at.date(),
            row.loo_rms and f"{row.loo_rms:.3f}",
        )
        remark = "default" if row.is_default else row.withdrawn_reason
        return [row.release, row.state, day, row.base, row.frame, rms, remark]

    headings = ["release", "state", "published", "base", "frame", "RMS left out (m)", "note"]
    print_table(headings, map(cells, rows))


def default(result: InForce, _: object) -> None:
    label, frame = result.default, result.default_frame
    expects = f", which expects ellipsoidal heights in {frame}" if frame else ""
    print(f"the default release is {label}{expects}" if label else "there is no default release")


def withdraw(result: Withdrawn, request: object) -> None:
    print(f"withdrew {result.release}; its name now means {result.falls_back_to or 'no release'}")
    default(result, request)


def diff(result: Difference, _: object) -> None:
    if result.statistics is None:
        print(f"{result.old} and {result.new} cover no common ground", end="\n\n")
    for caption, headings, rows in tables(result):
        print(caption)
        print_table(headings, rows)
        print()


def rebuild(result: Rebuilt, _: object) -> None:
    if result.same:
        print(f"{result.release} is rebuilt the same: {result.describe()}")


def export(result: Exported | LayersExported, _: object) -> None:
    from geoiddb_etl.jobs.releases.grid_export import Exported

    if isinstance(result, Exported):
        print(f"{result.release} written to {result.file} as {result.format}")
    else:
        count = counted(sum(result.features.values()), "feature")
        print(f"{count} written to {result.file} as geojson")


def unpack(result: Unpacked, _: object) -> None:
    if result.created:
        print(f"unpacked {result.release} as a draft; next: geoiddb publish {result.release}")
    else:
        print(f"{result.release} is here already ({result.state}), so nothing changed")
