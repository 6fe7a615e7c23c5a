"""What a fit decides by itself. A release records it, and is rebuilt from it without screening."""

from dataclasses import dataclass, field, replace

import numpy as np

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Booleans, Texts
from geoiddb.geodesy.assessment import blunders
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.surfaces.kriging.error_model import Calibration, averaged_collocation
from geoiddb.geodesy.surfaces.misfits import Misfits

#: The terrain is tried from this many benchmarks on, and kept if it leaves this share of the RMS.
POINTS_FOR_TERRAIN, TERRAIN_MUST_LEAVE = 10, 0.97


@dataclass(frozen=True)
class Decisions:
    """The defaults are those of a release that recorded only its rejected benchmarks."""

    #: By name, why screening rejected a benchmark.
    rejected: dict[str, str] = field(default_factory=dict)
    #: By name, the weights under 1, and the degrees of freedom of the tail that gave them.
    weights: dict[str, float] = field(default_factory=dict)
    tail: float | None = None
    calibration: Calibration = field(default_factory=Calibration)
    #: Whether the corrector follows the terrain, and whether the base's lineage and sigma count.
    follows_terrain: bool = False
    follows_base: bool = False

    def sound(self, names: Texts, misfits: Misfits) -> Misfits:
        """The points that are not rejected, with their weights."""
        if self.weights:
            misfits = misfits.weighted(np.array([self.weights.get(name, 1.0) for name in names]))
        if not self.follows_terrain:
            misfits = replace(misfits, terrain=None)
        return misfits[np.array([name not in self.rejected for name in names])]


def _screen_with_terrain(
    misfits: Misfits, protected: Booleans, significance: float
) -> blunders.Screening | None:
    """None unless the terrain lessens the errors left out."""
    if misfits.terrain is None or len(misfits) < POINTS_FOR_TERRAIN:
        return None
    try:
        screening = blunders.screen(misfits, protected, significance)
    except GeoidError:
        return None  # The benchmarks are all at one height, or on one even slope.
    with_it, without = (
        root_mean_square(averaged_collocation(each).left_out().errors / np.sqrt(each.variances))
        for each in (screening.sound, replace(screening.sound, terrain=None))
    )
    return screening if with_it < TERRAIN_MUST_LEAVE * without else None


def decide(
    names: Texts, misfits: Misfits, protected: Booleans, significance: float
) -> tuple[Decisions, Misfits]:
    """Screen, weigh and calibrate. Also gives the `sound` points, already solved for."""
    screening = _screen_with_terrain(misfits, protected, significance) or blunders.screen(
        replace(misfits, terrain=None), protected, significance
    )
    decisions = Decisions(
        rejected={names[i]: why for i, why in screening.blunders.items()},
        weights={names[i]: weight for i, weight in screening.weights.items()},
        tail=screening.tail,
        calibration=replace(screening.calibration, doubts_tilt=True),
        follows_terrain=screening.sound.terrain is not None,
        follows_base=True,
    )
    return decisions, screening.sound
