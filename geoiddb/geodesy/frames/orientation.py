"""Orient an ellipsoid to a country's quasigeoid, and carry a global model onto it.

The method is that of Ha Minh Hoa (2017) for VIGAC2017. A = (cosB·cosL, cosB·sinL, sinB) is the
upward normal, so a shift d of the coordinates raises ellipsoidal heights by A·d.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.conventions import W0_GLOBAL
from geoiddb.geodesy.frames.ellipsoid import WGS84, east_north_up
from geoiddb.geodesy.frames.helmert_estimation import HelmertEstimate
from geoiddb.geodesy.frames.transformation import Transformation
from geoiddb.geodesy.gravity.normal_field import NORMAL_FIELDS
from geoiddb.geodesy.grid import Bounds, Grid

#: Above this, the area is too small: it is the Earth's radius over a spread of about 65 km.
DILUTION_LIMIT = 100.0
#: In degrees. Over a wider cell, A·d curves by more than 0.2 mm.
_WIDEST_STEP = 0.1


@dataclass(frozen=True)
class DatumOffset:
    """D0, the height of the national datum above the global geoid, and the same as potential."""

    d0: float
    w0_global: float
    w0_local: float
    #: None where the value was given.
    d0_sigma: float | None = None
    w0_local_sigma: float | None = None
    #: The potential of the base's own zero level. None where it is taken to be `w0_global`.
    w0_base: float | None = None
    #: The height of the global geoid above that level. The mean misfit is this + D0 + C.
    base_offset: float = 0.0


def datum_offset(
    mean_misfit: float,
    sigma: float,
    lat: ArrayLike,
    *,
    d0: float | None = None,
    w0_local: float | None = None,
    w0_global: float = W0_GLOBAL,
    w0_base: float | None = None,
) -> DatumOffset:
    """D0 = (W0 global − W0 local) / γ in metres, for potentials in m²/s².

    It follows from whichever is given, or else from the mean misfit, which is the height of the
    datum above the base's level, `w0_base`. γ is the mean normal gravity over `lat`. For Hon Dau,
    Ha Minh Hoa (2017) has 0.890 m:

    >>> round(datum_offset(0, 0, 20.67, w0_local=62_636_847.2911).d0, 3)
    0.89
    """
    gravity = float(np.mean(NORMAL_FIELDS["grs80"].gravity(lat)))
    offset = 0.0 if w0_base is None else (w0_base - w0_global) / gravity
    sigmas: tuple[float | None, float | None] = (None, None)
    if w0_local is not None:
        d0 = (w0_global - w0_local) / gravity
    elif d0 is None:
        d0, sigmas = mean_misfit - offset, (sigma, sigma * gravity)
    local = w0_global - d0 * gravity if w0_local is None else w0_local
    return DatumOffset(d0, w0_global, local, *sigmas, w0_base, offset)


@dataclass(frozen=True, eq=False)
class Shift:
    """A shift of the geocentric coordinates in metres, with its 3 × 3 covariance in m²."""

    values: Floats
    covariance: Floats
    #: How many times worse its weakest direction is determined than its best.
    dilution: float
    #: The RMS of the anomalies over the shifted ellipsoid.
    anomaly_rms: float


def best_shift(lon: Floats, lat: Floats, anomaly: Floats) -> Shift:
    """The d that minimises Σ(anomaly + A·d)², in metres, with the covariance s²·(AᵀA)⁻¹.

    s² is that least sum over n − 3.
    """
    if len(anomaly) < 4:
        raise BadInput(f"an orientation needs at least 4 benchmarks, and has {len(anomaly)}")
    normals = east_north_up(lon, lat)[:, 2]
    left, singular, right = np.linalg.svd(normals, full_matrices=False)
    if singular[2] * WGS84.semi_major_axis < 10 * singular[0]:
        raise BadInput(
            "the benchmarks lie within 10 m of one line, so the shift across it is undetermined: "
            "add benchmarks off that line"
        )
    solver = (right.T / singular) @ left.T
    shift = -solver @ anomaly
    squares = float(np.sum((anomaly + normals @ shift) ** 2))
    covariance = squares / (len(anomaly) - 3) * solver @ solver.T
    dilution = float(singular[0] / singular[2])
    return Shift(shift, covariance, dilution, (squares / len(anomaly)) ** 0.5)


def joint_covariance(shift: Shift, rotations: HelmertEstimate | None) -> Floats:
    """The 7 × 7 covariance of the shift, and of rotations and scale estimated with it held.

    An error of the shift moves the transformed points sideways, and the rotations turn them
    back. So the rotations inherit its uncertainty, which is far more than their own. Heights do
    not take part, because the national heights were made with the same shift.
    """
    response = np.eye(7, 3)
    if rotations is None:
        return response @ shift.covariance @ response.T
    sideways = rotations.points.axes * np.array([1.0, 1.0, 0.0])[:, None]
    response -= rotations.response(sideways)
    return response @ shift.covariance @ response.T + rotations.covariance


def national_grid(base: Grid, transformation: Transformation, bounds: Bounds) -> Grid:
    """base + A·d over `bounds`, on national longitudes and latitudes.

    The base is read at the global position of each node, and A·d is taken in full: as the height
    that the transformation adds there. So it cancels from normal heights exactly.

    The nodes move along with the frame, to the nearest arc second. They then stay on the nodes of
    the base, whose bilinear surface is kept and not smoothed by a second interpolation.
    """
    middle = np.array([bounds.west + bounds.east, bounds.south + bounds.north]) / 2
    moved = np.array(transformation.forward(middle[0], middle[1], 0.0)[:2])
    east, north = np.round(((moved - middle + 180) % 360 - 180) * 3600) / 3600
    lon_step, lat_step = (s / math.ceil(s / _WIDEST_STEP) for s in (base.lon_step, base.lat_step))
    lons = _nodes(base.west + east, lon_step, bounds.west, bounds.east)
    lats = _nodes(base.south + north, lat_step, bounds.south, bounds.north)
    lats = lats[np.abs(lats) <= 90]
    values = np.empty((len(lats), len(lons)))
    for row, lat in zip(values, lats, strict=True):
        global_lon, global_lat, lowered = transformation.inverse(lons, lat, 0.0)
        row[:] = base.sample(global_lon, global_lat) - lowered
    return Grid(float(lons[0]), float(lats[0]), lon_step, lat_step, values)


def _nodes(origin: float, step: float, low: float, high: float) -> Floats:
    first, last = np.floor((low - origin) / step), np.ceil((high - origin) / step)
    return origin + step * np.arange(first, last + 1)
