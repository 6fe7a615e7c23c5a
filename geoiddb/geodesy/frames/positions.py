"""Scattered points on the ellipsoid: distances, a local plane, and compact groups."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames.ellipsoid import GRS80

#: Marks closer than this, in metres, stand in one place as far as a geoid can tell.
SAME_PLACE = 0.5
#: Matrices are made in slices of about this many numbers, which stay in the processor's cache.
SLICE = 60_000


def in_space(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Geocentric metres on the ellipsoid. Their chords keep every covariance function valid."""
    return GRS80.to_geocentric(lon, lat, 0.0)


def slices(places: int, points: int) -> Iterator[slice]:
    """The rows, a few at a time, of a matrix of distances from places to points."""
    step = max(SLICE // points, 16)
    return (slice(start, start + step) for start in range(0, places, step))


def typical_spacing(xyz: Floats) -> float:
    """The median distance from a place to its nearest in metres, and at least `SAME_PLACE`."""
    places = np.unique(xyz.round(3), axis=0)
    return max(float(np.median(KDTree(places).query(places, k=2)[0][:, 1])), SAME_PLACE)


def diameter(xyz: Floats) -> float:
    """Twice the largest distance from the centroid, in metres."""
    return 2 * float(np.linalg.norm(xyz - xyz.mean(axis=0), axis=1).max())


@dataclass(frozen=True)
class LocalPlane:
    """East and north metres from an origin, linear in longitude and latitude."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: Floats, lat: Floats) -> "LocalPlane":
        """With its origin at the points' mean, on whichever side of the antimeridian they lie."""
        rough = cls(float(np.angle(np.exp(1j * np.radians(lon)).sum(), deg=True)), 0.0)
        return cls(float(rough.unwrap(lon).mean()), float(lat.mean()))

    @property
    def metres_per_degree(self) -> Floats:
        """N·cos φ·π/180 along the origin's parallel and M·π/180 along its meridian, on GRS 80.

        >>> LocalPlane(0, 0).metres_per_degree.round().tolist()
        [111319.0, 110574.0]
        """
        across = float(GRS80.prime_vertical_radius(self.lat))
        along = across**3 * (1 - GRS80.eccentricity_squared) / GRS80.semi_major_axis**2
        return np.radians([across * np.cos(np.radians(self.lat)), along])

    def unwrap(self, lon: Floats) -> Floats:
        """Longitudes within 180° of the origin's."""
        return lon - 360 * np.round((lon - self.lon) / 360)

    def project(self, lon: Floats, lat: Floats) -> Floats:
        """Degrees from the origin times `metres_per_degree`: east and north along a last axis."""
        degrees = np.stack([self.unwrap(lon) - self.lon, lat - self.lat], axis=-1)
        return degrees * self.metres_per_degree

    def unproject(self, east_north: Floats) -> Floats:
        """The inverse of `project`: longitude and latitude in degrees, along a last axis."""
        return east_north / self.metres_per_degree + [self.lon, self.lat]


def compact_groups(east_north: Floats, count: int) -> list[Integers]:
    """Indices of `count` groups of like size, made by cutting across the longer side."""

    def split(members: Integers, parts: int) -> list[Integers]:
        if parts == 1:
            return [members]
        points = east_north[members]
        order = members[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
        cut = len(members) * (parts // 2) // parts
        return split(order[:cut], parts // 2) + split(order[cut:], parts - parts // 2)

    return split(np.arange(len(east_north)), min(count, len(east_north)))


def evenly(count: int, most: int) -> Integers:
    """Indices of at most `most` of `count` things, at equal steps."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def spread_out(xyz: Floats, count: int) -> Integers:
    """Indices of `count` points, each the farthest from those taken before it."""
    distance = np.linalg.norm(xyz - xyz.mean(axis=0), axis=1)
    taken: list[int] = []
    for _ in range(min(count, len(xyz))):
        taken.append(int(distance.argmax()))
        to_newest = np.linalg.norm(xyz - xyz[taken[-1]], axis=1)
        distance = to_newest if len(taken) == 1 else np.minimum(distance, to_newest)
    return np.unique(taken)
