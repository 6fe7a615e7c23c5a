"""Errors at points left out, in closed form.

A least-squares fit has a symmetric matrix P that takes the values y to their weighted residuals
α = P·y. Had point i been absent, its error would be α_i / P_ii, and P would lose one rank.
"""

from dataclasses import dataclass

import numpy as np

from geoiddb.geodesy.arrays import Floats

#: Up to this many points, every choice is made afresh for each point left out. Beyond it, one
#: point has too little say in a choice to be worth the n² errors that this takes.
FEW_POINTS = 200


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The result of leave-one-out cross-validation, with the errors in metres."""

    #: Each value minus its prediction from the other points.
    errors: Floats
    #: The share of each point's own noise that stays in its residual: 0 for an interpolator.
    redundancy: Floats


def pair_errors(projector: Floats, weighted_residuals: Floats) -> tuple[Floats, Floats]:
    """At [i, j], with i absent: the error of j when left out too, and what remains of P_jj.

        remains = P_jj − P_ij² / P_ii    error = (α_j − α_i·P_ij / P_ii) / remains

    The error is zero where i = j.
    """
    diagonal = np.diag(projector)
    regression = projector / diagonal[:, None]
    remaining = np.maximum(diagonal - regression * projector, 1e-14 * diagonal)
    errors = (weighted_residuals - regression * weighted_residuals[:, None]) / remaining
    np.fill_diagonal(errors, 0)
    return errors, remaining
