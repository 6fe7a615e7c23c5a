"""The part of a base model's own error that the benchmarks of a fit cannot see.

A benchmark that the base was fitted to shows none of it, and one that it was not shows it only
nearby. What stays unseen is a floor under the sigma of the fit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import diameter, in_space, typical_spacing
from geoiddb.geodesy.grid import Grid


@dataclass(frozen=True, eq=False)
class BaseError:
    """The base's sigmas, with the places in geocentric metres that decide where they count."""

    grid: Grid | None
    #: The benchmarks that the base, or any base under it, was fitted to.
    inside: Floats
    #: Those of this fit that are not among them.
    independent: Floats
    #: Their share of this fit's benchmarks. The others hold the fit to the base.
    share: float

    @cached_property
    def _trees(self) -> tuple[KDTree, KDTree]:
        return KDTree(self.inside), KDTree(self.independent)

    @cached_property
    def _least_reach(self) -> float:
        if len(self.inside) > 1:
            return typical_spacing(self.inside)
        return max(diameter(self.independent), 1.0) if len(self.independent) else 1.0

    def unseen(self, xyz: Floats) -> Floats:
        """The share of the base's variance: 1 − e^−(d/L)².

        d is the distance to an independent benchmark, and L the reach of the base's errors: the
        spacing of its own benchmarks, or the distance to them. If it has none, L is the extent of
        the independent ones. It is shortened by the square of their `share`.
        """
        inside, independent = self._trees
        reach = np.maximum(inside.query(xyz)[0] if inside.n else 0, self._least_reach)
        return 1 - np.exp(-((independent.query(xyz)[0] / (reach * max(self.share**2, 0.01))) ** 2))

    def floor(self, lon: Floats, lat: Floats) -> Floats:
        """The least variance of the fit at places in degrees, in m²."""
        if self.grid is None:
            return np.zeros(len(lon))
        return (
            self.unseen(in_space(lon, lat)) * np.nan_to_num(self.grid.sample_sigma(lon, lat)) ** 2
        )
