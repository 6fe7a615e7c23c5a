"""From a path to an open table, or to a refusal that says what would settle it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import warn
from geoiddb.wording import fields_in
from geoiddb_etl.formats.kinds.spec import Kind
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import MAX_COLUMNS, Sheet
from geoiddb_etl.formats.tables.dataframe import MemoryTable, Reading, TableSource, frame_reading
from geoiddb_etl.formats.tables.dates import ORDERS
from geoiddb_etl.formats.tables.delimited import text_sheets
from geoiddb_etl.formats.tables.headings import fold, look_up
from geoiddb_etl.formats.tables.layout import Layout, find_layout, is_tabular
from geoiddb_etl.formats.tables.matching import Matcher, check_column_names, find_heading
from geoiddb_etl.formats.tables.numbers import MARKS
from geoiddb_etl.formats.tables.problems import quoted
from geoiddb_etl.formats.tables.stated_units import doubts_of_units
from geoiddb_etl.formats.tables.surroundings import in_feet, unit_doubt
from geoiddb_etl.formats.tables.table import Table
from geoiddb_etl.formats.tables.zones import StatedMeridian
from geoiddb_etl.formats.text import open_binary, unknown_format

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.projection import Projection


_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"SQLi": "a database, such as a GeoPackage",
}
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: Text that may have regular lines, and even words that are headings of ours.
_NO_TABLE = {
    "XML or HTML": re.compile(r"<[?!]?[A-Za-z][^,;\t]*>|<\?xml"),
    "JSON": re.compile(r"\[?\s*\{\s*(\"|$)|\[$"),
    "RINEX": re.compile(".*RINEX VERSION / TYPE"),
}


@contextmanager
def open_table(source: TableSource, kinds: Sequence[Kind], options: ReadOptions) -> Iterator[Table]:
    """Open a table as whichever of `kinds` its headings show it to be."""
    _check_choice("table_kind", options.kind, [kind.name for kind in kinds])
    _check_choice("decimal", options.decimal, list(MARKS))
    _check_choice("date_order", options.date_order, ORDERS)
    named = _projection(options.crs)
    projection = None if named and named.is_geocentric else named
    wanted = [kind for kind in kinds if options.kind in (None, kind.name)]
    matchers = [Matcher(kind, options, plane=projection is not None) for kind in wanted]
    check_column_names(options, matchers)
    if isinstance(source, MemoryTable):
        reading = frame_reading(source, matchers, projection)
        _require_complete(source, reading.layout, options)
    else:
        layout = _choose_layout(source, _sheets(source, options, matchers), matchers)
        reading = Reading(layout, projection, projection.datum if projection else None)
    if system := reading.projection or named:
        reading = _with_heights_of(system, reading, source)
    table = Table(source, reading, options)
    if reading.projection:
        _doubt_projection(table, reading.layout, reading.projection)
    _doubt_feet(table)
    yield table


def _doubt_feet(table: Table) -> None:
    """Instruments that write one length in feet write all so, but a table may be put together."""
    bare = [f for f in table.units.vertical if f.unit is None and f.column.type == "length"]
    feet = in_feet(table.headings, table.layout.match.ignored)
    if bare and feet and not table.units.applied:
        sentence = (
            "{file}: {other} is in feet, but {heading} is read as metres. "
            "If it is in feet too, say so in its heading"
        )
        warn("metres-assumed", sentence, file=table.path, other=feet[0][0], heading=bare[0].heading)


def _with_heights_of(projection: "Projection", reading: Reading, source: TableSource) -> Reading:
    """With what a system of three axes says of the table's own columns of heights."""
    system, fields = projection.system, reading.layout.match.fields
    height = fields.get("normal_height" if system.vertical_datum else "ellipsoidal_height")
    unit = units.of_size(system.height_unit)
    if height and height.unit is None and unit and unit != units.METRE:
        raise BadInput(f"{source}: {unit_doubt(projection.name, unit.name, [height])}")
    if not (height or (system.frame and "z" in fields)):
        return reading
    stated = Reference(system.frame, system.vertical_datum)
    return reading._replace(stated=reading.stated.completed_by(stated))


def _doubt_projection(table: Table, layout: Layout, projection: "Projection") -> None:
    heights = [f for name, f in table.fields.items() if "height" in name and f.unit is None]
    feet = {projection.unit, projection.system.height_unit} - {None, 1}
    if heights and feet and not table.units.applied:
        sentence = (
            "{file}: `crs=` is not in metres, but {heading} is read as metres. "
            "If it is in feet, say so in its heading"
        )
        warn("metres-assumed", sentence, file=table.path, heading=heights[0].heading)
    stated, meridian = StatedMeridian.among(layout.titles), projection.central_meridian
    if stated and meridian is not None and not stated.is_at(meridian):
        sentence = (
            "{file}: {title}, but `crs=` {crs} has another, {meridian:g}°. "
            "The wrong zone puts every point kilometres out of place"
        )
        facts = {"file": table.path, "row": stated.row, "crs": projection.name}
        warn("meridian-differs", sentence, title=stated.advice(), meridian=meridian, **facts)


