"""Phrases that messages share, and how a message names an option.

A message names a field of the request in backticks, as `crs=` or `crs=EPSG:9210`, and a switch as
`exact=True`. Those of another job follow its name, as in `load frame=`. Each door spells these in
its own way.
"""

import re
from collections.abc import Callable, Iterable

_NAMED = re.compile(r"`(?:(?P<job>[a-z][a-z -]*) )?(?P<field>[a-z][a-z0-9_]*)=(?P<value>[^`]*)`")
#: How Python holds a byte of an argument or a name that it cannot decode.
_STRAY_BYTE = re.compile(r"[\ud800-\udfff]")

#: From the job (or nothing), the field and the value (or nothing) to a door's own words.
Speller = Callable[[str, str, str], str]


def spelled(message: str, spell: Speller) -> str:
    """
    >>> spelled("give `date_order=dmy`", lambda job, field, value: f"{field.upper()} {value}")
    'give DATE_ORDER dmy'
    """
    return _NAMED.sub(lambda named: spell(*named.groups("")), message)


def fields_in(message: str) -> list[str]:
    return list(dict.fromkeys(named["field"] for named in _NAMED.finditer(message)))


def listed(names: Iterable[object], most: int = 12) -> str:
    """`A, B, C`, cut short with a count of the rest where there are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    """`1 mark`, `1,200 marks`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def legible(text: str) -> str:
    r"""Text that can be stored and printed: bytes of a file's name that are not UTF-8, spelled out.

    >>> print(legible("caf\udce9.csv"))
    caf\xe9.csv
    """
    if text.isascii():
        return text
    return _STRAY_BYTE.sub(lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text)
