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
        """f = (a − b) / a, for the semi-axes a and b."""
        return 1 / self.inverse_flattening

    @property
    def eccentricity_squared(self) -> float:
        """e² = f·(2 − f), the square of the first eccentricity."""
        return self.flattening * (2 - self.flattening)

    def prime_vertical_radius(self, lat: ArrayLike) -> Floats:
        """N = a / √(1 − e²·sin²φ): the radius of curvature across the meridian, in metres."""
        sine = np.sin(np.radians(lat))
        return self.semi_major_axis / np.sqrt(1 - self.eccentricity_squared * sine**2)

    def to_geocentric(self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike) -> Floats:
        """X, Y, Z in metres, along a last axis of length three.

            X = (N + h)·cos φ·cos λ    Y = (N + h)·cos φ·sin λ    Z = (N·(1 − e²) + h)·sin φ

        >>> WGS84.to_geocentric(0, 90, 0).round(4).tolist()  # the semi-minor axis
        [0.0, 0.0, 6356752.3142]
        """
        radius = self.prime_vertical_radius(lat)
        lam, phi, up = np.radians(lon), np.radians(lat), np.asarray(height, dtype=float)
        across = (radius + up) * np.cos(phi)
        z = (radius * (1 - self.eccentricity_squared) + up) * np.sin(phi)
        return np.stack(np.broadcast_arrays(across * np.cos(lam), across * np.sin(lam), z), -1)

    def to_geodetic(self, xyz: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Longitude and latitude in degrees, and ellipsoidal height in metres.

        Three rounds of Bowring's iteration, with p = √(X² + Y²) and the reduced latitude β:

            tan φ = (Z + e²·a·sin³β / (1 − f)) / (p − e²·a·cos³β)    tan β = (1 − f)·tan φ
            h = p·cos φ + Z·sin φ − a·√(1 − e²·sin²φ)
        """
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
