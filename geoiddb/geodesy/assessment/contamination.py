"""How probable it is that each benchmark has moved, in a set where many are known to have.

The blunders already found tell how common they are, how large, and which way they go. With that
as a prior, Gibbs sampling weighs all the points together. So a moved mark is not kept at the cost
of its sound neighbours, and the covariance is not narrowed by cutting off the tails of the errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import compact_groups
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.kriging import estimation
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble
from geoiddb.geodesy.surfaces.kriging.error_model import default_trend
from geoiddb.geodesy.surfaces.kriging.spectrum import Contrasts, Spectrum
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.geodesy.surfaces.terms import Basis

#: Larger sets are weighed in compact groups of at most this many points.
GROUP_POINTS = 300
CHAINS = 32
#: The sweeps over the points after each estimate of prior and covariance. The last give the answer.
SWEEPS = (4, 4, 12)
#: The sizes of blunders are taken to spread by at least this share of their median.
LEAST_SPREAD = 0.25
#: However gross the known blunders are, there may be a slight one: of about this many sigmas.
SLIGHT = 5


@dataclass(frozen=True, eq=False)
class _Shifts:
    """The prior of a point's shift, as a mixture of normals: none, up, down, slight or gross."""

    shares: Floats
    means: Floats
    variances: Floats

    @classmethod
    def like(cls, shifts: Floats, sigma: float) -> "_Shifts":
        sizes = np.abs(shifts[shifts != 0])
        median = np.median(sizes)
        spread = max(1.4826 * np.median(np.abs(sizes - median)), LEAST_SPREAD * median)
        counts = np.array([(shifts == 0).sum(), (shifts > 0).sum(), (shifts < 0).sum(), 0, 0]) + 0.5
        sigmas = np.array([0, spread, spread, SLIGHT * sigma, sizes.max()])
        return cls(counts / counts.sum(), median * np.array([0, 1, -1, 0, 0]), sigmas**2)


def _precision(misfits: Misfits, model: str) -> Floats:
    """The inverse of the likeliest covariance of the points, with their trend projected out."""
    trend = default_trend(misfits)
    candidates = Candidates((trend,), estimation.kernels(misfits, [model], 1), estimation.ratios(3))
    covariance = Ensemble(misfits, candidates).likeliest
    correlation = covariance.kernel(cdist(misfits.xyz, misfits.xyz))
    spectrum = Spectrum(Contrasts(misfits, Basis(trend, misfits)), correlation, candidates.ratios)
    ratio = covariance.noise_variance / covariance.signal_variance
    return spectrum.projector(ratio) / covariance.signal_variance


def _sweep(
    value: Floats, shifts: Floats, precision: Floats, prior: _Shifts, random: np.random.RandomState
) -> Floats:
    """Draw the shifts (chains × points) anew in place. Gives each point's chance of having one."""
    variances = 1 / np.diag(precision)[:, None]
    totals = variances + prior.variances
    gains, constants = prior.variances / totals, np.log(prior.shares) - np.log(totals) / 2
    spreads, chains = np.sqrt(gains * variances), np.arange(len(shifts))
    chances = np.empty(len(value))
    for i, row in enumerate(precision):
        errors = (row @ value - shifts @ row) * variances[i] + shifts[:, i]
        offsets = errors[:, None] - prior.means
        scores = constants[i] - offsets**2 / (2 * totals[i])
        cumulative = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
        cumulative /= cumulative[:, -1:]
        kinds = (cumulative < random.uniform(size=(len(chains), 1))).sum(axis=1)
        drawn = prior.means[kinds] + gains[i, kinds] * offsets[chains, kinds]
        shifts[:, i] = drawn + spreads[i, kinds] * random.normal(size=len(chains))
        chances[i] = 1 - cumulative[:, 0].mean()
    return chances


def chances_of_moving(misfits: Misfits, known: Floats, sigma: float, model: str) -> Floats:
    """Each point's posterior probability of having a shift, from 0 to 1.

    `known` is the error of each blunder found and zero elsewhere, and `sigma` that of a typical
    error left out, both in metres. `model` names the covariance model.
    """
    # NumPy promises never to change this generator, so a release can always be rebuilt.
    random = np.random.RandomState(0)
    chances = np.empty(len(misfits))
    groups = compact_groups(misfits.east_north, -(-len(misfits) // GROUP_POINTS))
    for group in with_progress(groups, "Weighing lesser blunders"):
        points, shifts = misfits[group], np.tile(known[group], (CHAINS, 1))
        prior = _Shifts.like(known, sigma)
        for sweeps in SWEEPS:
            precision = _precision(replace(points, value=points.value - shifts[0]), model)
            each = [_sweep(points.value, shifts, precision, prior, random) for _ in range(sweeps)]
            if shifts[0].any():
                # The blunders found first are the largest, so the prior learns from a draw.
                prior = _Shifts.like(shifts[0], sigma)
        chances[group] = np.mean(each, axis=0)
    return chances
