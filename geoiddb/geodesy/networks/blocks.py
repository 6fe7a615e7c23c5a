"""Stacks of small covariance matrices, one for each mark or observation."""

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames.ellipsoid import east_north_up

#: The upper triangle of a geocentric covariance, row by row.
GEOCENTRIC = "cxx cxy cxz cyy cyz czz"


def blocks_from(triangles: Floats) -> Floats:
    """Symmetric 3 × 3 matrices from rows of their six upper elements."""
    return triangles[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def columns_from(blocks: Floats) -> dict[str, Floats]:
    """The six upper elements of 3 × 3 matrices, by their names in `GEOCENTRIC`."""
    return dict(zip(GEOCENTRIC.split(), blocks[:, *np.triu_indices(3)].T, strict=True))


def positive_definite(blocks: Floats) -> Booleans:
    """Whether each matrix is finite, with its least eigenvalue above 10⁻¹³ of its greatest."""
    finite = np.isfinite(blocks.sum(axis=(1, 2)))
    if blocks.shape[1] == 1:
        return finite & (blocks[:, 0, 0] > 0)
    eigenvalues = np.linalg.eigvalsh(np.where(finite[:, None, None], blocks, 0))
    return eigenvalues[:, 0] > 1e-13 * eigenvalues[:, -1]


def up_variance(lon: Floats, lat: Floats, covariance: Floats) -> Floats:
    """uᵀ·C·u in m²: the variance along the vertical u, of geocentric 3 × 3 covariances C."""
    up = east_north_up(lon, lat)[..., 2, :]
    return np.einsum("ni,nij,nj->n", up, covariance, up)
