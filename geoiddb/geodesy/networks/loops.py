"""Independent short loops of a network, as a surveyor would draw them."""

from collections import defaultdict
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.networks.graphs import graph

#: For each junction, those next to it, with the number of the line that leads there.
_Neighbours = dict[int, dict[int, int]]


class _Routes(NamedTuple):
    """Walks along edges. Edge e walked backwards is e plus the number of edges."""

    edges: list[int]
    #: Where each walk begins in `edges`, and where the last one ends.
    bounds: list[int]

    def sums(self, steps: Floats) -> Floats:
        """The sum over each walk. The first column changes sign with the direction."""
        backwards = steps.copy()
        backwards[:, 0] *= -1
        shape = (len(self.bounds) - 1, 2 * len(steps))
        walks = sparse.csr_array((np.ones(len(self.edges)), self.edges, self.bounds), shape)
        return walks @ np.vstack([steps, backwards])


def find_loops(
    size: int, start: Integers, end: Integers, steps: Floats, cost: Floats
) -> tuple[Integers, Integers, Floats]:
    """As many loops as the network has independent ones.

    Returns marks along all of them in turn, where each loop begins among these and the last one
    ends, and the sums of `steps` around each.
    """
    if not len(start):
        return start, np.zeros(1, dtype=int), steps
    first, middle, last, lines = _lines_between_junctions(size, start, end)
    sums = lines.sums(np.column_stack([steps, cost]))
    rank = _ranks_outwards(size, first, last, sums[:, -1])
    loops = _close_loops(rank[first], rank[last], sums[:, -1])
    # A loop is told by its junctions, and between them a middle mark to say which line it took.
    passed = np.column_stack([np.append(first, last), np.tile(middle, 2)])[loops.edges].ravel()
    bounds = np.append(0, np.cumsum(passed >= 0))[2 * np.array(loops.bounds)]
    passed = passed[passed >= 0]
    closed = np.insert(passed, bounds[1:], passed[bounds[:-1]])
    return closed, bounds + np.arange(len(bounds)), loops.sums(sums[:, :-1])


def _close_loops(first: Integers, last: Integers, length: Floats) -> _Routes:
    """Admit lines outwards, in the order of their junctions' numbers.

    A line between two junctions that were reached already closes a loop, with a short way back
    over the lines admitted before it.
    """
    order, count = np.lexsort((length, first == last, np.maximum(first, last))), len(first)
    neighbours: _Neighbours = defaultdict(dict)
    loops = _Routes([], [0])
    first, last, lengths = first[order], last[order], np.repeat(length[order], 2).tolist()
    # Here line 2n is the nth to be admitted, and line 2n + 1 the same walked backwards.
    lines = range(0, 2 * count, 2)
    for line, here, there in zip(lines, first.tolist(), last.tolist(), strict=True):
        if here == there or (here in neighbours and there in neighbours):
            loops.edges.append(line)
            if here != there:
                loops.edges.extend(_short_way(neighbours, lengths, there, here))
            loops.bounds.append(len(loops.edges))
        neighbours[here].setdefault(there, line)
        neighbours[there].setdefault(here, line + 1)
    edges = np.column_stack([order, order + count]).ravel()[loops.edges]
    return _Routes(edges.tolist(), loops.bounds)


def _lines_between_junctions(
    size: int, start: Integers, end: Integers
) -> tuple[Integers, Integers, Integers, _Routes]:
    """Chains of edges through marks that have just two: their first, middle (or -1) and last mark.

    A ring begins at any one of its marks.
    """
    count = len(start)
    tails, heads = np.concatenate([start, end]), np.concatenate([end, start])
    passing = np.bincount(tails, minlength=size) == 2
    # At a mark with two edges, the way on is the sum of both ways out less the way back.
    ways_out = np.bincount(tails, np.arange(2 * count), size).astype(int)
    onward = np.where(passing[heads], ways_out[heads] - np.roll(np.arange(2 * count), count), -1)
    direct = ~passing[start] & ~passing[end]
    following, walked = onward.tolist(), direct.tolist()
    lines = _Routes(np.flatnonzero(direct).tolist(), list(range(direct.sum() + 1)))
    others = np.flatnonzero(~np.tile(direct, 2))
    for edge in others[np.argsort(passing[tails[others]], kind="stable")].tolist():
        if walked[edge % count]:
            continue
        while edge >= 0 and not walked[edge % count]:
            walked[edge % count] = True
            lines.edges.append(edge)
            edge = following[edge]
        lines.bounds.append(len(lines.edges))
    edges, begin, stop = map(np.array, (lines.edges, lines.bounds[:-1], lines.bounds[1:]))
    middle = np.where(stop - begin > 1, tails[edges[(begin + stop) // 2]], -1)
    return tails[edges[begin]], middle, heads[edges[stop - 1]], lines


def _ranks_outwards(size: int, first: Integers, last: Integers, length: Floats) -> Integers:
    """The order in which a search from one junction of each part reaches the others."""
    joined = graph(size, first, last, length)
    _, part = csgraph.connected_components(joined, directed=False)
    roots = first[np.unique(part[first], return_index=True)[1]]
    distance = csgraph.dijkstra(joined, directed=False, indices=roots, min_only=True)
    return np.argsort(np.argsort(distance, kind="stable"))


def _short_way(
    neighbours: _Neighbours, lengths: list[float], source: int, target: int
) -> list[int]:
    """The lines from `source` to `target`: Dijkstra's search, ended one line short of it."""
    came_from = {source: (0.0, source, -1)}
    queue, found = [(0.0, source)], source
    beside = neighbours[target]
    while found not in beside:
        distance, mark = heappop(queue)
        for found, line in neighbours[mark].items():
            further = distance + lengths[line]
            if found not in came_from or further < came_from[found][0]:
                came_from[found] = (further, mark, line)
                heappush(queue, (further, found))
            if found in beside:
                break
    lines = [neighbours[found][target]]
    while found != source:
        _, found, line = came_from[found]
        lines.append(line)
    return lines[::-1]
