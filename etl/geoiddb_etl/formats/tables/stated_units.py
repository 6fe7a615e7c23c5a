"""Units that stand apart from the headings: in a column of units, or of coordinate systems."""

from collections.abc import Sequence

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats import named_systems
from geoiddb_etl.formats.kinds import aliases
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import Block
from geoiddb_etl.formats.tables.headings import bracketed, fold
from geoiddb_etl.formats.tables.layout import Layout
from geoiddb_etl.formats.tables.matching import Field, column_option
from geoiddb_etl.formats.tables.problems import Problems, quoted
from geoiddb_etl.formats.tables.stated_systems import Stating, stating_columns, titled
from geoiddb_etl.formats.tables.surroundings import unit_doubt

_PLANE = ("easting", "northing", "x", "y")
_PLANE_HEADINGS = {fold(word) for name in _PLANE for word in (name, *aliases.HEADINGS[name])}
_EPSG_UNITS = {"9001": "m", "9002": "ft", "9003": "usft"}


def unit_in(cell: str, of_system: bool) -> units.Unit | None:
    """The unit that a cell names. Of a coordinate system: that of its heights, if it has any.

    >>> unit_in("NAD83 / Colorado North (ftUS)", True).name, unit_in("EPSG:2231+5703", True).name
    ('US survey ft', 'm')
    """
    if unit := units.LENGTHS.get(_EPSG_UNITS.get(cell, fold(cell))):
        return unit
    if not (cell and of_system):
        return units.feet_in(cell)
    system = named_systems.system_named(cell)
    vertical = cell.rpartition(" + ")[2]
    in_brackets = (units.LENGTHS.get(fold(remark)) for remark in bracketed(vertical))
    last = next(filter(None, in_brackets), None)
    return (
        last
        or units.of_size(system.height_unit)
        or (units.feet_in(vertical) if vertical != cell else None)
        or units.of_size(system.plane_unit)
        or units.feet_in(cell)
    )


class StatedUnits:
    """A column of the heights' units is applied row by row. Any other may mean other columns, so
    it is only held against the headings."""

    def __init__(self, path: object, layout: Layout, columns: Sequence[Stating]) -> None:
        self.path = path
        fields = layout.match.fields.values()
        self._lengths = [f for f in fields if f.column.type in ("length", "sigma")]
        spatial = (*_PLANE, "z", "dx", "dy", "dz")
        #: Heights, their differences and their sigmas.
        self.vertical = [f for f in self._lengths if f.column.name.rstrip("12") not in spatial]
        self._has_plane = any(fold(heading) in _PLANE_HEADINGS for heading in layout.headings)
        self._has_distance = any(f.column.type == "kilometres" for f in fields)
        applied = (c for c in columns if c.role == "height_unit" and self.vertical)
        self.applied = next(applied, None)
        roles = ("unit", "height_unit", "crs", "datum", "vertical_datum")
        own = [Stating(f.indexes[0], f.heading, f.column.name) for f in fields]
        self._others = [c for c in (*columns, *own) if c.role in roles and c != self.applied]
        self._seen: dict[int, set[units.Unit]] = {}
        for row, role, value in titled(layout):
            if role == "crs" and (unit := unit_in(value, True)):
                self._require_headings(f"row {row}", unit, unit.name, self.vertical)

    def sizes(self, block: Block, problems: Problems) -> Floats | None:
        """The metres in each row's unit of height, if a column gives that."""
        for other in self._others:
            self._check(other, block)
        if (column := self.applied) is None:
            return None
        cells, which = column.distinct(block)
        said = [unit_in(cell, True) for cell in cells]
        heights = (f for f in self.vertical if f.column.type == "length" and f.unit)
        for field, unit in ((field, unit) for field in heights for unit in said):
            if unit and field.unit and unit != field.unit and not _both_feet(unit, field.unit):
                raise self._contradiction(column, unit, field)
        bare = any(field.unit is None for field in self.vertical)
        usual = all(unit in (None, units.METRE) for unit in self._note(column, said))
        for index, cell in enumerate(cells):
            if bare and said[index] is None and (cell or not usual):
                for row in block.rows[which == index]:
                    problems.add(row, column.heading, "is no unit of length", quoted(cell))
        return np.array([unit.size if unit else 1.0 for unit in said])[which]

    def _note(self, column: Stating, said: Sequence[units.Unit | None]) -> set[units.Unit]:
        """All the units that the column has had so far."""
        seen = self._seen.setdefault(column.place, set())
        seen.update(filter(None, said))
        return seen

    def _check(self, column: Stating, block: Block) -> None:
        cells, _ = column.distinct(block)
        plain = column.role.endswith("unit")
        # A bare name of a datum gives no unit, and needs no look-up.
        coded = column.role != "vertical_datum"
        said = [unit_in(c, not plain and (coded or (c[-1:].isdigit() and ":" in c))) for c in cells]
        place, seen = f"the column {column.heading!r}", self._note(column, said)
        heights = [field for field in self.vertical if field.column.type == "length"]
        advice = f"{column_option('height_unit', column.heading)} reads each row's unit from it"
        # A column such as Antenna height units speaks of something else.
        general = fold(column.heading) in map(fold, ("unit", *aliases.STATING["unit"]))
        if len(seen) > 1 and heights and not self.applied and (general or not plain):
            names = " and ".join(sorted(unit.name for unit in seen))
            raise BadInput(f"{self.path}: {place} speaks of {names}. {advice}")
        for cell, unit in zip(cells, said, strict=True):
            if unit is None or (unit.size >= 1000 and (self._has_distance or not general)):
                continue
            word = cell if fold(cell) in units.LENGTHS else unit.name
            fields = self._lengths if plain else self.vertical
            self._require_headings(place, unit, word, fields, f"; or {advice}" * bool(heights))
            given = [field.unit or units.METRE for field in heights]
            explained = any(each == unit or _both_feet(each, unit) for each in given)
            if general and given and not (explained or self._has_plane or self.applied):
                raise self._contradiction(column, unit, heights[0])

    def _require_headings(
        self, place: str, unit: units.Unit, word: str, fields: Sequence[Field], more: str = ""
    ) -> None:
        bare = [f for f in fields if f.unit is None and not (self.applied and f in self.vertical)]
        if bare and unit != units.METRE:
            raise BadInput(f"{self.path}: {unit_doubt(place, word, bare)}{more}")

    def _contradiction(self, column: Stating, unit: units.Unit, field: Field) -> BadInput:
        return BadInput(
            f"{self.path}: {field.heading} is to be read in {(field.unit or units.METRE).name}, "
            f"but the column {column.heading!r} says {unit.name}. If that is not the unit of the "
            f"heights, leave it out with `ignore={column.heading}`"
        )


def doubts_of_units(path: object, layout: Layout, options: ReadOptions) -> list[str]:
    """What the first rows would be refused for, so that it is said along with other doubts."""
    try:
        stated = StatedUnits(path, layout, stating_columns(path, layout, options))
        stated.sizes(Block.of_rows(layout.sample, len(layout.headings)), Problems())
    except BadInput as refusal:
        return [str(refusal)]
    return []


def _both_feet(one: units.Unit, other: units.Unit) -> bool:
    """A heading may say more exactly which foot it is."""
    return {one, other} == {units.LENGTHS["ft"], units.LENGTHS["usft"]}
