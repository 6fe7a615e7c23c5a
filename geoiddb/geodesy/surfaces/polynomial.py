"""A polynomial whose degree is chosen by points left out."""

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.base import Contender
from geoiddb.geodesy.surfaces.selection import Selection, mean_squares
from geoiddb.geodesy.surfaces.terms import polynomial
from geoiddb.geodesy.surfaces.trend import Trend

HIGHEST_DEGREE = 6


class Polynomial(Selection):
    """Σaᵢⱼ·xⁱ·yʲ over i + j ≤ degree, with x east and y north in kilometres.

    Unless given, the degree is the lowest whose leave-one-out RMS is within 1 % of the best.
    """

    name = "polynomial"

    def __init__(self, degree: int | None = None) -> None:
        if degree is not None and degree not in range(HIGHEST_DEGREE + 1):
            raise BadInput(f"`degree={degree}`: give a degree from 0 to {HIGHEST_DEGREE}")
        self._fixed_degree = degree

    def _contenders(self) -> list[Contender]:
        if self._fixed_degree is not None:
            return [Trend(polynomial(self._fixed_degree))]
        families = [polynomial(degree) for degree in range(HIGHEST_DEGREE + 1)]
        return [Trend(f) for f in families if len(f.terms) <= max(len(self.misfits) - 3, 1)]

    def _weigh(self, errors: Floats) -> Floats:
        """The lowest degree that is within one percent of the best."""
        rms = np.sqrt(mean_squares(errors))
        return np.eye(len(rms))[np.argmax(rms <= 1.01 * rms.min())]

    def describe(self) -> str:
        """The degree that was given or chosen."""
        return f"polynomial of degree {self._fixed_degree or self.weights.argmax()}"
