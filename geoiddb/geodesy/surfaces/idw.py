"""Inverse distance weighting."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import in_space, slices
from geoiddb.geodesy.surfaces.base import Contender
from geoiddb.geodesy.surfaces.leave_out import LeftOut

#: Distances count as at least this, in metres, so that a benchmark's own weight is finite.
NEAREST = 1e-3


class InverseDistance(Contender):
    """The mean of the values with weights distance^−power: Shepard's method.

    With `fade`, in kilometres, it is multiplied by (1 − (d/fade)²)², for the distance d to the
    nearest benchmark, and is zero beyond.
    """

    name = "idw"

    def __init__(self, power: float = 2.0, fade: float | None = None) -> None:
        if not 1 <= power <= 4:
            raise BadInput(f"the power of idw is {power:g}: give `power=` from 1 to 4")
        if fade is not None and not 0 < fade < np.inf:
            raise BadInput("idw fades over a distance: give `fade=` in kilometres, above zero")
        self.power, self.fade = power, fade

    def _fit(self) -> None:
        pass

    def _squared_distances(self, xyz: Floats) -> Iterator[tuple[slice, Floats]]:
        for part in slices(len(xyz), len(self.misfits)):
            squared = cdist(xyz[part], self.misfits.xyz, "sqeuclidean")
            yield part, np.maximum(squared, NEAREST**2, out=squared)

    def _mean(self, squared: Floats) -> Floats:
        weights = squared ** (-self.power / 2)
        mean = weights @ self.misfits.value / weights.sum(axis=-1)
        if self.fade is None:
            return mean
        return mean * np.maximum(1 - squared.min(axis=-1) / (1000 * self.fade) ** 2, 0) ** 2

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Σw·y / Σw in metres, with w = chord^−power, and faded if that was asked."""
        values = np.empty(len(lon))
        for part, squared in self._squared_distances(in_space(lon, lat)):
            values[part] = self._mean(squared)
        return values

    def _without_own(self) -> Iterator[tuple[slice, Floats]]:
        for part, squared in self._squared_distances(self.misfits.xyz):
            np.fill_diagonal(squared[:, part], np.inf)
            yield part, squared

    def left_out(self) -> LeftOut:
        """Each value minus the weighted mean of the others, in metres. There is no redundancy."""
        predicted = np.concatenate([self._mean(squared) for _, squared in self._without_own()])
        return LeftOut(self.misfits.value - predicted, np.zeros(len(predicted)))

    def pair_errors(self) -> Floats:
        """At [i, j], value j minus the weighted mean there of all but i and j, in metres."""
        squared = np.concatenate([squared for _, squared in self._without_own()])
        absent = np.where(np.eye(len(squared)), np.inf, 0)
        return np.array([self.misfits.value - self._mean(squared + row) for row in absent])

    def describe(self) -> str:
        """The power, and the distance of fading."""
        fading = f", fading to zero at {self.fade:g} km" if self.fade else ""
        return f"idw with power {self.power:g}{fading}"
