"""Variance components: the factor by which each prior covariance is too small or too large."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment.priors import Priors
from geoiddb.geodesy.frames.positions import evenly
from geoiddb.geodesy.surfaces.base import Surface
from geoiddb.geodesy.surfaces.kriging.spectrum import Contrasts
from geoiddb.geodesy.surfaces.misfits import Misfits, times, variances_of
from geoiddb.geodesy.surfaces.terms import Basis
from geoiddb.geodesy.surfaces.trend import Trend
from geoiddb.rows import Rows

#: Of a larger set, an even sample of this size is used.
MOST_POINTS = 700
MOST_ITERATIONS = 50
#: Parts whose estimates would correlate more than this are estimated as one.
INSEPARABLE = 0.9999
SIGNAL = "signal"


@dataclass(frozen=True)
class Component:
    """The estimate of one variance component. It has no unit, and 1 bears the prior out."""

    #: One part, or several that the data cannot separate.
    parts: tuple[str, ...]
    #: What multiplies their prior covariance, and its standard error.
    factor: float
    sigma: float


@dataclass(frozen=True)
class VarianceComponents:
    """The components, and whether the data can tell them apart."""

    components: Rows[Component]
    separable: bool
    remark: str


def _information(weight: Floats, matrices: list[Floats]) -> Floats:
    """trace(W·C_k·W·C_l) for every pair."""
    products = [weight @ matrix for matrix in matrices]
    return np.array([[(one * other.T).sum() for other in products] for one in products])


def _merge_inseparable(parts: dict[tuple[str, ...], Floats]) -> dict[tuple[str, ...], Floats]:
    """Join the two most alike for as long as one part is a combination of the others."""
    while len(parts) > 1:
        names, flat = list(parts), np.array([matrix.ravel() for matrix in parts.values()])
        flat /= np.linalg.norm(flat, axis=1, keepdims=True)
        likeness = flat @ flat.T
        if np.linalg.eigvalsh(likeness)[0] > 1 - INSEPARABLE:
            break
        i, j = np.unravel_index(np.triu(likeness, 1).argmax(), likeness.shape)
        parts[names[i] + names[j]] = parts.pop(names[i]) + parts.pop(names[j])
    return parts


def estimate_factors(values: Floats, matrices: list[Floats]) -> tuple[Floats, Floats]:
    """The factors θ in the covariance Σθₖ·Cₖ of values y of mean zero, and their sigmas.

    Iterated MINQUE, which is REML. With W the inverse of that sum, each round solves S·θ = q for
    θ ≥ 0, where Sₖₗ = trace(W·Cₖ·W·Cₗ) and qₖ = yᵀ·W·Cₖ·W·y. The covariance of θ is 2·S⁻¹.
    """
    factors = np.ones(len(matrices))
    for _ in range(MOST_ITERATIONS):
        floored = np.maximum(factors, 1e-6 * factors.max(initial=1e-12))
        weight = np.linalg.inv(np.tensordot(floored, matrices, 1))
        information, pull = _information(weight, matrices), weight @ values
        root = np.linalg.cholesky(information)
        squares = np.array([pull @ matrix @ pull for matrix in matrices])
        step = nnls(root.T, np.linalg.solve(root, squares))[0] - factors
        sigmas = np.sqrt(2 * np.diag(np.linalg.inv(information)))
        if (np.abs(step) < 1e-3 * sigmas).all():
            break
        # Full steps can swing about the answer where the data are weak.
        factors = factors + (step if len(matrices) == 1 else 0.7 * step)
    return factors + step, sigmas


def variance_components(surface: Surface, priors: Priors) -> VarianceComponents:
    """`estimate_factors` for the priors, on what the trend leaves of the misfits.

    A surface that is more than a trend has its signal as one more component.
    """
    sample = evenly(len(surface.misfits), MOST_POINTS)
    misfits, priors, model = surface.misfits[sample], priors[sample], surface.error_model
    trend = surface.family if isinstance(surface, Trend) else model.trend
    weighted = Misfits(misfits.lon, misfits.lat, misfits.value, priors.total())
    free = Contrasts(weighted, Basis(trend, weighted)).remainder
    parts: dict[tuple[str, ...], Floats] = {
        (name,): free.T @ times(part, free)
        for name, part in priors.parts.items()
        if variances_of(part).any()
    }
    # What a fixed part leaves of a singular matrix must still be positive definite.
    parts = {name: matrix + 1e-9 * np.eye(len(matrix)) for name, matrix in parts.items()}
    if not isinstance(surface, Trend):
        signal = model.likeliest.kernel(cdist(misfits.xyz, misfits.xyz))
        parts[SIGNAL,] = model.likeliest.signal_variance * free.T @ signal @ free
    parts = _merge_inseparable(parts)
    factors, sigmas = estimate_factors(misfits.value @ free, list(parts.values()))
    found = [
        Component(names, float(factor), float(sigma))
        for names, factor, sigma in zip(parts, factors, sigmas, strict=True)
        if names != (SIGNAL,)
    ]
    if joined := [" and ".join(each.parts) for each in found if len(each.parts) > 1]:
        remark = (
            f"The data cannot separate the variance components of {'; nor of '.join(joined)}: "
            "their covariances are multiples of one another, so they share one factor."
        )
    elif weak := [each.parts[0] for each in found if each.sigma > max(each.factor, 1) / 2]:
        remark = (
            f"The data cannot separate the variance components well: the factor of "
            f"{' and of '.join(weak)} is uncertain by more than half."
        )
    else:
        return VarianceComponents(Rows(found), True, "The data separate the variance components.")
    return VarianceComponents(Rows(found), False, remark)
