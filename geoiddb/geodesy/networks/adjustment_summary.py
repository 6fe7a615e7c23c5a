"""What an adjustment found, in brief. Its run keeps this, under these names."""

from dataclasses import dataclass
from typing import Literal

from geoiddb.geodesy.networks.adjustment import GlobalTest
from geoiddb.rows import Rows


@dataclass(frozen=True)
class DatumCounts:
    """How many marks hold the network in each role, and in how many unconnected parts."""

    fixed: int
    weighted: int
    datum: int
    parts: int


@dataclass(frozen=True)
class Rejected:
    """An observation that snooping took out, and those that may as well hold its blunder."""

    from_: str
    to: str
    standardised_residual: float
    in_series_with: list[str]


@dataclass(frozen=True)
class GroupVariance:
    """The variance factor of the observations of one class or one campaign."""

    by: str
    group: str
    observations: int
    redundancy: float
    variance_factor: float | None
    applied: bool


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What the adjusted values refer to. None where that is unknown, or does not apply."""

    network: Literal["levelling", "gnss", "differences"]
    vertical_datum: str | None = None
    tide_system: str | None = None
    frame: str | None = None
    epoch: float | None = None
    #: The release that differences correct; and whether, with no base, they are the whole anomaly.
    base: str | None = None
    whole_anomaly: bool = False


@dataclass(frozen=True, kw_only=True)
class Summary(Setting):
    """The figures of an adjustment. The variance factor is vᵀPv over the degrees of freedom."""

    campaigns: list[str]
    variance_factor: float | None
    degrees_of_freedom: int
    observations: int
    weighted_squares: float
    global_test: GlobalTest | None
    datum: DatumCounts
    unobserved: list[str]
    suspects: int
    rejected: Rows[Rejected]
    variance_components: Rows[GroupVariance]
    closures_exceeded: int
