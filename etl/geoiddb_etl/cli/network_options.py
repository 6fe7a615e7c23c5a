"""The options that the adjustments and the comparison of epochs share."""

import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.option_groups import option_group

if TYPE_CHECKING:
    from geoiddb_etl.jobs.networks.settings import DatumChoice, Screening, Weighting

Campaigns = Annotated[
    list[str],
    typer.Option("--campaign", metavar="C", help="A campaign. Repeat it to join several."),
]
Report = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write the run's report.")
]
ModelSigma = typer.Option(
    "--model-mm-per-km", metavar="MM", help="The sigma of the model's differences, in mm/√km."
)


def names_in(texts: Sequence[str] | None) -> list[str]:
    """The names in options such as `A,B`, spelled as they are stored."""
    names = (name.strip() for text in texts or () for name in text.split(","))
    return [unicodedata.normalize("NFC", name) for name in names if name]


def named_values(option: str, texts: Sequence[str] | None) -> dict[str, tuple[float, ...]]:
    """Read options of the forms `A,B` and `A=1.5,0.002`."""
    held: dict[str, tuple[float, ...]] = {}
    for text in texts or ():
        name, equals, numbers = text.rpartition("=")
        if not equals:
            held |= dict.fromkeys(names_in([text]), ())
            continue
        try:
            values = tuple(float(number) for number in numbers.split(","))
        except ValueError:
            values = (math.nan,)
        if "=" in name or not all(map(math.isfinite, values)):
            raise GeoidError(
                f"{option} {text}: give NAME=NUMBER, and the option again for the next"
            )
        held[unicodedata.normalize("NFC", name.strip())] = values
    return held


def _option(panel: str, flag: str, metavar: str | None, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)


_FIX = _option("Datum", "--fix", "NAME[=VALUE]", "Hold a mark: at a height, x,y,z, or as stored.")
_WEIGHT = _option("Datum", "--weight", "NAME[=VALUE,SIGMA]", "Take a mark's value as observed.")
_DATUM = _option("Datum", "--datum", "NAME[=VALUE]", "A free network on these marks alone.")
_FREE = _option("Datum", "--free", None, "A free network on the fixed and weighted marks.")


def _datum(
    fix: Annotated[list[str] | None, _FIX] = None,
    weight: Annotated[list[str] | None, _WEIGHT] = None,
    datum_marks: Annotated[list[str] | None, _DATUM] = None,
    free: Annotated[bool, _FREE] = False,
) -> "DatumChoice":
    from geoiddb_etl.jobs.networks.settings import DatumChoice

    given = (("--fix", fix), ("--weight", weight), ("--datum", datum_marks))
    fixed, weighted, datum = (named_values(option, texts) for option, texts in given)
    return DatumChoice(fixed, weighted, datum, free)


_SNOOP = _option("Tests", "--snoop", None, "Reject blunders, one at a time.")
_CRITICAL = _option("Tests", "--critical", "W", "Reject above this standardised residual.")
_COMPONENTS = _option(
    "Tests", "--variance-components", "class|campaign", "Estimate and apply these groups' weights."
)


def _screening(
    snoop: Annotated[bool, _SNOOP] = False,
    critical: Annotated[float | None, _CRITICAL] = None,
    variance_components: Annotated[str | None, _COMPONENTS] = None,
) -> "Screening":
    from geoiddb_etl.jobs.networks.settings import Screening

    return Screening(snoop or critical is not None, critical, variance_components)


_MM = _option(
    "Weights", "--mm-per-km", "MM", "The sigma of one run in mm/√km, where none is given."
)
_CLASS = _option("Weights", "--class", "CLASS", "The class of sections that state none.")
_TERRAIN = _option("Weights", "--terrain", "NAME", "The terrain of sections that state none.")
_LIMITS = _option("Weights", "--limits", "FILE", "A table of class, terrain, limit (mm·√km).")


def _weighting(
    mm_per_km: Annotated[float | None, _MM] = None,
    levelling_class: Annotated[str | None, _CLASS] = None,
    terrain: Annotated[str, _TERRAIN] = "flat",
    limits: Annotated[Path | None, _LIMITS] = None,
) -> "Weighting":
    from geoiddb_etl.jobs.networks.limits import read_limits
    from geoiddb_etl.jobs.networks.settings import Weighting

    return Weighting(mm_per_km, levelling_class, terrain, read_limits(limits))


chooses_datum = option_group("datum", _datum)
screens = option_group("screening", _screening)
weighs_sections = option_group("weighting", _weighting)
