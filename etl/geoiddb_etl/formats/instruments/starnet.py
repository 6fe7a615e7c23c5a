"""STAR*NET data files: L records, the elevations on E, C and P records, and GNSS vectors."""

import re
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from geoiddb.errors import BadInput
from geoiddb_etl.formats.instruments import gnss_positions
from geoiddb_etl.formats.instruments.source import (
    FOOT,
    BadRecord,
    Source,
    ends,
    is_number,
    mark_name,
    number,
)
from geoiddb_etl.formats.instruments.starnet_vectors import Vectors
from geoiddb_etl.formats.kinds.network_tables import BASELINES, MARKS, SECTIONS
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables.problems import quoted

_UNITS = {"METERS": 1.0, "METRES": 1.0, "FEETUS": 1200 / 3937, "FEETINT": FOOT}
_ANGLE_UNITS = ("DMS", "GONS", "MILLIGONS", "SECONDS")
_CODE = re.compile(r"[CPE]H?|[ALDVBMT]|[DB]M|D[VBE]|T[BE]|SS|G[0-4]", re.IGNORECASE)
_OBSERVATION = re.compile(r"[A-Z][A-Z1]?[ \t]+[^\s-]+-\S+[ \t]+[-+.\d]", re.IGNORECASE)
#: The options that bear on what is read, each with the shortest form that is taken to mean it.
_OPTIONS = {
    "UNITS": "U",
    "MULTIPLIER": "MU",
    "DATA": "DA",
    "SEPARATOR": "SE",
    "ELEVATION": "EL",
    "INCLUDE": "INC",
    "ALIAS": "AL",
    "GPS": "GP",
}
_FIXED, _FREE, _DEFAULT = "!*&"
_Rows = list[tuple[int, dict[str, Any]]]


def recognises(head: str) -> bool:
    lines = [text for line in head.split("\n") if (text := _without_remarks(line))]
    options = [line for line in lines if re.match(r"\.[A-Za-z23]", line) and not is_number(line)]
    coded = [line for line in lines if _CODE.fullmatch(line.split()[0])]
    telling = any(_OBSERVATION.match(line) or line.endswith(_FIXED) for line in coded)
    # A table has a heading, which is neither.
    starts_well = bool(lines) and lines[0] in options[:1] + coded[:1]
    return starts_well and bool(telling or options) and len(coded + options) > len(lines) / 2


def read(source: Source) -> list[Records]:
    reader, lines = _Reader(source, source.unit()), source.lines()
    rows = source.parse(lines, reader.record)
    sections = [(row, record) for row, record in rows if "height_difference" in record]
    marks = [(row, record) for row, record in rows if "name" in record]
    if reader.assumed_metres and rows:
        source.assume_metres()
    if source.options.level_weights is None and _like_turns(reader.third_values, sections):
        sentence = (
            "the sections' lengths look like numbers of turns, but are read as distances. Say "
            "which they are, with `level_weights=turns` or `level_weights=distances`"
        )
        source.warn("lengths-like-turns", sentence)
    try:
        baselines = _baselines(source, lines)
    except BadInput as error:
        if not sections:
            raise
        sentence = "the levelling is loaded, but the GNSS vectors are not: {cause}"
        source.warn("vectors-left-out", sentence, cause=str(error).removeprefix(f"{source.path}: "))
        baselines = []
    return [
        source.records(kind, found)
        for kind, found in ((MARKS, marks), (SECTIONS, sections), (BASELINES, baselines))
    ]


def _like_turns(written: list[float], sections: _Rows) -> bool:
    """Whole numbers, of which most are under 100, or lengths too short for any section."""
    if not (lengths := [record["length_km"] for _, record in sections if record["length_km"]]):
        return False
    whole = all(value.is_integer() for value in written)
    return (whole and median(written) < 100) or median(lengths) < 0.005


def _baselines(source: Source, lines: list[tuple[int, str]]) -> _Rows:
    """The vectors are read apart from the levelling, which does not depend on them."""
    if not any(line.lstrip()[:2].upper() == "G1" for _, line in lines):
        return []
    # The records of other kinds have been counted.
    reader = _Reader(Source(source.path, source.options), vectors=Vectors(source))
    rows = [(row, record) for row, record in source.parse(lines, reader.record) if "dx" in record]
    if reader.vectors_under_other_unit:
        sentence = "GNSS vectors are read as metres: .UNITS and .MULTIPLIER do not apply to them"
        source.warn("vectors-in-metres", sentence)
    return rows


def _without_remarks(line: str) -> str:
    return re.split(r"[#']|\s--", line, maxsplit=1)[0].strip()


