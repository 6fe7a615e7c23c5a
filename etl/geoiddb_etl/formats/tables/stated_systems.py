"""What a table says of the systems of its heights: in columns, in headings and in titles."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoiddb.errors import BadInput
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.reference import TIDE_SYSTEMS, Reference
from geoiddb.notices import warn
from geoiddb_etl.formats import named_systems
from geoiddb_etl.formats.kinds import aliases
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import PADDING, Block, trimmed
from geoiddb_etl.formats.tables.headings import bracketed, fold, without_brackets
from geoiddb_etl.formats.tables.layout import Layout
from geoiddb_etl.formats.tables.matching import column_option, find_heading
from geoiddb_etl.formats.tables.numbers import NOT_STATED
from geoiddb_etl.formats.tables.problems import Problems, quoted

_ROLES = {fold(word): role for word, role in aliases.STATING_WORDS.items()}
_LOOSE = set(map(fold, aliases.LOOSELY_STATING.split(", ")))
_TIDES = {fold(word): t for t in TIDE_SYSTEMS for word in (t, *aliases.CHOICES.get(t, ()))}
#: What shows a column to hold coordinate systems, whatever its heading.
_LIKE_A_SYSTEM = re.compile(
    r"(?: / .*| height )\((?:ft|US survey \w+)\)|[a-z)] \(?ftUS\b|^EPSG:+\d|^ITRF ?\d+$", re.I
)
#: A year or a month, which is what Datum means in many languages; or a yes or no.
_NO_NAME = re.compile(
    r"(?:(?:jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\W+(?:\d+\W+)?)?"
    r"(?:19|20)\d\d|yes|no|true|false",
    re.I,
)
_YEAR = re.compile(r"([12])[.,\s']?([09]\d\d)(?:[.,](\d+))?")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
#: The columns whose values each system decides.
_CONCERNS = {
    "frame": {"ellipsoidal_height", "ellipsoidal_difference", "z", "dz"},
    "vertical_datum": {"normal_height", "normal_difference", "height_difference", "forward"},
}


class Stating(NamedTuple):
    """A column that says something of the others."""

    place: int
    heading: str
    #: One of `aliases.STATING`.
    role: str

    def distinct(self, block: Block) -> tuple[list[str], NDArray[np.integer]]:
        """Its different cells, empty if they state nothing; and which of them each row has."""
        encoded = trimmed(block.columns[self.place]).dictionary_encode()
        cells = (unicodedata.normalize("NFC", cell) for cell in encoded.dictionary.to_pylist())
        return ["" if c.lower() in NOT_STATED else c for c in cells], encoded.indices.to_numpy()


def role_of(heading: str) -> str | None:
    if role := _ROLES.get(fold(heading)) or _ROLES.get(fold(without_brackets(heading))):
        return role
    return "unit" if fold(heading).endswith(("unit", "units", "uom", "donvi")) else None


def stating_columns(path: object, layout: Layout, options: ReadOptions) -> list[Stating]:
    """Among those that are neither read as one of the kind's own nor to be ignored."""
    headings = layout.headings
    roles = {index: role_of(heading) for index, heading in enumerate(headings)}
    # Under a heading that spans several columns, or over a unit, either row may have the name.
    for row in layout.heading_rows:
        for index, cell in enumerate(row.cells[: len(headings)]):
            roles[index] = roles[index] or _ROLES.get(fold(cell))
    for index in (index for index, role in roles.items() if role is None):
        cells = (row.cells[index] for row in layout.sample[:20] if index < len(row.cells))
        roles[index] = "crs" if any(map(_LIKE_A_SYSTEM.search, cells)) else None
    pairs = list(roles.items())
    for name, heading in options.columns.items():
        if name in aliases.STATING and name not in layout.match.fields:
            if len(found := find_heading(heading, headings)) != 1:
                raise BadInput(f"{path}: {column_option(name, heading)} picks no single column")
            # A coordinate system that gives the unit still gives its datums.
            kept = "crs" if name == "height_unit" else None
            pairs = [(i, r) for i, r in pairs if r != name and (i != found[0] or r == kept)]
            pairs.append((found[0], name))
    settled = layout.match.settled
    return [Stating(i, headings[i], role) for i, role in pairs if role and i not in settled]


