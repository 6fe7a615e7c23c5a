"""What one heading says: which column it is, and in which unit."""

import functools
import re
import unicodedata
from collections.abc import Iterator, Mapping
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
_SYSTEM = re.compile(r"(wgs|vn|itrf|etrs|etrf|nad|navd|ngvd|gda|egm|grs)\d+|hondau")


class Meaning(NamedTuple):
    #: Our name for the column.
    name: str
    #: What else the heading says, folded: at best nothing, or one unit.
    qualifiers: tuple[str, ...]
    #: 0 for our own name, 1 for an alias, 2 for a fallback.
    rank: int


#: Folded headings, with the column that each means and its rank.
Vocabulary = Mapping[str, tuple[str, int]]


@functools.lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    spelled = text.casefold().replace("''", '"').translate(_SPELLED_OUT)
    letters = (c for c in unicodedata.normalize("NFKD", spelled) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", "".join(letters)))


def fold(text: str) -> str:
    """Text without letter case, accents, spaces and punctuation."""
    return "".join(_words(text))


def without_brackets(heading: str) -> str:
    return _BRACKETS.sub(" ", heading).strip()


def look_up(heading: str, vocabulary: Vocabulary) -> Meaning | None:
    """The column that a heading names, if it is in the vocabulary."""
    for key, qualifiers in _readings(heading):
        if key in vocabulary:
            name, rank = vocabulary[key]
            return Meaning(name, qualifiers, rank)
    return None


def stated_units(heading: str) -> tuple[str, ...]:
    """The units in a heading whose other words mean nothing to us."""
    last = list(_readings(heading))[-1][1] if heading else ()
    return tuple(qualifier for qualifier in last if qualifier in ALL_SPELLINGS)


def _readings(heading: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Ways to part a heading into a name and its qualifiers, from the longest name down."""
    remarks = [fold(part) for text in _BRACKETS.findall(heading) for part in re.split("[,;]", text)]
    qualifiers = tuple(r for r in remarks if r and r not in _SYMBOLS and not _SYSTEM.fullmatch(r))
    words = _words(without_brackets(heading))
    yield "".join(words), qualifiers
    for start in range(max(1, len(words) - 3), len(words)):
        if (unit := "".join(words[start:])) in ALL_SPELLINGS:
            words, qualifiers = words[:start], (unit, *qualifiers)
            words = words[:-1] if len(words) > 1 and words[-1] == "in" else words
            yield "".join(words), qualifiers
            break
    if len(words) > 1 and words[-1] in _SYMBOLS and len("".join(words[:-1])) > 3:
        yield "".join(words[:-1]), qualifiers
