"""The realisations of the global frame, which differ by centimetres and drift apart.

The parameters are those of the IERS from ITRF2020 to each earlier ITRF, as EPSG lists them.
"""

import re

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.ellipsoid import GRS80

NEWEST = 2020
#: A height that states no epoch is supposed to be of one between these.
EPOCHS = (1995.0, 2030.0)
_REFERENCE_EPOCH = 2015.0
_DRIFT = (0.1, -0.6, -3.1, 0.12, 0, 0, 0.02)
_NINETIES = ((6.5, -3.9, -77.9, 3.98, 0, 0, 0.36), _DRIFT)
#: The shift in mm, the scale in ppb and the position vector's rotations in mas; then their rates.
_FROM_NEWEST = {
    2020: ((0,) * 7, (0,) * 7),
    2014: ((-1.4, -0.9, 1.4, -0.42, 0, 0, 0), (0, -0.1, 0.2, 0, 0, 0, 0)),
    2008: ((0.2, 1.0, 3.3, -0.29, 0, 0, 0), (0, -0.1, 0.1, 0.03, 0, 0, 0)),
    2005: ((2.7, 0.1, -1.4, 0.65, 0, 0, 0), (0.3, -0.1, 0.1, 0.03, 0, 0, 0)),
    2000: ((-0.2, 0.8, -34.2, 2.25, 0, 0, 0), (0.1, 0, -1.7, 0.11, 0, 0, 0)),
    1997: _NINETIES,
    1996: _NINETIES,
    1994: _NINETIES,
    1993: (
        (-65.8, 1.9, -71.3, 4.47, -3.36, -4.33, 0.75),
        (-2.8, -0.2, -2.3, 0.12, -0.11, -0.19, 0.07),
    ),
    1992: ((14.5, -1.9, -85.9, 3.27, 0, 0, 0.36), _DRIFT),
    1991: ((26.5, 12.1, -91.9, 4.67, 0, 0, 0.36), _DRIFT),
    1990: ((24.5, 8.1, -107.9, 4.97, 0, 0, 0.36), _DRIFT),
    1989: ((29.5, 32.1, -145.9, 8.37, 0, 0, 0.36), _DRIFT),
    1988: ((24.5, -3.9, -169.9, 11.47, 0.1, 0, 0.36), _DRIFT),
}
_UNITS = np.array([1e-3] * 3 + [1e-9] + [np.radians(1e-3 / 3600)] * 3)
#: The ITRF with which each realisation of WGS 84 was aligned, by its GPS week.
_WGS84 = {730: 1992, 873: 1994, 1150: 2000, 1674: 2008, 1762: 2008, 2139: 2014, 2296: 2020}
_NAMED = re.compile(r"(?:itrf|ig[sbc])[\s_.(-]*(\d{4}|\d\d)(?!\d)|wgs\W*84[\s_(-]*g(\d+)", re.I)


def realisation(name: str | None) -> int | None:
    """The year of the ITRF that a frame's name stands for, if it names one.

    >>> [realisation(name) for name in ("ITRF96", "IGb14", "WGS 84 (G1762)", "WGS 84", "ITRF")]
    [1996, 2014, 2008, None, None]
    """
    if not (found := _NAMED.match(name or "")):
        return None
    if found[2]:
        return _WGS84.get(int(found[2]))
    years = (year for year in _FROM_NEWEST if str(year).endswith(found[1]))
    return next(years, None)


def height_change(
    lon: ArrayLike, lat: ArrayLike, epoch: ArrayLike, source: int, target: int
) -> Floats:
    """The metres to add to an ellipsoidal height of an epoch, to have it in another realisation.

    The position moves by centimetres too, which no height anomaly can tell.
    """
    values, rates = (np.array(_FROM_NEWEST[target]) - np.array(_FROM_NEWEST[source])) * _UNITS
    xyz = GRS80.to_geocentric(lon, lat, 0.0)
    up = GRS80.to_geocentric(lon, lat, 1.0) - xyz

    def rise(parameters: Floats) -> Floats:
        move = parameters[:3] + parameters[3] * xyz + np.cross(parameters[4:], xyz)
        return np.sum(move * up, axis=-1)

    return rise(values) + (np.asarray(epoch, float) - _REFERENCE_EPOCH) * rise(rates)


def aligned(
    lon: Floats, lat: Floats, epoch: Floats, source: str, target: str
) -> tuple[Floats, Floats]:
    """For heights in one global frame that are wanted in another: the metres to add, and the most
    that this leaves out. Each is NaN where the other applies.

    Nothing can be added without an epoch, or where a name such as WGS 84 gives no realisation.
    That one is then supposed to be the newest.
    """
    years = realisation(source), realisation(target)
    ends = years[0] or NEWEST, years[1] or NEWEST
    change, dated = height_change(lon, lat, epoch, *ends), np.isfinite(epoch)
    most = np.abs(change)
    if not dated.all():
        extremes = np.abs([height_change(lon, lat, each, *ends) for each in EPOCHS])
        most = np.where(dated, most, extremes.max(axis=0))
    known = dated & all(years)
    return np.where(known, change, np.nan), np.where(known, np.nan, most)
