"""Line levelling in the M5 format of Trimble and Zeiss DiNi levels.

A record is an address, 27 characters about the point, and three values, between bars. Its text
records are in the instrument's language, so lines are followed by their numbers instead.
"""

import re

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


def recognises(head: str) -> bool:
    return _START.search(head) is not None


def read(source: Source) -> list[Records]:
    lines: list[Line] = []
    # A line may be left, and resumed after others.
    by_number: dict[str, Line] = {}
    for row, (line_number, record) in source.parse(source.lines(), _record):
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


def _record(line: str) -> tuple[str, Sight | Height | str] | None:
    """The line number, with a staff reading, a height, or else what kind of record it is."""
    fields = line.split("|")
    if not _START.match(line) or len(fields) != 7:
        raise BadRecord("an M5 record starts with For M5 and has six bars")
    about = fields[2][4:]
    values = {parts[0]: parts[1:] for field in fields[3:6] if (parts := field.split())}
    if not values or _TOTALS & values.keys():
        return None
    line_number = about[-4:].strip()
    if not line_number.isprintable():
        raise BadRecord(f"{quoted(line_number)} is not the number of a line")
    if "#####" in about:
        return None if set(values) == {"Z"} else (line_number, "repeated readings")
    for label, side in _SIGHTS.items():
        if label in values:
            reading = _metres(values[label], "staff reading", -LONGEST_STAFF, LONGEST_STAFF)
            sighted = values.get("HD") or values.get("E")
            distance = _metres(sighted, "distance", 0, 1000) if sighted else None
            return line_number, Sight(side, mark_name(about[:8]), reading, distance)
    if set(values) == {"Z"}:
        return line_number, Height(mark_name(about[:8]), _metres(values["Z"], "height", -1e5, 1e5))
    return line_number, next((_UNUSED[key] for key in _UNUSED if key in values), "other records")


def _metres(parts: list[str], what: str, low: float, high: float) -> float:
    if len(parts) != 2 or parts[1] not in _UNITS:
        raise BadRecord(f"the {what} {quoted(' '.join(parts))} is not a number with m, ft or in")
    unit = _UNITS[parts[1]]
    return unit * number(parts[0], what, low / unit, high / unit)
