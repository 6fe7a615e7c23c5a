"""A table written again with columns added, as CSV, JSON or xlsx, a block at a time."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from geoiddb.errors import BadInput
from geoiddb.notices import warn
from geoiddb_etl.formats.tables.cells import MAX_SHEET_ROWS, Block, is_empty, matches

#: Added lengths are written to a tenth of a millimetre.
DECIMALS = 4
#: What a spreadsheet would run: a sign alone, or before a number or an angle, is harmless.
_FORMULA = r"^\s*(?:[=@].|[-+].*(?:[(|!]|[A-Za-z][0-9]*$))"
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,8})(?:\.([0-9]{1,12}))?")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_MAX_CELL = 32_767

Added = Mapping[str, NDArray[Any]]


class Writer:
    """Takes the original headings followed by the added ones. `numeric` are the columns read."""

    def __init__(self, headings: Sequence[str], numeric: Sequence[int]) -> None:
        self.headings, self.numeric = headings, numeric

    def write(self, block: Block, added: Added) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """End the file, after the last block."""


def _surplus(block: Block) -> dict[int, list[str]]:
    """By index in the block, the cells that had no heading. They go after the added columns."""
    extra = {row: cells[len(block.columns) :] for row, cells in block.ragged.items()}
    return {int(block.rows.searchsorted(row)): c for row, c in extra.items() if not is_empty(c)}


def _rows(block: Block, added: Added) -> Iterator[tuple[Sequence[str], list[Any], list[str]]]:
    """Each row's own cells, its added values with None for NaN, and its surplus cells."""
    own = zip(*(column.to_pylist() for column in block.columns), strict=True)
    rounded = (v if v.dtype == object else _rounded(v) for v in added.values())
    new = zip(*(values.tolist() for values in rounded), strict=True)
    surplus = _surplus(block)
    for index, (cells, values) in enumerate(zip(own, new, strict=True)):
        stated = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
        yield cells, stated, surplus.get(index, [])


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    return np.round(values, DECIMALS) + 0.0  # Adding zero takes the sign off -0.0.


class CsvWriter(Writer):
    """Commas and decimal points. Quotes are the only thing added to a cell."""

    def __init__(self, file: TextIO, headings: Sequence[str], numeric: Sequence[int]) -> None:
        super().__init__(headings, numeric)
        self.file = file
        self._warned = self._started = False

    def write(self, block: Block, added: Added) -> None:
        if not self._started:
            self.file.write(_line(self.headings) + "\n")
            self._started = True
        self._warn_of_formulas(block)
        columns = [*map(_quoted, block.columns), *map(_as_text, added.values())]
        lines = pc.binary_join_element_wise(*columns, ",")
        if surplus := _surplus(block):
            tails = [f",{_line(surplus[i])}" if i in surplus else "" for i in range(len(block))]
            lines = pc.binary_join_element_wise(lines, pa.array(tails), "")
        self.file.write(_joined(lines, "\n") + "\n")

    def _warn_of_formulas(self, block: Block) -> None:
        for index, cells in enumerate(block.columns):
            if self._warned or not _holds(cells, "=@(|!" if index in self.numeric else "=@+-"):
                continue
            if (found := matches(cells, _FORMULA)).any():
                self._warned = True
                warn(
                    "cell-like-formula",
                    "row {row} has a cell that a spreadsheet may run as a formula. CSV gives it "
                    "back as typed; in `output=FILE.xlsx` it stays text",
                    row=block.rows[found.argmax()],
                )


def _joined(cells: pa.Array, separator: str) -> str:
    return pc.binary_join(pa.ListArray.from_arrays([0, len(cells)], cells), separator)[0].as_py()


def _holds(cells: pa.Array, characters: str) -> bool:
    """A quick look through all the column's bytes, which spares most columns a regex."""
    data = bytes(cells.buffers()[2] or b"")
    return any(character in data for character in characters.encode())


def _quoted(cells: pa.Array) -> pa.Array:
    if not _holds(cells, '",\r\n'):
        return cells
    wrapped = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(matches(cells, '[",\r\n]'), wrapped, cells)


