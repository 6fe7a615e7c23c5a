"""What the reader of an assessment must know beside its figures."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.assessment import blunders
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.frames.positions import SAME_PLACE
from geoiddb.geodesy.surfaces.terms import in_a_corridor
from geoiddb.notices import Notice, note, warn

if TYPE_CHECKING:
    from geoiddb.geodesy.assessment.judging import Fit

#: A sigma of this many times the error left out, and this many metres more, draws a note.
WEAK_SPOT, NOTABLE_SIGMA = 5, 0.02
#: A kept benchmark is named if its error is this many times the RMS of the lesser ones, and metres.
DOUBTFUL, LEAST_DOUBTFUL = 4.5, 0.05
#: And so is one whose misfit is this many robust sigmas, and metres, from the median misfit.
EXTREME, LEAST_EXTREME = 5.0, 0.5
#: The least and the most sigmas that make a check point a blunder, whatever the tail.
CHECK_LIMITS = (4.0, 10.0)


def check_blunders(fit: "Fit", errors: Floats, sigmas: Floats) -> Booleans:
    """The check points whose errors a sound set would show once in a hundred times."""
    check = fit.roles == "check"
    freedom = fit.decisions.tail or max(len(fit.surface.misfits) - 3, 1)
    limit = stdtrit(freedom, 1 - 0.005 / max(check.sum(), 1)) * 1.96 / stdtrit(freedom, 0.975)
    least = np.maximum(limit.clip(*CHECK_LIMITS) * sigmas, NOTABLE_SIGMA)
    return check & (np.abs(errors) > least)


def _doubtful(errors: Floats, among: Booleans) -> Booleans:
    """Largest first, for as long as each stands out from all the lesser ones."""
    order = np.flatnonzero(among)[np.argsort(np.abs(errors[among]))]
    squares, doubtful = errors[order] ** 2, np.zeros(len(errors), bool)
    lesser = np.arange(len(order))
    out = squares * lesser > DOUBTFUL**2 * (np.cumsum(squares) - squares)
    out &= (lesser >= 2 * blunders.LEAST_POINTS) & (squares > LEAST_DOUBTFUL**2)
    out &= lesser >= (1 - blunders.SHARE_OF_BLUNDERS) * len(order)
    if out.any():
        doubtful[order[out.argmax() :]] = True
    return doubtful


def on_points(fit: "Fit", errors: Floats, sigmas: Floats) -> Iterator[Notice]:
    """Of those that were rejected, weighed down or are in the base. Errors are in metres."""
    decisions, used, check = fit.decisions, fit.roles == "fit", fit.roles == "check"

    def worst_first(which: Booleans) -> list[str]:
        return fit.names[which][np.argsort(-np.abs(errors[which]))].tolist()

    rejected = np.isin(fit.names, np.array([*decisions.rejected], object))
    if rejected.any():
        sentence = "Screening rejected {count:of benchmark}: {names}. `keep=` overrules it."
        yield warn(
            "benchmarks-rejected", sentence, count=rejected.sum(), names=worst_first(rejected)
        )
    if decisions.tail:
        sentence = (
            "The errors have a heavy tail, like Student's t with {freedom:g} degrees of freedom. "
            "So {count} benchmarks weigh less, by their errors, but count in the accuracy in full."
        )
        yield note("tail-heavy", sentence, freedom=decisions.tail, count=len(decisions.weights))
    gross = check_blunders(fit, errors, sigmas)
    if (doubtful := _doubtful(errors, (used | check) & ~gross)).any():
        yield warn(
            "benchmarks-doubtful",
            "Not rejected, but {least:.2f} m or more from what the others predict: {names:30}. "
            "Check them; `exclude=` leaves one out.",
            least=np.floor(100 * np.abs(errors[doubtful]).min()) / 100,
            names=worst_first(doubtful),
        )
    apart = np.abs(fit.misfits.value - np.median(fit.misfits.value))
    least = max(EXTREME * 1.4826 * np.median(apart), LEAST_EXTREME)
    if len(apart) >= 2 * blunders.LEAST_POINTS and (extreme := used & (apart > least)).any():
        yield warn(
            "misfits-extreme",
            "The model follows misfits {least:.1f} m or more from the median of all: {names:30}. "
            "Marks that stand together or far from the rest can be wrong unseen: check them.",
            least=np.floor(10 * apart[extreme].min()) / 10,
            names=fit.names[extreme],
        )
    if gross.any():
        rest = errors[check & ~gross]
        yield warn(
            "check-points-gross",
            "Among the check points, far beyond their sigma: {names:30}. Either these marks or "
            "the model around them is wrong. They count in the RMS at check points"
            + ", which without them is {rms:.4f} m." * bool(len(rest))
            + "." * (not len(rest)),
            names=worst_first(gross),
            rms=root_mean_square(rest) if len(rest) else None,
        )
    if (shared := fit.heritage.shared & (used | check)).any():
        yield warn(
            "benchmarks-in-base",
            "{count} of the benchmarks stand where {releases} was fitted to one: {names}. Their "
            "errors are given as if it had not been, and the base's sigma is carried over.",
            count=shared.sum(),
            releases=sorted(set(fit.heritage.holder[shared])),
            names=fit.names[shared],
        )


def on_surface(fit: "Fit", places: Floats, loo_rms: float) -> Iterator[Notice]:
    """Of the layout of the benchmarks, and of sigma at `places` (n × 2, in degrees)."""
    sound, names = fit.surface.misfits, fit.names[fit.roles == "fit"]
    screened = len(sound) + len(fit.decisions.rejected)
    if fit.options.significance and screened < blunders.LEAST_POINTS:
        yield warn(
            "too-few-to-screen",
            "With fewer than {least} benchmarks there is no screening for blunders, and every "
            "accuracy figure is rough.",
            least=blunders.LEAST_POINTS,
        )
    if in_a_corridor(sound):
        yield warn(
            "benchmarks-collinear",
            "The benchmarks are collinear, or nearly, so the tilt across their line is unknown and "
            "heights away from it may be worse than their sigma: add a benchmark off the line.",
        )
    if (sigma := fit.surface.predict(*places.T).sigma.max()) > WEAK_SPOT * loo_rms + NOTABLE_SIGMA:
        yield warn(
            "sigma-large-in-coverage",
            "Sigma reaches {sigma:.2f} m within the coverage, far above the error left out, which "
            "holds only near the benchmarks. A simpler method or a narrower `margin=` lessens it.",
            sigma=sigma,
        )
    if twins := sorted(KDTree(sound.xyz).query_pairs(SAME_PLACE)):
        yield warn(
            "benchmarks-coincident",
            "Coincident benchmarks, which the surface passes between: {pairs}. "
            "`exclude=` leaves one out.",
            pairs=[f"{names[i]} and {names[j]}" for i, j in twins],
        )
