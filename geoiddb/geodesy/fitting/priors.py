"""The covariances of the three things that make a misfit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.misfits import Misfits, as_matrix, subset, variances_of

#: Each part, with its sign in ellipsoidal height − base anomaly − normal height.
SIGNS = {"ellipsoidal": 1.0, "base": -1.0, "normal": -1.0}
#: Where no error at all is stated, these metres share out the residuals, and do nothing else.
NOMINAL_SIGMAS = {"ellipsoidal": 0.02, "base": 0.05, "normal": 0.015}
#: No point weighs more than this many typical ones, even if it is a datum mark with no error.
MOST_WEIGHT = 1e4


def fill_variances(sigmas: Floats, default: float | None) -> Floats:
    """Where a point states no sigma: the default, else the median of those stated, else zero."""
    stated = np.isfinite(sigmas)
    if default is None:
        default = float(np.median(sigmas[stated])) if stated.any() else 0.0
    return np.where(stated, sigmas, default) ** 2


@dataclass(frozen=True, eq=False)
class Priors:
    #: For each part in `SIGNS`, variances or a full matrix, in m².
    parts: Mapping[str, Floats]
    stated: bool = True

    @classmethod
    def of(cls, parts: Mapping[str, Floats], has_base: bool = True) -> "Priors":
        """The parts as given or, if they are all zero, the nominal ones."""
        if any(part.any() for part in parts.values()):
            return cls(parts)
        sigmas = NOMINAL_SIGMAS if has_base else {**NOMINAL_SIGMAS, "base": 0.0}
        return cls({name: np.full(len(parts[name]), sigmas[name] ** 2) for name in SIGNS}, False)

    def __getitem__(self, which: Booleans | Integers) -> "Priors":
        return Priors({name: subset(c, which) for name, c in self.parts.items()}, self.stated)

    def total(self) -> Floats:
        """Positive definite, also where a free network's matrix is singular."""
        variances = np.sum([variances_of(part) for part in self.parts.values()], axis=0)
        least = (np.median(variances[variances > 0]) if variances.any() else 1) / MOST_WEIGHT
        if all(part.ndim == 1 for part in self.parts.values()):
            return np.maximum(variances, least)
        total = np.sum([as_matrix(part) for part in self.parts.values()], axis=0)
        white = np.sum([part for part in self.parts.values() if part.ndim == 1], axis=0)
        return total + np.diag(np.broadcast_to(np.maximum(least - white, 0), len(total)))

    def misfits(self, lon: Floats, lat: Floats, value: Floats) -> Misfits:
        """A base model's error is mostly signal, so only the two heights set a least noise."""
        measuring = variances_of(self.parts["ellipsoidal"]) + variances_of(self.parts["normal"])
        typical = float(np.median(measuring)) if self.stated else 0.0
        return Misfits.of(lon, lat, value, self.total(), typical)
