"""Estimate a transformation from a table of common points. Only storing it needs a database."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from geoiddb.documents import members
from geoiddb.errors import BadInput, NotFound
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
from geoiddb.notices import warn
from geoiddb.rows import Rows
from geoiddb.wording import listed
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.kinds.common_points import COMMON_POINTS, GEOCENTRIC, GEODETIC
from geoiddb_etl.formats.operations import proj_helmert
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames import (
    EstimateHelmert,
    HelmertSettings,
    stated_frames,
    stored_parameters,
)
from geoiddb_etl.jobs.request import Result

#: The parameters that each model holds at zero.
_MODELS = {3: ("rx", "ry", "rz", "scale_ppm"), 4: ("rx", "ry", "rz"), 7: ()}
_DIRECTIONS = ("east", "north", "up")


@dataclass(frozen=True, kw_only=True)
class Uncertain(Helmert):
    """Parameters with their sigmas, and their covariance in the same order and units."""

    sigmas: dict[str, float]
    covariance: list[list[float]]

    @classmethod
    def of(cls, helmert: Helmert, covariance: Floats, **more: Any) -> Self:
        sigmas = dict(zip(PARAMETERS, np.sqrt(np.diag(covariance)).tolist(), strict=True))
        return cls(**vars(helmert), sigmas=sigmas, covariance=covariance.tolist(), **more)


@dataclass(frozen=True, kw_only=True)
class AboutCentroid(Uncertain):
    centroid: list[float]


@dataclass(frozen=True, kw_only=True)
class Parameters(Uncertain):
    #: The PROJ operation on geocentric coordinates.
    proj: str
    held: list[str]


@dataclass(frozen=True)
class Offsets:
    """Metres."""

    east: float
    north: float
    up: float


@dataclass(frozen=True)
class PointResidual(Offsets):
    """The target minus the transformed source."""

    name: str
    #: `fit` or `rejected`, and why it is the latter.
    role: str
    reason: str | None


class Estimated(Parameters, Result, kw_only=True):
    """The Bursa–Wolf parameters, with the Molodensky–Badekas ones beside them."""

    molodensky_badekas: AboutCentroid
    variance_factor: float | None
    degrees_of_freedom: int
    rms: Offsets
    points: Rows[PointResidual]
    #: The label under which it was stored.
    transformation: str | None = None


def helmert(session: Session, request: EstimateHelmert) -> Estimated:
    path = request.file
    [records] = read_table(path, (COMMON_POINTS,), request.reading).records
    source, target = stated_frames.of_both_sides(path, records, request.frames)
    stated_frames.doubt_epochs(records)
    names, sigmas = records.columns["name"], _sigmas(path, records)
    sides = _geocentric(path, records, "1", source), _geocentric(path, records, "2", target)
    sides = stated_frames.in_one_tide_system(records, *sides)
    solution, found = solve(names, CommonPoints(*sides, sigmas), request.settings)
    if request.name is None:
        return found
    read = {"file": path.name, "sha256": file_digest(path), "names": names}
    label = stored_parameters.store(
        session.conn,
        request.name,
        stored_parameters.between(solution.helmert, source, target),
        "helmert",
        members(request.settings) | {"source": source, "target": target},
        inputs=read | {"points": solution.points},
        results=found,
        covariance=solution.covariance if solution.degrees_of_freedom else None,
    )
    return replace(found, transformation=label)


def solve(
    names: Texts, points: CommonPoints, settings: HelmertSettings
) -> tuple[HelmertEstimate, Estimated]:
    """Screen the points, estimate from the rest, and warn of what deserves a second look."""
    if unknown := set(settings.hold) - set(PARAMETERS):
        raise BadInput(f"cannot hold {listed(unknown)}: the parameters are {listed(PARAMETERS)}")
    held = {**dict.fromkeys(_MODELS[settings.parameters], 0.0), **settings.hold}
    start = Helmert(convention=settings.convention, exact=settings.exact)
    start = start.with_values(np.array([held.get(name, 0.0) for name in PARAMETERS]))
    keep, used = _named(names, settings.keep, "keep"), ~_named(names, settings.exclude, "exclude")
    if (keep & ~used).any():
        raise BadInput(f"{listed(names[keep & ~used])} cannot be both kept and excluded")
    reasons = dict.fromkeys(np.flatnonzero(~used).tolist(), "excluded")
    blunders = screen(points, start, held, used, keep) if settings.screen else {}
    used[list(blunders)] = False
    solution = estimate(points, start, held, used)
    for index, chance in blunders.items():
        miss = np.linalg.norm(solution.residuals[index])
        reasons[index] = f"{miss:.3f} m from where the others put it (chance {chance:.1g})"
        sentence = "Point {name} is rejected: it is {reason}."
        warn("point-rejected", sentence, name=names[index], reason=reasons[index], miss=miss)
    _warn(solution)
    (values, covariance), found = solution.about_centroid(), solution.helmert
    return solution, Estimated.of(
        found,
        solution.covariance,
        proj=proj_helmert(found),
        held=[name for name in PARAMETERS if name in held],
        molodensky_badekas=AboutCentroid.of(
            found.with_values(values), covariance, centroid=solution.centroid.tolist()
        ),
        variance_factor=solution.variance_factor,
        degrees_of_freedom=solution.degrees_of_freedom,
        rms=Offsets(*np.sqrt(np.mean(solution.residuals[used] ** 2, axis=0)).tolist()),
        points=Rows(
            PointResidual(
                east, north, up, names[i], "fit" if used[i] else "rejected", reasons.get(i)
            )
            for i, (east, north, up) in enumerate(solution.residuals.tolist())
        ),
    )


def _warn(solution: HelmertEstimate) -> None:
    if solution.degrees_of_freedom < LEAST_FREEDOM:
        warn("too-few-to-screen", "There are too few points to find a blunder among them.")
    if (worst := np.abs(solution.residuals[solution.used]).max()) > 10:
        sentence = (
            "Residuals reach {worst:,.0f} m: check that each row holds one point in both frames."
        )
        warn("residuals-large", sentence, worst=worst)
    if not solution.helmert.exact and np.abs(solution.helmert.values[3:6]).max() > 60:
        sentence = "Rotations of over 60″ distort under the small-angle matrix: give `exact=True`."
        warn("rotations-large", sentence)


def _named(names: Texts, wanted: Sequence[str], field: str) -> Booleans:
    if unknown := set(wanted) - set(names):
        raise NotFound(f"`{field}=`: there is no point named {listed(sorted(unknown))}")
    return np.array([name in wanted for name in names], dtype=bool)


def _geocentric(path: TableSource, records: Records, side: str, frame: Frame | None) -> Floats:
    end = "source" if side == "1" else "target"
    if all(name in records.columns for name in GEOCENTRIC[side]):
        xyz = np.column_stack([records.columns[name] for name in GEOCENTRIC[side]])
    elif frame is None:
        raise BadInput(
            f"{path}: the {end} coordinates are geodetic, so their ellipsoid is needed: "
            f"give `{end}_crs=` or `{end}_ellipsoid=`"
        )
    else:
        xyz = frame.ellipsoid.to_geocentric(*(records.columns[name] for name in GEODETIC[side]))
    astray = np.abs(np.linalg.norm(xyz, axis=1) - 6.368e6) > 1e5
    if astray.any():
        raise BadInput(
            f"{path}, row {listed(records.rows[astray])}: the {end} point is over 80 km from the "
            "Earth's surface. Coordinates are geocentric metres, or geodetic"
        )
    return xyz


def _sigmas(path: TableSource, records: Records) -> Floats:
    """From `sigma_east`, `sigma_north` and `sigma_up`, else `sigma`, else `weight`, else 1 m."""
    given = {key: c for key, c in records.columns.items() if key.startswith(("sigma", "weight"))}
    if not given:
        return np.ones((len(records), 3))
    if "weight" in given and len(given) > 1:
        raise BadInput(f"{path} has both weights and sigmas: keep one of the two")
    blank = np.full(len(records), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        common = given.get("sigma", given.get("weight", blank) ** -0.5)
    sigma = np.column_stack([given.get(f"sigma_{axis}", blank) for axis in _DIRECTIONS])
    sigma = np.where(np.isnan(sigma), common[:, None], sigma)
    unusable = ~((sigma > 0) & np.isfinite(sigma)).all(axis=1)
    if unusable.any():
        raise BadInput(
            f"{path}, row {listed(records.rows[unusable])}: give each point a weight or a sigma "
            "above zero, or all of sigma_east, sigma_north and sigma_up. `exclude=` leaves one out"
        )
    return sigma
