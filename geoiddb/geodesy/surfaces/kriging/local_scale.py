"""How much larger or smaller the errors are at a place than one covariance function expects.

The scale at a place is the likeliest for the standardised errors of the benchmarks around it,
under Student's t, so that one bad mark has little say. Their weights fall to zero at the farthest
of them, so the scale has no steps, and it returns to 1 far from all of them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import slices

#: The numbers of neighbours to try, each on a set at least `LEAST_REGIONS` times as large.
NEIGHBOURS, LEAST_REGIONS = (12, 20, 32, 64, 128), 2
FREEDOM = 4
#: The scale of the t that is likeliest for standard normal errors.
OF_THE_NORMAL = 0.8313
#: The weight of the prior, that the scale is 1, against about 1 for each near benchmark.
PRIOR_WEIGHT = 0.3
#: No scale is further from 1 than this factor.
WIDEST = 10.0
#: An error of this many times the median size among so many neighbours says nothing of the scale.
GROSS, GROSS_AMONG = 10.0, 16


def _likeliest(squares: Floats, weights: Floats) -> Floats:
    """The scale of each row of squared errors, by Fisher's scoring on its logarithm."""
    squares, logs = squares / OF_THE_NORMAL**2, np.zeros(len(squares))
    information = 2 * FREEDOM / (FREEDOM + 3) * weights.sum(axis=1) + PRIOR_WEIGHT
    for _ in range(8):
        scores = (FREEDOM + 1) * squares / (squares + FREEDOM * np.exp(2 * logs)[:, None]) - 1
        logs += ((weights * scores).sum(axis=1) - PRIOR_WEIGHT * logs) / information
    return np.exp(logs).clip(1 / WIDEST, WIDEST)


@dataclass(frozen=True, eq=False)
class LocalScale:
    """From errors over their sigmas at geocentric places. With no neighbours it is 1 everywhere."""

    xyz: Floats
    standardised: Floats
    neighbours: int

    @classmethod
    def chosen(cls, xyz: Floats, standardised: Floats, least_gain: float) -> "LocalScale":
        """With the number of neighbours that best foretells each error from the others.

        With none, unless that adds `least_gain` to their log-likelihood.
        """
        squares, none = standardised**2, cls(xyz, standardised, 0)

        def log_likelihood(scale: Floats) -> float:
            spread = np.log1p(squares / (FREEDOM * (OF_THE_NORMAL * scale) ** 2))
            return -float(none._counted @ (np.log(scale) + (FREEDOM + 1) / 2 * spread))

        even = _likeliest(squares[None], none._counted[None])
        scores = {none: log_likelihood(even) + least_gain}
        for count in NEIGHBOURS:
            if LEAST_REGIONS * count <= len(squares):
                each = cls(xyz, standardised, count)
                scores[each] = log_likelihood(each.left_out)
        return max(scores, key=scores.__getitem__)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xyz)

    @cached_property
    def _counted(self) -> Floats:
        size = np.abs(self.standardised)
        near = self._tree.query(self.xyz, k=min(GROSS_AMONG, len(size)))[1]
        return 1.0 * (size <= GROSS * np.median(size[near], axis=1))

    def at(self, xyz: Floats, skipped: int = 0) -> Floats:
        """The scale at geocentric places, without the `skipped` nearest benchmarks."""
        scale = np.ones(len(xyz))
        for rows in slices(len(xyz), self.neighbours) if self.neighbours else ():
            distance, near = self._tree.query(xyz[rows], k=self.neighbours + skipped + 1)
            weights = 1 - (distance[:, skipped:-1] / (distance[:, -1:] + 1e-3)) ** 2
            near = near[:, skipped:-1]
            scale[rows] = _likeliest(self.standardised[near] ** 2, weights * self._counted[near])
        return scale

    @cached_property
    def left_out(self) -> Floats:
        """At each benchmark, without it and its nearest, whose error left out mirrors its own."""
        return self.at(self.xyz, skipped=2)
