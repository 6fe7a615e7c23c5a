"""Estimate a transformation from a table of common points. This needs no database."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.frames.helmert import PARAMETERS, Helmert
from geoiddb.geodesy.frames.helmert_estimation import (
    LEAST_FREEDOM,
    CommonPoints,
    HelmertEstimate,
    estimate,
    screen,
)
from geoiddb.geodesy.frames.transformation import Frame
from geoiddb.wording import listed
from geoiddb_etl.formats.kinds.common_points import COMMON_POINTS, GEOCENTRIC, GEODETIC
from geoiddb_etl.formats.operations import proj_helmert
from geoiddb_etl.formats.records import ReadOptions, Records
from geoiddb_etl.formats.tables import read_table

log = logging.getLogger("geoiddb")

#: The parameters that each model holds at zero.
_MODELS = {3: ("rx", "ry", "rz", "scale_ppm"), 4: ("rx", "ry", "rz"), 7: ()}
_DIRECTIONS = ("east", "north", "up")


@dataclass(frozen=True)
class HelmertSettings:
    parameters: int = 7
    convention: str = "coordinate_frame"
    exact: bool = False
    #: Parameters and the values at which they are held.
    hold: Mapping[str, float] = field(default_factory=dict)
    keep: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    screen: bool = True
    #: Needed for a side in geodetic coordinates, and to store the result.
    source: Frame | None = None
    target: Frame | None = None

    @property
    def held(self) -> dict[str, float]:
        if self.parameters not in _MODELS:
            raise GeoidError(
                f"--parameters {self.parameters}: give 3, 4 or 7, and --hold for others"
            )
        if unknown := set(self.hold) - set(PARAMETERS):
            raise GeoidError(
                f"cannot hold {listed(unknown)}: the parameters are {listed(PARAMETERS)}"
            )
        return {**dict.fromkeys(_MODELS[self.parameters], 0.0), **self.hold}


@dataclass(frozen=True, eq=False)
class HelmertResult:
    names: Texts
    solution: HelmertEstimate
    held: tuple[str, ...]
    #: Why each unused point is unused, by its index.
    reasons: Mapping[int, str]

    def summary(self) -> dict[str, Any]:
        solution = self.solution
        values, covariance = solution.about_centroid()
        rms = np.sqrt(np.mean(solution.residuals[solution.used] ** 2, axis=0))
        return {
            **parameter_summary(solution.helmert, solution.covariance),
            "held": list(self.held),
            "molodensky_badekas": {
                **_by_name(values),
                "centroid": solution.centroid.tolist(),
                "sigmas": _by_name(np.sqrt(np.diag(covariance))),
                "covariance": covariance.tolist(),
            },
            "variance_factor": solution.variance_factor,
            "degrees_of_freedom": solution.degrees_of_freedom,
            "rms": dict(zip(_DIRECTIONS, rms.tolist(), strict=True)),
            "points": [
                {
                    "name": name,
                    "role": "fit" if solution.used[index] else "rejected",
                    **dict(zip(_DIRECTIONS, solution.residuals[index].tolist(), strict=True)),
                    "reason": self.reasons.get(index),
                }
                for index, name in enumerate(self.names)
            ],
        }


def parameter_summary(helmert: Helmert, covariance: Floats) -> dict[str, Any]:
    return {
        **asdict(helmert),
        "sigmas": _by_name(np.sqrt(np.diag(covariance))),
        "covariance": covariance.tolist(),
        "proj": proj_helmert(helmert),
    }


def _by_name(values: Floats) -> dict[str, float]:
    return dict(zip(PARAMETERS, values.tolist(), strict=True))


def helmert(path: Path, settings: HelmertSettings, reading: ReadOptions) -> HelmertResult:
    [records] = read_table(path, (COMMON_POINTS,), reading).records
    points = CommonPoints(
        _geocentric(path, records, "1", settings.source),
        _geocentric(path, records, "2", settings.target),
        _sigmas(path, records),
    )
    return solve(records.columns["name"], points, settings)


def solve(names: Texts, points: CommonPoints, settings: HelmertSettings) -> HelmertResult:
    """Screen the points, estimate from the rest, and warn of what deserves a second look."""
    held = settings.held
    start = Helmert(convention=settings.convention, exact=settings.exact)
    start = start.with_values(np.array([held.get(name, 0.0) for name in PARAMETERS]))
    keep = _named(names, settings.keep, "--keep")
    used = ~_named(names, settings.exclude, "--exclude")
    if (keep & ~used).any():
        raise GeoidError(f"{listed(names[keep & ~used])} cannot be both kept and excluded")
    reasons = dict.fromkeys(np.flatnonzero(~used).tolist(), "excluded")
    blunders = screen(points, start, held, used, keep) if settings.screen else {}
    used[list(blunders)] = False
    solution = estimate(points, start, held, used)
    for index, chance in blunders.items():
        miss = np.linalg.norm(solution.residuals[index])
        reasons[index] = f"{miss:.3f} m from where the others put it (chance {chance:.1g})"
        log.warning(f"Point {names[index]} is rejected: it is {reasons[index]}.")
    _warn(solution)
    return HelmertResult(names, solution, tuple(p for p in PARAMETERS if p in held), reasons)


def _warn(solution: HelmertEstimate) -> None:
    if solution.degrees_of_freedom < LEAST_FREEDOM:
        log.warning("There are too few points to find a blunder among them.")
    if (worst := np.abs(solution.residuals[solution.used]).max()) > 10:
        log.warning(
            f"Residuals reach {worst:,.0f} m: check that each row holds one point in both frames."
        )
    if not solution.helmert.exact and np.abs(solution.helmert.values[3:6]).max() > 60:
        log.warning("Rotations of over 60″ distort under the small-angle matrix: give --exact.")


def _named(names: Texts, wanted: Sequence[str], flag: str) -> Booleans:
    if unknown := set(wanted) - set(names):
        raise GeoidError(f"{flag}: there is no point named {listed(sorted(unknown))}")
    return np.array([name in wanted for name in names], dtype=bool)


def _geocentric(path: Path, records: Records, side: str, frame: Frame | None) -> Floats:
    end = "source" if side == "1" else "target"
    if all(name in records.columns for name in GEOCENTRIC[side]):
        xyz = np.column_stack([records.columns[name] for name in GEOCENTRIC[side]])
    elif frame is None:
        raise GeoidError(
            f"{path}: the {end} coordinates are geodetic, so their ellipsoid is needed: "
            f"give --{end}-crs or --{end}-ellipsoid"
        )
    else:
        xyz = frame.ellipsoid.to_geocentric(*(records.columns[name] for name in GEODETIC[side]))
    astray = np.abs(np.linalg.norm(xyz, axis=1) - 6.368e6) > 1e5
    if astray.any():
        raise GeoidError(
            f"{path}, row {listed(records.rows[astray])}: the {end} point is over 80 km from the "
            "Earth's surface. Coordinates are geocentric metres, or geodetic"
        )
    return xyz


def _sigmas(path: Path, records: Records) -> Floats:
    """From `sigma_east`, `sigma_north` and `sigma_up`, else `sigma`, else `weight`, else 1 m."""
    given = {key: c for key, c in records.columns.items() if key.startswith(("sigma", "weight"))}
    if not given:
        return np.ones((len(records), 3))
    if "weight" in given and len(given) > 1:
        raise GeoidError(f"{path} has both weights and sigmas: keep one of the two")
    blank = np.full(len(records), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        common = given.get("sigma", given.get("weight", blank) ** -0.5)
    sigma = np.column_stack([given.get(f"sigma_{axis}", blank) for axis in _DIRECTIONS])
    sigma = np.where(np.isnan(sigma), common[:, None], sigma)
    unusable = ~((sigma > 0) & np.isfinite(sigma)).all(axis=1)
    if unusable.any():
        raise GeoidError(
            f"{path}, row {listed(records.rows[unusable])}: give each point a weight or a sigma "
            "above zero, or all of sigma_east, sigma_north and sigma_up. --exclude leaves one out"
        )
    return sigma
