"""Height anomalies from point to point: along baselines, along a line, and from deflections."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames.ellipsoid import WGS84, east_north_up
from geoiddb.geodesy.networks.blocks import up_variance

ARC_SECOND = np.radians(1 / 3600)


def chord(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Floats:
    """The geocentric vector in metres from the first place to the second, on WGS 84."""
    return WGS84.to_geocentric(lon2, lat2, 0) - WGS84.to_geocentric(lon1, lat1, 0)


def ellipsoidal_differences(
    origin: Floats, vector: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """h(origin + vector) − h(origin) on WGS 84, for geocentric metres, and its variance in m².

    The variance is that along the vertical at the middle of each baseline.
    """
    lon, lat, _ = WGS84.to_geodetic(origin + vector / 2)
    rise = WGS84.to_geodetic(origin + vector)[2] - WGS84.to_geodetic(origin)[2]
    return rise, up_variance(lon, lat, covariance)


def deflections(
    lon: Floats, lat: Floats, astronomic_lon: Floats, astronomic_lat: Floats
) -> tuple[Floats, Floats]:
    """The deflection of the vertical in arc seconds: ξ = Φ − φ and η = (Λ − λ)·cos φ.

    The geodetic λ, φ and the astronomic Λ, Φ are degrees.
    """
    east = (astronomic_lon - lon + 180) % 360 - 180
    return 3600 * (astronomic_lat - lat), 3600 * east * np.cos(np.radians(lat))


def astrogeodetic_differences(
    start: Integers, end: Integers, lon: Floats, lat: Floats, xi: Floats, eta: Floats
) -> Floats:
    """ΔN = −(ξ̄·cos A + η̄·sin A)·S in metres over each leg: Helmert's astronomical levelling.

    ξ̄ and η̄ are the means of the deflections at its ends, given in arc seconds. A is its azimuth
    and S its chord.
    """
    axes = east_north_up(lon, lat)
    tilt = (eta[:, None] * axes[:, 0] + xi[:, None] * axes[:, 1]) * ARC_SECOND
    leg = chord(lon[start], lat[start], lon[end], lat[end])
    return -np.einsum("ni,ni->n", (tilt[start] + tilt[end]) / 2, leg)


def neighbouring_legs(lon: Floats, lat: Floats) -> tuple[Integers, Integers]:
    """Pairs of stations with no third in the circle between them (the Gabriel graph).

    Along a profile these are the consecutive stations, in whatever order they were listed.
    """
    from scipy.spatial import Delaunay, KDTree  # slow to import, and seldom needed

    xyz = WGS84.to_geocentric(lon, lat, 0)
    middle_lon, middle_lat, _ = WGS84.to_geodetic(xyz.mean(axis=0))
    plane = (xyz - xyz[0]) @ east_north_up(middle_lon, middle_lat)[:2].T
    if len(lon) < 5:
        start, end = np.triu_indices(len(lon), 1)
    else:
        corners = Delaunay(plane, qhull_options="QJ").simplices
        sides = np.stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()], axis=1)
        start, end = np.unique(np.sort(sides, axis=1), axis=0).T
    clear, _ = KDTree(plane).query((plane[start] + plane[end]) / 2)
    kept = clear >= (0.5 - 1e-6) * np.linalg.norm(plane[end] - plane[start], axis=1)
    return start[kept], end[kept]


@dataclass(frozen=True, eq=False)
class AlongLine:
    """Where points lie against a line: how far along it, and how far beside it."""

    #: 0 at the first end and 1 at the second.
    fraction: Floats
    #: Metres to the side of the line.
    offset: Floats


def along_line(lon: Floats, lat: Floats, end_lon: Floats, end_lat: Floats) -> AlongLine:
    """Where points lie against the line between two ends."""
    line = chord(end_lon[0], end_lat[0], end_lon[1], end_lat[1])
    points = chord(end_lon[0], end_lat[0], lon, lat)
    side = np.cross(line, east_north_up(end_lon, end_lat)[:, 2].sum(axis=0))
    return AlongLine(points @ line / (line @ line), np.abs(points @ side) / np.linalg.norm(side))


def carried_variance(weight: Floats, to_point: Floats, between: Floats) -> Floats:
    """The variance in m² of a weighted mean of heights carried from several bases.

        Σ wᵢ·to_pointᵢ − ½·ΣΣ wᵢ·wⱼ·betweenᵢⱼ

    `weight` and `to_point`, the variance of carrying from a base, are points × bases. `between` is
    the same variance from base to base, points × bases × bases. Bases that stand close together
    share their error, and so count for little more than one.
    """
    shared = np.einsum("pa,pab,pb->p", weight, between, weight) / 2
    return np.maximum(np.sum(weight * to_point, axis=1) - shared, 0)


def disagreement(offset: Floats, between: Floats) -> Floats:
    """For each point, how many times its bases' `offset`s scatter more than `between` allows.

    It is a ratio of variances, and never below one.
    """
    first, second = np.triu_indices(offset.shape[1], 1)
    if not len(first):
        return np.ones(len(offset))
    squares = (offset[:, first] - offset[:, second]) ** 2
    return np.maximum((squares / np.maximum(between[:, first, second], 1e-12)).mean(axis=1), 1)
