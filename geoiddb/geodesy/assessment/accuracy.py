"""Figures that sum up errors: at points, and in the height differences between pairs of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.networks.classes import VIETNAM, Limits
from geoiddb.rows import Rows

#: A class is claimed when this share of at least this many pairs meet its limit.
SHARE_FOR_A_CLASS, PAIRS_FOR_A_CLASS = 0.95, 6
#: Up to this many points are paired in every way. Of more, long lines would be most of the
#: pairs, and they meet the limits easily; so each is paired with its nearest few.
ALL_PAIRS_UP_TO, NEIGHBOURS = 10, 4
#: The sets of errors that are summed up, each with its title.
SAMPLES = {
    "left_out": "Left out one at a time",
    "check": "Check points",
    "blocks": "Left out in blocks",
    "with_rejected": "Left out, with the rejected",
    "before": "Before the fit",
}


def root_mean_square(errors: Floats) -> float:
    """√(Σd²/n), in the unit of the errors d."""
    return float(np.sqrt(np.mean(np.square(errors))))


@dataclass(frozen=True)
class Statistics:
    """One set of errors d, summed up in metres. `largest` keeps its sign."""

    #: A key of `SAMPLES`.
    sample: str
    count: int
    rms: float
    mean: float
    largest: float
    #: √(Σd²/2n): the error of each side, were levelling and the model equally good.
    double_observation: float
    #: 2·√2 times that, and how many errors lie within it.
    error_limit: float
    within_limit: int
    #: How many errors lie within 1.96 of their sigma.
    within_sigma: int | None


def statistics(sample: str, errors: Floats, sigmas: Floats | None = None) -> Statistics:
    """Sum up errors in metres. The double observation and its limit follow Ha Minh Hoa (2017).

    >>> found = statistics("check", np.array([0.01, -0.07]))
    >>> round(found.rms, 3), found.largest
    (0.05, -0.07)
    """
    rms, size = root_mean_square(errors), np.abs(errors)
    return Statistics(
        sample,
        count=len(errors),
        rms=rms,
        mean=float(errors.mean()),
        largest=float(errors[size.argmax()]),
        double_observation=rms / 2**0.5,
        error_limit=2 * rms,
        within_limit=int((size <= 2 * rms).sum()),
        within_sigma=None if sigmas is None else int((size <= 1.96 * sigmas).sum()),
    )


@dataclass(frozen=True)
class Line:
    """Two benchmarks, with the chord between them and the error of their difference, in metres."""

    start: str
    end: str
    length: float
    #: The error at the start minus that at the end.
    error: float


@dataclass(frozen=True)
class Pairs:
    """Errors d of height differences over lines of length L, held to the limits of levelling."""

    lines: Rows[Line]
    #: √(Σ(d²/L)/2n), with L in kilometres.
    per_root_km: float
    terrain: str
    #: Of each class, best first, in metres per √km.
    limits: dict[str, float]
    #: For each class, how many lines meet its limit.
    meeting: dict[str, int]
    supported_class: str | None


def class_limits(table: Limits, terrain: str) -> dict[str, float]:
    """Each class of a terrain with its limit in mm·√km."""
    limits = {name: limit for (name, kind), limit in table.items() if kind == terrain}
    if not limits:
        known = " or ".join(dict.fromkeys(kind for _, kind in table))
        raise BadInput(f"unknown terrain {terrain!r}: use {known}")
    return limits


def judge_lines(
    lines: Sequence[Line], terrain: str, classes: Mapping[str, float] | None = None
) -> Pairs:
    """A line of L km meets a class if |error| ≤ limit·√L.

    `classes` gives limits in mm·√km, in place of Vietnam's for the terrain.

    >>> judge_lines([Line("A", "B", 25_000, 0.04)], "flat").meeting  # 8 mm·√km
    {'I': 0, 'II': 0, 'III': 1, 'IV': 1}
    """
    classes = classes or class_limits(VIETNAM, terrain)
    limits = {name: classes[name] / 1000 for name in sorted(classes, key=classes.__getitem__)}
    per_root_km = np.array([abs(line.error) / (line.length / 1000) ** 0.5 for line in lines])
    meeting = {name: int((per_root_km <= limit).sum()) for name, limit in limits.items()}
    enough = max(SHARE_FOR_A_CLASS * len(lines), PAIRS_FOR_A_CLASS)
    supported = next((name for name, count in meeting.items() if count >= enough), None)
    typical = root_mean_square(per_root_km) / 2**0.5
    return Pairs(Rows(lines), typical, terrain, limits, meeting, supported)


def lines_between(names: Texts, xyz: Floats, errors: Floats) -> list[Line]:
    """Every pair of few points, or each of many with its nearest. None is shorter than a metre."""
    if len(names) <= ALL_PAIRS_UP_TO:
        pairs = set(combinations(range(len(names)), 2))
    else:
        nearest = KDTree(xyz).query(xyz, k=NEIGHBOURS + 1)[1]
        pairs = {(min(i, j), max(i, j)) for i, row in enumerate(nearest) for j in row}
    lines = [
        Line(names[i], names[j], float(np.linalg.norm(xyz[i] - xyz[j])), errors[i] - errors[j])
        for i, j in sorted(pairs)
    ]
    return [line for line in lines if line.length >= 1]
