"""The options that the adjustments and the comparison of epochs share."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any

from geoiddb.coercion import Held, held
from geoiddb.errors import BadInput
from geoiddb.geodesy.conventions import DEFAULT_TERRAIN
from geoiddb.options import ABOVE_ZERO, Options, between, option

#: The sigma of a model's difference of anomalies in mm/√km, where nothing better is known.
MODEL_MM_PER_KM = 20.0


def model_sigma(default: float | None) -> Any:
    return option(
        default, "MM", "The sigma of the model's differences, in mm/√km.", limit=ABOVE_ZERO
    )


def limits_file() -> Path | None:
    help = "A table of class, terrain and limit (mm·√km). By default, Vietnam's."
    return option(None, "FILE", help, name="limits", recorded=False)


class DatumChoice(Options):
    """Changes to the roles of the marks table. A mark with no value takes the stored one."""

    fix: Held = option(
        {}, "NAME[=VALUE]", "Hold marks: at a height, x,y,z, or as stored.", read=held
    )
    weight: Held = option({}, "NAME[=VALUE,SIGMA]", "Take marks' values as observed.", read=held)
    datum: Held = option(
        {}, "NAME[=VALUE]", "A free network on these.", name="datum_mark", was=("datum",), read=held
    )
    free: bool = option(False, "", "A free network on the fixed and weighted marks.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.datum or self.free) and (self.fix or self.weight):
            raise BadInput(
                "`datum_mark=` and `free=True` make a free network: leave out `fix=` and `weight=`"
            )
        if both := self.fix.keys() & self.weight.keys():
            raise BadInput(f"{', '.join(sorted(both))} cannot be both fixed and weighted")


class Screening(Options):
    """What is done about observations that do not fit."""

    snoop: bool | None = option(
        None,
        "",
        "Reject blunders. Off, unless `critical=` is given.",
        name="screen",
        was=("snoop",),
    )
    critical: float | None = option(
        None,
        "W",
        "Reject above this many sigmas. By default 3.29 or more, by size.",
        limit=ABOVE_ZERO,
    )
    variance_components: str | None = option(
        None, "GROUP", "Estimate and apply weights by this group.", choices=("class", "campaign")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.snoop is False and self.critical:
            raise BadInput("`critical=` is for screening, so it does not go with `screen=False`")
        self._settle("snoop", bool(self.snoop or self.critical))


class Weighting(Options):
    """How levelled sections without a sigma are weighted, and what their closures must meet."""

    mm_per_km: float | None = option(
        None, "MM", "The sigma of one run in mm/√km, where none is given.", limit=ABOVE_ZERO
    )
    levelling_class: str | None = option(
        None, "CLASS", "Of sections that state none.", name="class", keyword="levelling_class"
    )
    terrain: str = option(DEFAULT_TERRAIN, "NAME", "Of sections that state none.")
    limits_file: Path | None = limits_file()
    setup_limit: float | None = option(
        None,
        "MM",
        "The limit of a closure in mm·√n, for sections that give their n set-ups.",
        limit=between(0.01, 100, "millimetres"),
    )
    #: What the job read from that file, for the record.
    limits: Mapping[tuple[str, str], float] = field(default_factory=dict)
