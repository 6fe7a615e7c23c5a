"""The normal gravity field of a level ellipsoid, and what a gravity model adds to it.

The formulas are the closed ones of the Geodetic Reference System 1980.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.ellipsoid import GRS80, WGS84, Ellipsoid

#: Past this degree the normal field's terms are below a nanometre of height.
_LAST_ZONAL = 20


def position(degree: int, order: int, max_degree: int) -> int:
    """The index of a coefficient: all degrees of order 0, then of order 1, and so on."""
    return order * (2 * max_degree + 1 - order) // 2 + degree


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A potential in fully normalised spherical harmonics, laid out by `position`."""

    #: GM, in m³/s².
    gravity_constant: float
    radius: float
    degree: int
    cosine: Floats
    sine: Floats


@dataclass(frozen=True)
class NormalField:
    """The field of a spinning ellipsoid whose surface is level."""

    ellipsoid: Ellipsoid
    #: GM, in m³/s².
    gravity_constant: float
    #: In radians a second.
    angular_velocity: float = 7.292115e-5

    @property
    def _axes(self) -> tuple[float, float]:
        major = self.ellipsoid.semi_major_axis
        return major, major * (1 - self.ellipsoid.flattening)

    @property
    def _second_eccentricity(self) -> float:
        squared = self.ellipsoid.eccentricity_squared
        return math.sqrt(squared / (1 - squared))

    @property
    def _spin(self) -> tuple[float, float, float]:
        """The textbooks' m, q0 and q0′."""
        (a, b), e = self._axes, self._second_eccentricity
        m = (self.angular_velocity * a) ** 2 * b / self.gravity_constant
        # As series, because their closed forms lose half the digits to cancellation.
        terms = [(-1) ** (n + 1) * e ** (2 * n) / ((2 * n + 1) * (2 * n + 3)) for n in range(1, 10)]
        return m, 2 * e * sum(n * term for n, term in enumerate(terms, start=1)), 6 * sum(terms)

    @property
    def potential(self) -> float:
        """The potential on the ellipsoid in m²/s²: U0 = GM·arctan(e′)/(b·e′) + ω²·a²/3.

        >>> round(NORMAL_FIELDS["grs80"].potential, 2)
        62636860.85
        """
        (a, b), e = self._axes, self._second_eccentricity
        return self.gravity_constant * math.atan(e) / (b * e) + (self.angular_velocity * a) ** 2 / 3

    def gravity(self, lat: ArrayLike) -> Floats:
        """Normal gravity on the ellipsoid in m/s², at latitudes φ in degrees.

        Somigliana's formula, from the gravity γe at the equator and γp at the poles:

            γ = (a·γe·cos²φ + b·γp·sin²φ) / √(a²·cos²φ + b²·sin²φ)
        """
        (a, b), (m, q, q_prime) = self._axes, self._spin
        ratio = m * self._second_eccentricity * q_prime / q
        equator = self.gravity_constant / (a * b) * (1 - m - ratio / 6)
        pole = self.gravity_constant / a**2 * (1 + ratio / 3)
        cos2, sin2 = np.cos(np.radians(lat)) ** 2, np.sin(np.radians(lat)) ** 2
        return (a * equator * cos2 + b * pole * sin2) / np.sqrt(a**2 * cos2 + b**2 * sin2)

    def zonal(self, degree: int) -> float:
        """The fully normalised coefficient of the even degree 2n and order 0: −J2n / √(4n + 1).

            J2n = (−1)ⁿ⁺¹·3·e²ⁿ·(1 − n + 5n·J2/e²) / ((2n + 1)·(2n + 3))

        >>> round(-NORMAL_FIELDS["grs80"].zonal(2) * 5**0.5, 10)  # J2, which defines GRS 80
        0.00108263
        """
        n, e2, (m, q, _) = degree // 2, self.ellipsoid.eccentricity_squared, self._spin
        j2 = e2 / 3 * (1 - 2 / 15 * m * self._second_eccentricity / q)
        plain = (-1) ** n * 3 * e2**n * (1 - n + 5 * n * j2 / e2) / ((2 * n + 1) * (2 * n + 3))
        return plain / math.sqrt(2 * degree + 1)

    def disturbing(self, model: Coefficients) -> Coefficients:
        """The model less this field, in the model's GM and radius. Degree 0 keeps the GMs' gap."""
        cosine = model.cosine.copy()
        for degree in range(0, min(model.degree, _LAST_ZONAL) + 1, 2):
            scale = (self.ellipsoid.semi_major_axis / model.radius) ** degree
            scale *= self.gravity_constant / model.gravity_constant
            cosine[position(degree, 0, model.degree)] -= scale * self.zonal(degree)
        return replace(model, cosine=cosine)


NORMAL_FIELDS = {
    "wgs84": NormalField(WGS84, 3.986004418e14),
    "grs80": NormalField(GRS80, 3.986005e14),
}


def normal_gravity(lat: ArrayLike) -> Floats:
    """On the GRS 80 ellipsoid in m/s², by Somigliana's formula, at latitudes in degrees.

    >>> normal_gravity([0, 90]).round(8).tolist()
    [9.78032677, 9.83218637]
    """
    return NORMAL_FIELDS["grs80"].gravity(lat)
