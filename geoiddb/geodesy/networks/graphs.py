"""Walks over marks and the observations between them, on whole arrays at a time."""

import numpy as np
from scipy import sparse

from geoiddb.geodesy.arrays import Floats, Integers


def graph(
    size: int, start: Integers, end: Integers, cost: Floats | None = None
) -> sparse.csr_array:
    """The adjacency matrix that `scipy.sparse.csgraph` takes. Repeated edges add their costs."""
    values = np.ones(len(start)) if cost is None else cost
    return sparse.csr_array((values, (start.astype(np.intc), end.astype(np.intc))), (size, size))


def pair_keys(size: int, start: Integers, end: Integers) -> Integers:
    """One number for each pair of marks, the same in both directions."""
    return np.minimum(start, end).astype(np.int64) * size + np.maximum(start, end)


def sum_by(group: Integers, values: Floats, groups: int = 0) -> Floats:
    """The sum of `values` in each group, for at least `groups` of them."""
    return np.bincount(group, values, groups).astype(float, copy=False)


def sums_from_roots(
    parent: Integers, start: Integers, end: Integers, forward: Floats, backward: Floats
) -> tuple[Floats, Integers]:
    """For each mark of a forest: the sum of the steps down from its root, and that root.

    A root's `parent` is negative. An edge adds its row of `forward` when walked from `start` to
    `end`, and its row of `backward` the other way.
    """
    size, below = len(parent), np.flatnonzero(parent >= 0)
    keys = pair_keys(size, start, end)
    order = np.argsort(keys, kind="stable")
    edge = order[np.searchsorted(keys[order], pair_keys(size, below, parent[below]))]
    sums = np.zeros((size, forward.shape[1]))
    sums[below] = np.where((end[edge] == below)[:, None], forward[edge], backward[edge])
    above = np.where(parent < 0, np.arange(size), parent)
    while (above[above] != above).any():  # each pass doubles the length of path summed
        sums += sums[above]
        above = above[above]
    return sums, above
