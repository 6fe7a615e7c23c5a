"""Everything that decides a fit, beside its benchmarks and its base."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment.choices import AssessOptions
from geoiddb.geodesy.grid import Bounds
from geoiddb_etl.jobs.frames.routes import Systems


@dataclass(frozen=True, kw_only=True)
class FitSettings(AssessOptions):
    """Passes through JSON: `from_json(plain(settings)) == settings`."""

    #: Of the grid, in degrees. By default, fine enough that gridding adds under a millimetre.
    spacing: float | None = None
    #: `west,south,east,north`: the coverage, in place of the benchmarks' hull.
    bounds: str | None = None
    #: Around the hull, in kilometres.
    margin: float | None = None
    #: The run of `adjust differences` whose corrections are fitted, in place of benchmarks.
    corrections: int | None = None
    systems: Systems = field(default_factory=Systems)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spacing is not None and not 1e-7 <= self.spacing <= 10:
            raise GeoidError(f"--spacing {self.spacing:g}: give degrees, above 0 and up to 10")
        if self.margin is not None and not 0 <= self.margin <= 1000:
            raise GeoidError(f"--margin {self.margin:g}: give kilometres, from 0 to 1000")
        if self.box is not None and self.margin is not None:
            raise GeoidError("--bounds replaces the hull and its --margin: give one or the other")

    @property
    def box(self) -> Bounds | None:
        return None if self.bounds is None else Bounds.parse(self.bounds)

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "FitSettings":
        known = [each.name for each in fields(cls)]
        if unknown := sorted(values.keys() - set(known)):
            raise GeoidError(f"a fit has no setting {unknown[0]!r}: there are {', '.join(known)}")
        return cls(**{**values, "systems": Systems.from_json(values.get("systems", {}))})
