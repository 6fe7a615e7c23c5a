"""The families of functions that trends are made of."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geoiddb.errors import BadInput, GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.ellipsoid import GRS80
from geoiddb.geodesy.frames.positions import LocalPlane
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.geodesy.terrain import Terrain

#: Points whose spread across their line is less than this share of that along it are collinear.
THINNEST_SPREAD = 2e-3
#: Below this ratio of singular values, rounding would decide a parameter.
SMALLEST_SINGULAR_VALUE = 1e-13
#: A steady trend magnifies the benchmarks' noise by at most this, up to this share of their
#: extent beyond them.
MOST_MAGNIFICATION, SURROUNDINGS = 3.0, 0.1


@dataclass(frozen=True)
class Family:
    """Terms in their published form, as functions of a local plane, longitude and latitude."""

    name: str
    terms: tuple[str, ...]
    units: tuple[str, ...]
    columns: Callable[[LocalPlane, Floats, Floats], list[Floats]]

    def named(self, name: str) -> "Family":
        """The same terms, for a method that rests on them and that a refusal should name."""
        return replace(self, name=name)


def polynomial(degree: int) -> Family:
    """Powers of x and y, the kilometres east and north of the benchmarks' mean position."""
    powers = [(total - y, y) for total in range(degree + 1) for y in range(total + 1)]

    def columns(plane: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
        east, north = plane.project(lon, lat).T / 1000
        return [east**x * north**y for x, y in powers]

    def term(x: int, y: int) -> str:
        factors = [s if p == 1 else f"{s}^{p}" for s, p in (("x", x), ("y", y)) if p]
        return "·".join(factors) or "constant"

    name = ("bias", "plane", "quadratic")[degree] if degree < 3 else f"degree {degree} polynomial"
    units = tuple({0: "m", 1: "m/km"}.get(x + y, f"m/km^{x + y}") for x, y in powers)
    return Family(name, tuple(term(x, y) for x, y in powers), units, columns)


def _datum_shift(_: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
    lam, phi = np.radians(lon), np.radians(lat)
    return [np.ones_like(phi), np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]


def _shift_and_flattening(plane: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
    columns = _datum_shift(plane, lon, lat)
    return [*columns, columns[3] ** 2]


def _similarity(plane: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
    _, x, y, z = _datum_shift(plane, lon, lat)
    w = np.sqrt(1 - GRS80.eccentricity_squared * z**2)
    return [x, y, z, z * y / w, z * x / w, (1 - GRS80.flattening**2 * z**2) / w, z**2 / w]


_SHIFTS = ("cosB·cosL", "cosB·sinL", "sinB")
BIAS, PLANE, QUADRATIC = (polynomial(degree) for degree in range(3))
FOUR_PARAMETER = Family("four-parameter", ("constant", *_SHIFTS), ("m",) * 4, _datum_shift)
FIVE_PARAMETER = Family(
    "five-parameter", ("constant", *_SHIFTS, "sin²B"), ("m",) * 5, _shift_and_flattening
)
#: The differential similarity model of Kotsakis and Sideris, with W = √(1 − e²·sin²B).
SEVEN_PARAMETER = Family(
    "seven-parameter",
    (*_SHIFTS, "sinB·cosB·sinL/W", "sinB·cosB·cosL/W", "(1 − f²·sin²B)/W", "sin²B/W"),
    ("m",) * 7,
    _similarity,
)
TRENDS = {
    family.name: family
    for family in (BIAS, PLANE, QUADRATIC, FOUR_PARAMETER, FIVE_PARAMETER, SEVEN_PARAMETER)
}


def line(misfits: Misfits) -> Family:
    """A slope along the benchmarks' longest axis, and none across it: a plane for a corridor."""
    axis = np.linalg.svd(misfits.east_north, full_matrices=False)[2][0]
    axis = -axis if axis[0] < 0 else axis

    def columns(plane: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
        return [np.ones(len(lon)), plane.project(lon, lat) @ axis / 1000]

    towards = f"towards azimuth {np.degrees(np.arctan2(axis[0], axis[1])):.0f}°"
    return Family("line", ("constant", towards), ("m", "m/km"), columns)


def with_terrain(family: Family, terrain: Terrain) -> Family:
    """One term more: the height of the ground, in kilometres."""

    def columns(plane: LocalPlane, lon: Floats, lat: Floats) -> list[Floats]:
        return [*family.columns(plane, lon, lat), terrain.height(lon, lat) / 1000]

    terms, units = (*family.terms, "terrain"), (*family.units, "m/km")
    return Family(f"{family.name} and terrain", terms, units, columns)


def collinear(misfits: Misfits) -> bool:
    """Whether the points' spread across their line is at most `THINNEST_SPREAD` of that along."""
    along, across = np.linalg.svd(misfits.east_north, compute_uv=False)
    return bool(across <= THINNEST_SPREAD * along)


def in_a_corridor(misfits: Misfits) -> bool:
    """Whether the points are too near one line to hold a plane steady across it."""
    along, across = np.linalg.svd(misfits.east_north, compute_uv=False)
    return bool(across < along / 10) and not steady(PLANE, misfits)


class Basis:
    """A family, centred, scaled and rotated so that it is orthonormal over the weighted points."""

    def __init__(self, family: Family, misfits: Misfits) -> None:
        self.family, self._plane = family, misfits.plane
        size = len(family.terms)
        if len(misfits) <= size:
            raise BadInput(
                f"{family.name} has {size} parameters and one point is left out to judge it, so it "
                f"needs {size + 1} benchmarks, not {len(misfits)}: add some, or use "
                f"{'plane' if len(misfits) > 3 else 'bias'}"
            )
        if size > 2 and collinear(misfits):
            raise BadInput(
                f"the benchmarks are collinear, so {family.name} cannot find the tilt across their "
                "line: add one off the line, or use bias, idw or auto"
            )
        raw = misfits.whiten(self._raw(misfits.lon, misfits.lat))
        lengths = np.maximum(np.linalg.norm(raw, axis=0), np.finfo(float).tiny ** 0.5)
        left, singular, right = np.linalg.svd(raw / lengths, full_matrices=False)
        if singular[-1] < SMALLEST_SINGULAR_VALUE * singular[0]:
            raise BadInput(
                f"the benchmarks cannot tell the {size} parameters of {family.name} apart: they "
                "lie in too few places or too small an area. Add some elsewhere, or use plane"
            )
        if (left**2).sum(axis=1).max() > 1 - 1e-9:
            raise BadInput(
                f"without one of the benchmarks the rest are collinear or coincident, so "
                f"{family.name} cannot be judged: add one elsewhere, or use bias or auto"
            )
        #: Takes coefficients of this basis to the family's published parameters.
        self.to_published: Floats = right.T / singular / lengths[:, None]
        #: The whitened design matrix, whose columns are orthonormal.
        self.orthonormal: Floats = left

    def _raw(self, lon: Floats, lat: Floats) -> Floats:
        return np.stack(self.family.columns(self._plane, lon, lat), axis=-1)

    def __call__(self, lon: Floats, lat: Floats) -> Floats:
        """The design matrix in this basis, places × terms, at places in degrees."""
        return self._raw(lon, lat) @ self.to_published


def steady(family: Family, misfits: Misfits) -> bool:
    """Whether the points hold the trend still around them, and not only along a line or a ring.

    Errors left out cannot show this: they are all measured where the benchmarks are.
    """
    try:
        basis = Basis(family, misfits)
    except GeoidError:
        return False
    turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    directions = np.column_stack([np.cos(turn), np.sin(turn)])
    along = misfits.east_north @ directions.T
    rim = misfits.east_north[along.argmax(axis=0)]
    rim = rim + SURROUNDINGS * np.ptp(along, axis=0).max() * directions
    lon, lat = misfits.plane.unproject(((rim + rim[:, None]) / 2).reshape(-1, 2)).T
    return bool(np.linalg.norm(basis(lon, lat), axis=1).max() <= MOST_MAGNIFICATION)
