"""Independent short loops of a network, as a surveyor would draw them."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.networks.graphs import graph

#: For each junction, those next to it, with the length and the number of the line there.
_Neighbours = dict[int, dict[int, tuple[float, int]]]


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
) -> tuple[list[list[int]], Floats]:
    """As many loops as the network has independent ones: marks along them, and sums of `steps`.

    Lines between junctions are admitted outwards from one mark. A line that joins two junctions
    already reached closes a loop with a short way back over those admitted before it.
    """
    if not len(start):
        return [], steps
    first, last, lines = _lines_between_junctions(size, start, end)
    sums = lines.sums(np.column_stack([steps, cost]))
    order = _outwards(size, first, last, sums[:, -1])
    count = len(order)
    neighbours: _Neighbours = defaultdict(dict)
    loops = _Routes([], [0])
    for line, here, there, length in zip(
        *(column.tolist() for column in (order, first[order], last[order], sums[order, -1])),
        strict=True,
    ):
        if here == there or (here in neighbours and there in neighbours):
            loops.edges.append(line)
            loops.edges.extend(() if here == there else _short_way(neighbours, there, here))
            loops.bounds.append(len(loops.edges))
        neighbours[here].setdefault(there, (length, line))
        neighbours[there].setdefault(here, (length, line + count))
    return _marks_passed(loops, lines, start, end), loops.sums(sums[:, :-1])


def _marks_passed(
    loops: _Routes, lines: _Routes, start: Integers, end: Integers
) -> list[list[int]]:
    """The junctions of each loop, and between them a middle mark that tells which line it took."""
    tails, heads = np.concatenate([start, end]), np.concatenate([end, start])
    edges, bounds = np.array(lines.edges), np.array(lines.bounds)
    first, last = tails[edges[bounds[:-1]]], heads[edges[bounds[1:] - 1]]
    middle = np.where(np.diff(bounds) > 1, tails[edges[(bounds[:-1] + bounds[1:]) // 2]], -1)
    steps = (
        np.column_stack([np.append(first, last), np.tile(middle, 2)])[loops.edges].ravel().tolist()
    )
    return [
        [mark for mark in (*steps[2 * begin : 2 * stop], steps[2 * begin]) if mark >= 0]
        for begin, stop in pairwise(loops.bounds)
    ]


def _lines_between_junctions(
    size: int, start: Integers, end: Integers
) -> tuple[Integers, Integers, _Routes]:
    """Chains of edges through marks that have just two. A ring begins at any one of its marks."""
    count = len(start)
    tails, heads = np.concatenate([start, end]), np.concatenate([end, start])
    passing = np.bincount(tails, minlength=size) == 2
    # At a mark with two edges, the way on is the sum of both ways out less the way back.
    ways_out = np.bincount(tails, np.arange(2 * count), size).astype(int)
    onward = np.where(passing[heads], ways_out[heads] - np.roll(np.arange(2 * count), count), -1)
    following, walked = onward.tolist(), [False] * count
    lines = _Routes([], [0])
    for edge in np.argsort(passing[tails], kind="stable").tolist():
        if walked[edge % count]:
            continue
        while edge >= 0 and not walked[edge % count]:
            walked[edge % count] = True
            lines.edges.append(edge)
            edge = following[edge]
        lines.bounds.append(len(lines.edges))
    edges, bounds = np.array(lines.edges), np.array(lines.bounds)
    return tails[edges[bounds[:-1]]], heads[edges[bounds[1:] - 1]], lines


def _outwards(size: int, first: Integers, last: Integers, length: Floats) -> Integers:
    """The order in which a search from one junction of each part reaches both ends of a line."""
    joined = graph(size, first, last, length)
    _, part = csgraph.connected_components(joined, directed=False)
    roots = first[np.unique(part[first], return_index=True)[1]]
    distance = csgraph.dijkstra(joined, directed=False, indices=roots, min_only=True)
    rank = np.argsort(np.argsort(distance, kind="stable"))
    return np.lexsort((length, first == last, np.maximum(rank[first], rank[last])))


def _short_way(neighbours: _Neighbours, source: int, target: int) -> list[int]:
    """The lines from `source` to `target`: Dijkstra's search, ended one line short of it."""
    came_from = {source: (0.0, source, -1)}
    queue, found = [(0.0, source)], source
    beside = neighbours[target]
    while found not in beside:
        distance, mark = heappop(queue)
        for found, (length, line) in neighbours[mark].items():
            if found not in came_from or distance + length < came_from[found][0]:
                came_from[found] = (distance + length, mark, line)
                heappush(queue, (distance + length, found))
            if found in beside:
                break
    lines = [neighbours[found][target][1]]
    while found != source:
        _, found, line = came_from[found]
        lines.append(line)
    return lines[::-1]
