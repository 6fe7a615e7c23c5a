"""What the readers of GNSS solutions share: epochs, and checks of positions and covariances."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats.instruments.source import BadRecord, number


def decimal_year(moment: datetime) -> float:
    start, end = datetime(moment.year, 1, 1), datetime(moment.year + 1, 1, 1)
    return moment.year + (moment - start) / (end - start)


def calendar_time(fields: Sequence[str]) -> datetime:
    """From year, month, day, hour, minute and second. Parts of a second are dropped."""
    year, month, day, hour, minute, second = (int(number(text, "time", 0, 2200)) for text in fields)
    try:
        return datetime(year, month, day, hour, minute, min(second, 59))
    except ValueError as error:
        raise BadRecord(f"the time is impossible: {error}") from None


def is_on_earth(xyz: Sequence[float]) -> bool:
    """Whether these can be the geocentric metres of a point on the ground."""
    return 6.35e6 < math.hypot(*xyz) < 6.39e6


def geocentric(xyz: Sequence[float]) -> dict[str, float]:
    if not is_on_earth(xyz):
        raise BadRecord("x, y, z are not the geocentric metres of a point on the Earth's surface")
    return dict(zip("xyz", xyz, strict=True))


def is_covariance(matrix: Floats, rounding: float = 1e-3) -> bool:
    """Whether it is positive semidefinite, give or take `rounding` in its correlations."""
    variances = np.diag(matrix)
    if (variances < 0).any():
        return False
    scale = np.sqrt(np.maximum(variances, 1e-20))
    try:
        np.linalg.cholesky(matrix / np.outer(scale, scale) + rounding * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def covariance_columns(block: Floats) -> dict[str, float]:
    """A geocentric 3 × 3 covariance as cxx to czz."""
    return {
        f"c{'xyz'[row]}{'xyz'[column]}": float(block[row, column])
        for row in range(3)
        for column in range(row, 3)
    }
