"""Variance components: how far the sigmas of each group of observations are from the truth."""

from dataclasses import dataclass, replace

import numpy as np

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.networks.adjustment import Adjustment, adjust
from geoiddb.geodesy.networks.graphs import sum_by

#: A group with less redundancy than this says too little about its own variance.
LEAST_REDUNDANCY = 2.0
_TOLERANCE, _MOST_ROUNDS = 1e-3, 50
#: Keeps a group that happens to fit perfectly from taking an infinite weight.
_LEAST_FACTOR = 1e-4


@dataclass(frozen=True, eq=False)
class Components:
    """One entry for each group."""

    observations: Integers
    redundancy: Floats
    #: What the group's given variances should be multiplied by; NaN if that cannot be told.
    factor: Floats
    converged: bool = True


def estimate(adjustment: Adjustment, group: Integers) -> Components:
    """Förstner's estimate from one adjustment: each group's vᵀPv over its redundancy."""
    used, results, count = adjustment.used, adjustment.observations, int(group.max()) + 1
    redundancy = sum_by(group[used], results.redundancy[used].sum(axis=1), count)
    squares = sum_by(group[used], results.weighted_square[used].sum(axis=1), count)
    factor = squares / np.where(redundancy > LEAST_REDUNDANCY - 1e-9, redundancy, np.nan)
    return Components(np.bincount(group[used], minlength=count), redundancy, factor)


def reweigh(adjustment: Adjustment, group: Integers) -> tuple[Adjustment, Components]:
    """Scale each group's variances by its estimate, and repeat until the estimates are one."""
    network = adjustment.network
    found = estimate(adjustment, group)
    estimable, total = np.isfinite(found.factor), np.ones(len(found.factor))
    for _ in range(_MOST_ROUNDS):
        step = np.where(estimable, np.nan_to_num(found.factor, nan=1), 1)
        wanted = np.maximum(total * step, _LEAST_FACTOR)
        if converged := bool(np.abs(wanted / total - 1).max() < _TOLERANCE):
            break
        total = wanted
        scaled = replace(network, covariance=network.covariance * total[group, None, None])
        adjustment = adjust(scaled, adjustment.used)
        found = estimate(adjustment, group)
    factor = np.where(estimable, total, np.nan)
    return adjustment, replace(found, factor=factor, converged=converged)
