"""The trends and covariances that collocation tries, and how probable the data make each.

Arrays over the candidates end in the axes trends × kernels × ratios.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.kriging.kernels import Kernel
from geoiddb.geodesy.surfaces.terms import Family

#: No heights are known better than this, in m². It keeps flawless input from dividing by zero.
LEAST_VARIANCE = 1e-5**2
#: GNSS and levelling together are seldom better than the first or worse than the second, in m².
USUAL_LEAST_NOISE, USUAL_MOST_NOISE = 0.005**2, 0.03**2
#: Candidates with less than this share of the best one's weight are dropped.
NEGLIGIBLE = 2e-3


def log_likelihood(
    squares: Floats, log_determinant: Floats, freedom: int, least_scale: Floats
) -> tuple[Floats, Floats]:
    """The restricted log-likelihood up to a constant at its best scale s, and s in m².

    −½·(freedom·ln s + squares/s + log_determinant)    s = max(squares/freedom, least_scale)
    """
    scale = np.maximum(squares / max(freedom, 1), least_scale)
    return -0.5 * (freedom * np.log(scale) + squares / scale + log_determinant), scale


def noise_log_prior(noise: Floats, measuring_variance: float) -> Floats:
    """Noise far from the usual, or far above the stated, has to be shown by the data.

    A few points can hardly tell noise from signal, and signal taken for noise makes the surface
    seem smoother than it is. The upper tail is that of a half-Cauchy prior on the noise's sigma.
    """
    above = np.maximum(np.log(noise / max(measuring_variance, USUAL_MOST_NOISE)), 0)
    if measuring_variance:
        return -above / 2
    return -above / 2 - np.minimum(np.log(noise / USUAL_LEAST_NOISE), 0) ** 2 / 8


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every combination of some trends, kernels and ratios of noise to signal."""

    #: Each holds the terms of the one before it.
    trends: tuple[Family, ...]
    kernels: tuple[Kernel, ...]
    #: Of the noise variance to the signal's.
    ratios: Floats
    #: Whether to average by posterior probability, rather than take the likeliest.
    averaged: bool = False

    def score(
        self, squares: Floats, log_determinant: Floats, points: int, measuring_variance: float
    ) -> tuple[Floats, Floats]:
        """Log-probabilities up to a constant, and each candidate's variance of the signal.

        Restricted likelihoods of different trends cannot be compared. So the terms that a trend
        adds to the one before it count as random, with Zellner's g-prior at its best g, and that
        g is paid for as a parameter. Only the first trend's determinant then remains.
        """
        least_scale = max(measuring_variance, LEAST_VARIANCE) / self.ratios
        sizes = [len(trend.terms) for trend in self.trends]
        each = np.moveaxis(squares, -3, 0)
        scores, scales = np.empty((2, *each.shape))
        for t, size in enumerate(sizes):
            scores[t], scales[t] = log_likelihood(
                each[t], log_determinant[..., 0, :, :], points - size, least_scale
            )
            for step, added in enumerate(np.diff(sizes[: t + 1])):
                explained = np.maximum((each[step] - each[step + 1]) / added, scales[t])
                scores[t] -= added / 2 * (np.log(explained) + 1) + 1
        if self.averaged:
            scores += noise_log_prior(scales * self.ratios, measuring_variance)
        return np.moveaxis(scores, 0, -3), np.moveaxis(scales, 0, -3)

    def weigh(self, scores: Floats) -> Floats:
        """Weights that sum to one: as e^score if `averaged`, and else all on the highest score."""
        flat = scores.reshape(*scores.shape[:-3], -1)
        if self.averaged:
            weights = softmax(flat, axis=-1)
            weights[weights < NEGLIGIBLE * weights.max(axis=-1, keepdims=True)] = 0
        else:
            weights = 1.0 * (np.arange(flat.shape[-1]) == flat.argmax(axis=-1)[..., None])
        return (weights / weights.sum(axis=-1, keepdims=True)).reshape(scores.shape)
