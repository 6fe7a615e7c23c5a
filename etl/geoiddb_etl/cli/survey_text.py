"""Loads, campaigns and flags, printed for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geoiddb.wording import counted, listed
from geoiddb_etl.cli.output import print_table, printable

if TYPE_CHECKING:
    from geoiddb_etl.jobs.request import Listing
    from geoiddb_etl.jobs.survey.flag import Flagged
    from geoiddb_etl.jobs.survey.load import Loaded
    from geoiddb_etl.jobs.survey.preview import Preview, Previewed

retract = "retracted {campaign}"


def load(result: Loaded | Previewed, _: object) -> None:
    from geoiddb_etl.jobs.survey.preview import Previewed

    if isinstance(result, Previewed):
        for preview in result.files:
            _print_preview(preview)
        print("Nothing was loaded.")
        return
    for file in result.files:
        if file.already_loaded:
            print(f"{file.file}: loaded before, so nothing changed (--again restores its values)")
        for kind, counts in file.records.items():
            told = ", ".join(f"{count:,} {what}" for what, count in vars(counts).items() if count)
            print(f"{file.file}: {kind.replace('_', ' ')}: {told}")
        for kind, count in file.skipped.items():
            print(f"{file.file}: not used: {count:,} {kind}")


def _print_preview(file: Preview) -> None:
    told = [f"{kind.replace('_', ' ')}: {count:,}" for kind, count in file.records.items()]
    told += [f"not used: {count:,} {kind}" for kind, count in file.skipped.items()]
    print(printable(f"{file.file} ({file.format}): {'; '.join(told)}"), end="\n\n")
    if file.columns:
        print_table(("In the file", "Read as"), file.columns.items())
        print()
    for rows in file.first.values():
        cells = ([f"{v:.12g}" if isinstance(v, float) else v for v in row.values()] for row in rows)
        print_table(list(rows[0]), cells)
        print()


def campaigns(rows: Listing, _: object) -> None:
    cells = ([r.name, r.created_at.date(), listed(r.files, 4), r.retracted_reason] for r in rows)
    print_table(["campaign", "created", "files", "retracted"], cells)


def flag(result: Flagged, _: object) -> None:
    print(f"Flagged {counted(len(result.benchmarks), 'benchmark')}")
