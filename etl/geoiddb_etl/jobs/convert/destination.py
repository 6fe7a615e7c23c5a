"""Where a converted table goes, and in which form."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.notices import note
from geoiddb_etl.formats.atomic import written_whole
from geoiddb_etl.formats.tables import kept_layout, units
from geoiddb_etl.formats.tables.cells import Block
from geoiddb_etl.formats.tables.memory_writer import MemoryWriter
from geoiddb_etl.formats.tables.table import Table
from geoiddb_etl.formats.tables.workbook_writer import WorkbookWriter
from geoiddb_etl.formats.tables.writers import Added, CsvWriter, Writer
from geoiddb_etl.jobs.convert import Convert

#: From the headings, and the places of those that hold numbers.
OpenWriter = Callable[[Sequence[str], Sequence[int]], Writer]


def open_writer(request: Convert, table: Table, headings: list[str], stack: ExitStack) -> Writer:
    """A file is whole, or absent, once `stack` is closed."""
    output, kept = request.output, request.keeps_layout
    if kept and not (output or request.terminal):
        option = "replace_height" if request.replace_height else "keep_layout"
        raise BadInput(f"`{option}=True` shapes a file, and not JSON or a result: give `output=`")
    path = stack.enter_context(written_whole(output)) if output else None

    def opened(encoding: str) -> TextIO:
        if path:
            return stack.enter_context(path.open("w", encoding=encoding, newline=""))
        assert request.terminal
        return request.terminal(encoding)

    writer: Writer
    if output and path and output.suffix.lower() == ".xlsx":
        writer = WorkbookWriter(
            stack.enter_context(path.open("wb")), stack, headings, table.numeric
        )
    elif kept and isinstance(file := request.file, Path) and table.layout.sheet.separator:
        encoding = kept_layout.exact_encoding(file, table.layout.sheet.encoding)
        source = stack.enter_context(file.open(encoding=encoding, newline=""))
        # A controller would take the mark for part of the first name.
        for_people = bool(table.layout.heading_rows) and not request.replace_height
        mark = for_people and kept_layout.lacks_mark(file, encoding)
        writer = kept_layout.KeptWriter(opened(encoding), source, table, headings, mark)
    elif output:
        writer = CsvWriter(opened("utf-8-sig" if kept else "utf-8"), headings, table.numeric)
    else:
        keeper = partial(MemoryWriter, own_cells=isinstance(request.file, Path))
        writer = (request.stream or keeper)(headings, table.numeric)
    if kept and isinstance(request.file, Path):
        writer.top = kept_layout.rows_above(table.layout, headings)
    return writer


def heading_in_place(table: Table, given: str, wanted: str) -> str:
    """That of the height which takes the given one's place, and its unit."""
    unit = table.fields[given].unit
    return wanted if unit in (None, units.METRE) else f"{wanted} ({unit and unit.name})"


def in_place(table: Table, block: Block, given: str, heights: Floats) -> Added:
    """The new heights in the old ones' unit. No old height may stay behind among them."""
    spaced = table.layout.sheet.separator == " "
    for row in block.rows[np.isnan(heights)].tolist():
        cells = block.ragged.get(row)
        if cells and (spaced or len(cells) > len(table.headings)):
            raise BadInput(
                f"{table.path}, row {row} has {len(cells)} cells and not {len(table.headings)}, so "
                "its height cannot be found and replaced. Correct the row"
            )
    return {"height": heights / table.unit_sizes(given)}


def tell_of_layout(request: Convert, table: Table, writer: Writer) -> None:
    """Where plain CSV is not how the table came."""
    layout = table.layout
    if request.keeps_layout or not (isinstance(writer, CsvWriter) and layout.sheet.separator):
        return
    differences = {
        "separator": layout.sheet.separator != ",",
        "decimal commas": table.mark == ",",
        "encoding": layout.sheet.encoding != "utf-8",
        "titles": bool(layout.titles),
        "lack of headings": not layout.heading_rows,
    }
    if lost := [name for name, differs in differences.items() if differs]:
        sentence = (
            "The output is plain CSV, with headings, commas and decimal points. "
            "`keep_layout=True` keeps the table's own layout: {lost}."
        )
        note("layout-not-kept", sentence, lost=lost)
