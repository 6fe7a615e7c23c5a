"""The combined adjustment: ellipsoidal height − base anomaly − normal height − corrector = 0.

These are conditions with unknowns. With C the sum of the three covariances and r the misfits less
the corrector, the corrections to part k are ∓C_k·C⁻¹·r, and their cofactors C_k·P·C_k, where
P = C⁻¹ − C⁻¹·A·(Aᵀ·C⁻¹·A)⁻¹·Aᵀ·C⁻¹ for a trend with the design matrix A. A more flexible surface
has no A, and the diagonal of P is taken from each point's redundancy.
"""

from dataclasses import dataclass

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment.priors import SIGNS, Priors
from geoiddb.geodesy.surfaces.base import Surface
from geoiddb.geodesy.surfaces.misfits import Misfits, as_matrix, times, variances_of
from geoiddb.geodesy.surfaces.trend import Trend

#: With fewer degrees of freedom the surface passes through the points, and nothing is adjusted.
LEAST_FREEDOM = 0.5


@dataclass(frozen=True, eq=False)
class Adjustment:
    """How each misfit's leftover is shared among its three parts, in metres."""

    #: For each part, what must be added to it to meet the condition, and the cofactors in m².
    residuals: dict[str, Floats]
    cofactors: dict[str, Floats]
    variance_factor: float | None
    degrees_of_freedom: float


def adjust(surface: Surface, priors: Priors, redundancy: Floats) -> Adjustment:
    """Share r among the parts by the formulas above. The variance factor is rᵀ·C⁻¹·r / Σredundancy.

    After "Modernization of Height System in Vietnam Using GNSS and Geoid Model".
    """
    misfits = surface.misfits
    leftover = misfits.value - surface.values(misfits.lon, misfits.lat)
    weighted = Misfits(misfits.lon, misfits.lat, leftover, priors.total())
    correlates = weighted.solve(leftover)
    if isinstance(surface, Trend):
        design = weighted.whiten(surface.basis(misfits.lon, misfits.lat))
        estimator = weighted.whiten(np.linalg.qr(design)[0], transposed=True)
        cofactors = {
            name: _explained(weighted, part) - (times(part, estimator) ** 2).sum(axis=1)
            for name, part in priors.parts.items()
        }
    else:
        cofactors = {name: _explained(weighted, c) * redundancy for name, c in priors.parts.items()}
    freedom = round(float(redundancy.sum()), 6)
    return Adjustment(
        {name: -SIGNS[name] * times(part, correlates) for name, part in priors.parts.items()},
        cofactors,
        float(leftover @ correlates) / freedom if freedom >= LEAST_FREEDOM else None,
        freedom,
    )


def _explained(weighted: Misfits, part: Floats) -> Floats:
    """The diagonal of C_k·C⁻¹·C_k."""
    if weighted.noise.ndim == 1:
        return variances_of(part) ** 2 / weighted.noise
    return (weighted.whiten(as_matrix(part)) ** 2).sum(axis=0)
