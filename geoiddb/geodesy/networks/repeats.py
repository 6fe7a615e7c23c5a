"""Observations of the same two marks, held against each other."""

from typing import NamedTuple

import numpy as np

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.networks.graphs import pair_keys, sum_by
from geoiddb.geodesy.networks.network import Network

#: χ² that chance exceeds once in a thousand times, by the number of axes.
_CRITICAL = {1: 10.828, 3: 16.266}


class Repeats(NamedTuple):
    """Of each group of repeats, the two observations that are farthest apart."""

    earlier: Integers
    later: Integers
    #: Later minus earlier, in the direction of the earlier: groups × axes, in metres.
    difference: Floats


def farthest_apart(network: Network, part: Integers | int = 0) -> Repeats:
    """A group is the observations of one pair of marks, either way, with the same `part` (0 to 2).

    Among vectors the two are the farthest from the mean, and the farthest from that one.
    """
    start, end = network.start, network.end
    keys = 3 * pair_keys(len(network.names), start, end) + part
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    rows = np.flatnonzero((counts[group] > 1) & (start != end))
    group = np.unique(group[rows], return_inverse=True)[1]
    sign = np.where(start < end, 1, -1)[:, None]
    values, counts = (sign * network.observed)[rows], np.bincount(group)
    means = np.column_stack([sum_by(group, axis) for axis in values.T]) / counts[:, None]

    def farthest(origins: Floats, barred: Integers) -> Integers:
        distance = np.linalg.norm(values - origins[group], axis=1)
        distance[barred] = -1
        return np.lexsort((distance, group))[np.cumsum(counts) - 1]

    one = farthest(means, rows[:0])
    first, second = np.sort([one, farthest(values[one], one)], axis=0)
    return Repeats(rows[first], rows[second], sign[rows[first]] * (values[second] - values[first]))


def tolerance(network: Network, repeats: Repeats) -> Floats:
    """The length that the two covariances allow each difference, in its own direction."""
    covariance = network.covariance[repeats.earlier] + network.covariance[repeats.later]
    direction = np.where(repeats.difference.any(axis=1, keepdims=True), repeats.difference, 1.0)
    direction /= np.linalg.norm(direction, axis=1)[:, None]
    weighed = np.linalg.solve(covariance, direction[..., None])[..., 0]
    return np.sqrt(_CRITICAL[network.axes] / (direction * weighed).sum(axis=1))
