"""Finding benchmarks that have moved or were mistyped.

Each point is judged by its error when left out, over that error's sigma. Suspects are set aside
generously, by a robust scale, until the rest is clean: so several blunders cannot mask each other.
The Smirnov–Grubbs test against the clean points then decides, and the acquitted return.
Where it finds many, one more is no surprise, and every point is judged again by its probability.
Where the errors have a heavy tail, only those beyond it are blunders, and the rest are weighed.
Predictions come from the error model, so the verdicts do not depend on the method being fitted.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.assessment.contamination import chances_of_moving
from geoiddb.geodesy.assessment.tails import BLUNDER_LOG_RANGE, tail_weights
from geoiddb.geodesy.assessment.trial import Trial
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble
from geoiddb.geodesy.surfaces.kriging.error_model import Calibration, ErrorModel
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
#: Expected of benchmarks before looking: how many are blunders.
SHARE_OF_BLUNDERS = 0.1
#: A larger set is contaminated if the Smirnov–Grubbs test rejects this share of it.
CONTAMINATED_SHARE = 0.015
#: A few marks can agree closely by chance. Unless their errors are stated, they are judged as if
#: this many more had shown the usual sigma of GNSS and levelling, in metres, where that is larger.
USUAL_SIGMA, USUAL_POINTS = 0.02, 4
#: So few blunders can look like a tail, which then has to be this probable to excuse them.
FEW_BLUNDERS, SURELY_HEAVY = 3, 0.8
#: No tail reaches this many sigmas.
BEYOND_ANY_TAIL = 20
#: A weight above this is not worth having.
FULL_WEIGHT = 0.9


@dataclass(frozen=True, eq=False)
class Screening:
    """The verdict on a set of benchmarks."""

    #: For the index of each blunder, the reason in words.
    blunders: dict[int, str]
    #: The points that remain.
    sound: Misfits
    calibration: Calibration = field(default_factory=Calibration)
    #: By index, the weights under 1, and the degrees of freedom of the tail that gave them.
    weights: dict[int, float] = field(default_factory=dict)
    tail: float | None = None


def _new_suspects(trial: Trial, misfits: Misfits) -> Floats:
    """The size of each new suspect's error in robust standard deviations; zero for the others.

    The local scale has no part in it: a blunder that is not yet set aside would widen that.
    """
    even = trial.size * trial.local.left_out
    size = np.where(trial.suspect, 0, even)
    size[np.abs(trial.errors) < SMALLEST_BLUNDER] = 0
    neighbours = KDTree(misfits.xyz).query(misfits.xyz, k=NEIGHBOURHOOD)[1]
    robust_scale = min(1.4826 * np.median(even[~trial.suspect]), 1.0)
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


def _convict(trial: Trial, significance: float) -> list[int]:
    """The suspects that fail the Smirnov–Grubbs test, worst first."""
    suspects = np.flatnonzero(trial.suspect & (np.abs(trial.errors) >= SMALLEST_BLUNDER))
    suspects = suspects[np.argsort(-trial.size[suspects])]
    size = trial.student[suspects]
    if not trial.trusted.measuring_variance:
        own = (trial.errors[suspects] / size) ** 2
        pooled = (trial.freedom * own + USUAL_POINTS * USUAL_SIGMA**2) / (
            trial.freedom + USUAL_POINTS
        )
        size = size * np.sqrt(own / np.maximum(pooled, own))
    # Each is measured against the trusted points and the suspects less extreme than itself,
    # which are clipped so that lesser blunders cannot hide greater ones.
    clipped = np.minimum(size, MASKING) ** 2
    lesser = np.arange(len(size))[::-1]
    freedom = trial.freedom + lesser
    squares = trial.freedom + np.cumsum(clipped[::-1])[::-1] - clipped
    statistic = size / np.sqrt(squares / freedom)
    limits = grubbs_limits(len(trial.size), freedom, significance)
    count = np.flatnonzero(statistic > limits).max(initial=-1) + 1
    return suspects[:count].tolist()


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


def _retry(trial: Trial, misfits: Misfits, convicted: list[int]) -> Screening:
    """Judge every point of a contaminated set again, given what its blunders are like."""
    known = np.zeros(len(misfits))
    known[convicted] = trial.errors[convicted]
    sigma, model = float(np.median(trial.sigmas)), trial.model.likeliest.kernel.model
    chances = chances_of_moving(misfits, known, sigma, model)
    chances[np.abs(trial.errors) < SMALLEST_BLUNDER] = 0
    chances[np.argsort(-chances)[int(MOST_SUSPECTS * len(misfits)) :]] = 0
    trial = Trial(misfits, chances > 0.5)
    blunders = {
        int(i): f"in a set where {len(convicted)} fail the Smirnov–Grubbs test, it is a blunder "
        f"with a chance of {min(chances[i], 0.99):.0%}"
        for i in np.flatnonzero(trial.suspect)
    }
    return Screening(blunders, trial.trusted, trial.calibration())


def _weigh(trial: Trial, misfits: Misfits) -> Screening:
    """Under a heavy tail, reject only what lies beyond it, and give the rest their weights."""
    for _ in range(2):
        law, local = trial.law, trial.local.left_out
        # Blunders that stand together widen the local scale, so only half of it excuses them.
        gross = (law.chances_if_heavy > 0.5) | (trial.size * np.sqrt(local) > BEYOND_ANY_TAIL)
        gross &= np.abs(trial.errors) >= SMALLEST_BLUNDER
        signal, noise = (law.scale * local) ** 2 * np.array([trial.signal, trial.noise])
        weights = tail_weights(trial.errors, signal, noise, law.freedom).round(4).clip(1e-4)
        weights[gross | (weights > FULL_WEIGHT)] = 1
        trial = Trial(misfits, gross, weights)
    reason = "that is beyond even the heavy tail of this set's errors"
    return Screening(
        dict.fromkeys(np.flatnonzero(gross).tolist(), reason),
        trial.trusted,
        trial.calibration(),
        {int(i): float(weights[i]) for i in np.flatnonzero(weights < 1)},
        round(law.freedom, 1),
    )


def _judge(misfits: Misfits, significance: float) -> Screening:
    trial = Trial(misfits, np.zeros(len(misfits), bool))
    if not significance:
        return Screening({}, trial.trusted, trial.calibration())
    for _ in with_progress(range(MOST_ROUNDS), "Screening for blunders"):
        new = _new_suspects(trial, misfits)
        if new.any():
            trial = Trial(misfits, trial.suspect | (new > 0))
        if new.max() < MASKING:
            break
    if (cleared := trial.suspect & (trial.size < SUSPICIOUS)).any():
        trial = Trial(misfits, trial.suspect & ~cleared)
    if trial.law.heavy > (SURELY_HEAVY if np.sum(trial.size > 4) <= FEW_BLUNDERS else 0.5):
        return _weigh(trial, misfits)
    convicted = _convict(trial, significance)
    if convicted and len(misfits) <= PLIABLE_POINTS:
        convicted = convicted[: _most_probable_count(misfits, convicted, trial.errors[convicted])]
    elif len(convicted) >= CONTAMINATED_SHARE * len(misfits) and not trial.local.neighbours:
        return _retry(trial, misfits, convicted)
    # With the acquitted back among the trusted, a convict may prove to agree with them.
    while len(convicted) < trial.suspect.sum():
        trial = Trial(misfits, np.isin(np.arange(len(misfits)), convicted))
        convicted = [i for i in convicted if trial.size[i] >= SUSPICIOUS]
    blunders = dict.fromkeys(
        convicted, "against the scatter of the rest alone, it fails the Smirnov–Grubbs test"
    )
    return Screening(blunders, trial.trusted, trial.calibration())


def screen(misfits: Misfits, protected: Booleans, significance: float) -> Screening:
    """Find the blunders, never among the `protected` points, and calibrate sigma on the rest.

    `significance` is the nominal chance that a sound set loses any point. 0 turns screening off,
    and the weighing of a heavy tail with it.
    """
    if len(misfits) < LEAST_POINTS:
        return Screening({}, misfits)
    # They are judged like the rest, or a blunder among them would spoil every verdict.
    found = _judge(misfits, significance)
    if not protected[[*found.blunders, *found.weights]].any():
        return found
    blunders = {i: why for i, why in found.blunders.items() if not protected[i]}
    weights = {i: weight for i, weight in found.weights.items() if not protected[i]}
    every = range(len(misfits))
    trial = Trial(
        misfits, np.isin(every, [*blunders]), np.array([weights.get(i, 1.0) for i in every])
    )
    return Screening(blunders, trial.trusted, trial.calibration(), weights, found.tail)
