"""Sparse Cholesky factorisation with selected inversion.

The factor is multifrontal: a tree of small dense matrices, each handled by LAPACK. Walking the
tree back from its root (Takahashi's recurrence) gives the inverse wherever the matrix itself has
an entry, which is all that sigmas and redundancies need, for about the price of the factor.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.networks.graphs import sum_by
from geoiddb.geodesy.networks.solver.ordering import plan_fronts


@dataclass(slots=True, eq=False)
class _Front:
    """The dense block [[A, B], [Bᵀ, C]] that eliminates the unknowns `own`."""

    own: slice
    #: The later unknowns that these are coupled to: the rows of C.
    border: Integers
    #: A⁻¹ and A⁻¹B.
    inverse: Floats
    coupling: Floats
    #: The fronts just below, each with the places of its border in this block.
    children: list[tuple[int, Integers]]


class SparseCholesky:
    """The factor of a positive definite matrix, given as entries of its lower triangle.

    Repeated entries are summed. An entry of zero still belongs to the pattern, so the inverse can
    be read there.
    """

    def __init__(self, size: int, rows: Integers, columns: Integers, values: Floats) -> None:
        self.size = size
        self._fronts: list[_Front] = []
        self._selected: Floats | None = None
        self._place: Integers = np.zeros(0, dtype=np.int64)
        if size == 0:
            return
        pattern, slot = np.unique(rows.astype(np.int64) * size + columns, return_inverse=True)
        rows, columns = np.divmod(pattern, size)
        self._place, starts = plan_fronts(size, rows, columns)
        keys = self._key(rows, columns)
        order = np.argsort(keys)
        self._keys = keys[order]
        self._columns, self._rows = np.divmod(self._keys, size)
        self._entry_starts = np.searchsorted(self._columns, starts).tolist()
        self._factorise(starts, sum_by(slot, values)[order])

    def solve(self, right: Floats) -> Floats:
        """The inverse times a vector, or times each column of a matrix."""
        work = np.empty(right.shape)
        work[self._place] = right
        for front in self._fronts:
            work[front.border] -= front.coupling.T @ work[front.own]
        for front in reversed(self._fronts):
            work[front.own] = front.inverse @ work[front.own] - front.coupling @ work[front.border]
        return work[self._place]

    def inverse_at(self, rows: Integers, columns: Integers) -> Floats:
        """Entries of the inverse, at places in either triangle where the matrix was given one."""
        if rows.size == 0:
            return np.zeros(rows.shape)
        if self._selected is None:
            self._selected = self._invert()
        wanted = self._key(rows, columns)
        found = np.searchsorted(self._keys, wanted)
        if (self._keys[found] != wanted).any():
            raise ValueError("the inverse is known only on the pattern of the matrix")
        return self._selected[found]

    def _key(self, rows: Integers, columns: Integers) -> Integers:
        first, second = self._place[rows], self._place[columns]
        return np.minimum(first, second) * self.size + np.maximum(first, second)

    def _factorise(self, starts: Integers, values: Floats) -> None:
        front_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        waiting: dict[int, list[tuple[int, Floats]]] = {}
        local, counting = np.empty(self.size, dtype=np.int64), np.arange(self.size)
        #: Where each entry of the matrix lies in the flattened block of its front.
        self._spots = np.empty(len(values), dtype=np.int64)
        for number, (first, end) in enumerate(pairwise(starts.tolist())):
            entries = slice(self._entry_starts[number], self._entry_starts[number + 1])
            below = waiting.pop(number, [])
            rows = self._rows[entries]
            touched = np.concatenate([rows, *(self._fronts[child].border for child, _ in below)])
            border = _distinct(touched[touched >= end])
            width, height = end - first, end - first + len(border)
            local[first:end], local[border] = counting[:width], counting[width:height]

            block = np.zeros(height * height)
            spots = self._spots[entries] = local[rows] * height + self._columns[entries] - first
            block[spots] = values[entries]
            children: list[tuple[int, Integers]] = []
            for child, update in below:
                places = local[self._fronts[child].border]
                block[(places[:, None] * height + places).ravel()] += update.ravel()
                children.append((child, places))

            inverse, coupling, update = _eliminate(block.reshape(height, height), width)
            self._fronts.append(_Front(slice(first, end), border, inverse, coupling, children))
            if len(border):
                waiting.setdefault(int(front_of[border[0]]), []).append((number, update))

    def _invert(self) -> Floats:
        selected = np.empty(len(self._keys))
        # Depth first, so that only the blocks along one branch of the tree are held at a time.
        stack = [(n, np.zeros((0, 0))) for n, f in enumerate(self._fronts) if not len(f.border)]
        while stack:
            number, outer = stack.pop()
            front = self._fronts[number]
            width = len(front.inverse)
            block = np.empty((width + len(outer),) * 2)
            across = -(front.coupling @ outer)
            block[:width, :width] = front.inverse - across @ front.coupling.T
            block[:width, width:], block[width:, :width] = across, across.T
            block[width:, width:] = outer
            entries = slice(self._entry_starts[number], self._entry_starts[number + 1])
            selected[entries] = block.take(self._spots[entries])
            for child, places in front.children:
                stack.append((child, block.take(places, 0).take(places, 1)))
        return selected


def _eliminate(block: Floats, width: int) -> tuple[Floats, Floats, Floats]:
    """A⁻¹, A⁻¹B and C − BᵀA⁻¹B, from the lower triangle of [[A, B], [Bᵀ, C]]."""
    root, failed = lapack.dpotrf(block[:width, :width], lower=True)
    if failed:
        raise BadInput(
            "the sigmas of the observations span too many orders of magnitude to be adjusted "
            "together: look for one that is nearly zero, and fix a mark instead of weighting it so"
        )
    inverse_root, _ = lapack.dtrtri(root, lower=True, overwrite_c=True)
    whitened = inverse_root @ block[width:, :width].T
    update = whitened.T @ whitened
    np.subtract(block[width:, width:], update, out=update)
    return inverse_root.T @ inverse_root, inverse_root.T @ whitened, update


def _distinct(numbers: Integers) -> Integers:
    """As `np.unique`, without its overhead on short arrays. Sorts its argument."""
    numbers.sort()
    new = np.ones(len(numbers), dtype=bool)
    np.not_equal(numbers[1:], numbers[:-1], out=new[1:])
    return numbers[new]
