"""From the rows of a levelling book to sections between marks."""

import math
from dataclasses import replace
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


def sections(source: Source, book: Records) -> Records:
    """The sections of a table of either kind of book."""
    if "height_difference" in book.columns and source.options.turning_points is None:
        known = (column.name for column in SECTIONS.columns if column.name in book.columns)
        return Records(SECTIONS.name, {name: book.columns[name] for name in known}, book.rows)
    rows = _without_sums(source, _rows(book))
    lines = (_by_points if book.kind == POINT_BOOK.name else _by_setups)(source, rows)
    [found] = staff_readings.sections(source, lines, staff_readings.IN_BOOKS)
    if not len(found):
        raise source.fault("the levelling book has no section from one mark to another")
    return replace(found, columns={**found.columns, **_carried(book, found)})


def _rows(book: Records) -> list[tuple[int, _Row]]:
    """Each with its number, and without its blank cells."""
    cells = zip(*(column.tolist() for column in book.columns.values()), strict=True)
    return [
        (row, {n: v for n, v in zip(book.columns, values, strict=True) if v is not None and v == v})
        for row, values in zip(book.rows.tolist(), cells, strict=True)
    ]


def _without_sums(source: Source, rows: list[tuple[int, _Row]]) -> list[tuple[int, _Row]]:
    """A book ends with its arithmetic check, which starts with the sums of both columns."""
    totals, names = [0.0, 0.0], [f"{side}_reading" for side in _SIDES]
    for at, (row, cells) in enumerate(rows):
        readings = [cells.get(name, math.nan) for name in names]
        label = fold(cells.get("name") or cells.get("from", ""))
        titled = label.startswith(("sum", "total", "sigma", "tong")) or "∑" in cells.get("name", "")
        adds_up = at > 1 and np.allclose(readings, totals, 0, 1e-6)
        if adds_up and (titled or at >= len(rows) - 3) and not _goes_on(rows[at + 1 :]):
            source.skipped["rows of sums"] += len(rows) - at
            return rows[:at]
        if label in ("sum", "sums", "total", "totals", "sigma", "tong", "tongcong"):
            raise source.fault(
                f"the readings above add up to {totals[0]:.4f} and {totals[1]:.4f}, not to these "
                "sums: correct the book, or delete the rows of sums",
                row,
            )
        totals = [total + cells.get(name, 0) for total, name in zip(totals, names, strict=True)]
    return rows


def _goes_on(rows: list[tuple[int, _Row]]) -> bool:
    return len(rows) > 3 or any("fore_reading" in cells and "name" in cells for _, cells in rows)


def _by_points(source: Source, rows: list[tuple[int, _Row]]) -> list[Line]:
    lines = [Line(source, "1")]
    opening: _Row = {}
    for row, cells in rows:
        line, name, level = lines[-1], cells.get("name"), cells.get("reduced_level")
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
