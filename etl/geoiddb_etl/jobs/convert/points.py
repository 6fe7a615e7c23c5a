"""Convert the heights in a table with a published release, in constant memory."""

from collections import Counter, defaultdict
from contextlib import ExitStack
from dataclasses import field, replace
from pathlib import Path

import numpy as np

from geoiddb import rows
from geoiddb.ceilings import MOST_HEIGHT
from geoiddb.documents import ASIDE, IF_STATED
from geoiddb.errors import BadInput
from geoiddb.geodesy.release import STATUSES
from geoiddb.notices import note, warn
from geoiddb.store import releases
from geoiddb.store.partial import PartialRelease
from geoiddb_etl.formats.kinds.point_table import points_with
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables.cells import Block
from geoiddb_etl.formats.tables.decimal_points import with_decimal_points
from geoiddb_etl.formats.tables.headings import fold
from geoiddb_etl.formats.tables.memory_writer import MemoryWriter
from geoiddb_etl.formats.tables.opening import open_table
from geoiddb_etl.formats.tables.problems import RowList
from geoiddb_etl.formats.tables.table import Table
from geoiddb_etl.formats.tables.writers import Added
from geoiddb_etl.jobs.convert import Convert
from geoiddb_etl.jobs.convert.destination import (
    heading_in_place,
    in_place,
    open_writer,
    tell_of_layout,
)
from geoiddb_etl.jobs.convert.stated import StatedSystems
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames import routes
from geoiddb_etl.jobs.request import Result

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


class Converted(Result):
    release: str
    #: The number of rows with each status.
    counts: dict[str, int]
    #: The frame of the release's ellipsoidal heights.
    frame: str | None = field(default=None, kw_only=True, metadata=IF_STATED)
    #: The rows, unless they were written out.
    points: rows.Table | None = field(default=None, metadata=ASIDE)
    #: The new headings of the table's own columns that would pass for ours.
    renamed: dict[str, str] = field(default_factory=dict, metadata=ASIDE)


def convert(session: Session, request: Convert) -> Converted:
    """Write the table again with the columns of `geoid.convert`. A bad row gets a status."""
    path, to, output = request.file, request.to, request.output
    transformation, tide_system = request.transformation, request.tide_system
    if to != "normal" and (transformation or tide_system):
        raise BadInput("`transformation=` and `tide_system=` apply only with `to=normal`")
    if output and isinstance(path, Path) and output.exists() and output.samefile(path):
        raise BadInput(f"`output={output}` is the file that is being read: choose another name")
    conn = session.conn
    info = releases.resolve_published(
        conn, request.release, allow_withdrawn=request.allow_withdrawn
    )
    arrival = routes.arrival(conn, info, transformation, tide_system)
    if to == "normal":
        arrival.warn_if_oriented()
    with ExitStack() as stack:
        kind = points_with(_DIRECTIONS[to][0], (-MOST_HEIGHT, MOST_HEIGHT))
        table = stack.enter_context(open_table(path, [kind], _without_name(request.reading)))
        stated = StatedSystems(table, info, arrival, request)
        conversion = _TableConversion(table, PartialRelease(conn, info), stated, request)
        renamed = _renamed(
            table, [conversion.wanted] if request.replace_height else conversion.added
        )
        headings = [renamed.get(heading, heading) for heading in table.headings]
        place = table.fields[conversion.given].indexes[0]
        if request.replace_height:
            headings[place] = heading_in_place(table, *_DIRECTIONS[to])
        else:
            headings += conversion.added
        writer = open_writer(request, table, headings, stack)
        writer.replaced = place if request.replace_height else None
        for block in table.blocks():
            added = conversion.convert(block)
            if writer.decimal_points:
                block = with_decimal_points(table, block, request.reading.columns.get("name"))
            if request.replace_height:
                added = in_place(table, block, conversion.given, added[conversion.wanted])
            writer.write(block, added)
        if not conversion.counts and (output or isinstance(path, Path)):
            raise BadInput(f"{path} has headings but no rows")
        writer.finish()
    stated.tell()
    tell_of_layout(request, table, writer)
    conversion.warn(info.label)
    points = writer.table() if isinstance(writer, MemoryWriter) else None
    counts = {status: conversion.counts[status] for status in STATUSES}
    return Converted(info.label, counts, points, renamed, frame=info.reference.frame)


def _without_name(reading: ReadOptions) -> ReadOptions:
    """Names pass through unread, but the options that served `load` must serve here too."""
    return replace(reading, columns={k: v for k, v in reading.columns.items() if k != "name"})


class _TableConversion:
    """Converts block after block, and keeps count of the rows that got no height."""

    def __init__(
        self, table: Table, release: PartialRelease, stated: StatedSystems, request: Convert
    ) -> None:
        self.table, self.release, self.stated = table, release, stated
        self.given, self.wanted = _DIRECTIONS[request.to]
        self.added = request.added
        self.counts: Counter[str] = Counter()
        self._rows: dict[str, RowList] = defaultdict(lambda: RowList(limit=20))
        self._fit_when_swapped = False

    def convert(self, block: Block) -> Added:
        columns, bad = self.table.read(block), self.table.problems.rows
        lon, lat, height = columns["lon"], columns["lat"], columns[self.given]
        height[np.isin(block.rows, list(bad))] = np.nan
        bad.clear()
        self.stated.note_releases(block)
        arrival, labels = self.stated.arrival, self.stated.labels(columns, block.rows)
        if self.wanted == "normal_height":
            lon, lat, height = arrival.apply(lon, lat, height, labels)
        else:
            height = height - arrival.change(lon, lat, labels)
        result = self.release.convert(lon, lat, height)
        failed = np.flatnonzero(np.isnan(result.height_anomaly))
        if not self.counts and len(failed) == len(block):
            swapped = self.release.convert(lat[:100], lon[:100], height[:100])
            self._fit_when_swapped = bool(np.mean(swapped.status == "ok") > 0.5)
        self.counts["ok"] += len(block) - len(failed)
        for status in _WHY:
            these = block.rows[failed[result.status[failed] == status]]
            self.counts[status] += len(these)
            self._rows[status].extend(these.tolist())
        sign = -1 if self.wanted == "normal_height" else 1
        label = np.array([result.release], object).repeat(len(block))
        converted = height + sign * result.height_anomaly
        values = (converted, result.height_anomaly, result.sigma, label, result.status)
        return dict(zip(self.added, values, strict=True))

    def warn(self, label: str) -> None:
        for status, why in _WHY.items():
            if self.counts[status]:
                details = self.table.problems if status == "invalid" else None
                sentence = "no height from {release} for {count:of point} ({listing}): {cause}"
                facts = {"count": self.counts[status], "listing": str(self._rows[status])}
                cause = why + (f"\n{details}" if details else "")
                warn(f"points-{status}", sentence, release=label, cause=cause, **facts)
        if self._fit_when_swapped:
            sentence = (
                "latitude and longitude look swapped: the other way round, the points are covered. "
                "`column=lat=HEADING` `column=lon=HEADING` says which is which"
            )
            warn("axes-look-swapped", sentence)


def _renamed(table: Table, added: list[str]) -> dict[str, str]:
    renamed, ours = {}, set(map(fold, added))
    for heading in (heading for heading in table.headings if fold(heading) in ours):
        renamed[heading] = heading
        while renamed[heading] in table.headings:
            renamed[heading] = f"input_{renamed[heading]}"
        sentence = "The table's own column {heading} is now called {name}."
        note("column-renamed", sentence, heading=heading, name=renamed[heading])
    return renamed
