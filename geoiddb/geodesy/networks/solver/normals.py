"""The normal equations of a network, and the covariances that follow from them."""

from functools import cached_property

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.datum import find_datum
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.solver.cholesky import SparseCholesky
from geoiddb.geodesy.networks.solver.equations import (
    Equations,
    difference_equations,
    elements,
    prior_equations,
)

#: Numbers held at a time while solving for columns of the covariance matrix.
_SOLVE_BUDGET = 20_000_000


class Normals:
    """Factorised normal equations. All covariances are a priori.

    A free part is solved with one mark held, which keeps the matrix sparse and regular, and is
    then moved onto its datum marks by an S-transformation.
    """

    def __init__(self, network: Network, used: Booleans) -> None:
        self.axes = network.axes
        self.datum = find_datum(network, used)
        self.differences = difference_equations(network, used)
        self.priors = prior_equations(network, self.datum.weighted)
        self.batches = [self.differences, *self.priors]
        free = self.datum.observed & ~self.datum.held
        self._solved = np.append(np.repeat(free, self.axes), False)
        self.unknowns = int(self._solved.sum())
        self._unknown = np.where(self._solved, np.cumsum(self._solved) - 1, -1)
        self._factor = self._factorise()

    def _factorise(self) -> SparseCholesky:
        pieces = []
        for batch in self.batches:
            for first, second, sign in batch.corners():
                rows, columns = self._unknown[first], self._unknown[second]
                lower = (rows >= columns) & (columns >= 0)
                pieces.append((rows[lower], columns[lower], sign * batch.weight[lower]))
        rows, columns, values = (np.concatenate(part) for part in zip(*pieces, strict=True))
        return SparseCholesky(self.unknowns, rows, columns, values)

    def solve(self, right: Floats) -> Floats:
        """Solve for flattened values with their extra zero; held marks get zero."""
        solution = np.zeros(right.shape)
        solution[self._solved] = self._factor.solve(right[self._solved])
        return solution

    def _held_covariance(self, first: Integers, second: Integers) -> Floats:
        rows, columns = self._unknown[first], self._unknown[second]
        both = (rows >= 0) & (columns >= 0)
        values = np.zeros(rows.shape)
        values[both] = self._factor.inverse_at(rows[both], columns[both])
        return values

    def adjusted_covariance(self, batch: Equations) -> Floats:
        """The covariance of each block of adjusted observations, which no datum changes."""
        terms = (sign * self._held_covariance(a, b) for a, b, sign in batch.corners())
        return sum(terms, np.zeros(batch.covariance.shape))

    @cached_property
    def _with_datum_mean(self) -> Floats:
        """Marks × axes × axes: the covariance of each mark with the mean of its datum marks."""
        right = np.kron(self.datum.share[:, None], np.eye(self.axes))
        if right.any():
            right = self.solve(np.vstack([right, np.zeros(self.axes)]))[:-1]
        return right.reshape(-1, self.axes, self.axes)

    def mark_covariances(self) -> Floats:
        """Marks × axes × axes; NaN for a mark with no observation."""
        own = elements(np.arange(len(self.datum.part)), self.axes)
        rows, columns = np.broadcast_arrays(own[:, :, None], own[:, None, :])
        blocks = self._held_covariance(rows, columns)
        shared = self._with_datum_mean
        blocks += self.datum.mean(shared) - shared - shared.swapaxes(1, 2)
        blocks[~self.datum.observed] = np.nan
        return blocks

    def covariance(self, marks: Integers, others: Integers | None = None) -> Floats:
        """The full covariance of `marks` with `others` (or themselves), flattened mark by mark."""
        others = marks if others is None else others
        rows, columns = elements(marks, self.axes).ravel(), elements(others, self.axes).ravel()
        matrix = np.empty((len(rows), len(columns)))
        step = max(1, _SOLVE_BUDGET // len(self._solved))
        for first in range(0, len(columns), step):
            chosen = columns[first : first + step]
            right = np.zeros((len(self._solved), len(chosen)))
            right[chosen, np.arange(len(chosen))] = 1
            matrix[:, first : first + step] = self.solve(right)[rows]
        if self.datum.share.any():
            shared, part = self._with_datum_mean, self.datum.part
            own = (self.datum.mean(shared) - shared)[marks]
            shift = own[:, :, None, :] - shared[others].transpose(2, 0, 1)
            together = part[marks][:, None, None, None] == part[others][:, None]
            matrix += (shift * together).reshape(matrix.shape)
        return matrix
