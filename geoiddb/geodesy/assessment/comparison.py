"""The chosen method beside the others, and errors with whole blocks of points left out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoiddb.errors import BadInput, GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.assessment.choices import METHODS, AssessOptions
from geoiddb.geodesy.assessment.figures import MethodScore
from geoiddb.geodesy.frames.positions import compact_groups
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.auto import Auto
from geoiddb.geodesy.surfaces.base import Surface
from geoiddb.geodesy.surfaces.kriging.error_model import Calibration, ErrorModel
from geoiddb.geodesy.surfaces.kriging.local_scale import LEAST_REGIONS
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.geodesy.surfaces.spline import Spline

#: With more points than this a method takes too long to run for a mere comparison.
_MOST_POINTS = {"minimum-curvature": 200, "spline": 5000, "collocation": 5000, "idw": 5000}


def blocked_errors(
    make: Callable[[], Surface],
    misfits: Misfits,
    blocks: int,
    calibration: Calibration | None = None,
) -> tuple[Floats, Floats]:
    """Errors of each compact block, by a fit made anew from the others; sigmas if calibrated."""
    errors, sigmas = np.full((2, len(misfits)), np.nan)
    for block in with_progress(compact_groups(misfits.east_north, blocks), "Leaving blocks out"):
        held = misfits[block]
        try:
            surface = make().fit(misfits[np.delete(np.arange(len(misfits)), block)])
        except GeoidError as error:
            raise BadInput(f"with one of {blocks} blocks left out, {error}") from None
        values = surface.values(held.lon, held.lat)
        errors[block] = values - held.value
        if calibration:
            enough = len(surface.misfits) >= LEAST_REGIONS * calibration.neighbours
            model = ErrorModel(
                surface.misfits, calibration if enough else replace(calibration, neighbours=0)
            )
            sigmas[block] = model.sigma_at_benchmarks(held, values)
    return errors, sigmas


def _score(label: str, surface: Surface, pull: Floats, checks: Misfits) -> MethodScore:
    errors = surface.values(checks.lon, checks.lat) - checks.value
    return MethodScore(
        label,
        loo_rms=root_mean_square(pull - surface.left_out().errors),
        check_rms=root_mean_square(errors) if len(checks) else None,
        remark="" if surface.describe() == label else surface.describe(),
    )


def _rival(
    method: str, misfits: Misfits, pull: Floats, checks: Misfits, blocks: int | None
) -> MethodScore:
    make, score = AssessOptions(method=method).surface, MethodScore(method)
    try:
        score = _score(method, make().fit(misfits), pull, checks)
        if blocks:
            errors = blocked_errors(make, misfits, blocks)[0] + pull
            score = replace(score, blocked_rms=root_mean_square(errors))
    except GeoidError as refusal:
        score = replace(score, remark=str(refusal))
    return score


def compare(
    chosen: Surface, pull: Floats, checks: Misfits, blocks: int | None
) -> list[MethodScore]:
    """Every other method with its default options, then the members of a blend that are none.

    `pull` is what a base that holds them hides of the errors of the fit points, in metres.
    """
    skipped = {chosen.name, "auto"}
    skipped.update(name for name, most in _MOST_POINTS.items() if len(chosen.misfits) > most)
    scores = {
        method: _rival(method, chosen.misfits, pull, checks, blocks)
        for method in METHODS
        if method not in skipped
    }
    if isinstance(chosen, Auto):
        for member, weight in zip(chosen.members, chosen.weights.tolist(), strict=True):
            label = member.describe() if isinstance(member, Spline) else member.name
            score = scores.get(label) or _score(label, member, pull, checks)
            scores[label] = replace(score, weight=weight)
    return list(scores.values())
