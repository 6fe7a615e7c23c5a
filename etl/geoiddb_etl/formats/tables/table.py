"""An open table, whose rows are read a block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.notices import warn
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import angles, units
from geoiddb_etl.formats.tables.cells import Block, is_empty, matches
from geoiddb_etl.formats.tables.coordinates import Position
from geoiddb_etl.formats.tables.dataframe import Reading, TableSource
from geoiddb_etl.formats.tables.matching import Field, position_suffixes
from geoiddb_etl.formats.tables.numbers import MARKS, Notation, decimal_mark_shown
from geoiddb_etl.formats.tables.problems import Problems, quoted
from geoiddb_etl.formats.tables.stated_systems import Statements, stating_columns
from geoiddb_etl.formats.tables.stated_units import StatedUnits
from geoiddb_etl.formats.tables.values import (
    ANGLE_TYPES,
    TEXT_TYPES,
    field_cells,
    is_packed,
    read_values,
    unit_of,
)

Columns = dict[str, NDArray[Any]]


class Table:
    """What the first block settles, such as the decimal mark, holds for the later ones."""

    def __init__(self, path: TableSource, reading: Reading, options: ReadOptions) -> None:
        self.path, self.options = path, options
        layout, projection, self.datum, stated = reading
        self.format, self.headings = layout.sheet.format, layout.headings
        self.kind, self.fields = layout.match.kind, layout.match.fields
        stating = stating_columns(path, layout, options)
        self.statements = Statements(path, layout, stating, stated)
        self.stated, self.units = self.statements.stated, StatedUnits(path, layout, stating)
        #: The metres in each row's unit of height, in the last block, if a column gives that.
        self.sizes: Floats | None = None
        self.problems = Problems()
        self.layout = layout
        self._mark = MARKS.get(options.decimal or "")
        suffixes = position_suffixes(self.kind)
        positions = (Position.among(path, s, self.fields, projection) for s in suffixes)
        self._positions = [position for position in positions if position]
        self._first_block = True
        #: The places of the columns that are read as numbers.
        self.numeric = [
            index
            for field in self.fields.values()
            if field.column.type not in TEXT_TYPES
            for index in field.indexes
        ]
        #: The decimal mark in which the last block was read, if it showed one.
        self.mark: str | None = None

    @property
    def settled(self) -> set[int]:
        """The places of the columns that are either read or to be ignored."""
        return self.layout.match.settled | self._stating().keys()

    def _stating(self) -> dict[int, str]:
        """The roles of the columns that were taken to say something of the others."""
        used = [c for c in self.statements.columns if c.place in self.statements.used]
        return {column.place: column.role for column in (*used, self.units.applied) if column}

    def blocks(self) -> Iterator[Block]:
        """The rows of data as typed, without the empty ones."""
        layout = self.layout
        for block in layout.sheet.blocks(layout.extent) if layout.sample else ():
            if len(block := block if self.format == "dataframe" else block.without_empty_rows()):
                yield block

    def read(self, block: Block) -> Columns:
        """The block in our names and units. Its bad cells are blank, and are in `problems`."""
        self._check_widths(block)
        misshapen = set(self.problems.rows)
        cells = {name: field_cells(field, block) for name, field in self.fields.items()}
        typed = {name for name, f in self.fields.items() if f.indexes[0] in self.layout.typed}
        written = self._notation({name: cells[name] for name in cells.keys() - typed})
        self.mark = written.mark
        columns: Columns = {}
        self.sizes = self.units.sizes(block, self.problems)
        for name, field in self.fields.items():
            notation = Notation(".") if name in typed else written
            sizes = self.sizes if field in self.units.vertical else None
            columns[name], faults = read_values(field, cells[name], notation, self.options, sizes)
            if field.column.type == "text":
                retyped = [row for row, index in block.retyped if index in field.indexes]
                cause = "was made a date or a number by the spreadsheet: enter it again as text"
                faults |= dict.fromkeys(
                    np.flatnonzero(np.isin(block.rows, retyped)).tolist(), cause
                )
            for index, cause in sorted(faults.items()):
                if block.rows[index] not in misshapen:
                    cell = quoted(cells[name][index].as_py())
                    self.problems.add(block.rows[index], field.heading, cause, cell)
        if self._first_block:
            self._warn_if_packed(cells, columns)
            self._first_block = False
        for position in self._positions:
            position.place(columns, block.rows, self.problems)
        self.statements.read(block, columns, self.problems)
        self._check_projection()
        return columns

    def _check_projection(self) -> None:
        """A title is left to the check of its central meridian, since it may name several."""
        used = next((p.projection for p in self._positions if p.is_plane), None)
        own = used and used.system.projected
        for name, place in self.statements.projected.items():
            if own and own not in (name, "unknown") and place.startswith("The column"):
                raise BadInput(
                    f"{self.path}: t{place[1:]} has {name}, but the coordinates "
                    f"would be read as {own}. Correct `crs=`, or leave it out with `ignore=`"
                )

    def unit_sizes(self, name: str) -> Floats | float:
        """The metres in the unit that a height of the last block was typed in."""
        unit = self.fields[name].unit
        return unit.size if unit else 1.0 if self.sizes is None else self.sizes

    def understood(self) -> dict[str, str]:
        """Each heading, and how it was read."""
        meanings = {i: self._describe(f) for f in self.fields.values() for i in f.indexes}
        meanings |= self._stating()
        understood = {}
        for index, heading in enumerate(self.headings):
            if heading or index in meanings:
                alone = heading and self.headings.count(heading) == 1
                label = heading if alone else f"{heading} (column {index + 1})".strip()
                understood[label] = meanings.get(index, "ignored")
        return understood

    def _describe(self, field: Field) -> str:
        for position in self._positions:
            if description := position.describe(field):
                return description
        name = field.column.name
        if len(field.indexes) > 1:
            return f"{name}, one angle in {len(field.indexes)} columns"
        if self.units.applied and field in self.units.vertical and field.unit is None:
            return f"{name}, in the unit of {self.units.applied.heading}"
        unit = units.PACKED if is_packed(field, self.options) else unit_of(field)
        return f"{name}, {unit.name}" if unit else name

    def _check_widths(self, block: Block) -> None:
        """A cell too many or too few shifts its neighbours, so only remarks may be left off."""
        separator, width = self.layout.sheet.separator, len(self.headings)
        optional = (*TEXT_TYPES, "sigma", "kilometres", "number")
        needed = [max(f.indexes) + 1 for f in self.fields.values() if f.column.type not in optional]
        fewest = width if separator == " " else max(needed, default=0)
        for row, cells in block.ragged.items():
            # Where commas part the cells, a decimal comma pushes an empty one over the edge.
            spilt = len(cells) > width and (separator == "," or not is_empty(cells[width:]))
            if len(cells) < fewest or (spilt and separator):
                cause = f"has {'more' if spilt else 'fewer'} cells than the {width} headings"
                self.problems.add(row, "the row", cause, quoted(separator.join(cells)))

    def _notation(self, cells: dict[str, pa.Array]) -> Notation:
        numeric = [name for name in cells if self.fields[name].column.type not in TEXT_TYPES]
        self._mark = self._mark or decimal_mark_shown([cells[name] for name in numeric])
        if self._mark:
            return Notation(self._mark, declared=self.options.decimal is not None)
        # Every number is whole or like 1.234. In metres, those are the usual three decimals; in
        # smaller units, or with commas where points would do, they may well be thousands.
        separator = self.layout.sheet.separator
        small = any(f.unit and f.unit.size < 1 for f in self.fields.values())
        if separator == ";":
            commas = any(matches(cells[name], ",").any() for name in numeric)
            return Notation(None if small else "," if commas else ".")
        return Notation(".")

    def _warn_if_packed(self, cells: dict[str, pa.Array], columns: Columns) -> None:
        decimal = [
            columns[name][:1000]
            for name, field in self.fields.items()
            if field.column.type in ANGLE_TYPES
            and not is_packed(field, self.options)
            and matches(cells[name][:1000], "^[-+0-9.,]*$").all()
        ]
        if decimal and angles.look_packed(np.concatenate(decimal)):
            warn(
                "angles-look-packed",
                "{file}: the angles were read as decimal degrees, but they all look like DD.MMSS. "
                "If they are, give `packed_angles=True`",
                file=self.path,
            )
