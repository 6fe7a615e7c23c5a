"""A row of headings, matched to the columns of a kind of table."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from geoiddb.errors import BadInput
from geoiddb_etl.formats.kinds import aliases
from geoiddb_etl.formats.kinds.spec import Column, Kind
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.headings import (
    Entry,
    Meaning,
    fold,
    look_up,
    stated_units,
    without_brackets,
)

_UNSPECIFIC = dict.fromkeys(
    map(fold, aliases.UNSPECIFIC_HEIGHTS.split(", ")), Entry("height", 0, units.LENGTHS)
)
HEIGHTS = ("ellipsoidal_height", "normal_height")
_PARTS = [units.MINUTE, units.SECOND]
PLANE_PAIRS = (("easting", "northing"), ("x", "y"))


@dataclass(frozen=True)
class Field:
    """One of our columns, as the file has it."""

    column: Column
    #: Its place in the row; several for an angle that is spread over columns.
    indexes: tuple[int, ...]
    heading: str
    unit: units.Unit | None = None


@dataclass
class Match:
    kind: Kind
    fields: dict[str, Field] = field(default_factory=dict)
    #: The names of the columns that reading will give, with lon and lat for plane coordinates.
    provided: set[str] = field(default_factory=set)
    #: Why the table cannot be read so, until the user settles it.
    doubts: list[str] = field(default_factory=list)
    #: The places of the columns that the user said to leave out.
    ignored: set[int] = field(default_factory=set)

    @property
    def settled(self) -> set[int]:
        """The places of the columns that are either read or to be ignored."""
        return self.ignored.union(*(field.indexes for field in self.fields.values()))

    @property
    def signatures(self) -> list[tuple[str, ...]]:
        for signatures in (self.kind.signatures, self.kind.last_resorts):
            if found := [names for names in signatures if self.provided.issuperset(names)]:
                return found
        return []

    @property
    def is_last_resort(self) -> bool:
        return any(names in self.kind.last_resorts for names in self.signatures)

    @property
    def missing(self) -> list[str]:
        """The fewest columns that would complete a signature."""
        gaps = ([n for n in names if n not in self.provided] for names in self.kind.signatures)
        return [] if self.signatures else min(gaps, key=len)


def column_option(name: str, heading: str) -> str:
    # A backtick would end the option's name, and headings match without their punctuation.
    return f"`column={name}={heading.replace('`', '')}`"


def position_suffixes(kind: Kind) -> list[str]:
    """The empty suffix for lon and lat, "1" for lon1 and lat1, and so on."""
    return [column.name[3:] for column in kind.columns if column.type == "longitude"]


class Matcher:
    """Knows the headings of one kind. `plane` says that X and Y are not geocentric."""

    def __init__(self, kind: Kind, options: ReadOptions, plane: bool) -> None:
        self.kind, self.options, self.plane = kind, options, plane
        self.own = {column.name: column for column in kind.columns}
        self.columns = dict(self.own)
        words = [(c.name, c.aliases + aliases.HEADINGS.get(c.name, ())) for c in kind.columns]
        for suffix in position_suffixes(kind):
            for name in ("lon", "lat", "easting", "northing", "x", "y"):
                self.columns.setdefault(name + suffix, Column(name + suffix, "length"))
                words.append((name + suffix, tuple(w + suffix for w in aliases.HEADINGS[name])))
            if plane:
                self.columns.pop(f"z{suffix}", None)
        fallbacks = aliases.FALLBACK_HEADINGS.items()
        known_units = {name: units.units_for(column) for name, column in self.columns.items()}
        self.vocabulary = {
            fold(word): Entry(name, rank, known_units[name])
            for rank, table in ((2, fallbacks), (1, words), (0, [(n, (n,)) for n in self.columns]))
            for name, spellings in table
            for word in spellings
            if name in self.columns
        }

    def match(self, headings: Sequence[str]) -> Match:
        ignored = ignored_columns(headings, self.options.ignore)
        match = Match(self.kind, ignored=ignored)
        chosen = self._chosen(headings, match)
        found: dict[str, dict[int, Meaning]] = {}
        for index, heading in enumerate(headings):
            meaning = chosen.get(index) or look_up(heading, self.vocabulary)
            if meaning and index not in ignored:
                found.setdefault(meaning.name, {})[index] = meaning
        for name, meanings in found.items():
            match.fields[name] = self._field(self.columns[name], meanings, headings, match)
        self._settle_positions(match)
        used = match.settled
        self._doubt_heights(match, [h for i, h in enumerate(headings) if i not in used])
        return match

    def _chosen(self, headings: Sequence[str], match: Match) -> dict[int, Meaning]:
        """The columns that the user named. They outrank all others."""
        chosen: dict[int, Meaning] = {}
        for name, heading in self.options.columns.items():
            if (meaning := look_up(name, self.vocabulary)) is None:
                continue
            indexes = find_heading(heading, headings)
            if len(indexes) == 1 and indexes[0] not in chosen:
                known = units.units_for(self.columns[meaning.name])
                said = meaning.qualifiers or stated_units(headings[indexes[0]], known)
                chosen[indexes[0]] = Meaning(meaning.name, said, -1)
            elif indexes:
                match.doubts.append(
                    f"{column_option(name, heading)} does not pick a column of its own: give the "
                    "heading exactly, or the column's number"
                )
            else:
                match.doubts.append(
                    f"{column_option(name, heading)}: there is no such heading among "
                    + ", ".join(headings)
                )
        return chosen

    def _field(
        self, column: Column, meanings: dict[int, Meaning], headings: Sequence[str], match: Match
    ) -> Field:
        unit_of = {i: self._unit(column, meaning) for i, meaning in meanings.items()}
        parts = [i for part in _PARTS for i, u in unit_of.items() if u == part]
        whole = [index for index in meanings if index not in parts] or parts[:1]
        best = min(meanings[index].rank for index in whole)
        index, *rivals = (index for index in whole if meanings[index].rank == best)
        heading, unit, meaning = headings[index], unit_of[index], meanings[index]
        if rivals:
            match.doubts.append(
                f"columns {index + 1} ({heading}) and {rivals[0] + 1} ({headings[rivals[0]]}) "
                f"could both be {column.name}. Choose, as with `column={column.name}={index + 1}`"
            )
        unclear = unit is None and meaning.qualifiers and column.type not in ("text", "date")
        if unclear or index in parts or [unit_of[i] for i in parts] != _PARTS[: len(parts)]:
            match.doubts.append(
                f"the heading {heading!r} gives no unit that {column.name} can have. Rename it, or "
                f"say the unit, as with {column_option(_with_unit(column), heading)}"
            )
        elif column.type == "kilometres" and unit is None and meaning.rank > 0:
            match.doubts.append(
                f"{heading!r} could be metres or kilometres. Put the unit in the heading, or give "
                f"{column_option(_with_unit(column), heading)} (or m)"
            )
        if unit is None and column.type == "length" and "back_reading" in self.own:
            unit = units.OF_LEVELS.get(self.options.level_unit or "")
        return Field(column, (index, *parts), heading, unit)

    def _unit(self, column: Column, meaning: Meaning) -> units.Unit | None:
        known = units.units_for(column)
        said = {known.get(qualifier) for qualifier in meaning.qualifiers}
        return said.pop() if len(said) == 1 else None

    def _settle_positions(self, match: Match) -> None:
        """Keep one pair of columns for each position: lon and lat if there, else a plane pair."""
        fields = match.fields
        for suffix in position_suffixes(self.kind):
            angles = [name + suffix for name in ("lon", "lat")]
            placed = all(name in fields for name in angles)
            for pair in PLANE_PAIRS:
                names = [name + suffix for name in pair]
                if names[0] in self.own and not self.plane and f"z{suffix}" in fields:
                    continue
                if placed or not all(name in fields for name in names):
                    for name in names:
                        fields.pop(name, None)
                    continue
                placed = True
                match.provided.update(angles)
                if not self.plane:
                    match.doubts.append(
                        f"{' and '.join(fields[name].heading for name in names)} need a coordinate "
                        "system: give `crs=` with your zone, such as `crs=EPSG:9210` for VN-2000 "
                        "at 105°45′ (or EPSG:4326 for degrees)"
                        + (f", or add z{suffix} if they are geocentric" * (names[0] in self.own))
                    )
            if sum(name in fields for name in angles) == 1:
                match.doubts.append(f"the table has only one of {' and '.join(angles)}")
        match.provided.update(name for name in fields if name in self.own)

    def _doubt_heights(self, match: Match, unused: list[str]) -> None:
        vague = [heading for heading in unused if look_up(heading, _UNSPECIFIC)]
        if not self.plane and {"lon", "lat"}.isdisjoint(match.fields):
            vague = [heading for heading in vague if fold(without_brackets(heading)) != "z"]
        wanted = [name for name in HEIGHTS if name in self.own and name not in match.fields]
        if vague and wanted:
            example = " ".join(map(column_option, wanted, vague))
            if len(vague) == 1:
                example = " or ".join(column_option(name, vague[0]) for name in wanted)
            match.doubts.append(
                f"{' and '.join(map(repr, vague))} could be ellipsoidal or normal height "
                "(Vietnamese and English texts use H and h in opposite ways). Say which is which, "
                f"as with {example}; or leave a column out with `ignore=`"
            )


def _with_unit(column: Column) -> str:
    usual = units.USUAL.get(column.type)
    return f"{column.name} ({usual.name})" if usual else column.name


def find_heading(wanted: str, headings: Sequence[str]) -> list[int]:
    """The columns that the user means by a heading or a number. Case counts where it must."""
    for form in (_composed, lambda text: _composed(without_brackets(text)), fold):
        if found := [
            i for i, heading in enumerate(headings) if form(heading) == form(wanted) != ""
        ]:
            exact = [i for i in found if _composed(headings[i]) == _composed(wanted)]
            return exact or found
    if re.fullmatch("[0-9]{1,4}", wanted) and 1 <= int(wanted) <= len(headings):
        return [int(wanted) - 1]
    return []


def ignored_columns(headings: Sequence[str], entries: Sequence[str]) -> set[int]:
    """Each entry is a heading if there is such a one, and else a comma-separated list of them."""
    lists = ([text] if find_heading(text, headings) else text.split(",") for text in entries)
    return {i for parts in lists for part in parts for i in find_heading(part.strip(), headings)}


def _composed(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def check_column_names(options: ReadOptions, matchers: Sequence[Matcher]) -> None:
    """Refuse a mapping that names none of our columns."""
    for name, heading in options.columns.items():
        if name not in aliases.STATING and not any(look_up(name, m.vocabulary) for m in matchers):
            known = dict.fromkeys(name for matcher in matchers for name in matcher.columns)
            raise BadInput(
                f"{column_option(name, heading)}: {name!r} is not one of our columns. Our name "
                f"goes first, and is one of {', '.join(known)}"
            )
