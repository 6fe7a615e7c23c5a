"""What a user may choose about a fit, and the surface that follows from it.

Help is built from this module, so it loads the methods only when one is wanted.
"""

import math
from collections.abc import Mapping
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from geoiddb.coercion import Names, named_numbers
from geoiddb.errors import BadInput
from geoiddb.geodesy.conventions import DEFAULT_TERRAIN
from geoiddb.options import Limit, Options, between, option

if TYPE_CHECKING:
    from geoiddb.geodesy.surfaces.base import Surface

_TRENDS = ("bias", "plane", "quadratic", "four-parameter", "five-parameter", "seven-parameter")
#: Each method that is more than a trend: its class in `surfaces`, and the options that are its own.
_SURFACES = {
    "auto": ("auto:Auto", ()),
    "polynomial": ("polynomial:Polynomial", ("degree",)),
    "ellipsoidal": ("ellipsoidal:Ellipsoidal", ()),
    "spline": ("spline:Spline", ("smoothing",)),
    "idw": ("idw:InverseDistance", ("power", "fade")),
    "collocation": ("collocation:Collocation", ("covariance", "estimator", "trend")),
    "minimum-curvature": ("minimum_curvature:MinimumCurvature", ("tension",)),
}
METHODS = (*_TRENDS, *_SURFACES)

_of_points = partial(option, heading="Judging and screening")


def _of_method(metavar: str, help: str, **more: Any) -> Any:
    return option(None, metavar, help, heading="Method", **more)


def _prior(of: str) -> Any:
    sound = Limit(lambda sigma: 0 <= sigma < 5, "metres, from 0 to under 5")
    help = f"Of {of}, where the benchmarks state none."
    return option(None, "METRES", help, limit=sound, heading="Prior errors")


class PointChoice(Options):
    """Which points the user vouches for or rules out, and whether the rest are screened."""

    keep: Names = _of_points((), "A,B", "Never reject these.")
    exclude: Names = _of_points((), "A,B", "Leave these out.")
    screen: bool = _of_points(True, "", "Find and reject blunders.")


class BenchmarkChoice(PointChoice):
    """As `PointChoice`, with a level for the test. A run records screening off as a level of 0."""

    screen: bool = _of_points(True, "", "Find and reject blunders.", recorded=False)
    significance: float = _of_points(
        0.01, "ALPHA", "The chance of rejecting any point of a sound set.", limit=between(0, 0.2)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.screen and self.significance not in (0, BenchmarkChoice.significance):
            raise BadInput(
                "`significance=` is for screening, so it does not go with `screen=False`"
            )
        self._settle("significance", self.significance * self.screen)


class AssessOptions(BenchmarkChoice):
    """The method, and how it is judged. None leaves an option to the method."""

    method: str = option("auto", "M", "Of the corrector.", choices=METHODS, heading="Method")
    degree: int | None = _of_method("N", "Of polynomial. By default, chosen by leave-one-out.")
    smoothing: str | float | None = _of_method(
        "NUMBER|auto", "Of spline. By default 0, which is exact.", read=lambda given: given
    )
    power: float | None = _of_method("P", "Of idw, from 1 to 4. By default 2.")
    fade: float | None = _of_method("KM", "Let idw fall to zero this far from a benchmark.")
    covariance: str | None = _of_method(
        "MODEL", "Of collocation: exponential, gaussian or markov (default)."
    )
    estimator: str | None = _of_method("NAME", "Of that covariance: reml (default) or empirical.")
    trend: str | None = _of_method("M", "Under collocation: bias, plane (default), quadratic, …")
    tension: float | None = _of_method("T", "Of minimum-curvature, from 0 (default) to 1.")
    check: Names = _of_points((), "A,B", "Hold these back, to judge the fit by.")
    blocks: int | None = _of_points(
        None, "N", "Also leave the benchmarks out in N compact blocks.", limit=between(2, math.inf)
    )
    terrain: str = _of_points(DEFAULT_TERRAIN, "NAME", "For levelling limits: flat or mountain.")
    class_limits: Mapping[str, float] | None = option(
        None, "", "Each class with its limit in mm·√km.", read=named_numbers, hidden=True
    )
    sigma_ellipsoidal: float | None = _prior("ellipsoidal heights")
    sigma_normal: float | None = _prior("normal heights")
    sigma_base: float | None = _prior("the base model")

    def surface(self) -> "Surface":
        """A new surface of the chosen method, not yet fitted."""
        given: dict[str, object] = {}
        for method, (_, names) in _SURFACES.items():
            for name in (name for name in names if getattr(self, name) is not None):
                if method != self.method:
                    raise BadInput(f"`{name}=` goes with `method={method}`, not {self.method}")
                given[name] = getattr(self, name)
        if self.method in _TRENDS:
            return _load("trend:Trend")(_load("terms:TRENDS")[self.method])
        return _load(_SURFACES[self.method][0])(**given)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.surface()


def _load(name: str) -> Any:
    return resolve_name(f"geoiddb.geodesy.surfaces.{name}")
