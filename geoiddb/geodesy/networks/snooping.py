"""Baarda's data snooping: reject the worst observation, and test the rest again."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.adjustment import (
    CRITICAL_VALUE,
    NON_CENTRALITY,
    UNCHECKED,
    Adjustment,
    adjust,
)

#: Numbers held in updates before the network is adjusted afresh, and the most updates.
_UPDATE_BUDGET, _MOST_UPDATES = 20_000_000, 200


@dataclass(frozen=True, eq=False)
class Rejection:
    """The index of a rejected observation, and the size of Baarda's w when it was rejected."""

    observation: int
    standardised: float
    #: Observations in series with it: the blunder may as well be in any of these.
    alike: Integers


def critical_value(tests: int) -> float:
    """Baarda's 3.29, raised so that a large clean network loses nothing 19 times in 20.

    The raised value is Bonferroni's, Φ⁻¹(1 − 0.025 / tests).

    >>> round(critical_value(10), 2), round(critical_value(500), 2)
    (3.29, 3.89)
    """
    return max(CRITICAL_VALUE, float(-special.ndtri(0.05 / (2 * max(tests, 1)))))


def most_rejected(observations: int) -> int:
    """When a twentieth of a network has been rejected, its sigmas or its datum are at fault."""
    return max(10, observations // 20)


def snoop(
    adjustment: Adjustment, critical: float, limit: int, candidates: Booleans | None = None
) -> tuple[Adjustment, list[Rejection]]:
    """Reject up to `limit` of the `candidates`, one at a time and worst first.

    It stops when the given value of a weighted mark fits worse than any observation, since the
    observations around such a mark would be blamed in its place.
    """
    allowed = np.ones(len(adjustment.used), dtype=bool) if candidates is None else candidates
    rejections: list[Rejection] = []
    while found := _reject_some(adjustment, critical, limit - len(rejections), allowed):
        rejections += found
        used = adjustment.used.copy()
        used[[rejection.observation for rejection in found]] = False
        adjustment = adjust(adjustment.network, used)
    return adjustment, rejections


def _reject_some(
    adjustment: Adjustment, critical: float, limit: int, allowed: Booleans
) -> list[Rejection]:
    tests = _Tests(adjustment)
    numbers, axes = np.flatnonzero(adjustment.used), adjustment.network.axes
    count = len(numbers) * axes
    barred = np.flatnonzero(np.repeat(~allowed[numbers], axes))
    room = min(_MOST_UPDATES, max(1, _UPDATE_BUDGET // (count * axes)))
    found: list[Rejection] = []
    while len(found) < min(limit, room):
        sizes = tests.sizes()
        sizes[barred] = 0
        if sizes.max() <= critical:
            break
        worst = np.flatnonzero(sizes >= sizes.max() * (1 - 1e-6))
        if worst[-1] >= count:
            break
        first, *alike = np.unique(worst // axes)
        found.append(Rejection(int(numbers[first]), float(sizes.max()), numbers[alike]))
        for axis in range(axes):
            tests.release(first, axis)
    return found


class _Tests:
    """The weighted residuals Pv and their variances, as observations are released.

    Releasing one is a rank-one update that costs one solve, where adjusting again would cost a
    factorisation. Differences come first in every vector, then the priors.
    """

    def __init__(self, adjustment: Adjustment) -> None:
        self._normals = adjustment.normals
        self._size = adjustment.values.size + 1
        spread = NON_CENTRALITY / self._collect(adjustment, "detectable")
        self._weighted = np.nan_to_num(self._collect(adjustment, "standardised") * spread)
        self._variance = np.nan_to_num(spread**2)
        weights = [np.einsum("bii->bi", batch.weight).ravel() for batch in self._normals.batches]
        self._floor = UNCHECKED * np.concatenate(weights)
        self._updates: list[Floats] = []

    def _collect(self, adjustment: Adjustment, field: str) -> Floats:
        priors = getattr(adjustment.priors, field).ravel()
        pieces = [getattr(adjustment.observations, field)[adjustment.used]]
        pieces += [priors[batch.plus] for batch in self._normals.priors]
        return np.concatenate([piece.ravel() for piece in pieces])

    def sizes(self) -> Floats:
        checked = self._variance > self._floor
        return np.abs(self._weighted) / np.sqrt(np.where(checked, self._variance, np.inf))

    def release(self, block: int, axis: int) -> None:
        normals, differences = self._normals, self._normals.differences
        own = np.zeros(differences.observed.shape)
        own[block] = differences.weight[block, axis]
        moved = normals.solve(differences.gather(own, self._size))
        pulls = [-b.weigh(moved[b.plus] - moved[b.minus]).ravel() for b in normals.batches]
        column = np.concatenate(pulls)
        column[: own.size] += own.ravel()
        place = block * normals.axes + axis
        for update in self._updates:
            column -= update * update[place]
        self._weighted -= column * (self._weighted[place] / column[place])
        self._updates.append(column / np.sqrt(column[place]))
        self._variance -= self._updates[-1] ** 2
        self._variance[place] = 0
