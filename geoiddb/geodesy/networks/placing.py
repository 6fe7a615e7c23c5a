"""Where marks lie when they have no position: between their neighbours, or on a diagram."""

import numpy as np
from scipy.sparse import csgraph

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.networks.graphs import graph
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.solver.normals import Normals

_PIVOTS = 30


def _lengths(length: Floats) -> Floats:
    usable = length > 0
    return np.where(usable, length, np.median(length[usable]) if usable.any() else 1)


def interpolate_positions(
    start: Integers, end: Integers, length: Floats, lon: Floats, lat: Floats
) -> tuple[Floats, Floats]:
    """Put each mark with no position between its neighbours, in proportion to the lengths.

    A part of the network with no position at all keeps NaN.
    """
    size, known = len(lon), np.isfinite(lon + lat)
    _, part = csgraph.connected_components(graph(size, start, end), directed=False)
    wanted = ~known & np.isin(part, part[known])
    if not wanted.any():
        return lon, lat
    used, variance = wanted[start] | wanted[end], _lengths(length)[:, None, None]
    roles = np.where(known, "fixed", "free").astype(object)
    names, level = np.arange(size).astype(object), np.zeros((len(start), 1))
    normals = Normals(Network(names, roles, lat[:, None], start, end, level, variance), used)
    springs, middle = normals.differences, lon[known][0]
    placed = []
    for given in ((lon - middle + 180) % 360 - 180, lat):
        values = np.append(np.where(known, given, 0), 0)
        values -= normals.solve(springs.gather(springs.weigh(springs.residuals(values)), size + 1))
        placed.append(values[:-1])
    east = (placed[0] + middle + 180) % 360 - 180
    return np.where(wanted, east, lon), np.where(wanted, placed[1], lat)


def diagram(size: int, start: Integers, end: Integers) -> Floats:
    """Plane coordinates whose distances resemble those along the network (pivot scaling)."""
    joined = graph(size, start, end)
    rows, nearest = [], np.full(size, np.inf)
    for _ in range(min(_PIVOTS, size)):
        pivot = int(np.argmax(nearest))
        rows.append(csgraph.dijkstra(joined, directed=False, indices=pivot, unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows).T
    reached = np.isfinite(distances)
    squares = np.where(reached, distances, 1.2 * distances[reached].max()) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    directions, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    plane = np.zeros((size, 2))
    plane[:, : len(sizes)] = (directions * np.sqrt(sizes))[:, :2]
    # Marks that are joined alike would fall on one spot: a sunflower spiral parts them.
    spot = np.unique(np.round(plane, 6), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(spot, kind="stable")
    rank = np.empty(size)
    rank[order] = np.arange(size) - np.searchsorted(spot[order], spot[order])
    turn = 0.2 * np.ptp(plane) * np.sqrt(rank / size) * np.exp(2.4j * rank)
    return plane + np.column_stack([turn.real, turn.imag])
