"""A blend of the methods, weighed by their errors at points left out."""

import numpy as np
from scipy.special import softmax

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.bases import BIAS, PLANE, TRENDS
from geoiddb.geodesy.surfaces.base import Contender
from geoiddb.geodesy.surfaces.collocation import AveragedCollocation
from geoiddb.geodesy.surfaces.idw import InverseDistance
from geoiddb.geodesy.surfaces.selection import Selection, mean_squares
from geoiddb.geodesy.surfaces.spline import Spline
from geoiddb.geodesy.surfaces.trend import Trend

#: A member whose weight would be less than this is left out of the blend.
LEAST_WEIGHT = 0.02


class Auto(Selection):
    name = "auto"

    def _contenders(self) -> list[Contender]:
        priced: list[tuple[Contender, int]] = [
            (Trend(family), len(family.terms)) for family in TRENDS.values()
        ]
        priced += [(AveragedCollocation(BIAS), 3), (AveragedCollocation(PLANE), 5)]
        priced += [(Spline("auto"), 5), (InverseDistance(), 5)]
        self._size = {member.name: size for member, size in priced}
        return [member for member, size in priced if size == 1 or size + 2 <= len(self.misfits)]

    def _weigh(self, errors: Floats) -> Floats:
        count = errors.shape[1]
        size = np.array([self._size[member.name] for member in self.members])
        weights = softmax(-count / 2 * np.log(mean_squares(errors)) - 0.5 * size)
        weights[weights < LEAST_WEIGHT] = 0
        return weights / weights.sum()

    def describe(self) -> str:
        order = np.argsort(-self.weights)[: np.count_nonzero(self.weights)]
        return ", ".join(f"{self.weights[i]:.0%} {self.members[i].describe()}" for i in order)
