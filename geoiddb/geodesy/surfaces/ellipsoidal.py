"""The ellipsoidal surface N² = A·x² + B·y² + C, about the benchmarks' mean position."""

from dataclasses import replace

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import LocalPlane
from geoiddb.geodesy.surfaces.base import Parameter, Surface
from geoiddb.geodesy.surfaces.leave_out import LeftOut
from geoiddb.geodesy.surfaces.terms import Family
from geoiddb.geodesy.surfaces.trend import Trend


def _squares(plane: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
    east, north = plane.project(lon, lat).T / 1000
    return [east**2, north**2, np.ones_like(east)]


SQUARES = Family("ellipsoidal", ("A", "B", "C"), ("m²/km²", "m²/km²", "m²"), _squares)


class Ellipsoidal(Surface):
    """Lambrou and Pantazis's surface: least squares on N², with x east and y north in km."""

    name = "ellipsoidal"

    def _fit(self) -> None:
        value = self.misfits.value
        if value.min() < 0 < value.max():
            raise BadInput(
                f"ellipsoidal fits N², so it cannot follow an N that changes sign, and these run "
                f"from {value.min():.3f} to {value.max():.3f} m: use quadratic or auto"
            )
        self._sign = -1.0 if value.min() < 0 else 1.0
        self._squared = Trend(SQUARES).fit(replace(self.misfits, value=value**2))

    def _root(self, squared: Floats) -> Floats:
        """Where N² falls below zero the surface stays at zero, and its sigma shows it."""
        return self._sign * np.sqrt(np.maximum(squared, 0))

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """±√(A·x² + B·y² + C) in metres, with the sign of the misfits."""
        return self._root(self._squared.values(lon, lat))

    def left_out(self) -> LeftOut:
        """Each N minus the root of the N² that the other points predict, in metres."""
        value, squared = self.misfits.value, self._squared.left_out()
        return LeftOut(value - self._root(value**2 - squared.errors), squared.redundancy)

    def parameters(self) -> list[Parameter]:
        """A and B in m²/km², and C in m²."""
        return self._squared.parameters()
