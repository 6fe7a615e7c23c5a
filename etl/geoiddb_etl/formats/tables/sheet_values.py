"""A workbook's sheet, from the values that it stores to the text that its author typed."""

import bisect
import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from geoiddb.errors import BadInput
from geoiddb_etl.formats.tables.cells import (
    HEAD_ROWS,
    MAX_COLUMNS,
    MAX_SHEET_ROWS,
    Block,
    Extent,
    Row,
    fitted,
    is_empty,
)

#: In the rectangle that holds all of a sheet's values, which is read whole.
MAX_CELLS = 50_000_000
_BLOCK_ROWS = 20_000
_PADDED_FORMAT = re.compile(r"(0+)(?:\.(0+))?")


@dataclass
class Appearance:
    """What the values of a sheet do not tell. Rows are counted from 1, and columns from 0."""

    #: By column, each row at which the format of its numbers changes, and the new format.
    formats: dict[int, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))
    #: By row and column, what stands in a cell that has no value: an error, or its formula.
    stand_ins: dict[tuple[int, int], str] = field(default_factory=dict)
    #: The same, for cells whose value is not to be used.
    overrides: dict[tuple[int, int], str] = field(default_factory=dict)
    #: As far as there are values.
    height: int = 0
    width: int = 0

    def set_format(self, row: int, column: int, number_format: str) -> None:
        changes = self.formats[column]
        if number_format != (changes[-1][1] if changes else ""):
            changes.append((row, number_format))

    def runs(self, column: int, first: int, end: int) -> Iterator[tuple[int, int, str]]:
        """The stretches of these rows that have one format."""
        changes = self.formats[column]
        index = bisect.bisect_right(changes, first, key=lambda change: change[0]) - 1
        while first < end:
            stop = min(changes[index + 1][0], end) if index + 1 < len(changes) else end
            yield first, stop, changes[index][1] if index >= 0 else ""
            first, index = stop, index + 1

    def check_size(self, path: Path, sheet: str) -> None:
        if self.height > MAX_SHEET_ROWS or self.width > MAX_COLUMNS:
            raise BadInput(
                f"{path}, sheet {sheet}: more than {MAX_SHEET_ROWS:,} rows "
                f"or {MAX_COLUMNS:,} columns"
            )
        if self.height * self.width > MAX_CELLS:
            raise BadInput(
                f"{path}, sheet {sheet}: its values span {self.height:,} rows and {self.width:,} "
                f"columns, over {MAX_CELLS:,} cells. Delete any stray ones, or save it as CSV"
            )


@dataclass(frozen=True)
class StoredSheet:
    name: str
    #: Gives every row from the first, all of one length, with "" for an empty cell.
    rows: Callable[[], Iterator[Sequence[Any]]]
    appearance: Appearance


class Worksheet:
    separator = encoding = ""

    def __init__(
        self,
        stored: StoredSheet,
        format: str,
        decimal: str | None,
        guard: Callable[[], AbstractContextManager[None]],
    ) -> None:
        """`guard` makes a refusal of what a damaged file raises."""
        self.stored, self.name, self.format, self._guard = stored, stored.name, format, guard
        self.mark = "," if decimal == "comma" else "."
        rows = (row for batch, _ in self._batches(1, HEAD_ROWS) for row in batch)
        self.head = list(islice(rows, HEAD_ROWS))

    def blocks(self, extent: Extent) -> Iterator[Block]:
        width = extent.width
        for rows, retyped in self._batches(extent.first_row, _BLOCK_ROWS):
            # The empty cells at the end of a row are cells all the same.
            rows = [
                r if len(r.cells) >= width else Row(r.number, fitted(r.cells, width)) for r in rows
            ]
            if rows:
                yield replace(Block.of_rows(rows, width), retyped=frozenset(retyped))

    def _batches(self, first: int, size: int) -> Iterator[tuple[list[Row], set[tuple[int, int]]]]:
        """The rows that are not empty, and which cells are a date or a power of ten."""
        source = islice(self.stored.rows(), first - 1, None)
        stand_ins, overrides = self.stored.appearance.stand_ins, self.stored.appearance.overrides
        while True:
            with self._guard():
                batch = list(islice(source, size))
            if not batch:
                return
            retyped: set[tuple[int, int]] = set()
            stored = enumerate(zip(*batch, strict=True))
            columns = [self._texts(index, first, values, retyped) for index, values in stored]
            for number in range(first, first + len(batch)) if stand_ins or overrides else ():
                for index, texts in enumerate(columns):
                    own = texts[number - first] or stand_ins.get((number, index), "")
                    texts[number - first] = overrides.get((number, index), own)
            rows = []
            for number, cells in enumerate(map(list, zip(*columns, strict=True)), first):
                while cells and not cells[-1]:
                    cells.pop()
                if not is_empty(cells):
                    rows.append(Row(number, cells))
            yield rows, retyped
            first += len(batch)

    def _texts(
        self, column: int, first: int, values: Sequence[Any], retyped: set[tuple[int, int]]
    ) -> list[str]:
        texts: list[str] = []
        for start, stop, number_format in self.stored.appearance.runs(
            column, first, first + len(values)
        ):
            padded, power = _PADDED_FORMAT.fullmatch(number_format), "E+" in number_format
            for row, value in enumerate(values[start - first : stop - first], start):
                kind = type(value)
                if kind is float or kind is int:
                    texts.append(_number_text(value, padded).replace(".", self.mark))
                    if power:
                        retyped.add((row, column))
                elif kind is str or kind is bool:
                    texts.append(value if kind is str else str(value).upper())
                else:
                    texts.append(_time_text(value))
                    retyped.add((row, column))
        return texts


def _number_text(value: float, padded: re.Match[str] | None) -> str:
    """All 15 digits that a spreadsheet keeps, with the zeros that its format adds, as in 0012."""
    text = f"{value:.0f}" if 1e15 <= abs(value) < 1e20 else f"{value:.15g}"
    if padded is None or "e" in text:
        return text
    whole, _, fraction = text.partition(".")
    fraction = fraction.ljust(len(padded[2] or ""), "0")
    return whole.zfill(len(padded[1])) + (f".{fraction}" if fraction else "")


def _time_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        # Spreadsheets have no angles, so degrees are often kept as hours.
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).removesuffix(" 00:00:00")
