"""What the user may choose about an adjustment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from geoiddb.errors import GeoidError
from geoiddb.geodesy.networks.classes import DEFAULT_TERRAIN, VIETNAM, Limits

#: The sigma of a model's difference of anomalies in mm/√km, where nothing better is known.
MODEL_MM_PER_KM = 20.0

#: Names of marks, each with its height or its x, y, z, or with nothing to take the stored value.
Held = Mapping[str, tuple[float, ...]]


def require_positive(option: str, value: float | None) -> None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise GeoidError(f"{option} must be above zero, not {value:g}")


@dataclass(frozen=True)
class DatumChoice:
    """Changes to the roles of the marks table."""

    fix: Held = field(default_factory=dict)
    #: A value, if given, is followed by its sigma.
    weight: Held = field(default_factory=dict)
    #: A free network on these marks alone.
    datum: Held = field(default_factory=dict)
    #: A free network on the marks that the table holds in any way.
    free: bool = False

    def __post_init__(self) -> None:
        if (self.datum or self.free) and (self.fix or self.weight):
            raise GeoidError("--datum and --free make a free network: leave out --fix and --weight")
        if both := self.fix.keys() & self.weight.keys():
            raise GeoidError(f"{', '.join(sorted(both))} cannot be both fixed and weighted")


@dataclass(frozen=True)
class Screening:
    """What is done about observations that do not fit."""

    snoop: bool = False
    #: The standardised residual above which snooping rejects; None suits it to the network's size.
    critical: float | None = None
    #: `class` or `campaign`: the groups whose weights are estimated from the data.
    variance_components: str | None = None

    def __post_init__(self) -> None:
        require_positive("--critical", self.critical)
        if self.variance_components not in (None, "class", "campaign"):
            raise GeoidError("--variance-components must be class or campaign")


@dataclass(frozen=True)
class Weighting:
    """How levelled sections without a sigma are weighted, and what their closures must meet."""

    #: The sigma of one run in mm/√km, in place of that of each section's class.
    mm_per_km: float | None = None
    #: For sections that do not state their own.
    levelling_class: str | None = None
    terrain: str = DEFAULT_TERRAIN
    limits: Limits = field(default_factory=lambda: VIETNAM)

    def __post_init__(self) -> None:
        require_positive("--mm-per-km", self.mm_per_km)
