"""Line levelling in the M5 and REC 500 formats of Trimble and Zeiss DiNi levels.

A record is an address, 27 characters about the point, and three values. M5 puts bars between them,
and gives units. Text records are in the instrument's language, so lines are followed by their
numbers instead.
"""

import re
from functools import partial

from geoiddb_etl.formats.instruments import staff_readings
from geoiddb_etl.formats.instruments.source import FOOT, BadRecord, Source, mark_name, number
from geoiddb_etl.formats.instruments.staff_readings import LONGEST_STAFF, Height, Line, Side, Sight
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables.problems import quoted

_UNITS = {"m": 1.0, "ft": FOOT, "in": FOOT / 12}
_SIGHTS: dict[str, Side] = {"Rb": "back", "Rf": "fore", "Lr": "back", "Lv": "fore"}
#: What a record that we do not use is called, by the first of these values that it has.
_UNUSED = {
    "Rz": "intermediate sights",
    "Lz": "intermediate sights",
    "R": "single staff readings",
    "L": "single staff readings",
    "Hz": "angles and distances",
    "X": "coordinates",
}
_TOTALS = {"Sh", "Db", "Sr"}
_START = re.compile(r"^For[ _]M5\|", re.MULTILINE)
_ADDRESS = re.compile(r" *[0-9]{1,5} ")
_REC500_SIGHT = re.compile(r" (R[bf]|L[rv]) +-?[0-9]+\.[0-9]+ +(HD|E) +[0-9]")
#: In REC 500, a label and its value. They come after at least so many characters about the point.
_FIRST_VALUE, _LEAST_ABOUT = re.compile(r"(?<= )[A-Za-z]{1,2}(?= *[-+]?[0-9]*\.| *$)"), 20
_VALUE = re.compile(r"(?<= )([A-Za-z]{1,2})(?![A-Za-z])(.*?)(?= [A-Za-z]|$)")
_STATED_UNIT = re.compile(r"(?:units?|einheit)\W+(m|ft|in)\b", re.IGNORECASE)
#: The line number, with a staff reading, a height, or else what kind of record it is.
_Record = tuple[str, Sight | Height | str]


def recognises(head: str) -> bool:
    return _START.search(head) is not None


def recognises_rec500(head: str) -> bool:
    lines = [line for line in head.split("\n") if line.strip()]
    addressed = [line for line in lines if _ADDRESS.match(line)]
    return len(addressed) > 0.8 * len(lines) and any(map(_REC500_SIGHT.search, addressed))


def read(source: Source) -> list[Records]:
    return _sections(source, source.parse(source.lines(), _m5_record))


def read_rec500(source: Source) -> list[Records]:
    lines = source.lines()
    stated = {found[1].lower() for _, line in lines if (found := _STATED_UNIT.search(line))}
    if len(stated) > 1:
        raise source.fault("the unit changes, and REC 500 does not give it with each value: use M5")
    unit = _UNITS[stated.pop()] if stated else source.unit()
    records = source.parse(lines, partial(_rec500_record, unit=unit or 1.0))
    row, (_, last) = records[-1] if records else (0, ("", ""))
    if isinstance(last, Sight) and last.distance is None:
        raise source.fault("the file is cut short inside its last reading", row)
    if unit is None:
        source.assume_metres()
    return _sections(source, records)


def _sections(source: Source, records: list[tuple[int, _Record]]) -> list[Records]:
    lines: list[Line] = []
    # A line may be left, and resumed after others.
    by_number: dict[str, Line] = {}
    for row, (line_number, record) in records:
        if isinstance(record, str):
            source.skipped[record] += 1
            continue
        line = by_number.get(line_number)
        if line is None or (isinstance(record, Height) and not line.sights):
            line = by_number[line_number] = Line(source, line_number)
            lines.append(line)
        if isinstance(record, Sight):
            line.add(row, record)
        elif line.sights:
            line.close_setup(record.height)
        else:
            line.height = record.height
    return staff_readings.sections(source, lines)


def _m5_record(line: str) -> _Record | None:
    fields = line.split("|")
    if not _START.match(line) or len(fields) != 7:
        raise BadRecord("an M5 record starts with For M5 and has six bars")
    values = {parts[0]: parts[1:] for field in fields[3:6] if (parts := field.split())}
    return _record(fields[2][4:], values, None)


def _rec500_record(line: str, unit: float) -> _Record | None:
    if not (address := _ADDRESS.match(line)):
        if line.strip().upper() == "END":
            return None
        raise BadRecord("a REC 500 record starts with its address")
    rest = line[address.end() :].rstrip()
    if not (first := _FIRST_VALUE.search(rest, _LEAST_ABOUT)):
        return None
    values = {label: text.split() for label, text in _VALUE.findall(rest, first.start())}
    return _record(rest[: first.start()].rstrip(), values, unit)


def _record(about: str, values: dict[str, list[str]], unit: float | None) -> _Record | None:
    """`unit` is that of values which state none."""
    metres = partial(_length, unit=unit)
    if not values or _TOTALS & values.keys():
        return None
    line_number = about[-4:].strip()
    if not line_number.isprintable():
        raise BadRecord(f"{quoted(line_number)} is not the number of a line")
    if "#####" in about:
        return None if set(values) == {"Z"} else (line_number, "repeated readings")
    for label, side in _SIGHTS.items():
        if label in values:
            reading = metres(values[label], "staff reading", -LONGEST_STAFF, LONGEST_STAFF)
            sighted = values.get("HD") or values.get("E")
            distance = metres(sighted, "distance", 0, 1000) if sighted else None
            return line_number, Sight(side, mark_name(about[:8]), reading, distance)
    if set(values) == {"Z"}:
        return line_number, Height(mark_name(about[:8]), metres(values["Z"], "height", -1e5, 1e5))
    return line_number, next((_UNUSED[key] for key in _UNUSED if key in values), "other records")


def _length(parts: list[str], what: str, low: float, high: float, unit: float | None) -> float:
    if unit:
        return unit * number(" ".join(parts), what, low / unit, high / unit)
    if len(parts) != 2 or parts[1] not in _UNITS:
        raise BadRecord(f"the {what} {quoted(' '.join(parts))} is not a number with m, ft or in")
    return _length(parts[:1], what, low, high, _UNITS[parts[1]])