def _line(cells: Sequence[str]) -> str:
    return _joined(_quoted(pa.array(cells, pa.string())), ",")


def _as_text(values: NDArray[Any]) -> pa.Array:
    if values.dtype == object:
        return _quoted(pa.array(values, pa.string()))
    # Arrow prints a decimal with all its places, and a decimal is a scaled integer.
    missing = np.isnan(values)
    scaled = pa.array(np.rint(np.where(missing, 0, values) * 10**DECIMALS).astype(np.int64))
    decimals = scaled.cast(pa.decimal128(19, 0)).view(pa.decimal128(19, DECIMALS))
    return pc.if_else(missing, "", decimals.cast(pa.string()))


def distinct_keys(headings: Sequence[str]) -> list[str]:
    return [
        heading if heading and headings.index(heading) == index else f"column_{index + 1}"
        for index, heading in enumerate(headings)
    ]


class JsonWriter(Writer):
    """The start of one object: `points`, with the original cells as text. Its caller ends it."""

    def __init__(self, file: TextIO, headings: Sequence[str], numeric: Sequence[int]) -> None:
        super().__init__(headings, numeric)
        self.file = file
        self._before = '{\n  "points": [\n    '
        self._keys = distinct_keys(headings)

    def write(self, block: Block, added: Added) -> None:
        for cells, values, surplus in _rows(block, added):
            point = dict(zip(self._keys, (*cells, *values), strict=True))
            point |= {f"column_{n}": cell for n, cell in enumerate(surplus, len(point) + 1)}
            self.file.write(self._before + json.dumps(point, ensure_ascii=False))
            self._before = ",\n    "

    def finish(self) -> None:
        self.file.write("\n  ],")


class WorkbookWriter(Writer):
    """Positions and heights are numbers. Every other cell is text, whatever it looks like."""

    def __init__(self, file: BinaryIO, headings: Sequence[str], numeric: Sequence[int]) -> None:
        import openpyxl
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.utils import get_column_letter

        super().__init__(headings, numeric)
        self.file, self._count = file, 1
        self._book = openpyxl.Workbook(write_only=True)
        self._sheet = self._book.create_sheet("Heights")
        self._new_cell = WriteOnlyCell
        self._sheet.freeze_panes = "A2"
        for number, heading in enumerate(headings, 1):
            self._sheet.column_dimensions[get_column_letter(number)].width = max(
                len(heading) + 2, 15
            )

    def write(self, block: Block, added: Added) -> None:
        if self._count == 1:
            self._sheet.append([self._text(heading) for heading in self.headings])
        self._count += len(block)
        if self._count > MAX_SHEET_ROWS:
            raise BadInput(f"a sheet holds only {MAX_SHEET_ROWS:,} rows: write CSV instead")
        for cells, values, surplus in _rows(block, added):
            own = [self._original(index, cell) for index, cell in enumerate(cells)]
            new = [
                self._number(v, DECIMALS) if isinstance(v, float) else self._text(v) for v in values
            ]
            self._sheet.append([*own, *new, *map(self._text, surplus)])

    def finish(self) -> None:
        self._book.save(self.file)

    def _original(self, index: int, text: str) -> object:
        number = _NUMBER.fullmatch(text) if index in self.numeric else None
        # Only text keeps more than 15 digits, or the sign of zero degrees.
        if number and len(text) <= 16 and text != "-0":
            return self._number(float(text), len(number[1] or ""))
        return self._text(text)

    def _number(self, value: float, decimals: int) -> object:
        cell = self._new_cell(self._sheet, value)
        cell.number_format = f"0.{'0' * decimals}".rstrip(".")
        return cell

    def _text(self, text: str | None) -> object:
        if not text:
            return None
        escaped = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
        if len(escaped) > _MAX_CELL:
            raise BadInput(f"a sheet's cell holds only {_MAX_CELL:,} characters: write CSV instead")
        cell = self._new_cell(self._sheet, escaped)
        cell.data_type, cell.number_format = "s", "@"
        return cell
