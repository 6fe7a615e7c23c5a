"""Fit a corrector to benchmarks and judge it; `fit` also stores base plus corrector as a draft."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import psycopg

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import gridding, judging, region
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.assessment.judging import Fit
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.grid import Grid
from geoiddb.store import benchmarks, campaigns, fits, releases, runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.jobs.models.fit_settings import FitSettings
from geoiddb_etl.jobs.models.inputs import Inputs, base_grid, from_benchmarks, from_corrections
from geoiddb_etl.jobs.networks.corrections import corrections

__all__ = [
    "RUN_KIND",
    "FitSettings",
    "Fitted",
    "Model",
    "assess",
    "fit",
    "judge",
    "model_of",
    "recompute",
    "refit",
]

log = logging.getLogger("geoiddb")

RUN_KIND = "fit"


@dataclass(frozen=True)
class Fitted:
    release: ReleaseInfo
    #: False if the newest version of the name already had this content.
    created: bool
    assessment: Assessment
    #: The most that gridding adds at a benchmark, in metres.
    gridding_error: float


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted corrector, with what it was fitted to and where it may be used."""

    inputs: Inputs
    base: ReleaseInfo | None
    fit: Fit
    coverage: Floats


@dataclass(frozen=True, eq=False)
class _Request:
    campaigns: list[str]
    #: As they were read; None where corrections are fitted.
    marks: Benchmarks | None
    model: Model

    def start_run(self, conn: Connection, kind: str) -> int:
        base = self.model.base
        inputs = {"campaigns": self.campaigns, "base": base.label if base else None}
        run_id = runs.start(conn, kind, inputs=inputs, settings=self.model.inputs.settings)
        if self.marks is not None:
            benchmarks.record_inputs(conn, run_id, self.marks)
        return run_id


def assess(
    conn: Connection,
    campaign_names: Sequence[str],
    base: str | None = None,
    settings: FitSettings | None = None,
) -> Assessment:
    """Fit and judge, and store no release. With no base release, `base_anomaly` is the base."""
    request = _request(conn, campaign_names, base, settings or FitSettings(), use_column=True)
    found = judge(request.model)
    fits.finish_run(conn, request.start_run(conn, "assess"), found, {})
    return found


def fit(
    conn: Connection,
    name: str,
    campaign_names: Sequence[str],
    base: str | None = None,
    settings: FitSettings | None = None,
) -> Fitted:
    """Fit, judge, and store the next draft of `name`. With no base, the whole anomaly is fitted."""
    releases.check_name(name)
    request = _request(conn, campaign_names, base, settings or FitSettings(), use_column=False)
    model = request.model
    gridded = _grid(conn, model)
    found = judge(model, _gridding_notes(model, gridded))
    with conn.transaction():
        run_id = request.start_run(conn, RUN_KIND)
        release = releases.create_draft(
            conn,
            name,
            gridded.grid,
            run_id=run_id,
            reference=model.inputs.reference,
            coverage=model.coverage,
            base=model.base,
        )
        if release.run_id != run_id:
            raise psycopg.Rollback
        more = {"release": release.label, "gridding_error": gridded.error}
        fits.finish_run(conn, run_id, found, more)
    return Fitted(release, release.run_id == run_id, found, gridded.error)


def refit(conn: Connection, run: runs.Run) -> Model:
    """The model of a run again, from its recorded inputs and settings alone."""
    base = releases.resolve(conn, run.inputs["base"]) if run.inputs["base"] else None
    settings = FitSettings.from_json(run.settings)
    if base and settings.corrections is not None:
        points = fits.points(conn, run.id)
        names = np.array([point.name for point in points], object)
        lon, lat, values = np.array([(point.lon, point.lat, point.misfit) for point in points]).T
        return model_of(from_corrections(names, lon, lat, values, base, settings), base)
    marks = benchmarks.recorded_inputs(conn, run.id)
    return model_of(from_benchmarks(conn, marks, base, settings, use_column=False), base)


