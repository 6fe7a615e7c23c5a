"""Finding benchmarks that have moved or were mistyped.

Each point is judged by its error when left out, over that error's sigma. Suspects are set aside
generously, by a robust scale, until the rest is clean: so several blunders cannot mask each other.
The Smirnov–Grubbs test against the clean points then decides, and the acquitted return.
Where it finds many, one more is no surprise, and every point is judged again by its probability.
Predictions come from the error model, so the verdicts do not depend on the method being fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.assessment.contamination import chances_of_moving
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble, student_widening
from geoiddb.geodesy.surfaces.kriging.error_model import ErrorModel
from geoiddb.geodesy.surfaces.misfits import Misfits

LEAST_POINTS = 6
#: In standard deviations: an error that is set aside, and one that may be hiding others.
SUSPICIOUS, MASKING = 2.5, 3.0
MOST_SUSPECTS = 0.3
MOST_ROUNDS = 6
#: A blunder spoils its neighbours' predictions, so a round takes only the worst among this many.
NEIGHBOURHOOD = 5
#: An error smaller than this, in metres, is no blunder however good the other points are.
SMALLEST_BLUNDER = 0.005
#: Up to this many points, setting some aside can change the covariance a great deal.
PLIABLE_POINTS = 100
#: Expected of benchmarks before looking: how many are blunders, and over how many powers of e.
SHARE_OF_BLUNDERS, BLUNDER_LOG_RANGE = 0.1, 5.0
#: A larger set is contaminated if the Smirnov–Grubbs test rejects this share of it.
CONTAMINATED_SHARE = 0.015


@dataclass(frozen=True, eq=False)
class Screening:
    """The verdict on a set of benchmarks."""

    #: For the index of each blunder, the evidence in words.
    blunders: dict[int, str]
    #: The points that remain.
    sound: Misfits


class _Trial:
    """Every point's error and sigma as predicted from the trusted points, itself not among them."""

    def __init__(self, misfits: Misfits, suspect: Booleans) -> None:
        self.suspect, self.trusted = suspect, misfits[~suspect]
        model, others = ErrorModel(self.trusted), misfits[suspect]
        self.errors, self.sigmas = np.empty((2, len(misfits)))
        self.errors[~suspect] = model.solution.left_out().errors
        self.sigmas[~suspect] = model.sigma_left_out(self.errors[~suspect])
        predicted = model.solution.values(others.lon, others.lat)
        self.errors[suspect] = others.value - predicted
        self.sigmas[suspect] = model.sigma_at_benchmarks(others, predicted)
        self.size = np.abs(self.errors) / self.sigmas
        self.model, self.freedom = model, len(self.trusted) - len(model.trend.terms)
        #: The size without the widening that the sigmas have: Student's t, for a sound point.
        self.student = self.size * student_widening(self.freedom) ** 0.5

    def evidence(self, point: np.integer) -> str:
        return (
            f"with all suspects set aside, an error of {-self.errors[point]:+.3f} m, which is "
            f"{self.student[point]:.1f} times its sigma"
        )


def _new_suspects(trial: _Trial, misfits: Misfits, protected: Booleans) -> Floats:
    """The size of each new suspect's error in robust standard deviations; zero for the others."""
    size = np.where(trial.suspect | protected, 0, trial.size)
    size[np.abs(trial.errors) < SMALLEST_BLUNDER] = 0
    neighbours = KDTree(misfits.xyz).query(misfits.xyz, k=NEIGHBOURHOOD)[1]
    robust_scale = min(1.4826 * np.median(trial.size[~trial.suspect]), 1.0)
    size[(size < SUSPICIOUS * robust_scale) | (size < size[neighbours].max(axis=1))] = 0
    room = int(MOST_SUSPECTS * len(misfits)) - trial.suspect.sum()
    size[np.argsort(-size)[room:]] = 0
    return size / max(robust_scale, 1e-9)


def grubbs_limits(count: int, freedom: Integers, significance: float) -> Floats:
    """For the largest, second largest, … of `count` errors, over a sigma found without them.

    The k-th is Student's quantile at 1 − k·significance / (2·count). The first is thus the
    Smirnov–Grubbs limit. The others follow Benjamini and Hochberg: blunders that are many are no
    longer each improbable.
    """
    levels = significance * np.arange(1, len(freedom) + 1) / count
    return stdtrit(freedom, 1 - levels / 2)


