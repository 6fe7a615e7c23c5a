"""A whole table to checked records."""

from collections.abc import Sequence

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Integers
from geoiddb.notices import warn
from geoiddb.wording import counted
from geoiddb_etl.formats.kinds.benchmark_table import BENCHMARKS
from geoiddb_etl.formats.kinds.spec import Kind
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.records import Records, Survey
from geoiddb_etl.formats.tables.cells import Block, is_blank, trimmed
from geoiddb_etl.formats.tables.checks import check_rows, first_occurrences, remarks
from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.formats.tables.made_names import names_from_positions
from geoiddb_etl.formats.tables.opening import open_table
from geoiddb_etl.formats.tables.problems import RowList, quoted
from geoiddb_etl.formats.tables.table import Table


class BadRows(BadInput):
    """The headings of a kind of table, over rows that do not fit it."""

    kind: Kind | None = None


def read_table(
    source: TableSource, kinds: Sequence[Kind], options: ReadOptions | None = None
) -> Survey:
    """Read a table as whichever of `kinds` its columns show it to be, or list all its bad rows."""
    with open_table(source, kinds, options or ReadOptions()) as table:
        blocks = list(table.blocks())
    if not blocks:
        raise BadInput(f"{source} has headings but no rows")
    block = Block.joined(blocks)
    del blocks
    if (wordy := remarks(table, block)).any():
        sentence = "{file}: left out for holding no number: {listing}"
        warn("remarks-left-out", sentence, file=source, **_left_out(block.rows[wordy]))
        block = block.only(~wordy)
    columns, rows = table.read(block), block.rows
    if nameless := table.kind is BENCHMARKS and "name" not in columns:
        columns["name"] = names_from_positions(columns)
    check_rows(table, block, columns)
    keep = first_occurrences(table, block, columns)
    if table.problems:
        count = counted(len(table.problems.rows), "bad row")
        refusal = BadRows(f"{source} has {count}:\n{table.problems}")
        refusal.kind = table.kind
        raise refusal
    _note_ignored_columns(table, block)
    if "epoch" in columns and all(column.name != "epoch" for column in table.kind.columns):
        sentence = (
            "{file}: a table of {kind} keeps no epoch, so {epochs} is not recorded, and nothing is "
            "moved from one epoch to another"
        )
        epochs = np.unique(columns["epoch"][~np.isnan(columns["epoch"])]).tolist()
        warn("epoch-not-kept", sentence, file=source, kind=table.kind.name, epochs=epochs)
    if nameless:
        sentence = (
            "{file} has no column of names, so its benchmarks are named after their positions, as "
            "in {first}. If it has one, give `column=name=HEADING`"
        )
        warn("names-made", sentence, file=source, first=columns["name"][0])
    if not keep.all():
        sentence = "{file}: left out as copies of earlier rows: {listing}"
        warn("copies-left-out", sentence, file=source, **_left_out(rows[~keep]))
        columns, rows = {name: values[keep] for name, values in columns.items()}, rows[keep]
    ordered = {c.name: columns[c.name] for c in table.kind.columns if c.name in columns}
    records = Records(table.kind.name, ordered, rows)
    stated = table.statements.of_whole_table(columns)
    return Survey(
        table.format, (records,), understood=table.understood(), stated=stated, datum=table.datum
    )


def _left_out(rows: Integers) -> dict[str, object]:
    listing = RowList(limit=20)
    listing.extend(rows.tolist())
    return {"rows": rows, "listing": str(listing)}


def _note_ignored_columns(table: Table, block: Block) -> None:
    settled = table.settled
    ignored = {
        index + 1: heading
        for index, heading in enumerate(table.headings)
        if index not in settled and not is_blank(trimmed(block.columns[index])).all()
    }
    if ignored:
        warn(
            "columns-not-read",
            "{file}: not read, in a table of {kind}: {listing}. `column=` maps a heading to one of "
            "our columns",
            file=table.path,
            kind=table.kind.name,
            headings=list(ignored.values()),
            listing=", ".join(quoted(h) if h else f"column {n}" for n, h in ignored.items()),
        )
