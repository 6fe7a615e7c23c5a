"""What a user may choose about a fit, and the surface that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment.accuracy import class_limits
from geoiddb.geodesy.networks.classes import VIETNAM
from geoiddb.geodesy.surfaces.auto import Auto
from geoiddb.geodesy.surfaces.base import Surface
from geoiddb.geodesy.surfaces.collocation import Collocation
from geoiddb.geodesy.surfaces.ellipsoidal import Ellipsoidal
from geoiddb.geodesy.surfaces.idw import InverseDistance
from geoiddb.geodesy.surfaces.minimum_curvature import MinimumCurvature
from geoiddb.geodesy.surfaces.polynomial import Polynomial
from geoiddb.geodesy.surfaces.spline import Spline
from geoiddb.geodesy.surfaces.terms import TRENDS
from geoiddb.geodesy.surfaces.trend import Trend

#: Each method that is more than a trend, with the options that are its own.
_SURFACES: dict[str, tuple[Callable[..., Surface], tuple[str, ...]]] = {
    "auto": (Auto, ()),
    "polynomial": (Polynomial, ("degree",)),
    "ellipsoidal": (Ellipsoidal, ()),
    "spline": (Spline, ("smoothing",)),
    "idw": (InverseDistance, ("power", "fade")),
    "collocation": (Collocation, ("covariance", "estimator", "trend")),
    "minimum-curvature": (MinimumCurvature, ("tension",)),
}
METHODS = (*TRENDS, *_SURFACES)


@dataclass(frozen=True, kw_only=True)
class AssessOptions:
    """None leaves an option to its default. Lengths are metres unless said otherwise."""

    method: str = "auto"
    #: Of `polynomial`, in place of the one that points left out choose.
    degree: int | None = None
    #: Of `spline`: 0 is exact, and "auto" estimates it.
    smoothing: float | str | None = None
    #: Of `idw`, which fades to zero at `fade` kilometres from the nearest benchmark.
    power: float | None = None
    fade: float | None = None
    #: Of `collocation`.
    covariance: str | None = None
    estimator: str | None = None
    trend: str | None = None
    #: Of `minimum-curvature`.
    tension: float | None = None

    #: Names of benchmarks: held back to judge the fit; never rejected; always rejected.
    check: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    #: The nominal chance that screening rejects any point of a sound set. 0 turns it off.
    significance: float = 0.01
    #: Also leave the points out in this many compact blocks.
    blocks: int | None = None
    #: Whose levelling limits the check points are held to.
    terrain: str = "flat"
    #: Each class with its limit in mm·√km, in place of Vietnam's.
    class_limits: dict[str, float] | None = None

    #: Prior errors, for benchmarks that state none.
    sigma_ellipsoidal: float | None = None
    sigma_normal: float | None = None
    sigma_base: float | None = None

    def __post_init__(self) -> None:
        for name in ("check", "keep", "exclude"):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(names))
        self.surface()
        if not 0 <= self.significance <= 0.2:
            raise GeoidError(f"--significance {self.significance:g}: give a chance from 0 to 0.2")
        if self.blocks is not None and self.blocks < 2:
            raise GeoidError(f"--blocks {self.blocks}: give 2 or more")
        if not self.class_limits:
            class_limits(VIETNAM, self.terrain)
        for kind in ("ellipsoidal", "normal", "base"):
            sigma = getattr(self, f"sigma_{kind}")
            if sigma is not None and not 0 <= sigma < 5:
                raise GeoidError(f"--sigma-{kind} {sigma:g}: give metres, from 0 to under 5")

    def surface(self) -> Surface:
        """A new one, not yet fitted."""
        if self.method not in METHODS:
            raise GeoidError(f"unknown method {self.method!r}: use one of {', '.join(METHODS)}")
        given: dict[str, Any] = {}
        for method, (_, names) in _SURFACES.items():
            for name in (name for name in names if getattr(self, name) is not None):
                if method != self.method:
                    raise GeoidError(f"--{name} goes with --method {method}, not {self.method}")
                given[name] = getattr(self, name)
        if self.method in TRENDS:
            return Trend(TRENDS[self.method])
        return _SURFACES[self.method][0](**given)
