"""Weighted least squares on a few terms: bias, plane, quadratic and the datum-shift models."""

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.base import Contender, Parameter
from geoiddb.geodesy.surfaces.leave_out import LeftOut, pair_errors
from geoiddb.geodesy.surfaces.misfits import times
from geoiddb.geodesy.surfaces.terms import Basis, Family


def trend_parameters(family: Family, values: Floats, covariance: Floats) -> list[Parameter]:
    """Each term with its value and unit, and the root of its variance as its sigma."""
    sigmas = np.sqrt(np.maximum(np.diag(covariance), 0))
    return [
        Parameter(term, float(value), float(sigma), unit)
        for term, unit, value, sigma in zip(family.terms, family.units, values, sigmas, strict=True)
    ]


class Trend(Contender):
    """β = (Aᵀ·N⁻¹·A)⁻¹·Aᵀ·N⁻¹·y, for a family's terms A and misfits y with the noise N.

    A plane through points that rise by 10 mm a kilometre eastwards:

    >>> from geoiddb.geodesy.surfaces.misfits import Misfits
    >>> from geoiddb.geodesy.surfaces.terms import PLANE
    >>> lon, lat = np.array([[-0.1, 0.1, 0.1, -0.1], [-0.1, -0.1, 0.1, 0.1]])
    >>> plane = Trend(PLANE).fit(Misfits.of(lon, lat, 0.5 + 0.01 * 111.3195 * lon))
    >>> [(each.name, round(each.value, 6), each.unit) for each in plane.parameters()[:2]]
    [('constant', 0.5, 'm'), ('x', 0.01, 'm/km')]
    """

    def __init__(self, family: Family) -> None:
        self.family, self.name = family, family.name

    def _fit(self) -> None:
        misfits = self.misfits
        self.basis = Basis(self.family, misfits)
        self._coefficients = self.basis.orthonormal.T @ misfits.whiten(misfits.value)
        self._estimator = misfits.whiten(self.basis.orthonormal, transposed=True)
        self._design = times(misfits.noise, self._estimator)
        self._residuals = misfits.value - self._design @ self._coefficients

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """The terms at each place times β, in metres."""
        return self.basis(lon, lat) @ self._coefficients

    def _weight_matrix(self) -> Floats:
        return self.misfits.solve(np.eye(len(self.misfits)))

    def influence(self) -> Floats:
        """For each point, the coefficients minus what they would be without it."""
        misfits = self.misfits
        weights = 1 / misfits.noise if misfits.noise.ndim == 1 else np.diag(self._weight_matrix())
        pull = misfits.solve(self._residuals) / (weights - (self._estimator**2).sum(axis=1))
        return self._estimator * pull[:, None]

    def left_out(self) -> LeftOut:
        """In closed form, in metres: residual / (1 − leverage), where the noise is independent."""
        errors = self._residuals + (self._design * self.influence()).sum(axis=1)
        return LeftOut(errors, 1 - (self._design * self._estimator).sum(axis=1))

    def pair_errors(self) -> Floats:
        """At [i, j], the error at j in metres without both; infinite if too few points remain."""
        if len(self.misfits) - 2 < len(self._coefficients):
            return np.full((len(self.misfits),) * 2, np.inf)
        projector = self._weight_matrix() - self._estimator @ self._estimator.T
        return pair_errors(projector, projector @ self._residuals)[0]

    def parameters(self) -> list[Parameter]:
        """β, with sigmas from s²·(Aᵀ·N⁻¹·A)⁻¹, where s² = rᵀ·N⁻¹·r / (points − terms)."""
        freedom = len(self.misfits) - len(self._coefficients)
        variance = (self.misfits.whiten(self._residuals) ** 2).sum() / freedom
        to_published = self.basis.to_published
        covariance = variance * to_published @ to_published.T
        return trend_parameters(self.family, to_published @ self._coefficients, covariance)
