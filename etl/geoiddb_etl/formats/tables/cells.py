"""Cells as typed, before any meaning is given to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoiddb.geodesy.arrays import Booleans, Integers
from geoiddb.notices import warn

MAX_COLUMNS = 1000
MAX_SHEET_ROWS = 1_048_576
#: How many rows from the top are searched for the headings.
HEAD_ROWS = 200
#: What is trimmed from both ends of a cell: spaces of every width, and the padding of exports.
PADDING = " \t\n\r\x00\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
#: A row of nothing but these only rules the table off.
_RULE = PADDING + "-—=_`"


class Row(NamedTuple):
    number: int
    cells: list[str]


class Extent(NamedTuple):
    """Where the data is, below the headings."""

    first_row: int
    width: int
    #: The columns that hold an angle, which may have spaces within it.
    angles: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows, as one Arrow array of text for each column."""

    rows: Integers
    columns: Sequence[pa.Array]
    #: By row number, the cells of rows that have too few or too many.
    ragged: dict[int, list[str]] = field(default_factory=dict)
    #: The row numbers and columns of cells that a spreadsheet holds as a date or a power of ten.
    retyped: frozenset[tuple[int, int]] = frozenset()

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def of_rows(cls, rows: Sequence[Row], width: int) -> "Block":
        ragged = {number: cells for number, cells in rows if len(cells) != width}
        even = [cells if len(cells) == width else fitted(cells, width) for _, cells in rows]
        columns = [pa.array([cells[i] for cells in even], pa.string()) for i in range(width)]
        return cls(np.array([row.number for row in rows], np.int64), columns, ragged)

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        columns = zip(*(block.columns for block in blocks), strict=True)
        return cls(
            np.concatenate([block.rows for block in blocks]),
            [pa.concat_arrays(parts) for parts in columns],
            {number: cells for block in blocks for number, cells in block.ragged.items()},
            frozenset().union(*(block.retyped for block in blocks)),
        )

    def without_empty_rows(self) -> "Block":
        """The rows that are neither empty nor a comment."""
        first = pc.utf8_trim(self.columns[0], _RULE)
        doubtful = np.flatnonzero(is_blank(first) | flags(pc.starts_with(first, "#")))
        if not len(doubtful):
            return self
        empty = np.ones(len(doubtful), bool)
        for column in self.columns[1:]:
            empty &= is_blank(pc.utf8_trim(column.take(doubtful), _RULE))
        for i in np.flatnonzero(np.isin(self.rows[doubtful], list(self.ragged))):
            empty[i] = is_empty(self.ragged[self.rows[doubtful[i]]][1:])
        keep = np.ones(len(self), bool)
        comment = flags(pc.starts_with(first.take(doubtful), "# "))
        keep[doubtful] = ~(empty | comment)
        if whole := set(self.rows[doubtful[comment & ~empty]].tolist()) - set(self.ragged):
            sentence = "left out as comments, for starting with '# ': row {rows}"
            warn("comments-left-out", sentence, rows=sorted(whole))
        return self.only(keep)

    def only(self, keep: Booleans) -> "Block":
        dropped = set(self.rows[~keep].tolist())
        return replace(
            self,
            rows=self.rows[keep],
            columns=[column.filter(keep) for column in self.columns],
            ragged={row: cells for row, cells in self.ragged.items() if row not in dropped},
        )


class Sheet(Protocol):
    """A sheet of a workbook, or a text file split in one way."""

    format: str
    name: str
    #: What stands between cells: nothing in a workbook.
    separator: str
    #: Of a text file, and else nothing.
    encoding: str
    #: The first rows that are not empty.
    head: list[Row]

    def blocks(self, extent: Extent) -> Iterator[Block]: ...


def fitted(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def is_empty(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip(_RULE)


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, PADDING)


def flags(mask: pa.Array) -> Booleans:
    return mask.to_numpy(zero_copy_only=False)


def is_blank(cells: pa.Array) -> Booleans:
    return pc.binary_length(cells).to_numpy() == 0


def matches(cells: pa.Array, pattern: str) -> Booleans:
    return flags(pc.match_substring_regex(cells, pattern))