def _check_choice(option: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise BadInput(f"`{option}={value}` is unknown: give one of {', '.join(choices)}")


def _projection(crs: str | None) -> "Projection | None":
    if crs is None:
        return None
    from geoiddb_etl.formats.tables.projection import Projection

    return Projection(crs)


def _sheets(path: Path, options: ReadOptions, matchers: Sequence[Matcher]) -> list[Sheet]:
    with open_binary(path) as file:
        start = file.read(4)
    for magic, what in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise BadInput(f"{path} is {what}: save the table as xlsx or CSV")
    if start not in (_ZIP, _OLD_WORKBOOK):

        def is_heading(text: str) -> bool:
            meanings = (look_up(text, matcher.vocabulary) for matcher in matchers)
            # A unit counts only in brackets: a loose "độ" may begin the next heading.
            bare = (found for found in meanings if found and (")" in text or not found.qualifiers))
            return text in options.columns.values() or any(bare)

        return text_sheets(path, options.encoding, is_heading)
    from geoiddb_etl.formats.tables.workbook import workbook_sheets

    sheets = workbook_sheets(path, start == _ZIP, options)
    if options.sheet is None:
        return sheets
    names = [sheet.name for sheet in sheets]
    if len(chosen := find_heading(options.sheet, names)) != 1:
        raise NotFound(f"{path} has no sheet {options.sheet!r}, only {', '.join(names)}")
    return [sheets[chosen[0]]]


def _choose_layout(path: Path, sheets: list[Sheet], matchers: Sequence[Matcher]) -> Layout:
    if not any(sheet.head for sheet in sheets):
        raise BadInput(f"{path} is empty")
    layouts = [layout for sheet in sheets if (layout := find_layout(sheet, matchers))]
    if not any(layout.match.signatures for layout in layouts):
        _refuse_what_is_no_table(path, sheets, layouts)
    if not layouts:
        raise _no_headings(path, sheets, matchers)
    tables = [x.sheet.name for x in layouts if x.sheet.name and x.match.signatures and x.sample]
    if len(tables) > 1:
        raise BadInput(f"{path} has tables in the sheets {', '.join(tables)}: give `sheet=`")
    layout = max(layouts, key=lambda x: (x.sheet.name in tables, x.merit))
    _require_complete(path, layout, matchers[0].options)
    if layout.numbers_above:
        sentence = "{file}: not read, being above the headings: row {rows}"
        warn("rows-above-headings", sentence, file=path, rows=layout.numbers_above)
    others = [sheet.name for sheet in sheets if sheet.name and sheet.head and sheet != layout.sheet]
    if others:
        sentence = "{file}: read the sheet {sheet}, and not {others:1000}"
        warn("sheets-not-read", sentence, file=path, sheet=layout.sheet.name, others=others)
    return layout


def _refuse_what_is_no_table(path: Path, sheets: list[Sheet], layouts: list[Layout]) -> None:
    """Advice on headings would mislead, for a file in some format that we do not read."""
    if not (texts := [sheet for sheet in sheets if sheet.separator and sheet.head]):
        return
    first = texts[0].separator.join(texts[0].head[0].cells).strip()
    for what, start in _NO_TABLE.items():
        if start.match(first):
            raise unknown_format(path, f"{what}, of no kind that can be read here")
    # One word that we know is a heading only among others, in the first row.
    first_rows = [x for x in layouts if not x.titles and x.sheet.separator != " "]
    headed = first_rows or any(len(x.match.fields) > 1 for x in layouts)
    if not (headed or any(map(is_tabular, texts)) or first.count(",") >= MAX_COLUMNS):
        raise unknown_format(
            path,
            f"no table, nor another kind of file that can be read here. It starts {quoted(first)}",
        )


def _require_complete(path: TableSource, layout: Layout, options: ReadOptions) -> None:
    if doubts := layout.match.doubts:
        if "crs" in fields_in("".join(doubts)) and (stated := StatedMeridian.among(layout.titles)):
            doubts.append(stated.advice())
        said = [f"{path}: {doubt}" for doubt in doubts]
        raise BadInput("\n".join([*said, *doubts_of_units(path, layout, options)]))
    if missing := layout.match.missing:
        hint = layout.match.kind.hint
        raise BadInput(
            f"{path}: a table of {layout.match.kind.name} needs {' and '.join(missing)}, but the "
            f"headings are {', '.join(map(quoted, layout.headings[:30]))}. Rename a column, or map "
            f"it with `column={missing[0]}=HEADING`" + (f"; {hint}" if hint else "")
        )
    if not layout.sample and isinstance(path, Path):
        raise BadInput(f"{path} has headings but no rows")


def _no_headings(path: Path, sheets: list[Sheet], matchers: Sequence[Matcher]) -> BadInput:
    first = max((sheet.head[0].cells for sheet in sheets if sheet.head), key=len)
    if len(first) > MAX_COLUMNS:
        return BadInput(f"{path} has more than {MAX_COLUMNS:,} columns")
    needs = (f"{m.kind.name}: {', '.join(m.kind.signatures[0])}" for m in matchers)
    return BadInput(
        f"{path}: no row has headings that we know; the first is "
        f"{', '.join(quoted(cell) for cell in first[:12] if fold(cell))}. Map them with "
        "`column=NAME=HEADING`, or with `column=NAME=NUMBER` if there are none. If it is no table, "
        "its format is unknown. A table needs at least\n  " + "\n  ".join(needs)
    )
