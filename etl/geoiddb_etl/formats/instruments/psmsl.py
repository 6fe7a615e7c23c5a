"""Monthly and annual mean sea levels from the Permanent Service for Mean Sea Level."""

import re
from typing import Any

from geoiddb_etl.formats.instruments.source import BadRecord, Source, number
from geoiddb_etl.formats.kinds.network_tables import TIDE_SERIES
from geoiddb_etl.formats.records import Records

#: Year; level in millimetres; missing days, or Y or N for a year; three flags.
_RECORD = re.compile(r" *(\d{4}(?:\.\d{4})?); *(-?\d{1,6}); *(?:\d\d?|[YN]);([01]{3})\s*")
_MISSING = "-99999"


def recognises(head: str) -> bool:
    return _RECORD.fullmatch(head.lstrip("\n").partition("\n")[0]) is not None


def read(source: Source) -> list[Records]:
    name = source.name_from_file()
    lines = source.lines()
    levels = source.parse(lines, _level)
    source.skipped["periods without a level"] = len(lines) - len(levels)
    if flagged := sum(level["flagged"] for _, level in levels):
        sentence = "PSMSL flags {count} of the levels: read the station's documentation"
        source.warn("levels-flagged", sentence, count=flagged)
    if source.path.suffix.lower() == ".metdata":
        sentence = "a Metric series may change its zero from year to year: prefer the RLR series"
        source.warn("metric-series", sentence)
    return [source.records(TIDE_SERIES, [(row, level | {"name": name}) for row, level in levels])]


def _level(line: str) -> dict[str, Any] | None:
    if not (match := _RECORD.fullmatch(line)):
        raise BadRecord("a PSMSL line is year; level in mm; missing days; three flags")
    year, level, flags = match.groups()
    if level == _MISSING:
        return None
    return {
        # An annual mean belongs to the middle of its year, as a monthly one does to its month's.
        "time": number(year, "year", 1600, 2200) + (0 if "." in year else 0.5),
        "level": number(level, "level in mm", -50_000, 50_000) / 1000,
        "flagged": flags != "000",
    }
