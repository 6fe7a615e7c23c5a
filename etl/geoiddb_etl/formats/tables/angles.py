"""Angles in degrees, minutes and seconds, spelled out or packed."""

import math
import re

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb_etl.formats.tables.numbers import Notation, tidy
from geoiddb_etl.formats.tables.problems import BadCell

_PART = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])? \s* (?P<sign>[-+])? \s* (?P<degrees>{_PART})
    (?: (?: \s*[°º˚⁰od:-]\s* | \s+ ) (?P<minutes>{_PART})
        (?: \s*m\s* (?P<lettered>{_PART}) \s*(?-i:s)?
          | (?: \s*['′’´:-]\s* | \s+ ) (?P<seconds>{_PART}) \s* (?:["″”]|['′’´]{{2}})?
          | \s*['′’´m]? )
      | \s*[°º˚]? )
    \s* (?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
#: Packed angles are taken apart as whole numbers of this many decimals, so 20.2 has no 60th second.
_DECIMALS = 12
NOT_SEXAGESIMAL = "has minutes or seconds of 60 or more"


def read_angle(cell: str, notation: Notation, *, axis: str, packed: bool) -> float:
    """Degrees from `12 17 49.7278`, `12°17'49.7278"N` or `12.2971 N`.

    With `packed`, a lone number is left for `unpack`, and a spelled-out angle is refused.
    """
    found = _ANGLE.fullmatch(tidy(cell))
    if found is None:
        raise BadCell("is not an angle")
    written = (found["degrees"], found["minutes"], found["seconds"] or found["lettered"])
    parts = [part.replace(",", ".") for part in written if part]
    if any("." in part for part in parts[:-1]):
        raise BadCell("has decimals before its last part")
    if any(float(part) >= 60 for part in parts[1:]):
        raise BadCell(NOT_SEXAGESIMAL)
    if packed and len(parts) > 1:
        raise BadCell("is not a packed angle")
    degrees = math.fsum(float(part) / 60**place for place, part in enumerate(parts))
    letter = ((found["before"] or "") + (found["after"] or "")).upper()
    if len(letter) > 1 or letter not in _HEMISPHERES[axis]:
        raise BadCell(f"is not a {axis}: are latitude and longitude swapped? `column=` maps them")
    if letter and found["sign"] == "-":
        raise BadCell("has both a minus sign and a hemisphere")
    return -degrees if found["sign"] == "-" or letter in ("S", "W") else degrees


def _packed_parts(values: Floats) -> tuple[Integers, Integers, Floats]:
    whole = np.rint(np.abs(np.nan_to_num(values).clip(-1000, 1000)) * 10**_DECIMALS).astype(
        np.int64
    )
    degrees, rest = np.divmod(whole, 10**_DECIMALS)
    minutes, rest = np.divmod(rest, 10 ** (_DECIMALS - 2))
    return degrees, minutes, rest / 10 ** (_DECIMALS - 4)


def unpack(values: Floats) -> tuple[Floats, Booleans]:
    """Degrees from DD.MMSSsss, and which values cannot be such."""
    degrees, minutes, seconds = _packed_parts(values)
    bad = (minutes >= 60) | (seconds >= 60)
    angles = np.copysign(degrees + minutes / 60 + seconds / 3600, values)
    return np.where(bad | np.isnan(values), np.nan, angles), bad


def look_packed(values: Floats) -> bool:
    """Whether decimal degrees would hardly all have digits that pass for minutes and seconds."""
    degrees, minutes, seconds = _packed_parts(values[:2000])
    if np.any((minutes >= 60) | (seconds >= 60)):
        return False
    # Decimal degrees pass with a chance of 0.6 for each different ten seconds: 0.6¹⁴ < 0.001.
    tens = (degrees * 100 + minutes) * 10 + seconds // 10
    return len(np.unique(tens[seconds % 1 > 0])) >= 14
