"""Any survey file, whatever its format."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from geoiddb.errors import BadInput
from geoiddb_etl.formats.instruments import books, read_instrument
from geoiddb_etl.formats.instruments.source import Source
from geoiddb_etl.formats.kinds import SURVEY_KINDS
from geoiddb_etl.formats.kinds.levelling_books import BOOKS, SETUP_BOOK
from geoiddb_etl.formats.kinds.network_tables import SECTIONS
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.records import Records, Survey
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.dataframe import MemoryTable, TableSource
from geoiddb_etl.formats.tables.headings import fold, without_brackets
from geoiddb_etl.formats.tables.matching import ignored_columns
from geoiddb_etl.formats.tables.reader import BadRows

#: Folded headings that only a vector has: a horizontal component, or what GNSS software adds.
_OF_VECTORS = re.compile(
    r"(d|delta|diff)(e|n|x|y|east(ing)?|north(ing)?|lat(itude)?|lon(g|gitude)?)([cm]?m|(us)?ft|ftus)?"
    r"|(east(ing)?|north(ing)?)diff(erence)?"
    r"|(c|cov|q)(ee|nn|hh|uu|xx|yy|zz)|ellip(soid(al)?)?dist(ance)?|geodeticaz(imuth)?|pdop|rdop"
    r"|(solution|fix)type"
)


def read_survey(source: TableSource, options: ReadOptions | None = None) -> Survey:
    """Read an instrument's file, or else a table of any kind that can be loaded."""
    options = options or ReadOptions()
    if not isinstance(source, MemoryTable) and (found := read_instrument(source, options)):
        return found
    table = _table(source, options)
    [records] = table.records
    if records.kind == SECTIONS.name and options.kind is None:
        _refuse_vectors(source, table, options)
        _refuse_readings(source, records)
    if records.kind not in (kind.name for kind in BOOKS):
        return table
    book = Source(Path(str(source)), options, understood=dict(table.understood))
    sections = books.sections(book, records)
    return replace(
        table, records=(sections,), skipped=dict(+book.skipped), understood=book.understood
    )


def _table(source: TableSource, options: ReadOptions) -> Survey:
    """Beside a section's own difference, columns such as BS and FS need not be staff readings."""
    try:
        return read_table(source, SURVEY_KINDS, options)
    except BadRows as refusal:
        if refusal.kind is not SETUP_BOOK or options.kind or options.turning_points:
            raise
        with suppress(BadInput):
            return read_table(source, [SECTIONS], options)
        raise


def _refuse_readings(source: TableSource, sections: Records) -> None:
    """The two runs of a section have opposite signs, and the two readings of a set-up do not."""
    if len(sections) < 2 or not {"forward", "back"} <= sections.columns.keys():
        return
    forward, back = sections.columns["forward"], sections.columns["back"]
    worked_out = "height_difference" in sections.columns
    positive = (forward > 0.05).all() and (back > 0.05).all()
    if positive and not worked_out and abs(forward - back).max() > 0.05:
        raise BadInput(
            f"{source}: forward and back are all positive, as staff readings are and the two runs "
            "of a section are not. If they are readings, head them BS and FS"
        )


def _refuse_vectors(source: TableSource, table: Survey, options: ReadOptions) -> None:
    """The dH of a GNSS vector is a difference of ellipsoidal heights, and never levelling."""
    unread = [heading for heading, meaning in table.understood.items() if meaning == "ignored"]
    waived = ignored_columns(unread, options.ignore)
    telling = [
        heading
        for at, heading in enumerate(unread)
        if at not in waived and _OF_VECTORS.fullmatch(fold(without_brackets(heading)))
    ]
    if telling:
        rise = next((h for h, m in table.understood.items() if m.startswith("height_diff")), "dH")
        raise BadInput(
            f"{source}: with {', '.join(telling[:6])}, these are GNSS vectors and not levelling. "
            "Export them as geocentric dX, dY, dZ; or, if the heights that were subtracted are "
            f"ellipsoidal, give `column=ellipsoidal_difference={rise}` `table_kind=differences`. "
            "If the differences were levelled after all, give `table_kind=sections`"
        )
