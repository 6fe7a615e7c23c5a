"""Convert the heights in a table with a published release, in constant memory."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from geoiddb.errors import GeoidError
from geoiddb.geodesy.frames.transformation import is_global
from geoiddb.geodesy.release import STATUSES
from geoiddb.store import releases
from geoiddb.store.partial import PartialRelease
from geoiddb.store.session import Connection
from geoiddb.wording import counted
from geoiddb_etl.formats.atomic import written_whole
from geoiddb_etl.formats.kinds.points import points_with
from geoiddb_etl.formats.records import ReadOptions
from geoiddb_etl.formats.tables.cells import Block
from geoiddb_etl.formats.tables.headings import fold
from geoiddb_etl.formats.tables.opening import open_table
from geoiddb_etl.formats.tables.problems import RowList
from geoiddb_etl.formats.tables.table import Table
from geoiddb_etl.formats.tables.writers import CsvWriter, JsonWriter, WorkbookWriter, Writer
from geoiddb_etl.jobs.frames.arrival import Arrival, tell_frame

log = logging.getLogger("geoiddb")

#: For each direction, the height that is read and the height that is added.
_DIRECTIONS = {
    "normal": ("ellipsoidal_height", "normal_height"),
    "ellipsoidal": ("normal_height", "ellipsoidal_height"),
}
_WHY = {
    "outside": "outside the coverage",
    "nodata": "beside a node with no data",
    "invalid": "position or height is missing or unreadable",
}
#: Metres. Beyond this a number is no height, and its tenths of a millimetre would overflow.
_HIGHEST = 1e12


@dataclass(frozen=True)
class Converted:
    release: str
    #: The number of rows with each status.
    counts: dict[str, int]


def convert(
    conn: Connection,
    path: Path,
    output: Path | TextIO,
    release: str | None = None,
    reading: ReadOptions | None = None,
    *,
    to: str = "normal",
    transformation: str | None = None,
    tide_system: str | None = None,
    as_json: bool = False,
    allow_withdrawn: bool = False,
) -> Converted:
    """Write the table again with the columns of `geoid.convert`. A bad row gets a status.

    A path gets CSV or xlsx, by its extension; a stream gets CSV, or JSON with `as_json`.
    """
    if to not in _DIRECTIONS:
        raise GeoidError(f"--to {to} is unknown: give {' or '.join(_DIRECTIONS)}")
    if to != "normal" and (transformation or tide_system):
        raise GeoidError("--transformation and --tide-system apply only with --to normal")
    if isinstance(output, Path):
        _check_output(output, path)
    info = releases.resolve_published(conn, release, allow_withdrawn=allow_withdrawn)
    arrival = Arrival(conn, info, transformation, tide_system) if to == "normal" else None
    with ExitStack() as stack:
        kind = points_with(_DIRECTIONS[to][0])
        table = stack.enter_context(open_table(path, [kind], _without_name(reading)))
        conversion = _TableConversion(table, PartialRelease(conn, info), arrival, to)
        writer = stack.enter_context(_writer(output, as_json, table, conversion.added))
        for block in table.blocks():
            writer.write(block, conversion.convert(block))
        if not conversion.counts:
            raise GeoidError(f"{path} has headings but no rows")
        result = Converted(info.label, {status: conversion.counts[status] for status in STATUSES})
        writer.finish(asdict(result))
    tell_frame(info)
    frame, datum = info.reference.frame, table.datum
    if frame and datum and not transformation and is_global(frame) != is_global(datum):
        log.warning(
            f"--crs is in {datum}, and nothing was shifted to {frame}. Ellipsoidal heights in the "
            f"two can differ by metres: check that yours are in {frame}"
        )
    conversion.warn(info.label)
    return result


def _without_name(reading: ReadOptions | None) -> ReadOptions:
    """Names pass through unread, but the options that served `load` must serve here too."""
    reading = reading or ReadOptions()
    return replace(reading, columns={k: v for k, v in reading.columns.items() if k != "name"})


class _TableConversion:
    """Converts block after block, and keeps count of the rows that got no height."""

    def __init__(
        self, table: Table, release: PartialRelease, arrival: Arrival | None, to: str
    ) -> None:
        self.table, self.release, self.arrival = table, release, arrival
        self.given, self.wanted = _DIRECTIONS[to]
        self.added = [self.wanted, "height_anomaly", "sigma", "release", "status"]
        self.counts: Counter[str] = Counter()
        self._rows: dict[str, RowList] = defaultdict(lambda: RowList(limit=20))
        self._fit_when_swapped = False

    def convert(self, block: Block) -> dict[str, NDArray[Any]]:
        columns, bad = self.table.read(block), self.table.problems.rows
        lon, lat, height = columns["lon"], columns["lat"], columns[self.given]
        height[np.isin(block.rows, list(bad)) | (np.abs(height) > _HIGHEST)] = np.nan
        bad.clear()
        if self.arrival:
            self.arrival.check_frames(columns.get("frame", ()))
            lon, lat, height = self.arrival.apply(lon, lat, height)
        result = self.release.convert(lon, lat, height)
        failed = np.flatnonzero(np.isnan(result.height_anomaly))
        if not self.counts and len(failed) == len(block):
            swapped = self.release.convert(lat[:100], lon[:100], height[:100])
            self._fit_when_swapped = bool(np.mean(swapped.status == "ok") > 0.5)
        self.counts["ok"] += len(block) - len(failed)
        for status in _WHY:
            rows = block.rows[failed[result.status[failed] == status]]
            self.counts[status] += len(rows)
            self._rows[status].extend(rows.tolist())
        sign = -1 if self.wanted == "normal_height" else 1
        label = np.array([result.release], object).repeat(len(block))
        converted = height + sign * result.height_anomaly
        values = (converted, result.height_anomaly, result.sigma, label, result.status)
        return dict(zip(self.added, values, strict=True))

    def warn(self, label: str) -> None:
        for status, why in _WHY.items():
            if self.counts[status]:
                details = self.table.problems if status == "invalid" else None
                log.warning(
                    "no height from %s for %s (%s): %s%s",
                    *(label, counted(self.counts[status], "point")),
                    *(self._rows[status], why, f"\n{details}" if details else ""),
                )
        if self._fit_when_swapped:
            log.warning(
                "latitude and longitude look swapped: the other way round, the points are covered. "
                "--column lat=HEADING --column lon=HEADING says which is which"
            )


def _check_output(output: Path, source: Path) -> None:
    if output.suffix.lower() not in (".csv", ".xlsx"):
        raise GeoidError(f"--output {output}: the name must end in .csv or .xlsx")
    if output.exists() and source.exists() and output.samefile(source):
        raise GeoidError(f"--output {output} is the file that is being read: choose another name")


@contextmanager
def _writer(
    output: Path | TextIO, as_json: bool, table: Table, added: list[str]
) -> Iterator[Writer]:
    headings = [*_renamed(table, added), *added]
    measured = (field for field in table.fields.values() if field.column.type != "text")
    numeric = [index for field in measured for index in field.indexes]
    if not isinstance(output, Path):
        yield (JsonWriter if as_json else CsvWriter)(output, headings, numeric)
        return
    with written_whole(output) as partial:
        if output.suffix.lower() == ".xlsx":
            with partial.open("wb") as workbook:
                yield WorkbookWriter(workbook, headings, numeric)
        else:
            with partial.open("w", encoding="utf-8", newline="") as text:
                yield CsvWriter(text, headings, numeric)


def _renamed(table: Table, added: list[str]) -> list[str]:
    """The table's headings, with those that would pass for ours set apart."""
    headings, ours = list(table.headings), set(map(fold, added))
    for index, heading in enumerate(table.headings):
        if fold(heading) in ours:
            while headings[index] in table.headings:
                headings[index] = f"input_{headings[index]}"
            log.info("The table's own column %s is now called %s.", heading, headings[index])
    return headings
