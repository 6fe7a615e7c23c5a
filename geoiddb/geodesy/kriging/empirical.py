"""The binned empirical covariance of detrended misfits, and a covariance function fitted to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.bases import Basis, Family
from geoiddb.geodesy.kriging import estimation
from geoiddb.geodesy.kriging.candidates import LEAST_VARIANCE
from geoiddb.geodesy.kriging.kernels import Covariance
from geoiddb.geodesy.misfits import Misfits
from geoiddb.geodesy.positions import diameter, slices

#: Of larger sets, only this many points are paired with all the others.
MOST_ROWS = 2000
#: Binned products cannot tell a share of noise, or of signal, smaller than this from none.
LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class EmpiricalCovariance:
    #: At distance zero, where it includes the noise.
    variance: float
    distance: Floats
    covariance: Floats
    pairs: Integers


def empirical_covariance(misfits: Misfits, trend: Family) -> EmpiricalCovariance:
    """Mean products in bins out to half the diameter, finer at short distances."""
    basis = Basis(trend, misfits)
    coefficients = basis.orthonormal.T @ misfits.whiten(misfits.value)
    residuals = misfits.value - basis(misfits.lon, misfits.lat) @ coefficients
    bins = int(np.clip(np.sqrt(len(misfits)) * 1.5, 4, 30))
    edges = np.linspace(0, 1, bins + 1)[1:] ** 1.5 * diameter(misfits.xyz) / 2
    rows = np.arange(0, len(misfits), -(-len(misfits) // MOST_ROWS))
    sums = np.zeros((3, bins + 1))
    for part in slices(len(rows), len(misfits)):
        distance = cdist(misfits.xyz[rows[part]], misfits.xyz)
        which = np.searchsorted(edges, distance)
        which[np.arange(len(which)), rows[part]] = bins
        products = np.outer(residuals[rows[part]], residuals)
        for total, weights in zip(sums, (None, distance.ravel(), products.ravel()), strict=True):
            total += np.bincount(which.ravel(), weights, bins + 1)
    count, distances, products = sums[:, :bins][:, sums[0, :bins] > 0]
    variance = max(float(np.mean(residuals**2)), LEAST_VARIANCE)
    return EmpiricalCovariance(variance, distances / count, products / count, count.astype(int))


def fit_empirical(misfits: Misfits, trend: Family, models: Sequence[str]) -> Covariance:
    """Least squares with weights pairs / distance, since short distances decide a prediction."""
    binned = empirical_covariance(misfits, trend)
    weights = binned.pairs / np.maximum(binned.distance, 1.0)
    least_noise = max(LEAST_SHARE * binned.variance, misfits.measuring_variance)
    least_signal = LEAST_SHARE * binned.variance
    fits = []
    for kernel in estimation.kernels(misfits, models, 8):
        shape = kernel(binned.distance)
        signal = float((weights * shape) @ binned.covariance / (weights @ shape**2 + 1e-300))
        signal = max(min(signal, binned.variance - least_noise), least_signal)
        noise = max(binned.variance - signal, least_noise)
        squares = weights @ (binned.covariance - signal * shape) ** 2
        fits.append((squares, Covariance(kernel, signal, noise)))
    return min(fits, key=lambda fit: fit[0])[1]
