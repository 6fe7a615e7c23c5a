"""The shape that every method shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import SAME_PLACE, diameter
from geoiddb.geodesy.surfaces.kriging.error_model import ErrorModel
from geoiddb.geodesy.surfaces.leave_out import LeftOut
from geoiddb.geodesy.surfaces.misfits import Misfits

#: One to leave out, and two to show a scatter.
LEAST_POINTS = 3


class Prediction(NamedTuple):
    """A corrector's values and their standard errors, in metres."""

    value: Floats
    sigma: Floats


@dataclass(frozen=True)
class Parameter:
    """A coefficient of a trend, with its standard error, both in `unit`."""

    name: str
    value: float
    sigma: float | None = None
    unit: str = "m"


def check_enough(misfits: Misfits) -> None:
    """Refuse points that are too few for any method, or all in one place."""
    if len(misfits) < LEAST_POINTS:
        raise BadInput(
            f"too few benchmarks to fit: {len(misfits)}. It takes at least {LEAST_POINTS} to "
            "find a bias and judge it, and 4 not in a line for a plane"
        )
    if diameter(misfits.xyz) < SAME_PLACE:
        raise BadInput(
            f"all {len(misfits)} benchmarks are coincident, in one place: check their "
            "coordinates, or add some elsewhere"
        )


class Surface(ABC):
    """A corrector. A method supplies its values and its errors left out; sigma follows."""

    name: str
    misfits: Misfits

    def fit(self, misfits: Misfits) -> Self:
        """Fit this surface to the misfits, in place of any earlier fit, and return it."""
        check_enough(misfits)
        self.misfits = misfits
        self.__dict__.pop("error_model", None)
        self._fit()
        return self

    def predict(self, lon: ArrayLike, lat: ArrayLike) -> Prediction:
        """Values and their standard errors in metres, in the shape of the coordinates."""
        lons, lats = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
        values = self.values(lons.ravel(), lats.ravel())
        sigma = self.error_model.sigma(lons.ravel(), lats.ravel(), values)
        return Prediction(values.reshape(lons.shape), sigma.reshape(lons.shape))

    @cached_property
    def error_model(self) -> ErrorModel:
        """What gives the sigmas. It depends on the misfits alone, and not on the method."""
        return ErrorModel(self.misfits)

    @abstractmethod
    def _fit(self) -> None: ...

    @abstractmethod
    def values(self, lon: Floats, lat: Floats) -> Floats:
        """The corrector in metres, at a flat list of places in degrees."""

    @abstractmethod
    def left_out(self) -> LeftOut:
        """Leave-one-out errors, with whatever the method chooses chosen without the point, too."""

    def parameters(self) -> list[Parameter]:
        """The coefficients of the method's trend, if it has one."""
        return []

    def describe(self) -> str:
        """The method, with what it chose."""
        return self.name


class Contender(Surface):
    """A method that can take part in a choice which is itself cross-validated."""

    @abstractmethod
    def pair_errors(self) -> Floats:
        """At [i, j], the error at j in metres when both i and j are left out."""
