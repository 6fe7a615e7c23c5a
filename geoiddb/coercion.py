"""From what people type or pass to the values of options. A ValueError says what to give."""

import math
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args

from geoiddb.wording import legible

#: Given as a list, or as one text with commas.
Names = tuple[str, ...]
#: Names of marks, each with some numbers or with none.
Held = Mapping[str, tuple[float, ...]]


def main_type(kind: Any) -> Any:
    """`float` of `float | None`."""
    members = get_args(kind) if isinstance(kind, UnionType) else [kind]
    return next(each for each in members if each is not NoneType)


def to_type(kind: Any, value: object) -> object:
    readers = {bool: switch, int: whole, float: number, str: text, Path: path, Names: names}
    return readers[main_type(kind)](value)


def switch(value: Any) -> bool:
    if str(value) not in ("True", "False", "1", "0"):
        raise ValueError("true or false")
    return str(value) in ("True", "1")


def number(value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool):
            return float(value)
    raise ValueError("a number")


def whole(value: object) -> int:
    if not number(value).is_integer():
        raise ValueError("a whole number")
    return int(number(value))


def text(value: object) -> str:
    """Of text, a number or a date; a list is refused."""
    if hasattr(value, "to_string") and hasattr(value, "to_wkt"):  # a CRS of pyproj or rasterio
        return value.to_string()
    if isinstance(value, bool) or not isinstance(value, str | Real | date) or value != value:
        raise ValueError("one text")
    if legible(str(value)) != str(value):
        raise ValueError("text in UTF-8")
    return str(value)


def joined(value: object) -> str:
    """A list, such as the four numbers of a box, with commas between."""
    return ",".join(texts(value))


def path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise ValueError("the name of a file")
    return Path(os.path.expanduser(value))


def items(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def texts(value: object) -> Names:
    """Names that may hold commas themselves. The job splits those that it cannot find whole."""
    return tuple(map(text, items(value)))


def stored_name(name: str) -> str:
    """Trimmed, and in Unicode NFC."""
    return unicodedata.normalize("NFC", name.strip())


def names(value: object) -> Names:
    """As they are stored.

    >>> names(" A, B,"), names(["A,B", 12])
    (('A', 'B'), ('A,B', '12'))
    """
    parts = text(value).split(",") if isinstance(value, str) else texts(value)
    return tuple(stored_name(part) for part in parts if part.strip())


def pairs(value: object) -> Iterator[tuple[str, Any]]:
    """The names and values of a mapping, of pairs, or of texts such as `a=1,b=2`; None with no `=`.

    >>> list(pairs(["A=1,0.002,B=2", "C"]))
    [('A', '1,0.002'), ('B', '2'), ('C', None)]
    """
    if isinstance(value, Mapping):
        yield from ((str(name), item) for name, item in value.items())
        return
    given = items(value)
    if (hasattr(value, "index") and hasattr(value, "items")) or len(
        {isinstance(v, Real) for v in given}
    ) > 1:
        raise ValueError("a dict of names and values, or a list of texts")
    for typed in given:
        if isinstance(typed, tuple | list) and len(typed) == 2:
            yield str(typed[0]), typed[1]
            continue
        entries: list[str] = []
        for piece in text(typed).split(","):
            last = entries[-1] if entries else ""
            if not entries or ("=" in piece and "=" in last and last.count("(") <= last.count(")")):
                entries.append(piece)
            else:
                entries[-1] += f",{piece}"
        for name, equals, rest in (entry.partition("=") for entry in entries):
            yield name.strip(), rest.strip() if equals else None


def once_each(entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in entries:
        if found.setdefault(name, value) != value:
            raise ValueError(f"{name} one value, not twice with two")
    return found


def named_numbers(value: object) -> dict[str, float]:
    try:
        numbers = [(name, number(item)) for name, item in pairs(value)]
    except ValueError:
        numbers = [("", math.nan)]
    if not all(math.isfinite(item) for _, item in numbers):
        raise ValueError("a number for each, as NAME=VALUE")
    return once_each(numbers)


def held(value: object) -> Held:
    """Marks, alone or with numbers.

    >>> held("A=1.5,0.002,B,C=3")
    {'B': (), 'A': (1.5, 0.002), 'C': (3.0,)}
    """
    valued, bare = [], list[str]()
    for name, given in pairs(value):
        if given is None:
            bare += names([name] if isinstance(value, Mapping) else name)
            continue
        numbers, rest = [], given.split(",") if isinstance(given, str) else items(given)
        with suppress(ValueError):
            while rest:
                numbers.append(number(rest[0]))
                del rest[0]
        if not name or (rest and not numbers) or not all(map(math.isfinite, numbers)):
            raise ValueError("NAME or NAME=NUMBER")
        valued.append((names([name])[0], tuple(numbers)))
        bare += names(rest)
    return dict.fromkeys(bare, ()) | once_each(valued)
