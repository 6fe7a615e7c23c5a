"""Benchmarks that are already inside the base of a fit, found by their positions.

Leaving such a benchmark out of the fit does not leave it out of the base, which has been drawn
towards it. Each earlier fit recorded by how much: the error without the mark, less its residual.
That pull is given back to the mark's error, as far as no independent benchmark nearby undoes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geoiddb.geodesy.arrays import Booleans, Floats, Integers, Texts
from geoiddb.geodesy.assessment.figures import Point
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.surfaces.kriging.base_error import BaseError

#: A benchmark stands in for one of the base within this share of the way to the next, but always
#: within the first of these metres and never beyond the second. Frames differ by hundreds.
SHARE_OF_SPACING, ALWAYS_SAME, NEVER_SAME = 0.25, 10.0, 600.0


@dataclass(frozen=True)
class Ancestor:
    """A fitted release under the base of a fit, or that base itself."""

    label: str
    #: The benchmarks that it was fitted to.
    points: Sequence[Point]
    #: Whether their errors already allow for the releases under it.
    whole: bool


@dataclass(frozen=True, eq=False)
class Lineage:
    """The fitted releases from a base downwards, and the base's grid if that has sigmas."""

    ancestors: Sequence[Ancestor] = ()
    grid: Grid | None = None
    #: Whether the base fits the benchmarks too well for any to be independent of it.
    too_good: bool = False


@dataclass(frozen=True, eq=False)
class Heritage:
    """What a fit takes over from its base. The arrays run along its benchmarks."""

    #: The nearest release that holds each benchmark, or None.
    holder: Texts
    #: What the error left out would be larger by, had the base not held it, in metres.
    pull: Floats
    #: And the least sigma of that error.
    sigma: Floats
    base_error: BaseError

    @property
    def shared(self) -> Booleans:
        """Which benchmarks are inside the base."""
        return np.not_equal(self.holder, np.array(None))


def _matches(theirs: Floats, ours: Floats) -> tuple[Booleans, Integers]:
    """Which of our places are one of theirs, and the index of their nearest."""
    places = KDTree(np.unique(theirs.round(), axis=0))
    spacing = places.query(theirs, k=2)[0][:, 1]
    distance, nearest = KDTree(theirs).query(ours)
    return distance <= (SHARE_OF_SPACING * spacing).clip(ALWAYS_SAME, NEVER_SAME)[nearest], nearest


def trace(xyz: Floats, fitted: Booleans, lineage: Lineage) -> Heritage:
    """Follow benchmarks at geocentric places. Only the `fitted` can show the base's error."""
    holder = np.full(len(xyz), None)
    inside: list[Floats] = [np.empty((0, 3))]
    (pull, variance), (settled, shared) = np.zeros((2, len(xyz))), np.zeros((2, len(xyz)), bool)
    for ancestor in lineage.ancestors:
        rows = np.array([(p.lon, p.lat, p.error - p.residual, p.sigma) for p in ancestor.points])
        inside.append(in_space(rows[:, 0], rows[:, 1]))
        same, nearest = _matches(inside[-1], xyz)
        counted = same & ~settled
        pull[counted] += rows[nearest[counted], 2]
        variance[counted] = np.maximum(variance, rows[nearest, 3] ** 2)[counted]
        holder[same & ~shared] = ancestor.label
        shared |= same
        settled |= same & ancestor.whole
    base_error = BaseError(
        lineage.grid,
        np.vstack(inside),
        xyz[fitted & ~shared & (not lineage.too_good)],
        float(np.mean(~shared[fitted])),
    )
    share = np.sqrt(base_error.unseen(xyz))
    return Heritage(holder, share * pull, share * np.sqrt(variance), base_error)
