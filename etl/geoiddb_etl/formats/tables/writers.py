"""A table written again with columns added, as CSV or JSON, a block at a time."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from geoiddb.notices import warn
from geoiddb_etl.formats.tables.cells import Block, is_empty, matches

#: Added lengths are written to a tenth of a millimetre.
DECIMALS = 4
#: What a spreadsheet would run: a sign alone, or before a number or an angle, is harmless.
_FORMULA = r"^\s*(?:[=@].|[-+].*(?:[(|!]|[A-Za-z][0-9]*$))"

Added = Mapping[str, NDArray[Any]]


class Writer:
    """Takes the original headings followed by the added ones. `numeric` are the columns read."""

    #: Whether the table's own numbers must come with decimal points, as the added ones do.
    decimal_points = False
    #: The place of the column that the one added column is to replace, if any.
    replaced: int | None = None

    def __init__(self, headings: Sequence[str], numeric: Sequence[int]) -> None:
        self.headings, self.numeric = headings, numeric
        #: The rows that a sheet or a CSV file starts with.
        self.top: Sequence[Sequence[str]] = [headings]

    def write(self, block: Block, added: Added) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """End the file, after the last block."""

    def columns(self, block: Block, added: Added) -> list[pa.Array]:
        """The block's own cells with the added ones, all as text."""
        own, new = list(block.columns), list(map(as_text, added.values()))
        if self.replaced is not None:
            own[self.replaced] = new.pop()
        return own + new


def surplus_cells(block: Block) -> dict[int, list[str]]:
    """By index in the block, the cells that had no heading. They go after the added columns."""
    extra = {row: cells[len(block.columns) :] for row, cells in block.ragged.items()}
    return {int(block.rows.searchsorted(row)): c for row, c in extra.items() if not is_empty(c)}


def _rows(block: Block, added: Added) -> Iterator[tuple[Sequence[str], list[Any], list[str]]]:
    """Each row's own cells, its added values with None for NaN, and its surplus cells."""
    own = zip(*(column.to_pylist() for column in block.columns), strict=True)
    rounded = (v if v.dtype == object else _rounded(v) for v in added.values())
    new = zip(*(values.tolist() for values in rounded), strict=True)
    surplus = surplus_cells(block)
    for index, (cells, values) in enumerate(zip(own, new, strict=True)):
        stated = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
        yield cells, stated, surplus.get(index, [])


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    return np.round(values, DECIMALS) + 0.0  # Adding zero takes the sign off -0.0.


class FormulaWatch:
    """Warns of the first heading or cell of a text file that a spreadsheet might run."""

    def __init__(self, headings: Sequence[str], numeric: Sequence[int]) -> None:
        self._headings, self._numeric, self._warned = headings, numeric, False

    def look_at(self, block: Block) -> None:
        if (found := matches(pa.array(self._headings, pa.string()), _FORMULA)).any():
            sentence = (
                "the heading {heading} may be run as a formula by a spreadsheet. CSV gives it back "
                "as typed; in `output=FILE.xlsx` it stays text"
            )
            warn("heading-like-formula", sentence, heading=self._headings[int(found.argmax())])
        self._headings = []
        for index, cells in enumerate(block.columns):
            if self._warned or not holds(cells, "=@(|!" if index in self._numeric else "=@+-"):
                continue
            if (found := matches(cells, _FORMULA)).any():
                self._warned = True
                warn(
                    "cell-like-formula",
                    "row {row} has a cell that a spreadsheet may run as a formula. CSV gives it "
                    "back as typed; in `output=FILE.xlsx` it stays text",
                    row=block.rows[found.argmax()],
                )


class CsvWriter(Writer):
    """Commas and decimal points. Quotes are the only thing added to a cell."""

    decimal_points = True

    def __init__(self, file: TextIO, headings: Sequence[str], numeric: Sequence[int]) -> None:
        super().__init__(headings, numeric)
        self.file, self._formulas, self._started = file, FormulaWatch(headings, numeric), False

    def write(self, block: Block, added: Added) -> None:
        if not self._started:
            self.file.writelines(_line(cells) + "\n" for cells in self.top)
            self._started = True
        self._formulas.look_at(block)
        columns = map(_quoted, self.columns(block, added))
        lines = pc.binary_join_element_wise(*columns, ",")
        if surplus := surplus_cells(block):
            tails = [f",{_line(surplus[i])}" if i in surplus else "" for i in range(len(block))]
            lines = pc.binary_join_element_wise(lines, pa.array(tails), "")
        self.file.write(joined(lines, "\n") + "\n")


def joined(cells: pa.Array, separator: str) -> str:
    return pc.binary_join(pa.ListArray.from_arrays([0, len(cells)], cells), separator)[0].as_py()


def holds(cells: pa.Array, characters: str) -> bool:
    """A quick look through all the column's bytes, which spares most columns a regex."""
    data = bytes(cells.buffers()[2] or b"")
    return any(character in data for character in characters.encode())


def _quoted(cells: pa.Array) -> pa.Array:
    if not holds(cells, '",\r\n'):
        return cells
    wrapped = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(matches(cells, '[",\r\n]'), wrapped, cells)


def _line(cells: Sequence[str]) -> str:
    return joined(_quoted(pa.array(cells, pa.string())), ",")


def as_text(values: NDArray[Any]) -> pa.Array:
    if values.dtype == object:
        return pa.array(values, pa.string())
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
