"""Collocation with one kernel, solved at once for many ratios of noise to signal.

The values have the covariance scale·(R + ratio·N) about a trend. There are combinations of them,
Bᵀy, that the trend does not touch and that are uncorrelated, with variances scale·(λ + ratio),
whatever the ratio. So one eigendecomposition gives the restricted likelihood, the prediction and
the errors left out for every ratio. Results have a last axis along the ratios, and variances are
in units of the scale.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.misfits import Misfits, times
from geoiddb.geodesy.surfaces.terms import Basis


class Contrasts:
    """The trend's weighted least-squares estimator, and all that it leaves over."""

    def __init__(self, misfits: Misfits, basis: Basis) -> None:
        size = basis.orthonormal.shape[1]
        complete = np.linalg.qr(basis.orthonormal, mode="complete")[0]
        self.misfits = misfits
        self.estimator = misfits.whiten(basis.orthonormal, transposed=True).T
        self.remainder = misfits.whiten(complete[:, size:], transposed=True)


@dataclass(frozen=True, eq=False)
class Deletion:
    """What leaving out each point gives: arrays of points × ratios."""

    errors: Floats
    variances: Floats
    redundancy: Floats
    squares: Floats
    log_determinant: Floats


class Spectrum:
    """The eigenvalues λ and the axes B of one kernel's correlations R, about one trend."""

    def __init__(self, contrasts: Contrasts, correlation: Floats, ratios: Floats) -> None:
        remainder, estimator = contrasts.remainder, contrasts.estimator
        reduced = remainder.T @ correlation @ remainder
        eigenvalues, vectors = eigh(reduced, driver="evd", check_finite=False)
        self.misfits, self.ratios = contrasts.misfits, ratios
        self._eigenvalues = np.maximum(eigenvalues, 0)
        self._axes = remainder @ vectors
        self._components = self.misfits.value @ self._axes
        self._estimator = estimator
        trend_rows = estimator @ correlation
        self._trend_with_axes = trend_rows @ self._axes
        self._trend_with_trend = trend_rows @ estimator.T

    @property
    def degrees_of_freedom(self) -> int:
        """The number of points less the number of the trend's terms."""
        return len(self._eigenvalues)

    def _precision(self, ratios: Floats) -> Floats:
        return 1 / (self._eigenvalues[:, None] + ratios)

    @cached_property
    def squares(self) -> Floats:
        """yᵀ·P·y = Σ(Bᵀy)² / (λ + ratio), in m²."""
        return self._components**2 @ self._precision(self.ratios)

    @cached_property
    def log_determinant(self) -> Floats:
        """Σln(λ + ratio), the log-determinant of the covariance of Bᵀy."""
        return -np.log(self._precision(self.ratios)).sum(axis=0)

    def projector(self, ratio: float) -> Floats:
        """P = B·diag(1 / (λ + ratio))·Bᵀ, which takes values to their weighted residuals."""
        return (self._axes / (self._eigenvalues + ratio)) @ self._axes.T

    def delete_each(self) -> Deletion:
        """Leave each point out in closed form. With independent noise its error is (P·y)ᵢ / Pᵢᵢ."""
        precision = self._precision(self.ratios)
        noisy_axes = times(self.misfits.noise, self._axes)
        weighted = self._components[:, None] * precision
        alpha, diagonal = self._axes @ weighted, self._axes**2 @ precision
        residuals = self.ratios * (noisy_axes @ weighted)
        redundancy = self.ratios * ((noisy_axes * self._axes) @ precision)
        # α/P_ii would also predict a point's own noise, where noise is correlated; a surface
        # predicts the signal alone. With independent noise the two agree.
        gain = (1 - redundancy) / diagonal
        variances = gain * (1 + redundancy) + self.ratios**2 * (noisy_axes**2 @ precision)
        return Deletion(
            errors=residuals + gain * alpha,
            variances=variances,
            redundancy=redundancy,
            squares=self.squares - alpha**2 / diagonal,
            log_determinant=self.log_determinant + np.log(diagonal),
        )

    def coefficients(self, ratios: Floats) -> tuple[Floats, Floats]:
        """What multiplies a place's correlations and its trend terms to give the prediction."""
        weighted = self._components[:, None] * self._precision(ratios)
        trend = (self._estimator @ self.misfits.value)[:, None] - self._trend_with_axes @ weighted
        return self._axes @ weighted, trend

    def trend_cofactors(self, ratio: float) -> Floats:
        """(Aᵀ·(R + ratio·N)⁻¹·A)⁻¹, for the trend's terms A in their orthonormal basis."""
        explained = self._trend_with_axes / (self._eigenvalues + ratio) @ self._trend_with_axes.T
        return self._trend_with_trend + ratio * np.eye(len(explained)) - explained

    def predict(self, correlation: Floats, terms: Floats, ratios: Floats) -> tuple[Floats, Floats]:
        """Values at places, and what their error variances exceed the kernel at zero by."""
        precision = self._precision(ratios)
        gains, trend = self._error_parts(correlation, terms)
        values = gains @ (self._components[:, None] * precision)
        values += (terms @ (self._estimator @ self.misfits.value))[:, None]
        excess = 2 * (terms * trend).sum(axis=1)[:, None] - gains**2 @ precision
        return values, excess + (terms**2).sum(axis=1)[:, None] * ratios

    def excess_covariance(
        self, correlation: Floats, terms: Floats, ratios: Floats, weights: Floats
    ) -> Floats:
        """The matrix whose diagonal `predict` gives, summed over the ratios with weights."""
        gains, trend = self._error_parts(correlation, terms)
        mixed = weights.sum() * terms @ trend.T
        explained = gains * (self._precision(ratios) @ weights) @ gains.T
        return mixed + mixed.T + (weights @ ratios) * terms @ terms.T - explained

    def _error_parts(self, correlation: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """How the error of the trend alone covaries with each axis, and half its own part."""
        gains = correlation @ self._axes - terms @ self._trend_with_axes
        return gains, terms @ self._trend_with_trend / 2 - correlation @ self._estimator.T
