"""The law of the errors left out: how heavy its tail is, and which errors lie beyond even that.

Errors over their sigmas are a mixture of Student's t, for the sound marks, and blunders. Every
combination of the degrees of freedom, the scale, the share of blunders and their size is weighed
by its posterior probability. A tail that thins out steadily is then taken for what it is, and
errors that stand apart from a normal core for blunders.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln, softmax, stdtr

from geoiddb.geodesy.arrays import Floats


class _Tail(NamedTuple):
    prior: float
    #: Of Student's t.
    freedom: float
    #: The share of the marks that are of a poorer kind, and how many times wider their errors are.
    poorer: float = 0.0
    ratio: float = 1.0


#: The first is the normal law.
TAILS = (
    _Tail(0.88, np.inf),
    *(_Tail(0.02, freedom) for freedom in (6, 4, 3, 2)),
    *(_Tail(0.01, 5, poorer, ratio) for poorer in (0.2, 0.35) for ratio in (3.5, 6)),
)
#: Shares of blunders, with their prior probabilities.
SHARES = {0.003: 0.35, 0.01: 0.25, 0.03: 0.2, 0.1: 0.15, 0.2: 0.05}
#: In units of the scale. Blunders begin at about the first, and span this many powers of e.
LEAST_BLUNDER, BLUNDER_LOG_RANGE = 4.0, 5.0
#: Marks often move alike: most blunders may be near one of these sizes, within this share of it.
COMMON_SIZES, COMMON_SPREAD = (4.5, 6.0, 8.0, 12.0), 0.25
#: The scales to try, and the sigma of their logarithm before looking.
SCALES, SCALE_DOUBT = np.geomspace(0.3, 2.5, 44), 0.3
#: Sizes are counted in bins of this width in their logarithm.
_BIN = 0.03
_LIMITS = np.geomspace(0.5, 30, 60)


def _student(size: Floats, freedom: Floats) -> Floats:
    """The density of |t|."""
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(freedom * np.pi) / 2
    return 2 * np.exp(constant - (freedom + 1) / 2 * np.log1p(size**2 / freedom))


def _blunders(size: Floats) -> Floats:
    """Densities of their sizes along a new first axis: of any size, then mostly of one."""
    any_size = expit(8 * np.log(size / LEAST_BLUNDER)) / (BLUNDER_LOG_RANGE * size)
    offsets = np.log(np.multiply.outer(1 / np.array(COMMON_SIZES), size)) / COMMON_SPREAD
    common = np.exp(-(offsets**2) / 2) / (np.sqrt(2 * np.pi) * COMMON_SPREAD * size)
    return np.concatenate([any_size[None], 0.2 * any_size + 0.8 * common])


@dataclass(frozen=True, eq=False)
class Law:
    """What a set of standardised errors says of their distribution."""

    #: The probability that the tail is heavier than a normal one.
    heavy: float
    #: The degrees of freedom and the scale of the t, if it is.
    freedom: float
    scale: float
    #: For each error, the probability that it is a blunder.
    chances: Floats
    #: The same, given that the tail is heavy.
    chances_if_heavy: Floats
    #: The share of the sound errors within each of `_LIMITS`.
    within: Floats

    def limit(self, share: float) -> float:
        """The size that this share of the sound errors stay within."""
        return float(np.interp(share, self.within, _LIMITS))


def law_of(errors: Floats, freedom: int) -> Law:
    """Of errors over sigmas that were estimated with `freedom` degrees of freedom.

    >>> random = np.random.default_rng(0)
    >>> law_of(random.standard_t(3, 500), 500).heavy > 0.99
    True
    >>> moved = law_of(np.append(random.normal(size=100), [7, -6, 8]), 100)
    >>> moved.heavy < 0.5, (moved.chances > 0.5).sum().item()
    (True, 3)
    """
    steps = np.round(np.log(np.clip(np.abs(errors), 0.05, 1e4)) / _BIN)
    bins, which, counts = np.unique(steps, return_inverse=True, return_counts=True)
    # The axes are: kinds of blunder, shares, tails, scales, bins.
    size, shares = np.exp(bins * _BIN) / SCALES[:, None], np.array([*SHARES])[:, None, None, None]
    priors, freedoms, poorer, ratios = np.array(TAILS).T[..., None, None]
    # A mixture counts as the t that weighs its points about alike.
    heaviness = np.where(poorer, 1 / 2, 1 / freedoms).ravel()
    freedoms = 1 / (1 / freedoms + 1 / max(freedom, 1))
    sound = (1 - poorer) * _student(size, freedoms)
    sound += poorer * _student(size / ratios, freedoms) / ratios
    gross = shares * _blunders(size)[:, None, None]
    density = (1 - shares) * sound + gross
    scores = np.log(density / SCALES[:, None]) @ counts + np.log(priors[..., 0])
    scores += np.log([*SHARES.values()])[:, None, None] - (np.log(SCALES) / SCALE_DOUBT) ** 2 / 2
    # Beside a heavy tail, blunders of one size are only a wrinkle of that tail.
    scores[1:, :, 1:] = -np.inf
    scores[:, :, 0] -= np.log(len(scores))
    posterior = softmax(scores)
    laws = posterior.sum(axis=(0, 1))
    heavy, limits = laws[1:] + 1e-300, _LIMITS / SCALES[:, None]
    within = (1 - poorer) * stdtr(freedoms, limits) + poorer * stdtr(freedoms, limits / ratios)
    as_blunders = gross / density
    return Law(
        heavy=float(heavy.sum()),
        freedom=float(heavy.sum() / (heavy.sum(axis=1) @ heaviness[1:])),
        scale=float(heavy.sum(axis=0) @ SCALES / heavy.sum()),
        chances=np.tensordot(posterior, as_blunders, 4)[which],
        chances_if_heavy=np.tensordot(softmax(scores[:, :, 1:]), as_blunders[:, :, 1:], 4)[which],
        within=2 * np.tensordot(laws, within) - 1,
    )


def tail_weights(errors: Floats, signal: Floats, noise: Floats, freedom: float) -> Floats:
    """Weights up to 1 under which least squares treats each point as noise of Student's t would.

    `signal` and `noise` are the two parts of the variance of each error left out. A large error
    far from other points is put down to the signal, and its point keeps its weight.
    """
    factors = np.geomspace(0.05, 1e6, 60)
    variances = signal[:, None] + noise[:, None] * factors
    scores = -(errors[:, None] ** 2 / variances + np.log(variances)) / 2
    scores -= freedom / 2 * (np.log(factors) + 1 / factors)
    equivalent = 1 / (softmax(scores, axis=1) / variances).sum(axis=1)
    return np.minimum(noise / np.maximum(equivalent - signal, noise), 1)
