"""Coordinate files (CRD) of the Bernese GNSS Software."""

import re
from typing import Any

from geoiddb_etl.formats.instruments import gnss_positions
from geoiddb_etl.formats.instruments.source import BadRecord, Source, mark_name, number
from geoiddb_etl.formats.kinds.network_tables import SOLUTIONS
from geoiddb_etl.formats.records import Records

_DATUM = "LOCAL GEODETIC DATUM:"
_EPOCH = re.compile(r"(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)")
_COORDINATE = re.compile(r"-?\d+\.\d{4,}")
_DOMES_NUMBER = re.compile(r" \d{5}[MS]\d{3}$")


def recognises(head: str) -> bool:
    return any(line.startswith(_DATUM) for line in head.split("\n", 8)[:8])


def read(source: Source) -> list[Records]:
    lines = source.lines()
    datum = [(row, line) for row, line in lines if line.startswith(_DATUM)]
    heading = next((row for row, line in lines if re.search(r"X \(M\) +Y \(M\)", line)), None)
    if len(datum) != 1 or heading is None:
        raise source.fault(
            "a Bernese coordinate file has one datum line and columns X (M), Y (M), Z (M)"
        )
    [(_, reference)] = source.parse(datum, _reference)
    stations = source.parse([(row, line) for row, line in lines if row > heading], _station)
    if unflagged := [station["name"] for _, station in stations if not station["flagged"]]:
        sentence = "no flag on {names}: these may be a priori values, not results"
        source.warn("stations-unflagged", sentence, names=unflagged)
    return [source.records(SOLUTIONS, [(row, station | reference) for row, station in stations])]


def _reference(line: str) -> dict[str, Any]:
    frame, labelled, time = line.removeprefix(_DATUM).partition("EPOCH:")
    reference: dict[str, Any] = {"frame": mark_name(frame) if frame.strip() else None}
    if labelled:
        if not (match := _EPOCH.fullmatch(time.strip())):
            raise BadRecord("the epoch is not written as 2018-10-03 12:00:00")
        reference["epoch"] = gnss_positions.decimal_year(
            gnss_positions.calendar_time(match.groups())
        )
    return reference


def _station(line: str) -> dict[str, Any]:
    fields = line.split()
    # A name may have spaces in it, so it runs up to the first coordinate.
    at = next((at for at in range(2, len(fields)) if _COORDINATE.fullmatch(fields[at])), 0)
    xyz = fields[at : at + 3]
    if not fields[0].isdigit() or sum(map(bool, map(_COORDINATE.fullmatch, xyz))) != 3:
        raise BadRecord("a station needs a number, a name, and x, y, z to four decimals or more")
    return {
        "name": mark_name(_DOMES_NUMBER.sub("", " ".join(fields[1:at]))),
        "flagged": len(fields) > at + 3,
        **gnss_positions.geocentric([number(text, "coordinate") for text in xyz]),
    }
