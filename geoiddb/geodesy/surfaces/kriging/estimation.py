"""Which covariances to try, and the likeliest of them for a set too large to try them all on."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames import positions
from geoiddb.geodesy.surfaces.kriging.candidates import LEAST_VARIANCE, log_likelihood
from geoiddb.geodesy.surfaces.kriging.kernels import Covariance, Kernel, ladder
from geoiddb.geodesy.surfaces.kriging.spectrum import Contrasts, Spectrum
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.geodesy.surfaces.terms import Basis, Family

#: Noise over signal variance, from a whole geoid measured to a millimetre to no signal at all.
LEAST_RATIO, MOST_RATIO = 1e-7, 30.0
SAMPLE_POINTS = 120
MOST_SAMPLES = 10


def ratios(steps_per_doubling: float) -> Floats:
    """The ratios of noise to signal variance to try, in equal steps of their logarithm."""
    return ladder(LEAST_RATIO, MOST_RATIO, steps_per_doubling)


def lengths(misfits: Misfits, steps_per_doubling: float) -> Floats:
    """Correlation lengths in metres, from what neighbours can show to what spans the points."""
    longest = max(positions.diameter(misfits.xyz), 1.0)
    shortest = max(positions.typical_spacing(misfits.xyz), longest / 500)
    return ladder(shortest, max(longest, shortest), steps_per_doubling)


def kernels(
    misfits: Misfits, models: Sequence[str], steps_per_doubling: float
) -> tuple[Kernel, ...]:
    """Each of the models at each of the `lengths`."""
    rungs = lengths(misfits, steps_per_doubling)
    return tuple(Kernel(model, float(length)) for model in models for length in rungs)


def _samples(misfits: Misfits) -> list[Integers]:
    """Neighbourhoods spread over the area, for short distances; one sparse set, for long ones."""
    groups = positions.compact_groups(misfits.east_north, -(-len(misfits) // SAMPLE_POINTS))
    groups = [groups[i] for i in positions.evenly(len(groups), MOST_SAMPLES)]
    # A few far points keep the trend determined where a neighbourhood is one line of levelling.
    anchors, sparse = (positions.spread_out(misfits.xyz, count) for count in (12, SAMPLE_POINTS))
    return [np.union1d(group, anchors) for group in groups] + [sparse]


class CompositeLikelihood:
    """The sum of the restricted log-likelihoods of samples of the points."""

    def __init__(self, misfits: Misfits, trend: Family) -> None:
        samples = [misfits[members] for members in _samples(misfits)]
        self._contrasts = [Contrasts(sample, Basis(trend, sample)) for sample in samples]
        self._distances = [cdist(sample.xyz, sample.xyz) for sample in samples]
        self._ratios = ratios(4)
        self._least_scale = max(misfits.measuring_variance, LEAST_VARIANCE) / self._ratios
        self._known: dict[Kernel, tuple[float, Covariance]] = {}

    def __call__(self, kernel: Kernel) -> tuple[float, Covariance]:
        """The log-likelihood at the best variances, and those."""
        if kernel not in self._known:
            spectra = [
                Spectrum(contrasts, kernel(distance), self._ratios)
                for contrasts, distance in zip(self._contrasts, self._distances, strict=True)
            ]
            scores, scales = log_likelihood(
                np.sum([spectrum.squares for spectrum in spectra], axis=0),
                np.sum([spectrum.log_determinant for spectrum in spectra], axis=0),
                sum(spectrum.degrees_of_freedom for spectrum in spectra),
                self._least_scale,
            )
            scale, ratio = scales[scores.argmax()], self._ratios[scores.argmax()]
            covariance = Covariance(kernel, float(scale), float(scale * ratio))
            self._known[kernel] = scores.max(), covariance
        return self._known[kernel]


@lru_cache(maxsize=4)
def likeliest_covariance(misfits: Misfits, trend: Family, models: tuple[str, ...]) -> Covariance:
    """Search the lengths in strides, then about the best in ever finer steps."""
    likelihood, rungs = CompositeLikelihood(misfits, trend), lengths(misfits, 4)

    def search(model: str) -> tuple[float, Covariance]:
        def score(rung: int) -> float:
            return likelihood(Kernel(model, float(rungs[rung])))[0]

        best = max(range(4, len(rungs), 8), key=score, default=0)
        for step in (4, 2, 1):
            best = max({max(best - step, 0), best, min(best + step, len(rungs) - 1)}, key=score)
        return likelihood(Kernel(model, float(rungs[best])))

    return max(map(search, models), key=lambda found: found[0])[1]
