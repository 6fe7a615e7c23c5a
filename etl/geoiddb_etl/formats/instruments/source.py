"""The file being read: its lines, its faults by row, and what was left out of it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from geoiddb.ceilings import LONGEST_NAME
from geoiddb.coercion import stored_name
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.notices import warn
from geoiddb.wording import legible
from geoiddb_etl.formats.kinds.spec import Kind
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables.problems import quoted
from geoiddb_etl.formats.text import read_text

MOST_BYTES = 256 * 2**20
#: Reading stops at this many bad rows.
MOST_FAULTS = 20
FOOT = 0.3048
_UNITS = {"m": 1.0, "ft": FOOT, "us-ft": 1200 / 3937, "in": FOOT / 12}

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ED][+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)

Given = TypeVar("Given")
Parsed = TypeVar("Parsed")
#: One record, by column name, and the row that it came from.
Row = tuple[int, Mapping[str, Any]]


class BadRecord(ValueError):
    """What is wrong with one record. `Source.parse` adds the file and the row."""


@dataclass
class Source:
    path: Path
    options: ReadOptions
    #: The number of records of each kind that we do not use.
    skipped: Counter[str] = field(default_factory=Counter)
    #: What was assumed where the file is silent.
    understood: dict[str, str] = field(default_factory=dict)

    def require_size(self, most_bytes: int) -> None:
        if self.path.stat().st_size > most_bytes:
            raise self.fault(f"the file is larger than the limit of {most_bytes // 2**20} MiB")

    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, each with its number."""
        self.require_size(MOST_BYTES)
        # Older instruments end a file with the DOS end-of-file character.
        text = self._text().rstrip("\x1a\n")
        return [(row, line) for row, line in enumerate(text.split("\n"), 1) if line.strip()]

    def _text(self) -> str:
        """Remarks may be in any code page. A name that is not understood is refused in its row."""
        try:
            return read_text(self.path, self.options.encoding)
        except BadInput:
            if self.options.encoding:
                raise
        return self.path.read_text("utf-8-sig", errors="replace")

    def unit(self) -> float | None:
        """In metres, as the user gives it for a file that states none."""
        return _UNITS.get(self.options.level_unit or "")

    def assume_metres(self) -> None:
        sentence = "the file states no unit, so metres are assumed; else give `level_unit=`"
        warn("metres-assumed", "{file}: " + sentence, file=self.path.name)

    def parse(
        self, items: Iterable[tuple[int, Given]], read: Callable[[Given], Parsed | None]
    ) -> list[tuple[int, Parsed]]:
        """Read each item, leaving out those that give None. Bad rows are reported together."""
        parsed, faults = [], []
        for row, item in items:
            try:
                if (value := read(item)) is not None:
                    parsed.append((row, value))
            except BadRecord as error:
                faults.append(f"row {row}: {error}")
                if len(faults) == MOST_FAULTS:
                    faults.append("the rest was not read")
                    break
        if faults:
            raise self.fault("\n  ".join(faults))
        return parsed

    def fault(self, cause: str, row: int | None = None) -> BadInput:
        return BadInput(f"{self.path}: {'' if row is None else f'row {row}: '}{cause}")

    def warn(self, code: str, sentence: str, /, **facts: object) -> None:
        warn(code, "{file}: " + sentence, file=self.path.name, **facts)

    def name_from_file(self) -> str:
        """The name of the mark or gauge, for a format that has no place for one."""
        name = unicodedata.normalize("NFC", legible(self.path.stem))
        self.understood["name"] = f"{name}, from the file's name"
        return name

    def records(self, kind: Kind, rows: Sequence[Row], covariance: Floats | None = None) -> Records:
        """Rows as columns. Two rows with the same key must agree, and then count as one."""
        if kind.key:
            rows = self._distinct(kind, rows)
        columns = {}
        for column in kind.columns:
            values = [record.get(column.name) for _, record in rows]
            if any(value is not None for value in values):
                columns[column.name] = np.array(values, object if column.type == "text" else float)
        return Records(kind.name, columns, np.array([row for row, _ in rows], int), covariance)

    def _distinct(self, kind: Kind, rows: Sequence[Row]) -> list[Row]:
        first: dict[tuple[Any, ...], Row] = {}
        for row, record in rows:
            key = tuple(record.get(column) for column in kind.key)
            earlier, known = first.setdefault(key, (row, record))
            if known != record:
                raise self.fault(f"rows {earlier} and {row} give {key[0]} different values")
        return list(first.values())


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip()) is not None


def number(text: str | None, what: str, low: float = -1e9, high: float = 1e9) -> float:
    """A decimal number between `low` and `high`. Fortran's D may mark the exponent."""
    if text is None:
        raise BadRecord(f"the {what} is missing")
    if not is_number(text):
        raise BadRecord(f"the {what} {quoted(text)} is not a number")
    value = float(text.upper().replace("D", "E"))
    if not low <= value <= high:
        raise BadRecord(f"the {what} {quoted(text.strip())} is not between {low:g} and {high:g}")
    return value


def mark_name(text: str | None) -> str:
    name = stored_name(text or "")
    if not name:
        raise BadRecord("a point has no name")
    if len(name) > LONGEST_NAME:
        raise BadRecord(f"the name {quoted(name)} is longer than {LONGEST_NAME} characters")
    if "\ufffd" in name:
        raise BadRecord(f"the name {quoted(name)} is not UTF-8: give `encoding=`, such as cp1258")
    if not name.isprintable():
        raise BadRecord(f"the name {quoted(name)} has a control character in it")
    return name


def ends(start: str | None, end: str | None) -> dict[str, str]:
    """The `from` and `to` of an observation."""
    names = {"from": mark_name(start), "to": mark_name(end)}
    if names["from"] == names["to"]:
        raise BadRecord(f"the observation runs from {names['from']} to itself")
    return names
