"""Reference ellipsoids, and geodetic against geocentric coordinates on them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid of revolution. Lengths are metres and angles degrees."""

    name: str
    semi_major_axis: float
    inverse_flattening: float

    @property
    def flattening(self) -> float:
        return 1 / self.inverse_flattening

    @property
    def eccentricity_squared(self) -> float:
        return self.flattening * (2 - self.flattening)

    def prime_vertical_radius(self, lat: ArrayLike) -> Floats:
        sine = np.sin(np.radians(lat))
        return self.semi_major_axis / np.sqrt(1 - self.eccentricity_squared * sine**2)

    def to_geocentric(self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike) -> Floats:
        """X, Y, Z along a last axis of length three."""
        radius = self.prime_vertical_radius(lat)
        lam, phi, up = np.radians(lon), np.radians(lat), np.asarray(height, dtype=float)
        across = (radius + up) * np.cos(phi)
        z = (radius * (1 - self.eccentricity_squared) + up) * np.sin(phi)
        return np.stack(np.broadcast_arrays(across * np.cos(lam), across * np.sin(lam), z), -1)

    def to_geodetic(self, xyz: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Longitude, latitude and ellipsoidal height, by Bowring's iteration."""
        x, y, z = np.moveaxis(np.asarray(xyz, dtype=float), -1, 0)
        a, e2, ratio = self.semi_major_axis, self.eccentricity_squared, 1 - self.flattening
        across = np.hypot(x, y)
        reduced = np.arctan2(z, ratio * across)
        for _ in range(3):
            phi = np.arctan2(
                z + e2 * a / ratio * np.sin(reduced) ** 3, across - e2 * a * np.cos(reduced) ** 3
            )
            reduced = np.arctan2(ratio * np.sin(phi), np.cos(phi))
        height = across * np.cos(phi) + z * np.sin(phi) - a * np.sqrt(1 - e2 * np.sin(phi) ** 2)
        return np.degrees(np.arctan2(y, x)), np.degrees(phi), height


def east_north_up(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """The 3 × 3 rotations whose rows are the local east, north and up in geocentric axes."""
    lam, phi = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    east = [-np.sin(lam), np.cos(lam), np.zeros_like(lam)]
    north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    up = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    return np.stack([np.stack(axis, -1) for axis in (east, north, up)], -2)


WGS84 = Ellipsoid("WGS 84", 6378137.0, 298.257223563)  # EPSG:7030
GRS80 = Ellipsoid("GRS 1980", 6378137.0, 298.257222101)  # EPSG:7019
