"""What only shows when the rows of a table are compared with each other."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoiddb.geodesy.arrays import Booleans
from geoiddb_etl.formats.kinds.aliases import SUMMARIES
from geoiddb_etl.formats.kinds.benchmark_table import BENCHMARKS
from geoiddb_etl.formats.kinds.levelling_books import BOOKS
from geoiddb_etl.formats.kinds.network_tables import SOLUTIONS
from geoiddb_etl.formats.tables.cells import PADDING, Block, matches
from geoiddb_etl.formats.tables.problems import RowList, quoted
from geoiddb_etl.formats.tables.table import Columns, Table
from geoiddb_etl.formats.tables.values import TEXT_TYPES, field_cells

#: Metres from the Earth's centre, between which every mark lies.
_RADII = (6_340_000, 6_400_000)
#: A sign or a hemisphere may come before the first digit. A spreadsheet's #REF! was a number.
_START_OF_NUMBER = r"^\PL*\pL?\PL*[0-9]|^#"


def remarks(table: Table, block: Block) -> Booleans:
    """Which rows among benchmarks are words alone: subheadings, footnotes and signatures."""
    wordy = np.full(len(block), table.kind is BENCHMARKS)
    for name, field in table.fields.items():
        if name != "name" and wordy.any():
            stated = r"\S" if field.column.type in TEXT_TYPES else _START_OF_NUMBER
            wordy &= ~matches(field_cells(field, block), stated)
    spilt = [row for row, cells in block.ragged.items() if len(cells) > len(table.headings)]
    return wordy & ~np.isin(block.rows, spilt) & ~wordy.all()


def check_rows(table: Table, block: Block, columns: Columns) -> None:
    """Add to the table's problems the rows that are incomplete, or are not data, or mistyped."""
    if table.kind not in BOOKS:  # Their sums are checked against their readings.
        _check_summaries(table, block)
    _check_blanks(table, block, columns)
    _check_decimal_points(table, block, columns)
    _check_geocentric(table, block, columns)


def _blank(values: NDArray[Any]) -> Booleans:
    return ~values.astype(bool) if values.dtype == object else np.isnan(values)


def _check_summaries(table: Table, block: Block) -> None:
    for index in range(max(len(block) - 3, 1), len(block)):
        cells = (column[index].as_py().strip(PADDING) for column in block.columns)
        label = next(filter(None, cells), "")
        if label.lower().rstrip(":") in SUMMARIES.split(", "):
            cause = "looks like a sum or a mean, not a measurement: delete the row"
            table.problems.add(block.rows[index], quoted(label), cause)


def _check_blanks(table: Table, block: Block, columns: Columns) -> None:
    reported = set(table.problems.rows)
    blank = {name: _blank(values) for name, values in columns.items()}
    for name in table.kind.filled:
        if name in columns:
            made = "the position" if name == "name" else name
            heading = table.fields[name].heading if name in table.fields else made
            for row in block.rows[blank[name]].tolist():
                if row not in reported:
                    table.problems.add(row, heading, "is empty")
    if table.kind is BENCHMARKS:
        bare = np.all([blank[name] for name in columns if name != "name"], axis=0)
        for index in np.flatnonzero(bare & ~blank["name"]):
            if block.rows[index] not in reported:
                cause = "has nothing beside it: delete the row, or start it with '# '"
                table.problems.add(block.rows[index], "name", cause, quoted(columns["name"][index]))


def _check_decimal_points(table: Table, block: Block, columns: Columns) -> None:
    """A long whole number, far above a column of numbers with decimals, has lost its point."""
    for name, field in table.fields.items():
        if field.column.type != "length" or name not in columns or table.units.applied:
            continue
        sizes = np.abs(columns[name]) / (field.unit.size if field.unit else 1)
        fractions = np.abs(sizes - np.rint(sizes))
        whole, usual = fractions < 1e-7, fractions >= 1e-7
        if not whole.any() or usual.sum() < max(2, 2 * whole.sum()):
            continue
        suspects = np.flatnonzero(whole & (sizes > max(1000, 20 * sizes[usual].max())))
        if len(suspects):
            cells = field_cells(field, block).take(suspects)
            for i in np.flatnonzero(matches(cells, "^[-+]?[0-9]*([1-9][0-9]|[1-9])$")):
                cause = "is far above the others and has no decimal point: is it lost?"
                row, cell = block.rows[suspects[i]], quoted(cells[i].as_py())
                table.problems.add(row, field.heading, cause, cell)


def _check_geocentric(table: Table, block: Block, columns: Columns) -> None:
    """Plane coordinates with a height must not be taken for a GNSS solution."""
    if table.kind is SOLUTIONS and {"x", "y", "z"} <= columns.keys():
        with np.errstate(over="ignore"):
            radius = np.hypot(np.hypot(columns["x"], columns["y"]), columns["z"])
        for row in block.rows[(radius < _RADII[0]) | (radius > _RADII[1])]:
            cause = (
                "are not geocentric coordinates on the Earth: if they are projected, give `crs=`"
            )
            table.problems.add(row, "x, y, z", cause)


def first_occurrences(table: Table, block: Block, columns: Columns) -> Booleans:
    """Which rows are no copy of an earlier one. Rows that share only their key are problems."""
    keep = np.ones(len(block), bool)
    names = [name for name in table.kind.key if name in columns]
    parts = [_comparable(columns[name]) for name in names]
    keys = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    # Sorting a million hashes is three times as quick as filling a set.
    if np.diff(np.sort(np.fromiter(map(hash, keys), np.int64))).all():
        return keep
    groups = defaultdict(list)
    for index, (key, row) in enumerate(zip(keys, block.rows.tolist(), strict=True)):
        if row not in table.problems.rows:
            groups[key].append(index)
    for indexes in (indexes for indexes in groups.values() if len(indexes) > 1):
        keep[indexes[1:]] = False
        differing = [n for n in columns if len(set(_comparable(columns[n][indexes]))) > 1]
        if differing:
            others = RowList()
            others.extend(block.rows[indexes[1:]].tolist())
            label = ", ".join(quoted(str(columns[name][indexes[0]])) for name in names)
            cause = f"comes again with another {differing[0]}"
            subject = " and ".join(names)
            table.problems.add(
                block.rows[indexes[0]], subject, cause, f"{label} (also in {others})"
            )
    return keep


def _comparable(values: NDArray[Any]) -> list[object]:
    """The values with None for NaN, which does not equal itself."""
    if values.dtype == object:
        return values.tolist()
    return [None if math.isnan(value) else value for value in values.tolist()]
