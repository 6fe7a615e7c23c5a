"""What one heading says: which column it is, and in which unit."""

import functools
import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from geoiddb_etl.formats.tables.units import ALL_SPELLINGS

_SPELLED_OUT = str.maketrans(
    {"đ": "d", "δ": "d", "∆": "d", "σ": " sigma ", "°": " deg ", "º": " deg "}
    | dict.fromkeys("'′’", " min ")
    | dict.fromkeys('"″”', " sec ")
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
#: The letter that textbooks put after a quantity, as in "Độ cao trắc địa H".
_SYMBOLS = frozenset(("h", "b", "l", "dh", "φ", "λ"))
_SYSTEM = re.compile(
    r"(wgs|vn|itrf|ig[sb]|etrs|etrf|nad|navd|ngvd|gda|egm|grs)\d+|hondau(1992)?|hatien(1960)?"
    r"|tidefree|(mean|zero)tide"
)


class Meaning(NamedTuple):
    #: Our name for the column.
    name: str
    #: What else the heading says, folded: at best nothing, or one unit.
    qualifiers: tuple[str, ...]
    #: 0 for our own name, 1 for an alias, 2 for a fallback.
    rank: int


class Entry(NamedTuple):
    name: str
    rank: int
    #: The spellings of the units that the column can have.
    units: Container[str]


#: By their folded headings.
Vocabulary = Mapping[str, Entry]


@functools.lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    spelled = text.casefold().replace("''", '"').translate(_SPELLED_OUT)
    letters = (c for c in unicodedata.normalize("NFKD", spelled) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", "".join(letters)))


@functools.lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Text without letter case, accents, spaces and punctuation."""
    return "".join(_words(text))


def without_brackets(heading: str) -> str:
    return _BRACKETS.sub(" ", heading).strip()


def look_up(heading: str, vocabulary: Vocabulary) -> Meaning | None:
    """The column that a heading names, if it is in the vocabulary."""
    words, remarks = _words(without_brackets(heading)), _remarks(heading)
    # Brackets may hold the rest of the name, as in "Height (ellipsoidal)".
    for remark in remarks:
        if entry := vocabulary.get("".join(words) + remark):
            return Meaning(entry.name, _telling(r for r in remarks if r != remark), entry.rank)
    for name, unit in _partings(words):
        if (entry := vocabulary.get(name)) and (not unit or unit in entry.units):
            return Meaning(entry.name, _telling((unit, *remarks)), entry.rank)
    return None


def stated_units(heading: str, known: Container[str]) -> tuple[str, ...]:
    """The units in a heading whose other words mean nothing to us."""
    last = {unit for _, unit in _partings(_words(without_brackets(heading))) if unit in known}
    longest = sorted(last, key=len)[-1:]
    return (*longest, *(remark for remark in _remarks(heading) if remark in ALL_SPELLINGS))


def bracketed(heading: str) -> list[str]:
    """The remarks in a heading's brackets, as typed."""
    return [part.strip() for text in _BRACKETS.findall(heading) for part in re.split("[,;]", text)]


def _remarks(heading: str) -> list[str]:
    return list(map(fold, bracketed(heading)))


def _telling(remarks: Iterable[str]) -> tuple[str, ...]:
    """Without those that are no unit: a symbol, or the name of a system."""
    return tuple(r for r in remarks if r and r not in _SYMBOLS and not _SYSTEM.fullmatch(r))


def _partings(words: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """Ways to part words into a name and what may be a unit after it."""
    for end in range(len(words), max(len(words) - 4, 0), -1):
        name, unit = words[:end], "".join(words[end:])
        yield "".join(name), unit
        if name[-1] in (*_SYMBOLS, "in") and len(shorter := "".join(name[:-1])) > 2:
            yield shorter, unit
