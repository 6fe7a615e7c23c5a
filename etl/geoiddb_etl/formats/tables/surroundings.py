"""What the titles and the unnamed columns of a table say about the columns that we read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import PADDING, Row, fitted
from geoiddb_etl.formats.tables.headings import fold, stated_units
from geoiddb_etl.formats.tables.matching import Field, Match, column_option

UNIT_IN_TITLE = re.compile(
    r"(?:[(\[]|\b(?:in|are|units?|đơn vị(?: tính)?)\b\W*|\b(?=u\.?s\.? survey f))\s*"
    r"((?:u\.?s\.? |international |intl?\.? )?(?:survey )?"
    r"(?:ftus|usft|ft|feet|foot)|mm|cm|millimet\w+|centimet\w+)\b",
    re.IGNORECASE,
)
_HEMISPHERES = {"latitude": {"N", "S"}, "longitude": {"E", "W"}}
_BELOW_SIXTY = re.compile(r"[0-5]?[0-9]([.,][0-9]+)?")


@dataclass(frozen=True)
class Surroundings:
    match: Match
    headings: list[str]
    titles: list[Row]
    #: The first rows of data.
    sample: list[Row]

    def examine(self) -> None:
        """Add to the match the other parts of its angles, and doubts about angles and units."""
        fields = self.match.fields
        angles = [name for name, field in fields.items() if field.column.type in _HEMISPHERES]
        for name in angles:
            fields[name] = self._with_neighbours(fields[name])
        if angles and all(self._may_lack_minutes(fields[name]) for name in angles):
            field = fields[angles[0]]
            following = self.headings[field.indexes[0] + 1]
            self.match.doubts.append(
                f"{field.heading!r} has whole degrees, and {following!r} could be its minutes. Map "
                f"the parts, as with {column_option(f'{angles[0]}_min', following)} and likewise "
                f"{angles[0]}_sec, or leave that column out with `ignore=`"
            )
        self._doubt_units()

    def _cells(self, index: int) -> set[str]:
        return {fitted(row.cells, index + 1)[index].strip(PADDING) for row in self.sample} - {""}

    def _spare_cells(self, index: int) -> set[str]:
        """The cells of a column that is neither read nor to be ignored."""
        spare = index < len(self.headings) and index not in self.match.settled
        return self._cells(index) if spare else set()

    def _has_whole_degrees(self, field: Field) -> bool:
        cells = self._cells(field.indexes[0])
        whole = sum(bool(re.fullmatch(r"[-+−]?[0-9]+°?", cell)) for cell in cells)
        return len(field.indexes) == 1 and 2 * whole > len(cells)

    def _with_neighbours(self, field: Field) -> Field:
        """An angle with the minutes, seconds and hemisphere that follow it in other columns."""
        indexes = list(field.indexes)
        for part in (units.MINUTE, units.SECOND) if self._has_whole_degrees(field) else ():
            following = indexes[-1] + 1
            if not self._spare_cells(following):
                break
            heading = fold(self.headings[following])
            if heading and units.ANGLES.get(heading) != part:
                break
            indexes.append(following)
        letters = {cell.upper() for cell in self._spare_cells(max(indexes) + 1)}
        if letters and letters <= _HEMISPHERES[field.column.type]:
            indexes.append(max(indexes) + 1)
        return replace(field, indexes=tuple(indexes))

    def _may_lack_minutes(self, field: Field) -> bool:
        following = self._spare_cells(field.indexes[0] + 1)
        minutes = bool(following) and all(map(_BELOW_SIXTY.fullmatch, following))
        return minutes and self._has_whole_degrees(field)

    def _doubt_units(self) -> None:
        """A unit in a title may or may not be that of the heights."""
        fields = self.match.fields.values()
        bare = [f for f in fields if f.column.type in ("length", "sigma") and f.unit is None]
        for row in self.titles:
            if bare and (said := UNIT_IN_TITLE.search(" ".join(row.cells))):
                self.match.doubts.append(unit_doubt(f"row {row.number}", said[1], bare))
                return
        self._doubt_staff([field for field in bare if "reading" in field.column.name])

    def _doubt_staff(self, bare: list[Field]) -> None:
        """One staff gives all the readings of a book, and a book in feet has nothing in metres."""
        read = (f for f in self.match.fields.values() if "reading" in f.column.name)
        said = [(f.heading, f.unit) for f in read if f.unit and f.unit != units.METRE]
        if bare and (said := said or in_feet(self.headings, self.match.ignored)):
            heading, unit = said[0]
            self.match.doubts.append(unit_doubt(f"the heading {heading!r}", unit.name, bare))


def in_feet(headings: Sequence[str], ignored: set[int]) -> list[tuple[str, units.Unit]]:
    """The headings that give a foot as their unit."""
    kept = (heading for index, heading in enumerate(headings) if index not in ignored)
    said = ((h, word) for h in kept for word in stated_units(h, units.LENGTHS))
    feet = (units.LENGTHS["ft"], units.LENGTHS["usft"])
    return [(h, units.LENGTHS[word]) for h, word in said if units.LENGTHS.get(word) in feet]


def unit_doubt(place: str, unit: str, bare: Sequence[Field]) -> str:
    options = (column_option(f"{field.column.name} ({unit})", field.heading) for field in bare[:4])
    return (
        f"{place} speaks of {unit}, but no unit is in the heading of "
        f"{', '.join(field.heading for field in bare)}. Put it there, or give {' '.join(options)}"
    )
