"""The units that a heading may give, as folded words."""

import math
import re
from typing import NamedTuple

from geoiddb_etl.formats.kinds.spec import Column, ColumnType


class Unit(NamedTuple):
    name: str
    #: In metres, square metres or degrees.
    size: float


def _spelled(*units: tuple[Unit, str]) -> dict[str, Unit]:
    return {spelling: unit for unit, spellings in units for spelling in spellings.split()}


METRE, KILOMETRE = Unit("m", 1), Unit("km", 1000)
DEGREE, MINUTE, SECOND = Unit("degrees", 1), Unit("minutes", 1 / 60), Unit("seconds", 1 / 3600)
SEXAGESIMAL, PACKED = Unit("degrees, minutes and seconds", 1), Unit("packed DD.MMSS", 1)

LENGTHS = _spelled(
    (METRE, "m met meter meters metre metres"),
    (Unit("mm", 0.001), "mm milimet millimeter millimeters millimetre millimetres"),
    (Unit("cm", 0.01), "cm centimeter centimeters centimetre centimetres"),
    (Unit("dm", 0.1), "dm"),
    (KILOMETRE, "km kilomet kilometer kilometers kilometre kilometres"),
    (Unit("ft", 0.3048), "ft foot feet ift intft intlft internationalfoot internationalfeet"),
    (
        Unit("US survey ft", 1200 / 3937),
        "ussurveyft ussurveyfoot ussurveyfeet surveyft surveyfoot surveyfeet usft usfoot usfeet "
        "ftus footus feetus sft",
    ),
    (Unit("yd", 0.9144), "yd yard yards"),
    (Unit("inches", 0.0254), "inch inches"),
    (Unit("miles", 1609.344), "mi mile miles"),
)
#: By the choices of the option `level_unit`.
OF_LEVELS = {"m": METRE, "ft": LENGTHS["ft"], "us-ft": LENGTHS["usft"], "in": LENGTHS["inch"]}
_AREAS = _spelled((Unit("m²", 1), "m2"), (Unit("cm²", 1e-4), "cm2"), (Unit("mm²", 1e-6), "mm2"))
ANGLES = _spelled(
    (DEGREE, "d dd deg degree degrees decimaldegrees do e n dege degn east north"),
    (Unit("degrees west or south", -1), "w west south degw"),
    (MINUTE, "m mm min minute minutes phut"),
    (SECOND, "s ss sec second seconds giay"),
    (SEXAGESIMAL, "dms degminsec dophutgiay"),
    (PACKED, "ddmmss dddmmss ddmmssss ddmmsssss ddmmssssss packed"),
    (Unit("gon", 0.9), "gon grad grads"),
    (Unit("radians", 180 / math.pi), "rad radian radians"),
)
#: Columns of plain numbers are taken as written, so only their own unit is allowed.
_PLAIN = {
    "gravity": _spelled((Unit("mGal", 1), "mgal")),
    **dict.fromkeys(("epoch", "time"), _spelled((Unit("years", 1), "year years yr nam"))),
}

#: The unit of a column whose heading gives none.
USUAL: dict[ColumnType, Unit] = {
    "length": METRE,
    "sigma": METRE,
    "kilometres": KILOMETRE,
    "area": _AREAS["m2"],
    "longitude": DEGREE,
    "latitude": DEGREE,
}
_FEET = re.compile(
    r"(?!(?-i:Ft\.? [A-Z][a-z]))"  # A fort.
    r"\b(?:u\.?s\.?\W?)?(?:survey\W?)?(?:[si]?ft|feet|foot)(?:\W{0,2}(?:us|survey))?\b",
    re.I,
)
ALL_SPELLINGS = frozenset().union(LENGTHS, _AREAS, ANGLES, *_PLAIN.values())


def feet_in(text: str) -> Unit | None:
    """The foot that some words speak of.

    >>> feet_in("Texas Central (US Survey Feet)").name, feet_in("Arizona East (ft)").name
    ('US survey ft', 'ft')
    """
    if not (found := _FEET.search(text.replace("_", " "))):
        return None
    return LENGTHS["usft" if re.search("u\\.?s|survey|sft", found[0], re.I) else "ft"]


def of_size(metres: float | None) -> Unit | None:
    """The unit of length of a coordinate system."""
    if metres is None:
        return None
    known = (unit for unit in LENGTHS.values() if math.isclose(unit.size, metres, rel_tol=1e-8))
    return next(known, Unit(f"units of {metres:.7g} m", metres))


def units_for(column: Column) -> dict[str, Unit]:
    """The units in which a column may be written, by their spellings."""
    if column.type in ("length", "sigma", "kilometres"):
        return LENGTHS
    if column.type in ("longitude", "latitude"):
        return ANGLES
    return _AREAS if column.type == "area" else _PLAIN.get(column.name, {})
