"""A blend of the methods, weighed by their errors at points left out.

The winner of a cross-validation on few points is mostly lucky. So each method starts from prior
odds, which its errors then move. Averaged collocation starts ahead, because it falls back to a
bias or a plane by itself where the data show no more; a plain trend starts further behind with
each parameter, but the simplest gain where the points are too few to show a covariance. A trend
that could swing wildly beside the benchmarks takes no part: no error left out would show that.
"""

import numpy as np
from scipy.special import softmax

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.base import Contender
from geoiddb.geodesy.surfaces.collocation import AveragedCollocation
from geoiddb.geodesy.surfaces.idw import InverseDistance
from geoiddb.geodesy.surfaces.kriging.error_model import POINTS_FOR_A_PLANE
from geoiddb.geodesy.surfaces.selection import Selection, mean_squares
from geoiddb.geodesy.surfaces.spline import Spline
from geoiddb.geodesy.surfaces.terms import BIAS, PLANE, TRENDS, line, steady
from geoiddb.geodesy.surfaces.trend import Trend

PRIOR_ODDS = {
    AveragedCollocation.name: 1.0,
    **{name: 0.2 / 2 ** (len(family.terms) - 1) for name, family in TRENDS.items()},
    "line": 0.2 / 2,
    Spline.name: 0.05,
    InverseDistance.name: 0.05,
}
#: Below this many points, the odds of these trends grow as the fourth power of the shortfall.
POINTS_FOR_A_COVARIANCE = 20
SIMPLEST = (BIAS.name, "line", PLANE.name)
#: The most that they grow by, once averaged collocation can hold a plane of its own.
MOST_LEAN = 8
#: Errors left out share their neighbours, so n of them count as this share of n independent ones.
INDEPENDENT_SHARE = 0.5
#: A member whose weight would be less than this is left out of the blend.
LEAST_WEIGHT = 0.03
#: A member must leave this many points over its parameters, as two are left out to judge it.
#: A plane need not: a small site often has four benchmarks and a plain tilt.
SPARE_POINTS = 3


class Auto(Selection):
    """Weighs each member by prior odds · (its mean square error left out)^(−n/4), for n points."""

    name = "auto"

    def _contenders(self) -> list[Contender]:
        room = len(self.misfits) - SPARE_POINTS
        trends = [each for each in TRENDS.values() if len(each.terms) <= room or each is PLANE]
        trends = [each for each in trends if each is BIAS or steady(each, self.misfits)]
        if PLANE not in trends and steady(corridor := line(self.misfits), self.misfits):
            trends.append(corridor)
        members: list[Contender] = [AveragedCollocation(), *map(Trend, trends)]
        if room > 3:
            members += [Spline("auto")] if PLANE in trends else []
            members.append(InverseDistance())
        return members

    def _weigh(self, errors: Floats) -> Floats:
        count = errors.shape[1]
        lean = max(POINTS_FOR_A_COVARIANCE / count, 1) ** 4
        if len(self.misfits) >= POINTS_FOR_A_PLANE:
            lean = min(lean, MOST_LEAN)
        odds = [PRIOR_ODDS[m.name] * (lean if m.name in SIMPLEST else 1) for m in self.members]
        evidence = -INDEPENDENT_SHARE * count / 2 * np.log(mean_squares(errors))
        weights = softmax(evidence + np.log(odds))
        weights[weights < LEAST_WEIGHT] = 0
        return weights / weights.sum()

    def describe(self) -> str:
        """The members with their shares, largest first."""
        order = np.argsort(-self.weights)[: np.count_nonzero(self.weights)]
        return ", ".join(f"{self.weights[i]:.0%} {self.members[i].describe()}" for i in order)
