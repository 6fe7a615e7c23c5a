"""Everything that decides an orientation, beside its benchmarks and its base."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from geoiddb.errors import GeoidError
from geoiddb.geodesy.frames.helmert import Helmert
from geoiddb.geodesy.frames.orientation import W0_GLOBAL
from geoiddb_etl.jobs.frames.routes import Systems
from geoiddb_etl.jobs.models.fit_settings import FitSettings


@dataclass(frozen=True, kw_only=True)
class OrientSettings:
    """Passes through JSON: `from_json(plain(settings)) == settings`."""

    #: D0 in metres, or the local W0 in m²/s². With neither, both are estimated.
    d0: float | None = None
    w0_local: float | None = None
    w0_global: float = W0_GLOBAL
    convention: str = "coordinate_frame"
    #: The name of the new frame; by default that of the release, with its version.
    national_frame: str | None = None
    #: The CRS of the national positions, which gives the new frame its ellipsoid and SRID.
    national_crs: str | None = None
    #: These are as in a fit.
    keep: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    significance: float = 0.01
    spacing: float | None = None
    bounds: str | None = None
    margin: float | None = None
    systems: Systems = field(default_factory=Systems)

    def __post_init__(self) -> None:
        Helmert(convention=self.convention)
        if self.d0 is not None and self.w0_local is not None:
            raise GeoidError("--d0 and --w0-local say the same thing: give one, or neither")
        if not abs(self.d0 or 0) < 100:
            raise GeoidError(f"--d0 {self.d0:g}: give metres; no datum is 100 m off the geoid")
        for flag, potential in (("local", self.w0_local), ("global", self.w0_global)):
            if potential is not None and not abs(potential - W0_GLOBAL) < 1000:
                raise GeoidError(f"--w0-{flag} {potential:g}: give m²/s², near 62636856")

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "OrientSettings":
        names = {key: tuple(values.get(key, ())) for key in ("keep", "exclude")}
        return cls(**{**values, **names, "systems": Systems.from_json(values.get("systems", {}))})

    def for_bias(self) -> FitSettings:
        shared = {each.name for each in fields(FitSettings)} & vars(self).keys()
        return FitSettings(method="bias", **{name: getattr(self, name) for name in shared})
