"""Numbers as people write them, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats.tables.cells import is_blank, matches
from geoiddb_etl.formats.tables.problems import BadCell

MARKS = {"point": ".", "comma": ","}
NOT_STATED = frozenset(("", "-", "--", "–", "—", "na", "n/a", "nan", "null", "none"))
_PLAIN = r"[-+]?(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?"
#: 1,234 and 1.234 are a thousand times more in one country than in the next.
_EITHER = r"[-+]?[1-9][0-9]{{0,2}}{mark}[0-9]{{3}}"
_GROUPED = re.compile(
    r"([-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?"
)
_SAMPLE = 5000

#: Each bad cell's place in its column, and what is wrong with it.
Faults = dict[int, str]


@dataclass(frozen=True)
class Notation:
    """The decimal mark of a file: None while its numbers leave that open."""

    mark: str | None
    #: Whether the user gave it, so that the other mark can only part thousands.
    declared: bool = False


def decimal_mark_shown(columns: Sequence[pa.Array]) -> str | None:
    """The mark that most numbers show beyond doubt to be the decimal one."""
    votes = dict.fromkeys(".,", 0)
    for cells in columns:
        sample = cells[:_SAMPLE]
        for mark in votes:
            last_mark = matches(sample, rf"^[^{mark}]*[0-9][{mark}][0-9]+[^.,]*$")
            doubtful = matches(sample, f"^{_EITHER.format(mark=f'[{mark}]')}$")
            votes[mark] += int(np.sum(last_mark & ~doubtful))
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def read_numbers(
    cells: pa.Array, notation: Notation, read_other: Callable[[str, Notation], float]
) -> tuple[Floats, Faults]:
    """Plain numbers are read all at once, and any other cell by `read_other`. Blanks are NaN."""
    values = _plain_numbers(cells, notation.mark)
    faults: Faults = {}
    others = np.flatnonzero(~np.isfinite(values) & ~is_blank(cells))
    for index, cell in zip(others.tolist(), cells.take(others).to_pylist(), strict=True):
        try:
            values[index] = math.nan if cell.lower() in NOT_STATED else read_other(cell, notation)
        except BadCell as fault:
            values[index], faults[index] = math.nan, str(fault)
    return values, faults


def _plain_numbers(cells: pa.Array, mark: str | None) -> Floats:
    if mark is None:
        return np.full(len(cells), np.nan)
    if mark == ".":
        try:
            return np.array(pc.cast(cells, pa.float64()))
        except pa.ArrowInvalid:
            pass
    plain = matches(cells, f"^{_PLAIN.format(mark=f'[{mark}]')}$")
    values = np.full(len(cells), np.nan)
    values[plain] = pc.cast(pc.replace_substring(cells.filter(plain), ",", "."), pa.float64())
    return values


def tidy(cell: str) -> str:
    """The cell with typographic signs and wide digits as plain ones."""
    if cell.isascii():
        return cell
    wide = (unicodedata.normalize("NFKC", c) if c >= "\uff00" or c.isspace() else c for c in cell)
    return "".join(wide).replace("−", "-").replace("–", "-")


def read_number(cell: str, notation: Notation) -> float:
    text = tidy(cell)
    if re.fullmatch(_EITHER.format(mark="[.,]"), text) and text[-4] != notation.mark:
        if not notation.declared:
            raise BadCell("could have a decimal mark or a thousands mark: give `decimal=`")
        return float(text[:-4] + text[-3:])
    if re.fullmatch(_PLAIN.format(mark="[.,]"), text):
        mark = next((mark for mark in ".," if mark in text), None)
    elif grouped := _GROUPED.fullmatch(text):
        mark, text = grouped[3], f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or ''}"
    else:
        raise BadCell("is not a number")
    if notation.declared and mark not in (None, notation.mark):
        raise BadCell("does not have the decimal mark that `decimal=` gives")
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise BadCell("is not a finite number")
    return value
