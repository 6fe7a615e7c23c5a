"""A table's own numbers with decimal points, to stand beside the ones that are added."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from geoiddb_etl.formats.kinds import aliases
from geoiddb_etl.formats.tables.cells import Block, matches
from geoiddb_etl.formats.tables.headings import fold
from geoiddb_etl.formats.tables.matching import find_heading
from geoiddb_etl.formats.tables.table import Table
from geoiddb_etl.formats.tables.writers import holds

_NAMES = {fold(w) for w in ("name", *aliases.HEADINGS["name"], *aliases.FALLBACK_HEADINGS["name"])}
_GROUPS = r"[-+]?[1-9][0-9]{0,2}(?:[. '\x{a0}\x{202f}][0-9]{3})+"
_WITH_COMMA = rf"^\s*(?:{_GROUPS}|[-+−]?[0-9]*),[0-9]+(?:[eE][-+]?[0-9]+)?\s*$"
_THOUSANDS = r"^\s*[-+]?[1-9][0-9]{0,2},[0-9]{3}\s*$"


def with_decimal_points(table: Table, block: Block, name: str | None) -> Block:
    """In the columns that were read, and in any other but names if the table has decimal commas.

    `name` is the heading or the number that the user gave for the names.
    """
    headings, columns, commas = table.headings, list(block.columns), table.mark == ","
    names = {index for index, heading in enumerate(headings) if fold(heading) in _NAMES}
    names.update(find_heading(name, headings) if name else ())
    for index, cells in enumerate(columns):
        read = index in table.numeric
        if read and commas and table.options.decimal:
            cells = _changed(cells, rf"^\s*{_GROUPS}\s*$")
        if holds(cells, ",") and (read or (commas and index not in names)):
            doubtful = None if commas else matches(cells, _THOUSANDS)
            new = _changed(cells, _WITH_COMMA)
            if read:  # An angle in degrees, minutes and seconds, or a number with its unit.
                new = pc.replace_substring_regex(new, r"^([^.,]*[0-9]),([0-9][^.,]*)$", r"\1.\2")
            cells = new if doubtful is None else pc.if_else(doubtful, cells, new)
        columns[index] = cells
    return replace(block, columns=columns)


def _changed(cells: pa.Array, pattern: str) -> pa.Array:
    """Without marks between thousands, and with a point for a comma, where they match."""
    ungrouped = pc.replace_substring_regex(cells, r"[. '\x{a0}\x{202f}]", "")
    return pc.if_else(matches(cells, pattern), pc.replace_substring(ungrouped, ",", "."), cells)
