"""Helmert parameters from common points, by weighted least squares with blunder screening."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geoiddb.errors import BadInput, GeoidError
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames.ellipsoid import WGS84, east_north_up
from geoiddb.geodesy.frames.helmert import PARAMETERS, Helmert

#: The chance that screening rejects any point of a set that has no blunder.
SIGNIFICANCE = 0.001
#: A point left out takes three degrees of freedom with it, and two must remain to judge it.
LEAST_FREEDOM = 5
#: A residual under a millimetre is rounding, however well the other points agree.
_NEGLIGIBLE = 1e-3
#: Below this ratio of singular values, the points leave a parameter free.
_SINGULAR = 1e-5


@dataclass(frozen=True, eq=False)
class CommonPoints:
    """Points that are known in both frames, in metres."""

    #: Geocentric coordinates, n × 3.
    source: Floats
    target: Floats
    #: The standard deviations of target minus source in east, north and up, n × 3.
    sigma: Floats

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def axes(self) -> Floats:
        """The east, north and up of each point, n × 3 × 3."""
        lon, lat, _ = WGS84.to_geodetic(self.target)
        return east_north_up(lon, lat)


@dataclass(frozen=True, eq=False)
class HelmertEstimate:
    """A least-squares solution, with its residuals in metres and its precision."""

    helmert: Helmert
    points: CommonPoints
    used: Booleans
    #: 7 × 7 in the order and units of PARAMETERS, for unit variance factor; zero where held.
    cofactors: Floats
    degrees_of_freedom: int
    #: Target minus transformed source in east, north and up, for unused points too.
    residuals: Floats

    @property
    def variance_factor(self) -> float:
        """Σ(residual / sigma)² over the degrees of freedom; NaN where there are none."""
        if self.degrees_of_freedom == 0:
            return float("nan")
        weighted = (self.residuals / self.points.sigma)[self.used]
        return float(np.sum(weighted**2) / self.degrees_of_freedom)

    @property
    def covariance(self) -> Floats:
        """The variance factor times the cofactors: 7 × 7, in the parameters' units squared."""
        return self.variance_factor * self.cofactors

    @property
    def centroid(self) -> Floats:
        """The mean of the used source points, in geocentric metres."""
        return self.points.source[self.used].mean(axis=0)

    def about_centroid(self) -> tuple[Floats, Floats]:
        """The Molodensky–Badekas parameters and their covariance: only the shift differs."""
        values, change = self.helmert.values, np.eye(7)
        values[:3] = self.helmert.displacement(self.centroid)
        change[:3] = self.helmert.jacobian(self.centroid[None])[0]
        return values, change @ self.covariance @ change.T

    def response(self, moves: Floats) -> Floats:
        """How the parameters change (7 × k) when the targets move by n × 3 × k metres in ENU."""
        design = _design(self.helmert, self.points)[self.used]
        moves = (moves / self.points.sigma[..., None])[self.used]
        return self.cofactors @ np.einsum("nip,nik->pk", design, moves)


def estimate(
    points: CommonPoints, start: Helmert, held: Collection[str], used: Booleans | None = None
) -> HelmertEstimate:
    """Minimise Σ(residual / sigma)² by Gauss–Newton, until no point moves by a micrometre.

    `start` gives the convention, the kind of matrix and the values of the `held` parameters.
    """
    used = np.ones(len(points), dtype=bool) if used is None else used
    free = np.array([name not in held for name in PARAMETERS])
    if 3 * used.sum() < max(free.sum(), 1):
        raise BadInput(
            f"{free.sum()} parameters need at least {max(-(-free.sum() // 3), 1)} common points, "
            f"and there are {used.sum()}: add points, or hold parameters"
        )
    axes, helmert = points.axes, start

    def residuals(trial: Helmert) -> Floats:
        left = points.target - points.source - trial.displacement(points.source)
        return np.einsum("nij,nj->ni", axes, left)

    for _ in range(50):
        basis = _centred_basis(helmert, points.source[used], free)
        design = _design(helmert, points)[used].reshape(-1, 7)
        solver = basis @ _pseudo_inverse(design @ basis)
        step = solver @ (residuals(helmert) / points.sigma)[used].ravel()
        helmert = helmert.with_values(helmert.values + step)
        if np.abs(helmert.jacobian(points.source[used]) @ step).max() < 1e-6:
            cofactors, freedom = solver @ solver.T, int(3 * used.sum() - free.sum())
            return HelmertEstimate(helmert, points, used, cofactors, freedom, residuals(helmert))
    raise BadInput(
        "no similarity transformation fits these points: check that each row holds the same "
        "point in both systems, with the axes in the same order"
    )