def recompute(conn: Connection, run: runs.Run) -> Grid:
    return _grid(conn, refit(conn, run)).grid


def _request(
    conn: Connection,
    campaign_names: Sequence[str],
    base_name: str | None,
    settings: FitSettings,
    *,
    use_column: bool,
) -> _Request:
    if bool(campaign_names) == (settings.corrections is not None):
        raise GeoidError(
            "name the benchmarks with --campaign or else, for `fit`, a run of "
            "`adjust differences` with --corrections"
        )
    base = releases.resolve(conn, base_name) if base_name else None
    if settings.corrections is not None:
        return _request_corrections(conn, settings.corrections, base, settings)
    marks = benchmarks.select(conn, campaigns.ids(conn, campaign_names))
    inputs = from_benchmarks(conn, marks, base, settings, use_column=use_column)
    return _Request(list(campaign_names), marks, model_of(inputs, base))


def _request_corrections(
    conn: Connection, run_id: int, base: ReleaseInfo | None, settings: FitSettings
) -> _Request:
    found = corrections(conn, run_id)
    if base and found.base not in (None, base.label):
        raise GeoidError(f"run {run_id} corrects {found.base}, not {base.label}: leave --base out")
    base = releases.resolve(conn, found.base) if found.base else base
    if base is None:
        raise GeoidError(f"run {run_id} names no release: give the one it corrects with --base")
    inputs = from_corrections(found.name, found.lon, found.lat, found.correction, base, settings)
    return _Request(found.campaigns, None, model_of(inputs, base))


def model_of(inputs: Inputs, base: ReleaseInfo | None) -> Model:
    settings = inputs.settings
    for note in inputs.notes:
        log.warning(note)
    fitted = judging.fit_surface(
        inputs.names, inputs.lon, inputs.lat, inputs.misfit, inputs.priors, settings
    )
    margin = None if settings.margin is None else 1000 * settings.margin
    coverage = region.box(settings.box) if settings.box else fitted.hull(margin)
    if base and base.coverage is not None:
        coverage = region.overlap(coverage, base.coverage)
    elif base and base.bounds.east - base.bounds.west < 359.99:
        coverage = region.overlap(coverage, region.box(base.bounds))
    return Model(inputs, base, fitted, coverage)


def judge(model: Model, more_notes: Sequence[str] = ()) -> Assessment:
    found = judging.assess(model.fit, model.coverage)
    for note in (*found.notes, *more_notes):
        log.warning(note)
    inputs = model.inputs
    return replace(found, notes=[*inputs.logged, *inputs.notes, *found.notes, *more_notes])


def _grid(conn: Connection, model: Model) -> gridding.Gridded:
    settings = model.inputs.settings
    base = base_grid(conn, model.base, model.inputs, model.coverage) if model.base else None
    anchor = (settings.box.west, settings.box.south) if settings.box else None
    return gridding.grid_model(model.fit.surface, base, model.coverage, settings.spacing, anchor)


def _gridding_notes(model: Model, gridded: gridding.Gridded) -> list[str]:
    notes, box = [], model.inputs.settings.box
    if gridded.error >= gridding.TOLERANCE:
        notes.append(
            f"Gridding at {gridded.grid.lat_step:.6g}° adds up to {gridded.error * 1000:.1f} mm at "
            "the benchmarks, not under 1 mm. A finer --spacing or a smoother method lessens it."
        )
    outside = ~region.contains(model.fit.hull(), *region.probes(model.coverage, 1000).T)
    if outside.any():
        notes.append(
            f"{max(outside.mean(), 0.01):.0%} of the coverage lies beyond the benchmarks and their "
            "usual margin. Heights there are extrapolated: look at their sigma."
        )
    if box and model.base and region.bounds_of(model.coverage) != box:
        notes.append(f"The coverage stops short of --bounds, where {model.base.label} ends.")
    return notes
