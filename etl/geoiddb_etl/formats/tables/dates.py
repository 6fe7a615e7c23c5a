"""Dates, with the order of day and month never guessed."""

import datetime
import re

import numpy as np
import pyarrow as pa

from geoiddb.geodesy.arrays import Texts
from geoiddb_etl.formats.tables.numbers import Faults, tidy
from geoiddb_etl.formats.tables.problems import BadCell

ORDERS = ("dmy", "mdy")
_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(
    r"[T ]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|[-+]\d\d:?\d\d)?$", re.I
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_DAY_THEN_NAME = re.compile(r"(?P<day>\d\d?)[-. ]*(?P<month>[a-z]{3,})[-., ]*(?P<year>\d{4})")
_NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,})[-. ]*(?P<day>\d\d?)[-, ]+(?P<year>\d{4})")


def read_dates(cells: pa.Array, order: str | None) -> tuple[Texts, Faults]:
    """ISO dates. Without `order`, a day above 12 anywhere in the column settles it."""
    encoded = cells.dictionary_encode()
    texts = [_TIME.sub("", tidy(cell)).lower() for cell in encoded.dictionary.to_pylist()]
    order = order or _order_shown(texts)
    dates, causes = np.full(len(texts), None, object), {}
    for index, text in enumerate(texts):
        try:
            dates[index] = _read_date(text, order) if text else None
        except BadCell as fault:
            causes[index] = str(fault)
    which = encoded.indices.to_numpy()
    bad = np.flatnonzero(np.isin(which, list(causes))).tolist()
    return dates[which], {index: causes[which[index]] for index in bad}


def _order_shown(texts: list[str]) -> str | None:
    pairs = [(int(f[1]), int(f[2])) for text in texts if (f := _YEAR_LAST.fullmatch(text))]
    shown = {"dmy" if a > b else "mdy" for a, b in pairs if min(a, b) <= 12 < max(a, b) <= 31}
    return shown.pop() if len(shown) == 1 else None


def _read_date(text: str, order: str | None) -> str:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, found.groups())
        if order is None and day != month:
            raise BadCell("could have the day or the month first: give `date_order=dmy` or mdy")
        if order == "mdy":
            day, month = month, day
    elif found := _DAY_THEN_NAME.fullmatch(text) or _NAME_THEN_DAY.fullmatch(text):
        months = enumerate(_MONTHS.split(), 1)
        month = next((number for number, name in months if name.startswith(found["month"])), 0)
        year, day = int(found["year"]), int(found["day"])
    else:
        raise BadCell("is not a date with day, month and a year of four digits, such as 2024-01-31")
    try:
        return datetime.date(year, month, day).isoformat()
    except ValueError:
        raise BadCell("is not a day of the calendar") from None
