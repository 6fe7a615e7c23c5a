"""The permanent tide: heights and height anomalies between its three systems.

The series are Mäkinen's; the first is also EPSG method 1107. Every function gives the metres to
add to a value in the `source` system to have it in the `target` system.
"""

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.conventions import LOVE_NUMBER


def anomaly_change(
    lat: ArrayLike, source: str, target: str, love_number: float = LOVE_NUMBER
) -> Floats:
    """For a height anomaly: mean-tide − zero-tide = P, and zero-tide − tide-free = k·P.

    P = 99.40 − 295.41·sin²φ − 0.42·sin⁴φ in millimetres, and k is the Love number.

    >>> round(float(anomaly_change(0, "zero-tide", "mean-tide")), 4)
    0.0994
    """
    above_zero_tide = {"mean-tide": 1.0, "zero-tide": 0.0, "tide-free": -love_number}
    sine2 = np.sin(np.radians(lat)) ** 2
    potential = (99.40 - 295.41 * sine2 - 0.42 * sine2**2) / 1000
    return (above_zero_tide[target] - above_zero_tide[source]) * potential


def ellipsoidal_change(lat: ArrayLike, source: str, target: str) -> Floats:
    """For an ellipsoidal height: mean-tide = zero-tide, and zero-tide − tide-free = T.

    T = 60.34 − 179.01·sin²φ − 1.82·sin⁴φ in millimetres: the permanent uplift of the crust.
    """
    above_zero_tide = {"mean-tide": 0.0, "zero-tide": 0.0, "tide-free": -1.0}
    sine2 = np.sin(np.radians(lat)) ** 2
    uplift = (60.34 - 179.01 * sine2 - 1.82 * sine2**2) / 1000
    return (above_zero_tide[target] - above_zero_tide[source]) * uplift


def normal_change(
    lat: ArrayLike, source: str, target: str, gauge_latitude: float | None = None
) -> Floats:
    """For a normal height: the change of the ellipsoidal height minus that of the anomaly.

    With `gauge_latitude`, for a datum whose zero stays at its tide gauge in every system.
    """
    change = ellipsoidal_change(lat, source, target) - anomaly_change(lat, source, target)
    if gauge_latitude is None:
        return change
    return change - normal_change(gauge_latitude, source, target)
