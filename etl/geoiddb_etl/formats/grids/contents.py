"""What passes between a grid file and the rest of the program."""

from dataclasses import dataclass, field

from geoiddb.errors import BadInput
from geoiddb.geodesy.conventions import W0_GLOBAL
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "us-ft": 1200 / 3937}
_SPELLINGS = {
    "m": ("meter", "metre", "meters", "metres"),
    "cm": ("centimeter", "centimetre", "centimeters", "centimetres"),
    "mm": ("millimeter", "millimetre", "millimeters", "millimetres"),
    "ft": ("foot", "feet"),
    "us-ft": ("us survey foot", "us survey feet", "ftus"),
}


@dataclass(frozen=True)
class GridFile:
    """A grid with what its file says, or is to say, about it."""

    grid: Grid
    reference: Reference = field(default_factory=Reference)
    title: str = ""
    #: The unit of the values. A reader leaves it None where the file names none.
    unit: str | None = None
    #: W0 of the level that the values are heights of, in m²/s², where the file settles it.
    potential: float | None = None


def length_unit(text: str | None) -> str | None:
    """The unit that a header names. Anything but a length is the sign of another quantity."""
    if not text:
        return None
    for unit, spellings in _SPELLINGS.items():
        if text.lower() in (unit, *spellings):
            return unit
    raise BadInput(f"its values are in {text!r}, so they are not heights of a geoid")


def plausible_potential(stated: float) -> float | None:
    """A header's W0, unless its field was left unfilled."""
    return stated if abs(stated - W0_GLOBAL) < 1000 else None


def tide_system(text: str | None) -> str | None:
    """The tide system that a header names, however it joins the words."""
    letters = "".join(filter(str.isalpha, (text or "").lower()))
    return {"meantide": "mean-tide", "zerotide": "zero-tide", "tidefree": "tide-free"}.get(letters)
