"""The covariances of the three things that make a misfit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.surfaces.misfits import Misfits, as_matrix, subset, variances_of

#: Each part, with its sign in ellipsoidal height − base anomaly − normal height.
SIGNS = {"ellipsoidal": 1.0, "base": -1.0, "normal": -1.0}
#: Metres that stand in for errors not stated. They weigh points, but set no floor to a sigma.
NOMINAL_SIGMAS = {"ellipsoidal": 0.02, "base": 0.05, "normal": 0.015}
#: No point weighs more than this many typical ones, even if it is a datum mark with no error.
MOST_WEIGHT = 1e4


def fill_variances(sigmas: Floats, default: float | None) -> Floats:
    """Sigmas in metres as variances. A blank takes the default, else the median, else NaN."""
    stated = np.isfinite(sigmas)
    if default is None:
        default = float(np.median(sigmas[stated])) if stated.any() else np.nan
    return np.where(stated, sigmas, default) ** 2


@dataclass(frozen=True, eq=False)
class Priors:
    """What is stated of the errors of the ellipsoidal heights, the base and the normal heights."""

    #: For each part in `SIGNS`, variances or a full matrix, in m².
    parts: Mapping[str, Floats]
    #: The parts that are nominal.
    assumed: tuple[str, ...] = ()

    @classmethod
    def of(cls, parts: Mapping[str, Floats]) -> "Priors":
        """A part that is all NaN is not stated. It is zero, if the others can weigh the points.

        They cannot if they are zero somewhere or come from a network: its fixed marks would be
        taken for flawless benchmarks, and the scatter of GNSS for the drift of levelling.
        """
        unstated = [name for name, part in parts.items() if np.isnan(part).all()]
        known = {name: np.nan_to_num(part) for name, part in parts.items()}
        if all(part.ndim == 1 for part in known.values()) and np.sum([*known.values()], 0).all():
            return cls(known)
        if not unstated and not any(part.any() for part in known.values()):
            raise BadInput("every prior error is zero: give at least one, such as `sigma_normal=`")
        nominal = {name: np.full(len(known[name]), NOMINAL_SIGMAS[name] ** 2) for name in unstated}
        return cls(known | nominal, tuple(unstated))

    def __getitem__(self, which: Booleans | Integers) -> "Priors":
        return Priors({name: subset(c, which) for name, c in self.parts.items()}, self.assumed)

    def total(self) -> Floats:
        """The sum of the parts in m², kept positive definite where a free network's is singular."""
        variances = np.sum([variances_of(part) for part in self.parts.values()], axis=0)
        least = (np.median(variances[variances > 0]) if variances.any() else 1) / MOST_WEIGHT
        if all(part.ndim == 1 for part in self.parts.values()):
            return np.maximum(variances, least)
        total = np.sum([as_matrix(part) for part in self.parts.values()], axis=0)
        white = np.sum([part for part in self.parts.values() if part.ndim == 1], axis=0)
        return total + np.diag(np.broadcast_to(np.maximum(least - white, 0), len(total)))

    def misfits(self, lon: Floats, lat: Floats, value: Floats) -> Misfits:
        """A base model's error is mostly signal, so only the two heights set a least noise."""
        heights = [name for name in ("ellipsoidal", "normal") if name not in self.assumed]
        typical = float(np.median(sum(variances_of(self.parts[name]) for name in heights)))
        return Misfits.of(lon, lat, value, self.total(), typical)