@dataclass
class _Reader:
    """Reads records under the inline options that came before them."""

    source: Source
    unit: float | None = None
    multiplier: float = 1.0
    separator: str = "-"
    data_on: bool = True
    ellipsoidal: bool = False
    assumed_metres: bool = False
    #: The distances or turns of the L records, as written.
    third_values: list[float] = field(default_factory=list)
    #: Without it, the records of vectors are passed over.
    vectors: Vectors | None = None
    vectors_under_other_unit: bool = False

    def record(self, line: str) -> dict[str, Any] | None:
        # The marks of fixed, free and default need no space between them.
        spaced = re.sub(r"(?<=[\s\d!*&])([!*&])(?=[\s!*&]|$)", r" \1 ", _without_remarks(line))
        if not (words := spaced.replace(",", " ").split()):
            return None
        code, fields = words[0].upper(), words[1:]
        if code.startswith("."):
            self._option(code[1:], fields)
        elif not self.data_on:
            self.source.skipped["records under .DATA OFF"] += 1
        elif code == "L":
            return self._section(fields)
        elif re.fullmatch("G[0-4]", code):
            self.vectors_under_other_unit |= self.multiplier * (self.unit or 1) != 1
            return self.vectors.record(code, fields, self.separator) if self.vectors else None
        elif code == "C" and _is_geocentric(fields[1:4]):
            return _geocentric_mark(fields)
        elif code in ("E", "C", "P") and not self.ellipsoidal:
            return self._mark(code, fields)
        elif _CODE.fullmatch(code):
            self.source.skipped[f"{code} records"] += 1
        else:
            raise BadRecord(f"{quoted(words[0])} is not a STAR*NET record type")
        return None

    def _option(self, written: str, fields: list[str]) -> None:
        names = (n for n, least in _OPTIONS.items() if n.startswith(written) and least in written)
        name, words = next(names, None), [field.upper() for field in fields]
        if name == "DATA":
            self.data_on = words[0] == "ON" if words else not self.data_on
        elif not self.data_on or name is None:
            self.source.skipped["inline options"] += 1
        elif name == "GPS":
            if self.vectors:
                self.vectors.option(words)
        elif name == "UNITS":
            self._units(words)
        elif name == "MULTIPLIER":
            self.multiplier = number(fields[0], "multiplier", 1e-6, 1e6) if fields else 1.0
        elif name == "SEPARATOR":
            self.separator = fields[0] if fields else "-"
        elif name == "ELEVATION":
            self.ellipsoidal = bool(words) and words[0].startswith("E")
        else:
            raise BadRecord(f".{name} is not followed: write its effect into the file itself")

    def _units(self, words: list[str]) -> None:
        if not words:
            self.unit = self.source.unit()
        for word in words:
            units = {unit for name, unit in _UNITS.items() if name.startswith(word)}
            if len(units) == 1:
                self.unit = units.pop()
            elif not any(name.startswith(word) for name in _ANGLE_UNITS):
                raise BadRecord(f"the unit {quoted(word)} is not Meters, FeetUS or FeetInt")

    def _metres(self, text: str, what: str, low: float = -1e5, high: float = 1e5) -> float:
        self.assumed_metres |= self.unit is None
        return number(text, what, low, high) * self.multiplier * (self.unit or 1.0)

    def _section(self, fields: list[str]) -> dict[str, Any] | None:
        if not 2 <= len(fields) <= 4 or len(names := fields[0].split(self.separator)) != 2:
            raise BadRecord(
                f"an L record is From{self.separator}To, the difference, the distance, and "
                "perhaps a standard error"
            )
        if fields[-1] == _FREE:
            self.source.skipped["L records marked free"] += 1
            return None
        if fields[-1] == _FIXED:
            raise BadRecord("a height difference cannot be fixed: give it a small standard error")
        length, sigma = (*fields[2:], _DEFAULT, _DEFAULT)[:2]
        metres = turns = 0.0
        if length != _DEFAULT and self.source.options.level_weights == "turns":
            if not (turns := number(length, "number of turns", 0, 1e5)).is_integer():
                raise BadRecord(f"the number of turns {quoted(length)} is not whole")
        elif length != _DEFAULT:
            metres = self._metres(length, "distance", 0, 1e7)
            self.third_values.append(number(length, "distance"))
        return {
            **ends(*names),
            "height_difference": self._metres(fields[1], "height difference"),
            "length_km": metres / 1000 or None,
            "setups": turns or None,
            "sigma": None if sigma == _DEFAULT else self._metres(sigma, "standard error", 1e-9),
        }

    def _mark(self, code: str, fields: list[str]) -> dict[str, Any] | None:
        values = fields[1:]
        if code != "E":
            if len(values) < 3 or not is_number(values[2]) or _plane_with_errors(values):
                self.source.skipped["positions without an elevation"] += 1
                return None
            if len(values) not in (3, 5, 6):
                raise BadRecord("three coordinates take three standard errors, or none")
            values = [values[2], *values[5:]]
        if not 1 <= len(values) <= 2:
            raise BadRecord("an E record is a name, an elevation, and perhaps a standard error")
        mark = {"name": mark_name(fields[0]), "normal_height": self._metres(values[0], "elevation")}
        if values[1:] in ([], [_FREE], [_DEFAULT]):
            return mark | {"role": "free"}
        if values[1] == _FIXED:
            return mark | {"role": "fixed"}
        return mark | {"role": "weighted", "sigma": self._metres(values[1], "standard error", 1e-9)}


def _is_geocentric(texts: list[str]) -> bool:
    """Exporters of vectors give their control so. No elevation is that large."""
    xyz = [number(text, "coordinate", -1e300, 1e300) for text in texts if is_number(text)]
    return len(xyz) == 3 and abs(xyz[2]) > 1e5 and gnss_positions.is_on_earth(xyz)


def _geocentric_mark(fields: list[str]) -> dict[str, Any]:
    xyz = gnss_positions.geocentric([number(text, "coordinate") for text in fields[1:4]])
    mark, errors = {"name": mark_name(fields[0]), **xyz}, fields[4:]
    if set(errors) <= {_FREE, _DEFAULT}:
        return mark | {"role": "free"}
    if errors == [_FIXED] * 3:
        return mark | {"role": "fixed"}
    if len(errors) != 3:
        raise BadRecord("three coordinates take three standard errors, or none")
    variances = (number(text, "standard error", 1e-9) ** 2 for text in errors)
    return mark | {"role": "weighted", **dict(zip(("cxx", "cyy", "czz"), variances, strict=True))}


def _plane_with_errors(values: list[str]) -> bool:
    return len(values) == 4 and is_number(values[3])
