"""The values that a corrector is fitted to, with what is known of their noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.frames.positions import LocalPlane, in_space
from geoiddb.geodesy.terrain import Terrain


def variances_of(covariance: Floats) -> Floats:
    """The diagonal of a covariance, which is either a matrix or already its diagonal."""
    return covariance if covariance.ndim == 1 else np.diag(covariance)


def as_matrix(covariance: Floats) -> Floats:
    """A covariance as a full matrix, whichever form it has."""
    return np.diag(covariance) if covariance.ndim == 1 else covariance


def subset(covariance: Floats, which: Booleans | Integers) -> Floats:
    """The covariance of some of the points, in the form that it had."""
    return covariance[which] if covariance.ndim == 1 else covariance[np.ix_(which, which)]


def times(covariance: Floats, columns: Floats) -> Floats:
    """The product of a covariance, in either form, with a vector or a matrix."""
    return (covariance * columns.T).T if covariance.ndim == 1 else covariance @ columns


@dataclass(frozen=True, eq=False)
class Misfits:
    """Metres at scattered points."""

    lon: Floats
    lat: Floats
    value: Floats
    #: The covariance of the noise up to a factor, a typical point having 1: variances or a matrix.
    noise: Floats
    #: The stated variance of measuring a typical point, in m². No fit claims less noise.
    measuring_variance: float = 0.0
    #: What `weighted` has added to the variances in `noise`.
    added_noise: Floats | None = None
    #: What averaged collocation may follow, beside the position.
    terrain: Terrain | None = None

    @classmethod
    def of(
        cls,
        lon: ArrayLike,
        lat: ArrayLike,
        value: ArrayLike,
        covariance: Floats | None = None,
        measuring_variance: float = 0.0,
    ) -> "Misfits":
        """Without a covariance, the points weigh alike."""
        lons, lats, values = (np.asarray(each, float) for each in (lon, lat, value))
        noise = np.ones(len(values)) if covariance is None else covariance
        return cls(lons, lats, values, noise / np.median(variances_of(noise)), measuring_variance)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, which: Booleans | Integers) -> "Misfits":
        lon, lat, value = self.lon[which], self.lat[which], self.value[which]
        noise, added = subset(self.noise, which), self.added_noise
        added = None if added is None else added[which]
        return replace(self, lon=lon, lat=lat, value=value, noise=noise, added_noise=added)

    @property
    def variances(self) -> Floats:
        """The diagonal of `noise`."""
        return variances_of(self.noise)

    @property
    def usual_noise(self) -> Floats:
        """The `variances` as they were before `weighted`."""
        return self.variances - (0 if self.added_noise is None else self.added_noise)

    def weighted(self, weights: Floats) -> "Misfits":
        """With the variance of each point's noise divided by its weight, which is at most 1."""
        added = self.variances * (1 / weights - 1)
        noise = self.noise + (added if self.noise.ndim == 1 else np.diag(added))
        return replace(self, noise=noise, added_noise=added)

    @cached_property
    def plane(self) -> LocalPlane:
        """The local plane about the points' mean position."""
        return LocalPlane.around(self.lon, self.lat)

    @cached_property
    def east_north(self) -> Floats:
        """The points in that plane: n × 2, in metres."""
        return self.plane.project(self.lon, self.lat)

    @cached_property
    def xyz(self) -> Floats:
        """The points on the ellipsoid: n × 3, in geocentric metres."""
        return in_space(self.lon, self.lat)

    @cached_property
    def _noise_root(self) -> Floats:
        return np.sqrt(self.noise) if self.noise.ndim == 1 else np.linalg.cholesky(self.noise)

    def whiten(self, columns: Floats, transposed: bool = False) -> Floats:
        """L⁻¹, or L⁻ᵀ, times the columns, where the noise is L·Lᵀ."""
        if self.noise.ndim == 1:
            return times(1 / self._noise_root, columns)
        return solve_triangular(self._noise_root, columns, lower=True, trans=int(transposed))

    def solve(self, columns: Floats) -> Floats:
        """The inverse of the noise, times the columns."""
        return self.whiten(self.whiten(columns), transposed=True)
