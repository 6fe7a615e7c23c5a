"""The binned empirical covariance of detrended misfits, and a covariance function fitted to it."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames.positions import diameter, evenly
from geoiddb.geodesy.surfaces.kriging import estimation
from geoiddb.geodesy.surfaces.kriging.candidates import LEAST_VARIANCE
from geoiddb.geodesy.surfaces.kriging.kernels import Covariance
from geoiddb.geodesy.surfaces.misfits import Misfits, as_matrix
from geoiddb.geodesy.surfaces.terms import Basis, Family

#: Of a larger set, an even sample of this size is used.
MOST_POINTS = 1500
#: Binned products cannot tell a share of noise, or of signal, smaller than this from none.
LEAST_SHARE = 0.01


class EmpiricalCovariance:
    """Mean products in bins out to half the diameter, finer at short distances.

    The first bin is that of each point with itself, so it includes the noise.
    """

    def __init__(self, misfits: Misfits, trend: Family) -> None:
        self._sample = sample = misfits[evenly(len(misfits), MOST_POINTS)]
        basis = Basis(trend, sample)
        self._design = basis(sample.lon, sample.lat)
        self._estimator = sample.whiten(basis.orthonormal, transposed=True).T
        count = int(np.clip(np.sqrt(len(sample)) * 1.5, 4, 30))
        edges = np.linspace(0, 1, count + 1) ** 1.5 * diameter(sample.xyz) / 2
        self._distances = cdist(sample.xyz, sample.xyz)
        self._bins = np.searchsorted(edges, self._distances, side="right")
        np.fill_diagonal(self._bins, 0)
        pairs = np.bincount(self._bins.ravel())[: count + 1]
        self._used = np.flatnonzero(pairs)
        self.pairs: Integers = pairs[self._used]
        residuals = self._detrend(sample.value)
        self.distance = self._means(self._distances)
        self.covariance = self._means(np.outer(residuals, residuals))

    def _detrend(self, columns: Floats) -> Floats:
        return columns - self._design @ (self._estimator @ columns)

    def _means(self, matrix: Floats) -> Floats:
        return np.bincount(self._bins.ravel(), matrix.ravel())[self._used] / self.pairs

    def expected(self, model: Covariance) -> Floats:
        """What a model expects of the bins. Detrending takes its long wavelengths away."""
        full = model.signal_variance * model.kernel(self._distances)
        full += model.noise_variance * as_matrix(self._sample.noise)
        return self._means(self._detrend(self._detrend(full).T))


def fit_empirical(misfits: Misfits, trend: Family, models: Sequence[str]) -> Covariance:
    """Least squares with weights pairs / distance, since short distances decide a prediction."""
    binned = EmpiricalCovariance(misfits, trend)
    variance = max(float(binned.covariance[0]), LEAST_VARIANCE)
    weights = (binned.pairs / np.maximum(binned.distance, 1.0)) * (np.arange(len(binned.pairs)) > 0)
    least_noise = max(LEAST_SHARE * variance, misfits.measuring_variance)
    least_signal = LEAST_SHARE * variance
    fits = []
    for kernel in estimation.kernels(misfits, models, 8):
        shape = kernel(binned.distance)
        signal = float((weights * shape) @ binned.covariance / (weights @ shape**2 + 1e-300))
        signal = max(min(signal, variance - least_noise), least_signal)
        noise = max(variance - signal, least_noise)
        squares = weights @ (binned.covariance - signal * shape) ** 2
        fits.append((squares, Covariance(kernel, signal, noise)))
    return min(fits, key=lambda fit: fit[0])[1]
