"""From the rows of a levelling book to sections between marks."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from geoiddb_etl.formats.instruments import staff_readings
from geoiddb_etl.formats.instruments.source import Source
from geoiddb_etl.formats.instruments.staff_readings import LONGEST_STAFF, UNNAMED, Line, Side, Sight
from geoiddb_etl.formats.kinds.levelling_books import POINT_BOOK
from geoiddb_etl.formats.kinds.network_tables import SECTIONS
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables.headings import fold

#: Metres by which the two pairs of a set-up may differ without a warning, and at all.
PAIRS_DIFFER, PAIRS_DISAGREE = 0.005, 0.030
_Row = dict[str, Any]
_SIDES: tuple[Side, Side] = ("back", "fore")
_READINGS = ("back_reading", "fore_reading")
_SUMS = ("sum", "sums", "total", "totals", "grandtotal", "sigma", "tong", "tongcong", "cong")


def sections(source: Source, book: Records) -> Records:
    """The sections of a table of either kind of book."""
    rows = _without_sums(source, _rows(book))
    if book.kind != POINT_BOOK.name:
        for row, cells in rows:
            if not {"from", "to"} <= cells.keys():
                raise source.fault("the set-up needs both its points", row)
    worked_out = all("height_difference" in cells for _, cells in rows)
    if worked_out and source.options.turning_points is None:
        return _as_sections(source, book, rows)
    _settle_signs(source, rows)
    lines = (_by_points if book.kind == POINT_BOOK.name else _by_setups)(source, rows)
    [found] = staff_readings.sections(source, lines, staff_readings.IN_BOOKS)
    if not len(found):
        raise source.fault("the levelling book has no section from one mark to another")
    return replace(found, columns={**found.columns, **_carried(book, found)})


def _as_sections(source: Source, book: Records, rows: list[tuple[int, _Row]]) -> Records:
    """Each row as a section of its own difference. The readings are only a check."""
    if astray := [row for row, cells in rows if _miscomputed(cells)]:
        sentence = "row {rows}: the difference is not back minus fore, but is loaded as written"
        source.warn("differences-miscomputed", sentence, rows=astray)
    reached = Counter(cells["to"] for _, cells in rows)
    if again := [name for name, n in reached.items() if n > 1 and _is_turning_point(source, name)]:
        sentence = (
            "{names:8}: taken as marks, each the same one wherever its name recurs. "
            "If some are turning points, name them with `turning_points=`, such as 'TP*,[0-9]'"
        )
        source.warn("taken-as-marks", sentence, names=again)
    kept = np.isin(book.rows, [row for row, _ in rows])
    known = (column.name for column in SECTIONS.columns if column.name in book.columns)
    return Records(SECTIONS.name, {n: book.columns[n][kept] for n in known}, book.rows[kept])


def _miscomputed(cells: _Row) -> bool:
    back, fore = (cells.get(name, math.nan) for name in _READINGS)
    return abs(back - fore - cells["height_difference"]) > PAIRS_DIFFER


def _settle_signs(source: Source, rows: list[tuple[int, _Row]]) -> None:
    """Some books put a minus before each fore reading, which is to be subtracted. An inverted staff
    reads negative too, but does so from both sides of a turning point."""
    backs, fores = ([cells[name] for _, cells in rows if name in cells] for name in _READINGS)
    turns = any(
        set(_READINGS) <= cells.keys() and ("to" not in cells or cells["from"] == before.get("to"))
        for (_, before), (_, cells) in pairwise(rows)
    )
    if turns and min(backs) >= 0 >= max(fores):
        source.understood["fore readings"] = "without their minus signs"
        for _, cells in rows:
            cells.update({n: abs(cells[n]) for n in cells if n.startswith("fore_reading")})
    elif inverted := [row for row, cells in rows if any(cells.get(n, 0) < 0 for n in _READINGS)]:
        sentence = "row {rows}: a negative reading is taken as that of an inverted staff"
        source.warn("staff-inverted", sentence, rows=inverted)


def _rows(book: Records) -> list[tuple[int, _Row]]:
    """Each with its number, and without its blank cells."""
    cells = zip(*(column.tolist() for column in book.columns.values()), strict=True)
    return [
        (row, {n: v for n, v in zip(book.columns, values, strict=True) if v is not None and v == v})
        for row, values in zip(book.rows.tolist(), cells, strict=True)
    ]


def _without_sums(source: Source, rows: list[tuple[int, _Row]]) -> list[tuple[int, _Row]]:
    """A line or a book ends with its arithmetic check: first, the sums of both columns."""
    kept: list[tuple[int, _Row]] = []
    of_line, of_book = np.zeros(2), np.zeros(2)
    for at, (row, cells) in enumerate(rows):
        readings, rest = [cells.get(name, math.nan) for name in _READINGS], rows[at + 1 :]
        text = cells.get("name") or cells.get("from") or cells.get("to", "")
        label, is_setup = fold(text), {"from", "to"} <= cells.keys()
        titled = label.startswith((*_SUMS, "check")) or "∑" in text
        adds_up = any(np.allclose(readings, sums, 0, 1e-6) for sums in (of_line, of_book))
        if adds_up and len(kept) > 1 and not is_setup and (titled or len(rest) < 3):
            ends = not _goes_on(rest)
            if ends or titled:
                source.skipped["rows of sums"] += 1 + ends * len(rest)
                if ends:
                    return kept
                of_line = np.zeros(2)
                continue
        if label in _SUMS and not is_setup:
            raise source.fault(
                f"the readings above add up to {of_line[0]:.4f} and {of_line[1]:.4f}, not to these "
                "sums: correct the book, or delete the rows of sums",
                row,
            )
        kept.append((row, cells))
        of_line, of_book = (sums + np.nan_to_num(readings) for sums in (of_line, of_book))
    return kept


def _goes_on(rows: list[tuple[int, _Row]]) -> bool:
    """Whether these are more levelling, and not the rest of the arithmetic."""
    named = (c for _, c in rows if "name" in c or {"from", "to"} <= c.keys())
    readings = (
        c for c in named if not fold(c.get("name", "")).startswith((*_SUMS, "diff", "check"))
    )
    return len(rows) > 3 or any("fore_reading" in cells for cells in readings)


def _by_points(source: Source, rows: list[tuple[int, _Row]]) -> list[Line]:
    lines = [Line(source, "1")]
    opening: _Row = {}
    for (_, above), (row, written) in pairwise([(0, opening), *rows]):
        # A spreadsheet may fill its empty cells with zeros, and no staff is read at its foot.
        cells = {n: value for n, value in written.items() if value != 0 or "reading" not in n}
        line, name, level = lines[-1], cells.get("name"), cells.get("reduced_level")
        # A known height may have a row of its own, above its back reading.
        is_start = {"name", "reduced_level"} <= above.keys() and not any(
            "reading" in n for n in above
        )
        if is_start and name is None and "fore_reading" not in cells:
            name, level = above["name"], above["reduced_level"]
        source.skipped["intermediate sights"] += "intermediate_reading" in cells
        backs, fores = (_sights(source, row, cells, side, name or UNNAMED) for side in _SIDES)
        if fores:
            if not line.sights:
                raise source.fault(
                    "the fore reading has no back reading above it. A row is a point of the staff; "
                    "a book with a row for each set-up needs the columns `from` and `to`",
                    row,
                )
            for sight in fores:
                line.add(row, sight)
            _close(line, level)
        if not backs:
            continue
        if line.sights:
            cause = f"the back reading of {opening.get('name', UNNAMED)} has no fore reading"
            raise source.fault(cause, line.row)
        reached = line.setups[-1].fore if line.setups else None
        if name is None and reached is None:
            raise source.fault("a line must start on a mark with a name", row)
        if name is not None and name != reached:
            line = _new_line(source, lines, row, name)
        for sight in backs:
            line.add(row, replace(sight, point=name or reached or UNNAMED))
        line.height, opening = line.height if level is None else level, cells
    if lines[-1].sights and "intermediate_reading" not in rows[-1][1]:
        reached = lines[-1].sights[0].point
        if _is_turning_point(source, reached):
            raise source.fault(f"the back reading of {reached} has no fore reading", lines[-1].row)
    for line in lines:
        _require_mark_at_end(source, line)
    return lines


def _by_setups(source: Source, rows: list[tuple[int, _Row]]) -> list[Line]:
    lines = [Line(source, "1")]
    for row, cells in rows:
        line = lines[-1]
        if line.setups and line.setups[-1].fore != cells["from"]:
            line = _new_line(source, lines, row, cells["from"])
        if "length_km" in cells and "back_distance" not in cells:
            cells.update({f"{side}_distance": 500 * cells["length_km"] for side in _SIDES})
        for side, end in zip(_SIDES, ("from", "to"), strict=True):
            if not (sights := _sights(source, row, cells, side, cells[end])):
                raise source.fault(f"the set-up has no {side} reading", row)
            for sight in sights:
                line.add(row, sight)
        if ("back_reading" in cells) != ("fore_reading" in cells) and len(line.sights) == 2:
            raise source.fault("the set-up has half of each pair of readings", row)
        line.height = 0.0
        _close(line, cells.get("height_difference"))
    return lines


def _new_line(source: Source, lines: list[Line], row: int, start: str) -> Line:
    """A break between two turning points is a lost row, and not the start of another line."""
    if not lines[-1].setups:
        return lines[-1]
    reached = lines[-1].setups[-1].fore
    if all(_is_turning_point(source, name) for name in (reached, start)):
        cause = f"the line has reached {reached}, but the next backsight is to {start}"
        raise source.fault(cause, row)
    lines.append(Line(source, str(len(lines) + 1)))
    return lines[-1]


def _is_turning_point(source: Source, name: str) -> bool:
    patterns = source.options.turning_points
    return staff_readings.is_turning_point(name, patterns, staff_readings.IN_BOOKS)


def _require_mark_at_end(source: Source, line: Line) -> None:
    if line.setups and line.setups[-1].fore == UNNAMED:
        raise source.fault("a line must end on a mark with a name", line.setups[-1].row)


def _sights(source: Source, row: int, cells: _Row, side: Side, point: str) -> list[Sight]:
    readings = [cells[name] for name in (f"{side}_reading", f"{side}_reading_2") if name in cells]
    distance = cells.get(f"{side}_distance")
    if beyond := [reading for reading in readings if abs(reading) > LONGEST_STAFF]:
        raise source.fault(
            f"a staff cannot read {beyond[0]:g} m. Put another unit in the headings, as in "
            "'BS (mm)' or 'BS (ft)'",
            row,
        )
    if readings and distance is not None and not 0 <= distance <= 1000:
        raise source.fault(f"a sight cannot be {distance:g} m long", row)
    return [Sight(side, point, reading, distance) for reading in readings]


def _close(line: Line, height: float | None) -> None:
    backs, fores = ([s.reading for s in line.sights if s.side == side] for side in _SIDES)
    if len(backs) == len(fores) == 2:
        gap = abs(backs[0] - fores[0] - backs[1] + fores[1])
        sentence = "the two pairs of readings differ by {gap:mm.1f} mm"
        if gap > PAIRS_DISAGREE:
            raise line.source.fault(sentence.replace("{gap:mm.1f}", f"{1000 * gap:.1f}"), line.row)
        if gap > PAIRS_DIFFER + 1e-9:
            source = line.source
            source.warn("pairs-differ", "row {row}: " + sentence, row=line.row, gap=gap)
    line.close_setup(height)


def _carried(book: Records, found: Records) -> dict[str, Any]:
    """A section has the class, terrain and date last written at or above its first row."""
    places, carried = np.searchsorted(book.rows, found.rows), {}
    for name in {"class", "terrain", "date", "line"} & book.columns.keys():
        values = book.columns[name]
        written = np.where(values.astype(bool), np.arange(len(values)), 0)
        carried[name] = values[np.maximum.accumulate(written)][places]
    return carried
