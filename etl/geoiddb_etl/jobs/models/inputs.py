"""From stored benchmarks and a base release to misfits with their prior errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geoiddb.columns import Columns
from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.assessment.mixups import misfit_warning
from geoiddb.geodesy.assessment.priors import SIGNS, Priors, fill_variances
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.surfaces.misfits import subset, variances_of
from geoiddb.notices import gathered, warn
from geoiddb.store import releases, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.frames.routes import harmonise
from geoiddb_etl.jobs.models.model_options import FitSettings
from geoiddb_etl.jobs.networks.covariances import height_covariances


@dataclass(frozen=True, eq=False)
class Inputs:
    names: Texts
    lon: Floats
    lat: Floats
    misfit: Floats
    priors: Priors
    reference: Reference
    #: With its transformations pinned to their versions.
    settings: FitSettings
    #: The metres to add to the base at a latitude, to have it in the release's tide system.
    base_shift: Callable[[Floats], Floats]
    #: What was converted, assumed or left out.
    notes: list[str]


def from_benchmarks(
    conn: Connection,
    benchmarks: Benchmarks,
    base: ReleaseInfo | None,
    settings: FitSettings,
    *,
    use_column: bool,
) -> Inputs:
    """With `use_column` and no base release, the base is the benchmarks' own `base_anomaly`."""
    usable = benchmarks[benchmarks.status == "ok"]
    if not len(usable):
        raise BadInput(
            "there are no benchmarks to fit: each needs a position, an ellipsoidal and a normal "
            "height, and the status ok"
        )
    same = harmonise(conn, usable, base.reference if base else None, settings.systems)
    marks = same.benchmarks
    with gathered() as notices:
        for status in sorted(set(benchmarks.status) - {"ok"}):
            names = benchmarks.name[benchmarks.status == status]
            sentence = "Left out, because their status is {status}: {names:30}."
            warn("benchmarks-flagged", sentence, status=status, names=names)
        if base:
            anomaly, sigma = _sample(conn, base, marks)
            anomaly += same.base_shift(marks.lat)
        else:
            anomaly, sigma = _column(marks, use_column), np.full(len(marks), np.nan)
        has_base, known = bool(base) or bool(anomaly.any()), np.isfinite(anomaly)
        if odd := has_base and misfit_warning(
            marks.ellipsoidal_height, marks.normal_height, anomaly
        ):
            warn("heights-look-mixed-up", "{finding}", finding=odd)
    parts = _height_covariances(conn, marks, settings)
    parts["base"] = _base_variances(marks, sigma, settings) if has_base else np.zeros(len(marks))
    return Inputs(
        marks.name[known],
        marks.lon[known],
        marks.lat[known],
        (marks.ellipsoidal_height - marks.normal_height - anomaly)[known],
        Priors.of({name: subset(part, known) for name, part in parts.items()}),
        same.reference,
        replace(settings, systems=same.systems),
        same.base_shift,
        [*same.notes, *(notice.message for notice in notices)],
    )


def from_corrections(marks: Columns, base: ReleaseInfo, settings: FitSettings) -> Inputs:
    """The corrections of `adjust differences` sum to zero, so the base's systems are kept."""
    if settings.systems != Systems():
        raise BadInput(
            "corrections keep the frame, datum and tide system of their base: those options do "
            "not go with `corrections=`"
        )
    sentence = (
        "The corrections sum to zero, so the release keeps the level of {base}: it improves "
        "height differences, and its sigma leaves out the error of that level."
    )
    notes = [warn("level-of-base-kept", sentence, base=base.label).message]
    names, lon, lat, values = (marks[key] for key in ("name", "lon", "lat", "correction"))
    priors = Priors.of(dict.fromkeys(SIGNS, np.full(len(names), np.nan)))
    return Inputs(names, lon, lat, values, priors, base.reference, settings, np.zeros_like, notes)


def _sample(conn: Connection, base: ReleaseInfo, marks: Benchmarks) -> tuple[Floats, Floats]:
    """The base's anomalies and sigmas; NaN where it has none."""
    nowhere = OutsideCoverage(
        f"no benchmark lies within the base model {base.label}: choose another `base=`, or check "
        "that longitude and latitude were not swapped"
    )
    around = region.bounds_of(region.hull_with_margin(marks.lon, marks.lat))
    try:
        release = releases.open_release(conn, base, around)
    except (BadInput, OutsideCoverage) as error:
        raise OutsideCoverage(f"{nowhere} ({error})") from None
    read = release.convert(marks.lon, marks.lat, 0.0)
    if (missing := read.status != "ok").all():
        raise nowhere
    if missing.any():
        sentence = "Left out, because {base} has no value there: {names:30}."
        warn("benchmarks-uncovered", sentence, base=base.label, names=marks.name[missing])
    return read.height_anomaly, read.sigma


def _column(marks: Benchmarks, use_column: bool) -> Floats:
    stated = np.isfinite(marks.base_anomaly)
    if not use_column:
        unused = " A grid cannot be made from the base_anomaly column, so that is not used."
        sentence = "With no `base=`, the whole anomaly is fitted: a purely geometric local geoid."
        warn("no-base", sentence + unused * bool(stated.any()))
    if not (use_column and stated.any()):
        return np.zeros(len(marks))
    if not stated.all():
        raise BadInput(
            f"some benchmarks have a base_anomaly, but not {listed(marks.name[~stated])}: "
            "load theirs, or give `base=`"
        )
    return marks.base_anomaly


def _height_covariances(
    conn: Connection, marks: Benchmarks, settings: FitSettings
) -> dict[str, Floats]:
    parts = {}
    for name, matrix in zip(
        ("ellipsoidal", "normal"), height_covariances(conn, marks), strict=True
    ):
        sigmas = (
            getattr(marks, f"sigma_{name}")
            if matrix is None
            else np.abs(variances_of(matrix)) ** 0.5
        )
        variances = fill_variances(sigmas, getattr(settings, f"sigma_{name}"))
        if matrix is not None:
            np.fill_diagonal(matrix, variances)
        parts[name] = variances if matrix is None else matrix
    return parts


def _base_variances(marks: Benchmarks, of_release: Floats, settings: FitSettings) -> Floats:
    """A benchmark's own column comes first, then the option, then the base's sigma grid."""
    sigmas = marks.sigma_base
    if settings.sigma_base is None:
        sigmas = np.where(np.isnan(sigmas), of_release, sigmas)
    return fill_variances(sigmas, settings.sigma_base)


def base_grid(conn: Connection, base: ReleaseInfo, inputs: Inputs, coverage: Floats) -> Grid:
    """The base under a coverage, in its longitudes and the release's tide system."""
    box, pad = region.bounds_of(coverage), inputs.settings.spacing or 0.0
    wider = Bounds(box.west - pad, box.south - pad, box.east + pad, box.north + pad)
    grid = tiles.read_grid(conn, base.id, wider)
    return replace(grid, values=grid.values + inputs.base_shift(grid.lats())[:, None], sigma=None)