def titled(layout: Layout) -> Iterator[tuple[int, str, str]]:
    """The row, role and value of each title such as `Vertical datum: NAVD88`."""
    for row in layout.titles:
        text = unicodedata.normalize("NFC", (layout.sheet.separator or ";").join(row.cells))
        parts = [part.strip(PADDING + "#%") for part in re.split(r"(?<!EPSG):|[=;,|\t]", text)]
        parts = [part for part in parts if part]
        for label, value in pairwise(parts):
            if role := _ROLES.get(fold(label)):
                yield row.number, role, value
        for words in map(str.split, parts):
            for end in range(2, min(len(words), 5)):
                is_label = _ROLES.get(fold(" ".join(words[:end]))) == "vertical_datum"
                if is_label and named_systems.known_datum(value := " ".join(words[end:])):
                    yield row.number, "vertical_datum", value


def same_system(name: str) -> Callable[[Any, Any], bool]:
    """The test of whether two statements of a frame, datum, tide system or epoch can both hold."""
    if name == "frame":
        return lambda one, other: not rules.contradict(one, other)
    return named_systems.same_datum if name == "vertical_datum" else lambda one, other: one == other


class Statements:
    """`stated` holds for the whole table, and `read` adds what each row states."""

    def __init__(
        self, path: object, layout: Layout, columns: Sequence[Stating], stated: Reference
    ) -> None:
        self.path, self.stated, self._layout = path, stated, layout
        fields = layout.match.fields
        self._has = {name for name, among in _CONCERNS.items() if among & fields.keys()}
        heights = self._has or "level" in fields
        self.columns = [c for c in columns if heights and c.role not in ("unit", "height_unit")]
        #: The geodetic datums that the positions are said to be in, and what says so.
        self.datums: dict[str, str] = {}
        #: The same for projected systems.
        self.projected: dict[str, str] = {}
        #: The places of the columns that gave some row a system.
        self.used: set[int] = set()
        self._doubted: set[str] = set()
        for name, field in fields.items():
            role = "crs" if name in ("lon", "lat", "easting", "northing", "x", "y") else "datum"
            concerned = {system for system, among in _CONCERNS.items() if name in among}
            for remark in bracketed(field.heading) if concerned or role == "crs" else ():
                if fold(remark) not in units.ALL_SPELLINGS and len(remark) > 2:
                    said = self._recognised(role, remark, f"The heading {field.heading!r}")
                    self._hold({k: said[k] for k in said.keys() & {*concerned, "tide_system"}})
        for row, role, value in titled(layout):
            self._hold(said := self._recognised(role, value, f"Row {row}"))
            if not said and role in self._has:
                self._doubt(f"Row {row}", value)

    def _doubt(self, place: str, text: str) -> None:
        """Once for each place. What may or may not name a system cannot be held against another."""
        if place not in self._doubted:
            self._doubted.add(place)
            sentence = (
                "{file}: {place} says {text}, which is no system that we know, so it is not held "
                "against any other. If it is one, put it in a column `frame` or `vertical_datum`"
            )
            warn(
                "system-unknown",
                sentence,
                file=self.path,
                place=place.lower()[0] + place[1:],
                text=quoted(text),
            )

    def _recognised(self, role: str, text: str, place: str) -> dict[str, Any]:
        """In free text, only a name that we know is taken as a statement."""
        if tides := _TIDES.get(fold(text)):
            return {"tide_system": tides}
        if role in ("crs", "horizontal_datum"):
            return self._of_system(text, place)
        said: dict[str, Any] = {}
        if role in ("vertical_datum", "datum") and named_systems.known_datum(text):
            said["vertical_datum"] = text
        elif role in ("frame", "datum") and (frame := named_systems.known_frame(text)):
            said["frame"] = frame
        return {name: value for name, value in said.items() if name in self._has}

    def _of_system(self, text: str, place: str) -> dict[str, Any]:
        system = named_systems.system_named(text)
        for name, places in ((system.datum, self.datums), (system.projected, self.projected)):
            if name:
                places.setdefault(name, place)
        return {name: value for name in self._has if (value := getattr(system, name))}

    def _hold(self, said: dict[str, Any]) -> None:
        for name, value in said.items():
            if (known := getattr(self.stated, name)) and not same_system(name)(known, value):
                what = name.replace("_", " ")
                raise BadInput(f"{self.path} gives its {what} as both {known} and {value}")
        self.stated = self.stated.completed_by(Reference(**said))

    def _meaning(self, column: Stating, cell: str) -> dict[str, Any] | None:
        """What a cell states, by our names. None if it should state something, and does not."""
        role, place = column.role, f"The column {column.heading!r}"
        if not cell:
            return {}
        if role == "epoch":
            return {"epoch": year} if (year := _decimal_year(cell)) else {}
        if role.endswith("tide_system"):
            if tides := _TIDES.get(fold(cell)):
                return {role: tides}
            # A column headed Tide may as well hold the level of the sea.
            return {} if fold(cell) == "unknown" or fold(column.heading) == "tide" else None
        if role == "datum" and _NO_NAME.fullmatch(cell):
            return {}
        if fold(column.heading) in _LOOSE and not _is_known(cell):
            self._doubt(place, cell)
            return {}
        if role == "frame":
            return {"frame": named_systems.frame_named(cell)}
        if role == "vertical_datum":
            # Of an ellipsoidal height, some files give the ellipsoid or the frame as its datum.
            geometric = role not in self._has and (
                fold(cell).startswith(("ellip", "elip", "hae", "grs")) or rules.is_global(cell)
            )
            return {} if geometric or fold(cell) == "unknown" else {role: cell}
        said = self._recognised(role, cell, place)
        unknown = role == "datum" and not said and cell[0].isalpha()
        if unknown and self._has == {"vertical_datum"} and not named_systems.known_frame(cell):
            return {"vertical_datum": cell}
        if role == "datum" and "frame" not in self._has:
            self._of_system(cell, place)
        if unknown and not _is_known(cell):
            self._doubt(place, cell)
        return said

    def read(self, block: Block, columns: dict[str, NDArray[Any]], problems: Problems) -> None:
        """Add the rows' systems to their columns, and refuse what contradicts another statement."""
        if "frame" in columns:
            for code in (cell for cell in set(columns["frame"]) if cell and cell[-1].isdigit()):
                if (name := named_systems.frame_named(code)) != code:
                    columns["frame"][columns["frame"] == code] = name
        for column in self.columns:
            cells, which = column.distinct(block)
            meanings = [self._meaning(column, cell) for cell in cells]
            for index in (index for index, meaning in enumerate(meanings) if meaning is None):
                cause = f"is not one of {', '.join(TIDE_SYSTEMS)}"
                for row in block.rows[which == index]:
                    problems.add(row, column.heading, cause, quoted(cells[index]))
            for name in sorted({name for meaning in meanings for name in meaning or ()}):
                kind = float if name == "epoch" else object
                values = np.array([(meaning or {}).get(name) for meaning in meanings], kind)[which]
                columns[name] = self._merged(name, columns.get(name), values, block)
                self.used.add(column.place)
        for name, value in asdict(self.stated).items():
            if value and name in columns:
                self._merged(name, columns[name], np.full(len(block), value, object), block)

    def _merged(
        self, name: str, first: NDArray[Any] | None, second: NDArray[Any], block: Block
    ) -> NDArray[Any]:
        if first is None:
            return second
        if name == "epoch":
            return np.where(np.isnan(first), second, first)
        for one, other in set(zip(first, second, strict=True)):
            if one and other and not same_system(name)(one, other):
                row = block.rows[np.argmax((first == one) & (second == other))]
                raise BadInput(
                    f"{self.path}, row {row}: the {name.replace('_', ' ')} is given as both {one} "
                    f"and {other}. Correct one, or leave its column out with `ignore=`"
                )
        return np.where(first.astype(bool), first, second)

    def of_whole_table(self, columns: dict[str, NDArray[Any]]) -> Reference:
        """With what the rows state, where their kind keeps only one system for all."""
        stated, kind = self.stated, self._layout.match.kind
        own = {column.name for column in kind.columns}
        for name in sorted(({"tide_system"} | self._has) & columns.keys() - own):
            first, *others = sorted(set(columns[name]) - {None}) or [None]
            if other := next((o for o in others if not same_system(name)(first, o)), None):
                raise BadInput(
                    f"{self.path}: a table of {kind.name} has one {name.replace('_', ' ')}, not "
                    f"{first} and {other}. Put each in a file of its own"
                )
            stated = replace(stated, **{name: first or getattr(stated, name)})
        return stated


def _is_known(cell: str) -> bool:
    frame = named_systems.frame_named(cell)
    return bool(named_systems.known_frame(frame) or named_systems.known_datum(cell))


def _decimal_year(cell: str) -> float | None:
    """None for what else a column of epochs may hold, such as their count or a time of day."""
    if (found := _YEAR.fullmatch(cell)) and 1900 <= int(found[1] + found[2]) < 2100:
        return float(f"{found[1]}{found[2]}.{found[3] or 0}")
    try:
        day = datetime.date.fromisoformat(cell[:10]) if _DAY.match(cell) else None
    except ValueError:
        return None
    return day.year + (day.timetuple().tm_yday - 0.5) / 365.25 if day else None
