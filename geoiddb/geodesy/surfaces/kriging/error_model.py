"""What the misfits say about the true surface, whichever method is fitted to them.

Given the data, the truth at a place has a mean and a variance. The mean square error of any
surface there is that variance plus the square of the surface's distance from that mean. So a plain
trend owns up to the signal that it ignores, and every sigma grows away from the benchmarks.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import diameter, in_space, typical_spacing
from geoiddb.geodesy.surfaces.kriging import estimation
from geoiddb.geodesy.surfaces.kriging.base_error import BaseError
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble, Estimate
from geoiddb.geodesy.surfaces.kriging.kernels import MODELS, RECIPROCAL, Covariance, Kernel
from geoiddb.geodesy.surfaces.kriging.local_scale import LocalScale
from geoiddb.geodesy.surfaces.kriging.patchwork import Solution, solve
from geoiddb.geodesy.surfaces.leave_out import FEW_POINTS
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.geodesy.surfaces.terms import BIAS, PLANE, Family, steady, with_terrain

#: With fewer points a plane leaves too little to estimate a covariance from.
POINTS_FOR_A_PLANE = 7
#: From rough to smooth. The Gaussian is not among them: it has one wavelength where a geoid has
#: many, so a few points that happen to suit it are extrapolated with too much confidence.
AVERAGED_MODELS = ("exponential", "markov", RECIPROCAL)
#: Farther from the benchmarks than any error left out was, sigma is widened by at most this and
#: never narrowed: what those errors showed may be the benchmarks' own noise.
MOST_FAR_WIDENING = 1.5


def default_trend(misfits: Misfits) -> Family:
    """A plane, where the points can bear one."""
    return PLANE if len(misfits) >= POINTS_FOR_A_PLANE and steady(PLANE, misfits) else BIAS


@lru_cache(maxsize=2)
def averaged_collocation(misfits: Misfits) -> Solution:
    """Few points average over every kernel. Many tell the kernel, but noise may vary by region."""
    trend = default_trend(misfits)
    trends: tuple[Family, ...] = (trend,)
    if misfits.terrain:
        trends += (with_terrain(trend, misfits.terrain),)
    if len(misfits) <= FEW_POINTS:
        trends = tuple(dict.fromkeys((BIAS, *trends)))
        kernels = estimation.kernels(misfits, AVERAGED_MODELS, 1)
    else:
        kernels = (estimation.likeliest_covariance(misfits, trends[-1], MODELS).kernel,)
    return solve(misfits, Candidates(trends, kernels, estimation.ratios(0.75), averaged=True))


@dataclass(frozen=True)
class Calibration:
    """What the errors left out say of the sigmas of collocation. The defaults change nothing."""

    #: The factor on every sigma that a heavy tail asks for.
    widening: float = 1.0
    #: From how many benchmarks around a place its own factor is found; 0 for no such factor.
    neighbours: int = 0
    #: Whether a tilt is doubted beyond the benchmarks' extent, where no error left out tests it.
    doubts_tilt: bool = False


class ErrorModel:
    """The sigmas of any surface through some misfits, from their averaged collocation."""

    def __init__(
        self,
        misfits: Misfits,
        calibration: Calibration | None = None,
        base_error: BaseError | None = None,
    ) -> None:
        self.misfits, self.solution = misfits, averaged_collocation(misfits)
        self.calibration, self._base_error = calibration or Calibration(), base_error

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

    @cached_property
    def left_out_parts(self) -> tuple[Floats, Floats]:
        """The variances of the errors left out before calibration, in m²: of signal, and of noise.

        The noise is what the point would have had with its full weight, less what it shares with
        the other points, which cancels in its error.
        """
        solution, misfits = self.solution, self.misfits
        typical, usual = solution.left_out_noise(), misfits.usual_noise
        total = solution.left_out_variances() - typical * (misfits.variances - usual)
        noise = np.minimum(typical * usual, total)
        return total - noise, noise

    @cached_property
    def standardised(self) -> Floats:
        """The errors left out over their sigmas before calibration."""
        return self.solution.left_out().errors / np.sqrt(np.add(*self.left_out_parts))

    @cached_property
    def _local(self) -> LocalScale:
        return LocalScale(self.misfits.xyz, self.standardised, self.calibration.neighbours)

    def _calibrated(self, signal: Floats, noise: Floats, local: Floats) -> tuple[Floats, Floats]:
        """The two variances, widened and at the local scale."""
        factor = (self.calibration.widening * local) ** 2
        if (factor == 1).all():
            return signal, noise
        tested = np.minimum(signal, np.quantile(self.left_out_parts[0], 0.9))
        beyond = factor.clip(1, MOST_FAR_WIDENING**2) * (signal - tested)
        return factor * tested + beyond, factor * noise

    def _truth(self, lon: Floats, lat: Floats) -> tuple[Estimate, Floats]:
        """After calibration, with the factor that this put on its variance."""
        truth, varies = self.solution.estimate(lon, lat), self.calibration.neighbours
        local = self._local.at(in_space(lon, lat)) if varies else np.ones(len(lon))
        variance, noise = self._calibrated(truth.variance, truth.noise, local)
        return Estimate(truth.value, variance, noise), variance / np.maximum(truth.variance, 1e-30)

    def _floor(self, lon: Floats, lat: Floats, values: Floats) -> Floats:
        """What the benchmarks cannot see: of the base's variance, and whether a tilt goes on."""
        floor = self._base_error.floor(lon, lat) if self._base_error else np.zeros(len(lon))
        if not self.calibration.doubts_tilt:
            return floor
        distance, nearest = KDTree(self.misfits.xyz).query(in_space(lon, lat))
        beyond = 1 - np.exp(-((distance / diameter(self.misfits.xyz)) ** 4))
        return floor + beyond * (values - self.misfits.value[nearest]) ** 2

    def _unresolved(self, noise: Floats) -> Floats:
        """Scatter that the stated measuring errors do not explain may be the surface's own."""
        return np.maximum(noise - self.misfits.measuring_variance, 0)

    def sigma(self, lon: Floats, lat: Floats, values: Floats) -> Floats:
        """The standard error in metres of a surface that has these values.

        sigma² = variance of the truth + (value − its mean)² + noise beyond that stated,
        after calibration, and at least what the benchmarks cannot see.
        """
        truth = self._truth(lon, lat)[0]
        variance = truth.variance + self._unresolved(truth.noise) + (values - truth.value) ** 2
        return np.sqrt(np.maximum(variance, self._floor(lon, lat, values)))

    def sigma_at_benchmarks(self, others: Misfits, values: Floats) -> Floats:
        """The same against benchmarks that took no part, whose own noise adds to the error."""
        truth = self._truth(others.lon, others.lat)[0]
        noise = np.maximum(truth.noise, self.misfits.measuring_variance) * others.usual_noise
        variance = truth.variance + noise + (values - truth.value) ** 2
        return np.sqrt(np.maximum(variance, self._floor(others.lon, others.lat, values)))

    def sigma_left_out(self, errors: Floats) -> Floats:
        """The same for a surface's errors at each point left out."""
        signal, noise = self._calibrated(*self.left_out_parts, self._local.left_out)
        stated = self.misfits.measuring_variance * self.misfits.usual_noise
        noise = np.maximum(noise, np.minimum(stated, self.left_out_parts[1]))
        return np.sqrt(signal + noise + (errors - self.solution.left_out().errors) ** 2)

    def covariance(self, lon: Floats, lat: Floats, values: Floats) -> Floats:
        """The matrix whose diagonal is the square of `sigma`."""
        (truth, factor), xyz = self._truth(lon, lat), in_space(lon, lat)
        offset = values - truth.value
        # Unresolved signal varies over less than the benchmarks' spacing, or they would show it.
        fine = Kernel("exponential", typical_spacing(self.misfits.xyz) / 4)(cdist(xyz, xyz))
        unseen = self._floor(lon, lat, values) - truth.variance - offset**2
        unresolved = np.sqrt(np.maximum(self._unresolved(truth.noise), unseen))
        covariance = self.solution.covariance(lon, lat) * np.sqrt(np.outer(factor, factor))
        return covariance + np.outer(offset, offset) + fine * np.outer(unresolved, unresolved)
