"""Which marks moved between two levellings, when none is known to have stayed.

1. Each epoch is adjusted alone, and cleared of blunders.
2. The largest group of marks that kept their heights against one another is taken as stable.
3. Both epochs are adjusted as one network, with a tie for each of these marks that says "it did
   not move". Data snooping releases the ties that the observations contradict, which finds a mark
   that moved a little against its neighbours. This is the localisation of the Hannover method.
4. Movements are measured from the mean of the marks that are left.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.adjustment import Adjustment, adjust
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.snooping import critical_value, most_rejected, snoop

#: The most marks that are tried as the seed of the stable group.
_SEEDS = 200
#: A stable mark lies within this many sigmas of the group's mean. It is less than the critical
#: value, so that the rim of a subsiding area does not drag the datum down.
_STABLE_SIGMAS, _MOST_ROUNDS = 2.5, 10
#: The variance of a tie that holds, against that of a good observation; and in m², of one that
#: only reads off a movement.
_TIGHT, _SLACK = 1e-3, 1e12


@dataclass(frozen=True, eq=False)
class Movements:
    """Metres, with one entry for each mark; NaN and False for those that cannot be compared."""

    #: Second epoch minus first.
    movement: Floats
    sigma: Floats
    #: Whether the mark is one of those that the movements are measured from.
    stable: Booleans
    moved: Booleans
    critical: float
    #: That of both epochs together; sigmas are scaled by it if it is above one.
    variance_factor: float | None
    #: Whether another group, as large as the stable one, agrees within itself.
    ambiguous: bool
    #: The observations of either epoch that were left out as blunders.
    blunders: list[str]

    @property
    def probability(self) -> Floats:
        """2·Φ(−|movement| / sigma): the chance that errors alone would show a movement as large."""
        return 2 * special.ndtr(-np.abs(self.movement) / np.maximum(self.sigma, 1e-12))


def compare(
    before: Network, after: Network, critical: float | None = None, trusted: Booleans | None = None
) -> Movements:
    """Compare two height networks over the same list of marks. Their roles are not used.

    If some marks are `trusted`, the stable ones are taken from among these.
    """
    first, second = _alone(before), _alone(after)
    changes = _Changes(first, second)
    common, critical = changes.marks, critical or critical_value(len(changes.marks))
    group, ambiguous = (
        changes.largest_group(critical) if trusted is None else (trusted[common], False)
    )
    if not group.any():
        raise BadInput("none of the marks named as stable was observed in both epochs")
    stable, near, near_sigma = _localise(first, second, common, group, critical * changes.scale)
    movement, sigma = changes.against(stable)
    # Far from the middle of a network, a small movement shows only against the neighbours.
    near_sigma *= changes.scale
    local = (np.abs(movement) <= critical * sigma) & (np.abs(near) > critical * near_sigma)

    table = np.full((3, len(before.names)), np.nan)
    table[:, common] = np.where(local, near, movement), np.where(local, near_sigma, sigma), stable
    return Movements(
        movement=table[0],
        sigma=table[1],
        stable=table[2] == 1,
        moved=(table[2] == 0) & (np.abs(table[0]) > critical * table[1]),
        critical=critical,
        variance_factor=changes.variance_factor,
        ambiguous=ambiguous or (trusted is None and int(stable.sum()) < 2),
        blunders=[
            e.network.label(n) for e in (first, second) for n in np.flatnonzero(~e.used).tolist()
        ],
    )


def _held_anywhere(network: Network) -> Network:
    """The network with one mark of each part fixed at zero."""
    roles = np.full(len(network.names), "free", dtype=object)
    roles[np.unique(network.parts(), return_index=True)[1]] = "fixed"
    return replace(network, roles=roles, given=np.zeros((len(roles), 1)), prior=None)


def _alone(network: Network) -> Adjustment:
    adjustment, count = adjust(_held_anywhere(network)), len(network.start)
    critical = critical_value(count) * np.sqrt(max(adjustment.scale, 1))
    return snoop(adjustment, critical, most_rejected(count))[0]


class _Changes:
    """The change of height, up to a constant, of the marks that hang together in both epochs."""

    def __init__(self, first: Adjustment, second: Adjustment) -> None:
        self._epochs = (first, second)
        one, two = first.normals.datum, second.normals.datum
        common = np.flatnonzero(one.observed & two.observed)
        keys = one.part[common].astype(np.int64) * len(two.part) + two.part[common]
        groups, sizes = np.unique(keys, return_counts=True)
        if sizes.max(initial=0) < 2:
            raise BadInput("the epochs have no two connected marks in common: nothing to compare")
        self.marks = common[keys == groups[np.argmax(sizes)]]
        freedom = first.degrees_of_freedom + second.degrees_of_freedom
        squares = first.weighted_squares + second.weighted_squares
        self.variance_factor = squares / freedom if freedom else None
        self.scale = float(np.sqrt(max(self.variance_factor or 1, 1)))
        self._change = (second.values - first.values)[self.marks, 0]
        self._variance = (first.covariances + second.covariances)[self.marks, 0, 0]

    def against(self, group: Booleans) -> tuple[Floats, Floats]:
        """Movements and sigmas, against the mean of a group."""
        share = np.zeros(len(self._epochs[0].values) + 1)
        share[self.marks[group]] = 1 / group.sum()
        shared = np.sum([epoch.normals.solve(share)[self.marks] for epoch in self._epochs], axis=0)
        variance = np.maximum(self._variance - 2 * shared + shared[group].mean(), 0)
        return self._change - self._change[group].mean(), self.scale * np.sqrt(variance)

    def largest_group(self, critical: float) -> tuple[Booleans, bool]:
        """The marks that kept their height against the best seed, and whether they have a rival."""
        change, variance, count = self._change, self._variance, len(self.marks)
        # Seeds spread evenly over the ranks of the changes fall into every large group.
        ranks = np.linspace(0, count - 1, min(count, _SEEDS)).astype(int)
        seeds = np.argsort(change, kind="stable")[ranks]
        shared = sum(e.normals.covariance(self.marks, self.marks[seeds]) for e in self._epochs)
        between = np.maximum(variance[:, None] + variance[seeds] - 2 * shared, 1e-18)
        scores = np.abs(change[:, None] - change[seeds]) / np.sqrt(between) / self.scale
        agree = scores <= critical
        group = agree[:, np.argmin((np.minimum(scores, critical) ** 2).sum(axis=0))]
        rival = int(agree[~group][:, ~group[seeds]].sum(axis=0).max(initial=0))
        ambiguous = bool(rival >= group.sum())
        for _ in range(_MOST_ROUNDS):
            movement, sigma = self.against(group)
            close = np.abs(movement) <= min(_STABLE_SIGMAS, critical) * sigma
            if close.sum() < 2 or (close == group).all():
                break
            group = close
        return group, ambiguous


def _localise(
    first: Adjustment, second: Adjustment, common: Integers, group: Booleans, critical: float
) -> tuple[Booleans, Floats, Floats]:
    """The ties of `group` that survive snooping, and the other marks' movements against them."""
    before, after = first.network.only(first.used), second.network.only(second.used)
    count, tied = len(before.start) + len(after.start), group.copy()
    joint = adjust(_joined(before, after, common, tied))
    _, released = snoop(joint, critical, len(common), np.append(np.zeros(count, bool), tied))
    if released:
        tied[[rejection.observation - count for rejection in released]] = False
        joint = adjust(_joined(before, after, common, tied))
    variance = joint.normals.adjusted_covariance(joint.normals.differences)[count:, 0, 0]
    movement = np.where(tied, 0, joint.observations.residual[count:, 0])
    return tied, movement, np.sqrt(np.abs(variance))


def _joined(before: Network, after: Network, common: Integers, tied: Booleans) -> Network:
    """Both epochs side by side, with an observation of zero from each common mark to its twin."""
    size = len(before.names)
    covariance = np.concatenate([before.covariance, after.covariance])
    ties = np.where(tied, _TIGHT * np.percentile(covariance, 10), _SLACK)
    joined = replace(
        before,
        names=np.tile(before.names, 2),
        start=np.concatenate([before.start, after.start + size, common]),
        end=np.concatenate([before.end, after.end + size, common + size]),
        observed=np.vstack([before.observed, after.observed, np.zeros((len(common), 1))]),
        covariance=np.concatenate([covariance, ties[:, None, None]]),
    )
    return _held_anywhere(joined)
