"""From the epochs of one GNSS occupation to one position, with a covariance that can be trusted."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.networks.blocks import positive_definite

#: Metres from the median within which any epoch is steady. A wrong fix is off by more.
STEADY_FIX, STEADY_FLOAT = 0.025, 0.05
#: So many sigmas of its own, if that is more.
_SIGMAS = 3
#: The share of the epochs that may be astray, as long as the last is not.
_MOST_ASTRAY = 0.1
#: Fixes fewer than this, in number and in share, are checked against the float epochs.
_FEW, _FEW_SHARE = 10, 0.25


@dataclass(frozen=True, eq=False)
class Epochs:
    #: Geocentric metres, in the order of their computation.
    places: Floats
    #: The root of the sum of each one's three variances.
    sigmas: Floats

    def converged(self) -> "Epochs":
        """Those that claim to be nearly as good as the last."""
        kept = self.sigmas <= 2 * self.sigmas[-1:].sum()
        return Epochs(self.places[kept], self.sigmas[kept])


@dataclass(frozen=True, eq=False)
class Scatter:
    """Of a run whose last epoch does not stand for it."""

    median: Floats
    #: Of each epoch from the median.
    offsets: Floats

    @property
    def covariance(self) -> Floats:
        return self.offsets.T @ self.offsets / len(self.offsets)


def scatter(
    best: Epochs, steady: float, floats: Epochs | None = None, after_last: int = 0
) -> Scatter | None:
    """None if the epochs of the best quality agree with each other, and few fixes with `floats`.

    So must fixes that were lost for longer than they held: `after_last` floats follow them.
    """
    median = np.median(best.places, axis=0)
    distance = np.linalg.norm(best.places - median, axis=1)
    astray = distance > np.maximum(steady, _SIGMAS * best.sigmas)
    unsteady = astray[-1] or astray.mean() > _MOST_ASTRAY
    count = len(best.places)
    if floats and count < max(after_last, min(_FEW, _FEW_SHARE * (count + len(floats.places)))):
        floats = floats.converged()
        gap = np.linalg.norm(best.places[-1] - np.median(floats.places, axis=0))
        if floats.sigmas[-1] < STEADY_FLOAT and (
            unsteady or gap > max(STEADY_FLOAT, _SIGMAS * floats.sigmas[-1])
        ):
            unsteady, median = True, np.median(np.vstack([best.places, floats.places]), axis=0)
    return Scatter(median, best.places - median) if unsteady else None


def covariance_within(roots: Floats, rounding: float) -> Floats | None:
    """A 3 × 3 covariance from the signed roots of its elements, each rounded by up to `rounding`.

    Where the roots as written give none, it is the soundest one that rounds to them, if any does.
    """
    written = roots * np.abs(roots)
    if positive_definite(written[None])[0]:
        return written
    steps = product(np.linspace(-1, 1, 5), repeat=3)
    near = roots + rounding * np.array([[[1, a, b], [a, 1, c], [b, c, 1]] for a, b, c in steps])
    near *= np.abs(near)
    soundest = near[np.linalg.eigvalsh(near)[:, 0].argmax()]
    return soundest if positive_definite(soundest[None])[0] else None
