"""Classes of levelling: the limits of their closures, and the sigmas that these imply."""

from collections.abc import Mapping

import numpy as np

from geoiddb.geodesy.arrays import Floats

#: Class and terrain to the limit of a closure, in mm·√km.
Limits = Mapping[tuple[str, str], float]

VIETNAM: Limits = {
    (name, terrain): limit
    for terrain, limits in (("flat", (2, 4, 10, 20)), ("mountain", (3, 5, 12, 25)))
    for name, limit in zip(("I", "II", "III", "IV"), limits, strict=True)
}
#: Sigmas of one run in a limit, which is taken as two sigmas of forward against back.
SIGMAS_IN_A_LIMIT = 2 * 2**0.5

_ROMAN = {"1": "i", "2": "ii", "3": "iii", "4": "iv"}


def _key(name: str, terrain: str) -> tuple[str, str]:
    name = name.strip().casefold()
    return _ROMAN.get(name, name), terrain.strip().casefold()


def limits_of(limits: Limits, kinds: list[tuple[str | None, str]]) -> Floats:
    """The limit of each class and terrain, in mm·√km; NaN where the table has none.

    >>> limits_of(VIETNAM, [("3", "Mountain"), ("II", "flat"), (None, "flat")]).tolist()
    [12.0, 4.0, nan]
    """
    table = {_key(name, terrain): limit for (name, terrain), limit in limits.items()}
    found = {kind: table.get(_key(kind[0] or "", kind[1]), np.nan) for kind in set(kinds)}
    return np.array([found[kind] for kind in kinds], dtype=float)
