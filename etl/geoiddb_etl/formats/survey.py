"""Any survey file, whatever its format."""

import re
from dataclasses import replace
from pathlib import Path

from geoiddb.errors import BadInput
from geoiddb_etl.formats.instruments import books, read_instrument
from geoiddb_etl.formats.instruments.source import Source
from geoiddb_etl.formats.kinds import SURVEY_KINDS
from geoiddb_etl.formats.kinds.levelling_books import BOOKS
from geoiddb_etl.formats.kinds.network_tables import SECTIONS
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.records import Survey
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.dataframe import MemoryTable, TableSource
from geoiddb_etl.formats.tables.headings import fold, without_brackets
from geoiddb_etl.formats.tables.matching import ignored_columns

#: Folded headings that only a vector has: a horizontal component, or what GNSS software adds.
_OF_VECTORS = re.compile(
    r"(d|delta|diff)(e|n|x|y|east(ing)?|north(ing)?|lat(itude)?|lon(g|gitude)?)(m|ft)?"
    r"|(east(ing)?|north(ing)?)diff(erence)?"
    r"|(c|cov|q)(ee|nn|hh|uu|xx|yy|zz)|ellip(soid(al)?)?dist(ance)?|geodeticaz(imuth)?|pdop|rdop"
)


def read_survey(source: TableSource, options: ReadOptions | None = None) -> Survey:
    """Read an instrument's file, or else a table of any kind that can be loaded."""
    options = options or ReadOptions()
    if not isinstance(source, MemoryTable) and (found := read_instrument(source, options)):
        return found
    table = read_table(source, SURVEY_KINDS, options)
    [records] = table.records
    if records.kind == SECTIONS.name and options.kind is None:
        _refuse_vectors(source, table, options)
    if records.kind not in (kind.name for kind in BOOKS):
        return table
    book = Source(Path(str(source)), options, understood=dict(table.understood))
    sections = books.sections(book, records)
    return replace(
        table, records=(sections,), skipped=dict(+book.skipped), understood=book.understood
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
