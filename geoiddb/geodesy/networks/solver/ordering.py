"""The order in which unknowns are eliminated, and their grouping into dense fronts."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spilu

from geoiddb.geodesy.arrays import Integers
from geoiddb.geodesy.networks.graphs import graph

#: Unknowns in one front. Wider fronts do needless arithmetic; narrower ones more Python steps.
FRONT_WIDTH = 48


def plan_fronts(size: int, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
    """For a symmetric pattern: each unknown's place in the order, and where each front starts.

    A front is a connected piece of the elimination tree, and comes after all those below it.
    """
    apart = rows != columns
    rows, columns = rows[apart], columns[apart]
    # With neighbours numbered alike, the search for the order stays within the CPU's cache.
    near = np.argsort(csgraph.reverse_cuthill_mckee(graph(size, rows, columns)))
    rank = _minimum_degree(size, near[rows], near[columns])[near]
    first, second = rank[rows], rank[columns]
    parent = _elimination_tree(size, np.maximum(first, second), np.minimum(first, second))
    top = _front_tops(parent)[rank]
    order = np.lexsort((rank, top))
    place = np.empty(size, dtype=np.int64)
    place[order] = np.arange(size)
    return place, np.append(np.flatnonzero(np.diff(top[order], prepend=-1)), size)


def _minimum_degree(size: int, rows: Integers, columns: Integers) -> Integers:
    """Each unknown's rank in SuperLU's multiple minimum degree order.

    SciPy gives that order only with a factor, so we ask for an incomplete one that drops
    everything. Hubs, such as a base station of thousands of baselines, would make the ordering
    quadratic: they are left out of it and ranked last.
    """
    degree = np.bincount(rows, minlength=size) + np.bincount(columns, minlength=size)
    hub = degree > max(100, 3 * math.sqrt(size))
    kept = ~(hub[rows] | hub[columns])
    faint = sparse.csc_array(
        (np.full(kept.sum(), 1e-9), (rows[kept].astype(np.intc), columns[kept].astype(np.intc))),
        shape=(size, size),
    )
    rank = spilu(
        faint + sparse.eye_array(size, format="csc"),
        drop_tol=0.5,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        panel_size=1,
        relax=1,
        options={"SymmetricMode": True},
    ).perm_c
    return np.argsort(np.lexsort((rank, hub)))


def _elimination_tree(size: int, later: Integers, earlier: Integers) -> list[int]:
    """Each unknown's parent, or -1, by Liu's algorithm with path compression."""
    parent, ancestor = [-1] * size, [-1] * size
    order = np.argsort(later, kind="stable")
    for row, node in zip(later[order].tolist(), earlier[order].tolist(), strict=True):
        while node != row:
            above = ancestor[node]
            ancestor[node] = row
            if above < 0:
                parent[node] = row
                break
            node = above
    return parent


def _front_tops(parent: list[int]) -> Integers:
    """The last unknown of each unknown's front: a piece joins its parent's while both fit."""
    width, joins = [1] * len(parent), [False] * len(parent)
    for node, above in enumerate(parent):
        if above >= 0 and width[node] + width[above] <= FRONT_WIDTH:
            width[above] += width[node]
            joins[node] = True
    top = list(range(len(parent)))
    for node in reversed(range(len(parent))):
        if joins[node]:
            top[node] = top[parent[node]]
    return np.array(top)
