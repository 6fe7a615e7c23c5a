"""Line levelling in Leica's GSI-8 and GSI-16.

A line of the file is words of fixed width: six characters of index and unit, a sign, and eight
or sixteen of data.
"""

import re

from geoiddb_etl.formats.instruments import staff_readings
from geoiddb_etl.formats.instruments.source import FOOT, BadRecord, Source, mark_name
from geoiddb_etl.formats.instruments.staff_readings import LONGEST_STAFF, Height, Line, Side, Sight
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables.problems import quoted

#: Metres in the last digit, by the sixth character of the word.
_UNITS = {"0": 1e-3, "6": 1e-4, "8": 1e-5, "1": 1e-3 * FOOT, "7": 1e-4 * FOOT}
_SIGHTS: dict[str, tuple[Side, int]] = {
    "331": ("back", 1),
    "332": ("fore", 1),
    "335": ("back", 2),
    "336": ("fore", 2),
}
#: What a record that we do not use is called, by the first of these words that it has.
_UNUSED = {
    "333": "intermediate sights",
    "334": "set-out sights",
    "330": "single staff readings",
    "21": "angles and distances",
    "22": "angles and distances",
    "31": "angles and distances",
    "81": "coordinates",
    "84": "coordinates",
    "41": "codes",
}
#: Code blocks of the instrument's own: `?` and a method, or `!` and the word of a reading.
_NEW_LINE, _TEST, _REPEAT = "new line", "collimation test", "repeat"
_CHECK_AND_ADJUST = "10"
_Record = Sight | Height | str


def recognises(head: str) -> bool:
    first_word = r"\s*(\*\d\d[\d.]{4}[+-][^,;\t\n]{16}|\d\d[\d.]{4}[+-][^,;\t\n]{8})"
    return re.match(first_word + r"( *$| \d\d[\d.]{4}[+-])", head, re.MULTILINE) is not None


def read(source: Source) -> list[Records]:
    lines = [Line(source, "1")]
    beside_line = False
    for row, record in _outside_tests(source, source.parse(source.lines(), _record)):
        line = lines[-1]
        if record == _REPEAT:
            line.repeating = True
        elif isinstance(record, Sight):
            line.add(row, record)
        elif isinstance(record, Height) and beside_line:
            pass  # the height of the intermediate sight before it
        elif isinstance(record, Height) and line.sights:
            line.close_setup(record.height)
        elif isinstance(record, Height) or record == _NEW_LINE:
            if line.setups or line.sights:
                lines.append(Line(source, str(len(lines) + 1)))
            lines[-1].height = record.height if isinstance(record, Height) else None
        else:
            source.skipped[record] += 1
        beside_line = record in (_UNUSED["333"], _UNUSED["334"])
    return staff_readings.sections(source, lines)


def _outside_tests(source: Source, records: list[tuple[int, _Record]]) -> list[tuple[int, _Record]]:
    """A collimation test sights each staff from two places, and is no levelling."""
    kept, tests, testing = [], [], False
    for row, record in records:
        if record in (_TEST, _NEW_LINE):
            testing = record == _TEST
            tests += [row] * testing
        if not testing:
            kept.append((row, record))
        elif isinstance(record, Sight):
            source.skipped["readings of collimation tests"] += 1
    if tests:
        sentence = (
            "row {rows}: a collimation test (Check & Adjust) is no levelling, and is left out"
        )
        source.warn("collimation-test", sentence, rows=tests)
    return kept


def _record(line: str) -> _Record:
    """A staff reading, a height, the start of a line, or else what kind of record it is."""
    words = _words(line)
    for index, (side, turn) in _SIGHTS.items():
        if index in words:
            reading = _metres(words[index])
            distance = abs(_metres(words["32"])) if "32" in words else None
            if abs(reading) > LONGEST_STAFF:
                raise BadRecord(f"a staff cannot read {reading:g} m")
            return Sight(side, _point(words), reading, distance, turn)
    code = words.get("41", "")[7:].lstrip("0 ")
    if code.startswith("?"):
        return _TEST if code.lstrip("?.0 ") == _CHECK_AND_ADJUST else _NEW_LINE
    if code.startswith("!") and code.lstrip("!.0 ") in _SIGHTS:
        return _REPEAT
    unused = next((kind for index, kind in _UNUSED.items() if index in words), None)
    if unused is None and "83" in words:
        return Height(_point(words), _metres(words["83"]))
    return unused or "other records"


def _words(line: str) -> dict[str, str]:
    """The words of a record by their index."""
    line = line.strip()
    width = 23 if line.startswith("*") else 15
    line = line.removeprefix("*")
    words = {}
    for start in range(0, len(line), width + 1):
        word, gap = line[start : start + width], line[start + width : start + width + 1]
        if len(word) < width or gap.strip() or not re.match(r"\d\d[\d.]{4}[+-]", word):
            raise BadRecord(f"{quoted(word + gap)} is not a whole GSI-{width - 7} word")
        # In the first word the record's number follows an index of two digits.
        words[word[:2] if start == 0 else word[:3].rstrip(".")] = word
    return words


def _point(words: dict[str, str]) -> str:
    if "11" not in words:
        raise BadRecord("the record names no point")
    return mark_name(words["11"][7:].strip().lstrip("0") or "0")


def _metres(word: str) -> float:
    if word[5] not in _UNITS or not re.fullmatch("[0-9]+", word[7:]):
        raise BadRecord(f"the word {quoted(word)} is not a length")
    return int(word[6:]) * _UNITS[word[5]]
