"""Observation equations, in batches of equal-sized independent blocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.blocks import positive_definite
from geoiddb.geodesy.networks.graphs import sum_by
from geoiddb.geodesy.networks.network import Network
from geoiddb.wording import listed


@dataclass(frozen=True, eq=False)
class Equations:
    """`x[plus] − x[minus] = observed`, each blocks × size, for x flattened mark by mark.

    Direct observations of weighted marks subtract the extra last element of x, which is zero.
    """

    plus: Integers
    minus: Integers
    observed: Floats
    covariance: Floats

    @cached_property
    def weight(self) -> Floats:
        """P, the inverse of each block's covariance, in 1/m²."""
        if self.observed.shape[1] == 1:
            return 1 / self.covariance
        return np.linalg.inv(self.covariance)

    def residuals(self, values: Floats) -> Floats:
        """v = x[plus] − x[minus] − observed, in metres."""
        return values[self.plus] - values[self.minus] - self.observed

    def weigh(self, vectors: Floats) -> Floats:
        """P times `vectors`, block by block."""
        return np.einsum("bij,bj->bi", self.weight, vectors)

    def gather(self, vectors: Floats, size: int) -> Floats:
        """The transposed design matrix times `vectors`."""
        flat = vectors.ravel()
        return sum_by(self.plus.ravel(), flat, size) - sum_by(self.minus.ravel(), flat, size)

    def corners(self) -> list[tuple[Integers, Integers, int]]:
        """The rows, columns and sign of the four places where a weight enters the normals."""
        ends = ((self.plus, 1), (self.minus, -1))
        shape = self.covariance.shape
        return [
            (np.broadcast_to(a[:, :, None], shape), np.broadcast_to(b[:, None, :], shape), s * t)
            for a, s in ends
            for b, t in ends
        ]


def elements(marks: Integers, axes: int) -> Integers:
    """Marks × axes: where their values lie in the flattened vector."""
    return marks[:, None] * axes + np.arange(axes)


def difference_equations(network: Network, used: Booleans) -> Equations:
    """x[end] − x[start] = observed, with a block for each used observation."""
    unusable = ~positive_definite(network.covariance) | ~np.isfinite(network.observed).all(axis=1)
    if unusable.any():
        raise BadInput(
            "these observations have no value, or a sigma or covariance that is not positive: "
            + listed(map(network.label, np.flatnonzero(unusable).tolist()))
        )
    plus, minus = (elements(marks[used], network.axes) for marks in (network.end, network.start))
    return Equations(plus, minus, network.observed[used], network.covariance[used])


def prior_equations(network: Network, weighted: Booleans) -> list[Equations]:
    """The given values of weighted marks, in blocks of those that are correlated."""
    chosen = elements(np.flatnonzero(weighted), network.axes).ravel()
    if not len(chosen):
        return []
    size = network.given.size
    whole = sparse.csr_array((size, size)) if network.prior is None else network.prior
    prior = whole[chosen][:, chosen]
    _, block = csgraph.connected_components(prior != 0, directed=False)
    order = np.argsort(block, kind="stable")
    widths = np.bincount(block)[block[order]]
    batches = []
    for width in np.unique(widths):
        members = order[widths == width].reshape(-1, width)
        rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
        covariance = np.asarray(prior[rows.ravel(), columns.ravel()]).reshape(rows.shape)
        plus = chosen[members]
        if (unusable := ~positive_definite(covariance)).any():
            names = network.names[np.unique(plus[unusable] // network.axes)]
            raise BadInput(
                f"weighted marks need a sigma above zero, or a positive definite covariance: "
                f"{listed(names)}. Give one, or make them fixed"
            )
        zero = np.full(plus.shape, size)
        batches.append(Equations(plus, zero, network.given.ravel()[plus], covariance))
    return batches