def _convict(trial: _Trial, significance: float) -> dict[int, str]:
    suspects = np.flatnonzero(trial.suspect & (np.abs(trial.errors) >= SMALLEST_BLUNDER))
    suspects = suspects[np.argsort(-trial.size[suspects])]
    size = trial.student[suspects]
    # Each is measured against the trusted points and the suspects less extreme than itself,
    # which are clipped so that lesser blunders cannot hide greater ones.
    clipped = np.minimum(size, MASKING) ** 2
    lesser = np.arange(len(size))[::-1]
    freedom = trial.freedom + lesser
    squares = trial.freedom + np.cumsum(clipped[::-1])[::-1] - clipped
    statistic = size / np.sqrt(squares / freedom)
    limits = grubbs_limits(len(trial.size), freedom, significance)
    count = np.flatnonzero(statistic > limits).max(initial=-1) + 1
    return {
        int(i): f"{trial.evidence(i)}; the Smirnov–Grubbs limit is {limits[count - 1]:.1f}"
        for i in suspects[:count]
    }


def _most_probable_count(misfits: Misfits, worst_first: list[int], errors: Floats) -> int:
    """How many of these are likelier to be blunders than the signal of a rougher surface.

    A few points, with their worst set aside, can make any surface look smooth. So each number of
    blunders is weighed with the covariance estimated anew, a blunder being of any size alike.
    """
    price = np.cumsum([0, *np.log(SHARE_OF_BLUNDERS / (2 * np.abs(errors) * BLUNDER_LOG_RANGE))])
    scores = []
    for count, as_blunders in enumerate(price):
        rest = ErrorModel(misfits[np.delete(np.arange(len(misfits)), worst_first[:count])]).solution
        assert isinstance(rest, Ensemble), "few points are solved as one"
        scores.append(rest.log_evidence() + as_blunders)
    return int(np.argmax(scores))


def _retry(trial: _Trial, misfits: Misfits, convicted: list[int], protected: Booleans) -> Screening:
    """Judge every point of a contaminated set again, given what its blunders are like."""
    known = np.zeros(len(misfits))
    known[convicted] = trial.errors[convicted]
    sigma, model = float(np.median(trial.sigmas)), trial.model.likeliest.kernel.model
    chances = chances_of_moving(misfits, known, sigma, model)
    chances[protected | (np.abs(trial.errors) < SMALLEST_BLUNDER)] = 0
    chances[np.argsort(-chances)[int(MOST_SUSPECTS * len(misfits)) :]] = 0
    trial = _Trial(misfits, chances > 0.5)
    blunders = {
        int(i): f"{trial.evidence(i)}; in a set where {len(convicted)} fail the Smirnov–Grubbs "
        f"test, it is a blunder with a chance of {min(chances[i], 0.99):.0%}"
        for i in np.flatnonzero(trial.suspect)
    }
    return Screening(blunders, trial.trusted)


def screen(misfits: Misfits, protected: Booleans, significance: float) -> Screening:
    """Find the blunders, never among the `protected` points.

    `significance` is the nominal chance that a sound set loses any point; 0 turns screening off.
    """
    if len(misfits) < LEAST_POINTS or not significance:
        return Screening({}, misfits)
    trial = _Trial(misfits, np.zeros(len(misfits), bool))
    for _ in with_progress(range(MOST_ROUNDS), "Screening for blunders"):
        new = _new_suspects(trial, misfits, protected)
        if new.any():
            trial = _Trial(misfits, trial.suspect | (new > 0))
        if new.max() < MASKING:
            break
    if (cleared := trial.suspect & (trial.size < SUSPICIOUS)).any():
        trial = _Trial(misfits, trial.suspect & ~cleared)
    blunders = _convict(trial, significance)
    if blunders and len(misfits) <= PLIABLE_POINTS:
        worst_first = list(blunders)
        count = _most_probable_count(misfits, worst_first, trial.errors[worst_first])
        blunders = {i: blunders[i] for i in worst_first[:count]}
    elif len(blunders) >= CONTAMINATED_SHARE * len(misfits):
        return _retry(trial, misfits, list(blunders), protected)
    # With the acquitted back among the trusted, a convict may prove to agree with them.
    while len(blunders) < trial.suspect.sum():
        trial = _Trial(misfits, np.isin(np.arange(len(misfits)), list(blunders)))
        blunders = {i: why for i, why in blunders.items() if trial.size[i] >= SUSPICIOUS}
    return Screening(blunders, trial.trusted)
