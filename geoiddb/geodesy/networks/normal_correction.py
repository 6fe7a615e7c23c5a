"""From levelled differences to differences of normal height."""

import numpy as np

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.gravity.normal_field import normal_gravity

#: The fall of normal gravity with height, in m/s² a metre.
FREE_AIR_GRADIENT = 3.086e-6
MILLIGAL = 1e-5


def normal_correction(
    start: Integers, end: Integers, levelled: Floats, lat: Floats, height: Floats, gravity: Floats
) -> Floats:
    """The metres to add to each levelled difference, for latitudes in degrees and heights in m.

        correction = −(γ₀ at end − γ₀ at start) · mean height / γ̄  +  mean (g − γ) · levelled / γ̄

    The first term is the convergence of normal level surfaces. The second takes the free-air
    anomaly g − γ from whichever ends have `gravity` (mGal), and is zero where neither has.
    """
    surface = normal_gravity(lat)
    anomaly = gravity * MILLIGAL - (surface - FREE_AIR_GRADIENT * height)
    ends = np.stack([anomaly[start], anomaly[end]])
    mean_anomaly = np.nansum(ends, axis=0) / np.maximum(np.isfinite(ends).sum(axis=0), 1)
    mean_height = (height[start] + height[end]) / 2
    mean_gravity = (surface[start] + surface[end]) / 2 - FREE_AIR_GRADIENT * mean_height
    return (mean_anomaly * levelled - (surface[end] - surface[start]) * mean_height) / mean_gravity
