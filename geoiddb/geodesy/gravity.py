"""Normal gravity."""

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats


def normal_gravity(lat: ArrayLike) -> Floats:
    """On the GRS 80 ellipsoid in m/s², by Somigliana's formula."""
    sine2 = np.sin(np.radians(lat)) ** 2
    return 9.7803267715 * (1 + 0.001931851353 * sine2) / np.sqrt(1 - 0.0066943800229 * sine2)
