"""A table written again as it was laid out: its own lines, with cells added or one replaced."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import pyarrow as pa
import pyarrow.compute as pc

from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import Block, Row, fitted
from geoiddb_etl.formats.tables.headings import fold
from geoiddb_etl.formats.tables.layout import Layout
from geoiddb_etl.formats.tables.table import Table
from geoiddb_etl.formats.tables.writers import Added, FormulaWatch, Writer, as_text
from geoiddb_etl.formats.text import open_binary

_MARK = "\ufeff"


def heading_rows(layout: Layout, headings: Sequence[str]) -> list[Row]:
    """The table's none, one or two rows of headings, changed and lengthened to `headings`."""
    width = len(layout.headings)
    rows = [Row(number, fitted(cells, width)) for number, cells in layout.heading_rows]
    for index, (old, new) in enumerate(zip(layout.headings, headings, strict=False)):
        if rows and old != new:
            # The upper row may span other columns, and the lower hold only a unit.
            named = fold(rows[-1].cells[index]) not in ("", *units.ALL_SPELLINGS)
            rows[-1 if named else 0].cells[index] = new
    for row, added in zip(rows, (headings[width:], [""] * len(headings[width:])), strict=False):
        row.cells.extend(added)
    return rows


def rows_above(layout: Layout, headings: Sequence[str]) -> list[list[str]]:
    """The titles and the headings, each in its own row of the sheet."""
    rows = dict([*layout.titles, *heading_rows(layout, headings)])
    return [rows.get(number, []) for number in range(1, max(rows, default=0) + 1)]


def exact_encoding(path: Path, encoding: str) -> str:
    """The codec that takes a byte-order mark for a character, and so gives the same bytes back."""
    name = codecs.lookup(encoding).name
    if name in ("utf-16", "utf-32"):
        with open_binary(path) as file:
            return f"{name}-{'le' if file.read(2) == codecs.BOM_UTF16_LE else 'be'}"
    return name.removesuffix("-sig")


def lacks_mark(path: Path, encoding: str) -> bool:
    """Whether a spreadsheet would garble the file's accents, for want of a byte-order mark."""
    with open_binary(path) as file:
        if encoding != "utf-8" or file.peek(3).startswith(codecs.BOM_UTF8):
            return False
        return not all(chunk.isascii() for chunk in iter(lambda: file.read(1 << 20), b""))


@dataclass(frozen=True)
class _Line:
    """A row's text, in the pieces that its cells were typed as."""

    pieces: list[str]
    #: What follows the last cell.
    end: str


class KeptWriter(Writer):
    """Copies what is no row of data. Both files must be open with no translation of line ends."""

    def __init__(
        self, file: TextIO, source: TextIO, table: Table, headings: Sequence[str], with_mark: bool
    ) -> None:
        super().__init__(headings, ())
        self.file, self._source, self._table = file, source, table
        self._separator, self._width = table.layout.sheet.separator, len(table.headings)
        between = re.escape(self._separator)
        self._cell = re.compile(
            rf'(?:^|{between})( *"(?:[^"]|"")*" *(?={between}|$)|[^{between}]*)'
        )
        self._formulas = FormulaWatch(headings, table.numeric)
        self._with_mark, self._next = with_mark, 1

    def write(self, block: Block, added: Added) -> None:
        if self._next == 1:
            self._write_headings()
        self._formulas.look_at(block)
        new = [
            self._with_own_mark(as_text(values), values.dtype != object)
            for values in added.values()
        ]
        own = zip(*(column.to_pylist() for column in block.columns), strict=True)
        for number, cells, values in zip(
            block.rows.tolist(), own, zip(*new, strict=True), strict=True
        ):
            line = self._take(Row(number, block.ragged.get(number) or list(cells)))
            if self.replaced is None:
                self._put(line, {}, values)
            else:
                self._put(line, {self.replaced: values[0]}, ())

    def finish(self) -> None:
        self.file.writelines(self._source)

    def _write_headings(self) -> None:
        marked = self._source.read(1) == _MARK
        if not marked:
            self._source.seek(0)
        self.file.write(_MARK * (marked or self._with_mark))
        layout = self._table.layout
        for old, new in zip(layout.heading_rows, heading_rows(layout, self.headings), strict=True):
            pairs = enumerate(zip(fitted(old.cells, self._width), new.cells, strict=False))
            changed = {index: cell for index, (before, cell) in pairs if before != cell}
            self._put(self._take(old), changed, new.cells[self._width :])

    def _with_own_mark(self, cells: pa.Array, numeric: bool) -> list[str]:
        comma = numeric and self._table.mark == ","
        return (pc.replace_substring(cells, ".", ",") if comma else cells).to_pylist()

    def _take(self, row: Row) -> _Line:
        for _ in range(row.number - self._next):
            self.file.write(self._source.readline())
        count = 1 + "".join(row.cells).count("\n")
        whole = "".join([self._source.readline() for _ in range(count)])
        self._next = row.number + count
        if self._separator == " ":
            return _spaced(whole, row.cells)
        text = whole.rstrip("\r\n")
        pieces = self._cell.findall(text) if '"' in text else text.split(self._separator)
        return _Line(pieces, whole[len(text) :])

    def _put(self, line: _Line, changed: dict[int, str], added: Sequence[str]) -> None:
        """Added cells stand under their headings, so cells that have none go after them."""
        pieces, spaced = line.pieces, self._separator == " "
        short = self._width - len(pieces) if added else 0
        pieces += [self._typed("")] * short
        for index, cell in changed.items():
            if index < len(pieces):
                pieces[index] = self._typed(cell).rjust(len(pieces[index]) * spaced)
        pieces[self._width : self._width] = map(self._typed, added)
        self.file.write(("" if spaced else self._separator).join(pieces) + line.end)

    def _typed(self, cell: str) -> str:
        if self._separator == " ":
            return f" {cell or '-'}"
        awkward = self._separator in cell or '"' in cell
        return '"{}"'.format(cell.replace('"', '""')) if awkward else cell


def _spaced(line: str, cells: Sequence[str]) -> _Line:
    """Each piece has the spaces before it."""
    pieces, start = [], 0
    for cell in cells:
        end = start
        for word in cell.split() or ['""']:
            end = max(line.find(word, end) + len(word), end) if word in line[end:] else end
        end += line.startswith('"', end)
        pieces.append(line[start:end])
        start = end
    return _Line(pieces, line[start:])