def screen(
    points: CommonPoints, start: Helmert, held: Collection[str], used: Booleans, keep: Booleans
) -> dict[int, float]:
    """The blunders among the used points, each with the chance of so large an error.

    The worst points are set aside again and again, up to a third of them, so that blunders cannot
    hide behind each other. After the last significant one the rest are clean, and judge them all.
    """
    clean = solution = estimate(points, start, held, used)
    count = int(used.sum())
    limit, at_a_time = SIGNIFICANCE / count, 1 + count // 100
    for _ in range(max(count // 3 // at_a_time, 1)):
        if solution.degrees_of_freedom < LEAST_FREEDOM:
            break
        statistic, chance = _left_out_test(solution)
        open_to_doubt = np.flatnonzero(solution.used & ~keep)
        worst = open_to_doubt[np.argsort(-statistic[open_to_doubt])[:at_a_time]]
        rest = solution.used & ~np.isin(np.arange(len(points)), worst)
        try:
            solution = estimate(points, solution.helmert, held, rest)
        except GeoidError:  # The rest cannot stand without these, so cannot judge them.
            break
        if (chance[worst] < limit).any():
            clean = solution
    suspects = np.flatnonzero(used & ~clean.used)
    chance = _left_out_test(clean)[1] if len(suspects) else np.ones(len(points))
    return {int(index): float(chance[index]) for index in suspects if chance[index] < limit}


def _left_out_test(solution: HelmertEstimate) -> tuple[Floats, Floats]:
    """The F statistic of each point's error against a solution without it, and its chance."""
    used, design = solution.used, _design(solution.helmert, solution.points)
    weighted = solution.residuals / solution.points.sigma
    leverage = design @ solution.cofactors @ design.transpose(0, 2, 1)
    # The small ridge is for a direction in which no other point checks this one.
    cofactors = (1 + 1e-9) * np.eye(3) + np.where(used[:, None, None], -leverage, leverage)
    share = np.sum(weighted * np.linalg.solve(cofactors, weighted[..., None])[..., 0], axis=1)
    total = solution.variance_factor * solution.degrees_of_freedom
    freedom = np.maximum(solution.degrees_of_freedom - 3 * used, 1)
    variance = np.maximum(total - share * used, 1e-12 * total + 1e-30) / freedom
    matters = np.linalg.norm(solution.residuals, axis=1) > _NEGLIGIBLE
    statistic = np.where(matters, share / 3 / variance, 0)
    return statistic, special.fdtrc(3, freedom, statistic)


def _design(helmert: Helmert, points: CommonPoints) -> Floats:
    """The Jacobian in east, north and up, divided by the sigmas."""
    return points.axes @ helmert.jacobian(points.source) / points.sigma[..., None]


def _centred_basis(helmert: Helmert, source: Floats, free: Booleans) -> Floats:
    """The free parameters as moves about the centroid, of like size at the points (7 × free).

    About the Earth's centre, a rotation of a small network is almost a shift. Here the free
    shifts follow each rotation and the scale so that the centroid stays where it is.
    """
    centroid = source.mean(axis=0)
    basis = np.eye(7)
    basis[:3, 3:] = -helmert.jacobian(centroid[None])[0, :, 3:] * free[:3, None]
    reach = np.sqrt(np.mean(np.sum((helmert.jacobian(source) @ basis) ** 2, axis=1), axis=0))
    basis[:, 3:6] /= max(reach[3:6].max(), 1e-6)
    basis[:, 6] /= max(reach[6], 1e-6)
    return basis[:, free]


def _pseudo_inverse(design: Floats) -> Floats:
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    if len(singular) and singular[-1] < _SINGULAR * singular[0]:
        raise BadInput(
            "the common points coincide or lie on one line, which leaves a parameter "
            "undetermined: add a point off that line, or hold parameters"
        )
    return (right.T / singular) @ left.T
