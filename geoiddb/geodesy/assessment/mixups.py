"""Mistakes in a table of benchmarks that show in its misfits."""

import numpy as np

from geoiddb.geodesy.arrays import Floats

#: Metres. A smaller misfit can be the offset between two vertical datums.
_DATUM_OFFSET = 2.0
#: A mistake is suspected if undoing it leaves at most this share of the misfit.
_SHARE_LEFT = 0.5
_FOOT = 0.3048


def misfit_warning(ellipsoidal: Floats, normal: Floats, base: Floats) -> str | None:
    """A warning if the misfits look like swapped heights, a reversed sign or feet. NaN is skipped.

    Swapping the heights and reversing the base give the same misfits, so the warning names both.
    """
    known = np.isfinite(ellipsoidal - normal - base)
    if not known.any():
        return None
    ellipsoidal, normal, base = ellipsoidal[known], normal[known], base[known]
    anomaly = ellipsoidal - normal
    misfit, reversed_misfit = anomaly - base, anomaly + base
    size = _typical(misfit)
    cause = "the ellipsoidal and normal heights may be swapped, or the base anomaly's sign reversed"
    if size > _DATUM_OFFSET and _typical(reversed_misfit) < _SHARE_LEFT * size:
        return _warning("are", size, _typical(reversed_misfit), cause)
    # Where the anomaly is near zero, or the heights are on a local ellipsoid, its shape tells.
    spread, reversed_spread = float(misfit.std()), float(reversed_misfit.std())
    mirrored = len(base) >= 8 and spread > 0.2 and reversed_spread < 0.75 * spread
    if mirrored and np.corrcoef(anomaly, base)[0, 1] < -0.7:
        return _warning("scatter by", spread, reversed_spread, cause)
    for in_metres in (anomaly * _FOOT, ellipsoidal - normal * _FOOT, ellipsoidal * _FOOT - normal):
        if size > 5 * _DATUM_OFFSET and (left := _typical(in_metres - base)) < _DATUM_OFFSET:
            return _warning("are", size, left, "heights in feet may have been read as metres")
    odd = np.abs(misfit) > max(2 * _DATUM_OFFSET, 10 * size)
    odd &= np.abs(reversed_misfit) < _SHARE_LEFT * np.abs(misfit)
    if odd.any():
        return f"at {odd.sum()} of {len(odd)} benchmarks, {cause}"
    return None


def _typical(values: Floats) -> float:
    return float(np.median(np.abs(values)))


def _warning(verb: str, size: float, left: float, cause: str) -> str:
    return f"{cause}: the misfits {verb} about {size:.2f} m, and {left:.2f} m with that undone"
