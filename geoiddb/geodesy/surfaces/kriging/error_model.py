"""What the misfits say about the true surface, whichever method is fitted to them.

Given the data, the truth at a place has a mean and a variance. The mean square error of any
surface there is that variance plus the square of the surface's distance from that mean. So a plain
trend owns up to the signal that it ignores, and every sigma grows away from the benchmarks.
"""

from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import in_space, typical_spacing
from geoiddb.geodesy.surfaces.kriging import estimation
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble
from geoiddb.geodesy.surfaces.kriging.kernels import MODELS, RECIPROCAL, Covariance, Kernel
from geoiddb.geodesy.surfaces.kriging.patchwork import Solution, solve
from geoiddb.geodesy.surfaces.leave_out import FEW_POINTS
from geoiddb.geodesy.surfaces.misfits import Misfits, variances_of
from geoiddb.geodesy.surfaces.terms import BIAS, PLANE, Family, steady

#: With fewer points a plane leaves too little to estimate a covariance from.
POINTS_FOR_A_PLANE = 7
#: From rough to smooth. The Gaussian is not among them: it has one wavelength where a geoid has
#: many, so a few points that happen to suit it are extrapolated with too much confidence.
AVERAGED_MODELS = ("exponential", "markov", RECIPROCAL)


def default_trend(misfits: Misfits) -> Family:
    """A plane, where the points can bear one."""
    return PLANE if len(misfits) >= POINTS_FOR_A_PLANE and steady(PLANE, misfits) else BIAS


@lru_cache(maxsize=2)
def averaged_collocation(misfits: Misfits) -> Solution:
    """Few points average over every kernel. Many tell the kernel, but noise may vary by region."""
    trend = default_trend(misfits)
    if len(misfits) <= FEW_POINTS:
        trends = tuple(dict.fromkeys((BIAS, trend)))
        kernels = estimation.kernels(misfits, AVERAGED_MODELS, 1)
    else:
        trends = (trend,)
        kernels = (estimation.likeliest_covariance(misfits, trend, MODELS).kernel,)
    return solve(misfits, Candidates(trends, kernels, estimation.ratios(0.75), averaged=True))


class ErrorModel:
    """The sigmas of any surface through some misfits, from their averaged collocation."""

    def __init__(self, misfits: Misfits) -> None:
        self.misfits, self.solution = misfits, averaged_collocation(misfits)

    @property
    def trend(self) -> Family:
        """The likeliest trend, or for a set solved in patches the default one."""
        if isinstance(self.solution, Ensemble):
            return self.solution.trend
        return default_trend(self.misfits)

    @property
    def likeliest(self) -> Covariance:
        """The likeliest covariance function about that trend."""
        if isinstance(self.solution, Ensemble):
            return self.solution.likeliest
        return estimation.likeliest_covariance(self.misfits, self.trend, MODELS)

    def _unresolved(self, noise: Floats) -> Floats:
        """Scatter that the stated measuring errors do not explain may be the surface's own."""
        return np.maximum(noise - self.misfits.measuring_variance, 0)

    def sigma(self, lon: Floats, lat: Floats, values: Floats) -> Floats:
        """The standard error in metres of a surface that has these values.

        sigma² = variance of the truth + (value − its mean)² + noise beyond that stated.
        """
        truth = self.solution.estimate(lon, lat)
        return np.sqrt(truth.variance + self._unresolved(truth.noise) + (values - truth.value) ** 2)

    def sigma_at_benchmarks(self, others: Misfits, values: Floats) -> Floats:
        """The same against benchmarks that took no part, whose own noise adds to the error."""
        truth = self.solution.estimate(others.lon, others.lat)
        noise = truth.noise * variances_of(others.noise)
        return np.sqrt(truth.variance + noise + (values - truth.value) ** 2)

    def sigma_left_out(self, errors: Floats) -> Floats:
        """The same for a surface's errors at each point left out."""
        own = self.solution.left_out().errors
        return np.sqrt(self.solution.left_out_variances() + (errors - own) ** 2)

    def covariance(self, lon: Floats, lat: Floats, values: Floats) -> Floats:
        """The matrix whose diagonal is the square of `sigma`."""
        truth, xyz = self.solution.estimate(lon, lat), in_space(lon, lat)
        # Unresolved signal varies over less than the benchmarks' spacing, or they would show it.
        fine = Kernel("exponential", typical_spacing(self.misfits.xyz) / 4)(cdist(xyz, xyz))
        unresolved, offset = np.sqrt(self._unresolved(truth.noise)), values - truth.value
        covariance = self.solution.covariance(lon, lat) + np.outer(offset, offset)
        return covariance + fine * np.outer(unresolved, unresolved)
