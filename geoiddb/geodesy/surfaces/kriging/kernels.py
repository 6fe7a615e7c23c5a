"""Correlation as a function of distance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from geoiddb.geodesy.arrays import Floats

#: Each model, with the multiple of its scale at which the correlation is one half.
HALF_DISTANCES = {"exponential": 0.69314718, "markov": 1.67834699, "gaussian": 0.83255461}
MODELS = tuple(HALF_DISTANCES)
THIN_PLATE = "thin-plate"
RECIPROCAL = "reciprocal-distance"


@dataclass(frozen=True)
class Kernel:
    """With r the distance over a scale: e^−r, (1 + r)·e^−r, e^−r², 1/√(1 + r²), or r²·ln r.

    These are the exponential, second-order Markov, Gaussian, reciprocal-distance and thin-plate
    models. The scale of the last is `length` itself.

    >>> Kernel("markov", 30_000)(np.array([0.0, 30_000.0])).round(6).tolist()
    [1.0, 0.5]
    """

    model: str
    #: The correlation length: where the correlation has fallen to one half, in metres.
    length: float

    @property
    def at_zero(self) -> float:
        """Its value at no distance: 1, or 0 for the thin plate, which is no correlation."""
        return 0.0 if self.model == THIN_PLATE else 1.0

    def __call__(self, distance: Floats) -> Floats:
        """Its values at distances in metres."""
        if self.model == THIN_PLATE:
            r = distance / self.length
            return xlogy(r * r, r)
        if self.model == RECIPROCAL:
            return 1 / np.sqrt(1 + distance**2 * (3 / self.length**2))
        minus_r = distance * (-HALF_DISTANCES[self.model] / self.length)
        if self.model == "gaussian":
            minus_r *= -minus_r
        # Products of smaller numbers than this are denormal, which processors are slow at.
        np.maximum(minus_r, -80.0, out=minus_r)
        correlation = np.exp(minus_r)
        if self.model == "markov":
            correlation *= np.subtract(1, minus_r, out=minus_r)
        return correlation


@dataclass(frozen=True)
class Covariance:
    """One covariance function, with variances in m²."""

    kernel: Kernel
    signal_variance: float
    noise_variance: float

    def __str__(self) -> str:
        return (
            f"{self.kernel.model} covariance: signal {self.signal_variance**0.5:.3f} m, "
            f"correlation length {self.kernel.length / 1000:.3g} km, "
            f"noise {self.noise_variance**0.5:.3f} m"
        )


def ladder(lowest: float, highest: float, steps_per_doubling: float) -> Floats:
    """Powers of a root of two that span a range. The rungs do not move with its ends."""
    first, last = np.log2([lowest, highest]) * steps_per_doubling
    return 2 ** (np.arange(np.floor(first), np.ceil(last) + 1) / steps_per_doubling)
