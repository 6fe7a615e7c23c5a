"""Which marks moved between two levellings, when none is known to have stayed.

Both epochs are adjusted as one network, with each common mark twice and a tie between the two
that says "it did not move". The largest group of marks that agree with one another is tied first.
Data snooping then releases the ties that the observations contradict, which is the localisation
of the Hannover method. The ties that are left are the datum of all movements.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.adjustment import NON_CENTRALITY, Adjustment, adjust
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.snooping import critical_value, snoop

#: The most marks that are tried as the seed of the stable group.
_SEEDS = 200
#: The variance of a tie that holds, against that of a good observation, and in m² of one that
#: only reads off a movement.
_TIGHT, _SLACK = 1e-3, 1e12


@dataclass(frozen=True, eq=False)
class Movements:
    """One entry for each mark; NaN and False for those that cannot be compared."""

    #: Second epoch minus first.
    movement: Floats
    sigma: Floats
    #: Whether the mark is one of those that the movements are measured from.
    stable: Booleans
    moved: Booleans
    critical: float
    #: That of both epochs together; sigmas are scaled by it if it is above one.
    variance_factor: float | None
    #: The size of the largest group that agrees within itself but not with the stable marks.
    rival: int

    @property
    def probability(self) -> Floats:
        """The chance that errors alone would show a movement as large."""
        return 2 * special.ndtr(-np.abs(self.movement / self.sigma))


def compare(
    before: Network, after: Network, critical: float | None = None, trusted: Booleans | None = None
) -> Movements:
    """Compare two height networks over the same list of marks. Their roles are not used.

    If some marks are `trusted`, only these are tied, and they are still tested.
    """
    first, second = _alone(before), _alone(after)
    common = _comparable(first, second)
    freedom = first.degrees_of_freedom + second.degrees_of_freedom
    factor = (first.weighted_squares + second.weighted_squares) / freedom if freedom else None
    scale = np.sqrt(max(factor or 1, 1))
    critical = critical or critical_value(len(common))

    if trusted is None:
        tied, rival = _largest_group(first, second, common, critical * scale)
    else:
        tied, rival = trusted[common], 0
        if not tied.any():
            raise GeoidError("none of the marks named as stable was observed in both epochs")
    count = len(before.start) + len(after.start)
    joint = adjust(_joined(before, after, common, tied))
    ties = np.append(np.zeros(count, dtype=bool), tied)
    joint, released = snoop(joint, critical * scale, len(common), ties)
    if released:
        tied[[rejection.observation - count for rejection in released]] = False
        joint = adjust(_joined(before, after, common, tied))

    size = len(before.names)
    movement, sigma = np.full(size, np.nan), np.full(size, np.nan)
    movement[common], sigma[common] = _read_ties(joint, count, tied)
    stable, sigma = np.isin(np.arange(size), common[tied]), sigma * scale
    moved = ~stable & (np.abs(movement) > critical * sigma)
    return Movements(movement, sigma, stable, moved, critical, factor, rival)


def _held_anywhere(network: Network) -> Network:
    """The network with one mark of each part fixed at zero."""
    roles = np.full(len(network.names), "free", dtype=object)
    roles[np.unique(network.parts(), return_index=True)[1]] = "fixed"
    return replace(network, roles=roles, given=np.zeros((len(roles), 1)), prior=None)


def _alone(network: Network) -> Adjustment:
    return adjust(_held_anywhere(network))


def _comparable(first: Adjustment, second: Adjustment) -> Integers:
    """The largest set of marks that hang together in both epochs."""
    one, two = first.normals.datum, second.normals.datum
    common = np.flatnonzero(one.observed & two.observed)
    keys = one.part[common].astype(np.int64) * len(two.part) + two.part[common]
    groups, sizes = np.unique(keys, return_counts=True)
    if not len(common) or sizes.max() < 2:
        raise GeoidError("the two epochs have no two connected marks in common: nothing to compare")
    return common[keys == groups[np.argmax(sizes)]]


def _largest_group(
    first: Adjustment, second: Adjustment, common: Integers, critical: float
) -> tuple[Booleans, int]:
    """The marks that kept their height against the best seed, and the size of their rival."""
    change = (second.values - first.values)[common, 0]
    variance = (first.covariances + second.covariances)[common, 0, 0]
    # Seeds spread evenly over the ranks of the changes fall into every large group.
    ranks = np.linspace(0, len(common) - 1, min(len(common), _SEEDS)).astype(int)
    seeds = np.argsort(change, kind="stable")[ranks]
    shared = sum(epoch.normals.covariance(common, common[seeds]) for epoch in (first, second))
    between = np.maximum(variance[:, None] + variance[seeds] - 2 * shared, 1e-18)
    squares = (change[:, None] - change[seeds]) ** 2 / between
    best = np.argmin(np.minimum(squares, critical**2).sum(axis=0))
    agree = squares <= critical**2
    group = agree[:, best]
    return group, int(agree[~group][:, ~group[seeds]].sum(axis=0).max(initial=0))


def _joined(before: Network, after: Network, common: Integers, tied: Booleans) -> Network:
    size = len(before.names)
    covariance = np.concatenate([before.covariance, after.covariance])
    ties = np.where(tied, _TIGHT * np.percentile(covariance, 10), _SLACK)
    return _held_anywhere(
        replace(
            before,
            names=np.tile(before.names, 2),
            start=np.concatenate([before.start, after.start + size, common]),
            end=np.concatenate([before.end, after.end + size, common + size]),
            observed=np.vstack([before.observed, after.observed, np.zeros((len(common), 1))]),
            covariance=np.concatenate([covariance, ties[:, None, None]]),
        )
    )


def _read_ties(joint: Adjustment, count: int, tied: Booleans) -> tuple[Floats, Floats]:
    """Movements and their sigmas. A stable mark's is what it would show if it alone were let go."""
    results = joint.observations
    loose = joint.normals.adjusted_covariance(joint.normals.differences)[count:, 0, 0]
    held = results.detectable[count:, 0] / NON_CENTRALITY
    movement = np.where(tied, results.standardised[count:, 0] * held, results.residual[count:, 0])
    return np.nan_to_num(movement), np.where(tied, held, np.sqrt(np.abs(loose)))
