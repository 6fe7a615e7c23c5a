"""Fit a corrector to benchmarks and judge it; `fit` also stores base plus corrector as a draft."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geoiddb.documents import Document
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import gridding, judging, region
from geoiddb.geodesy.assessment.accuracy import class_limits
from geoiddb.geodesy.assessment.decisions import Decisions
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.terrain import Terrain
from geoiddb.geodesy.territory import Territory
from geoiddb.notices import Notice, warn
from geoiddb.store import benchmarks, campaigns, fits, observed, releases, runs
from geoiddb.store.drafts import Draft, Drafted
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.models import Assess, Fit, beneath, cutting
from geoiddb_etl.jobs.models.inputs import Inputs, base_grid, from_benchmarks, from_corrections
from geoiddb_etl.jobs.models.model_options import FitSettings
from geoiddb_etl.jobs.networks.corrections import corrections
from geoiddb_etl.jobs.networks.limits import read_limits
from geoiddb_etl.jobs.request import Result

RUN_KIND = "fit"


class Assessed(Assessment, Result, kw_only=True):
    """How good a fit is. The figure to quote is `loo_rms`, the leave-one-out RMS in metres."""


class Fitted(Assessed, Drafted, kw_only=True):
    #: The most that gridding adds at a benchmark, in metres.
    gridding_error: float
    #: Degrees of latitude between the nodes.
    spacing: float
    #: Of the ellipsoidal heights that the release expects.
    frame: str | None


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted corrector, with what it was fitted to and where it may be used."""

    inputs: Inputs
    base: ReleaseInfo | None
    fit: judging.Fit
    coverage: Floats
    #: The part of `coverage` to which it is cut. It decides no node, so `refit` leaves it out.
    territory: Territory | None = None


def assess(session: Session, request: Assess) -> Assessed:
    conn = session.conn
    sources, marks, model = _model(conn, request)
    found = judge(conn, model, marks)
    run_id = runs.start(conn, "assess", inputs=sources, settings=model.inputs.settings)
    _finish_run(conn, run_id, marks, found, {})
    return Assessed(**vars(found))


def fit(session: Session, request: Fit) -> Fitted:
    name, conn = releases.check_name(request.name), session.conn
    sources, marks, model = _model(conn, request)
    gridded = _grid(conn, model)
    found, grid = judge(conn, model, marks, _gridding_notes(model, gridded)), gridded.grid

    def finish(release: ReleaseInfo) -> None:
        more = {"release": release.label, "gridding_error": gridded.error}
        _finish_run(conn, release.run_id, marks, found, more | {"decisions": model.fit.decisions})

    draft = Draft(
        name, grid, model.inputs.reference, model.coverage, model.base, territory=model.territory
    )
    stored = draft.store(conn, RUN_KIND, sources, model.inputs.settings, finish)
    return Fitted(
        **vars(stored),
        **vars(found),
        gridding_error=gridded.error,
        spacing=grid.lat_step,
        frame=model.inputs.reference.frame,
    )


def _finish_run(
    conn: Connection, run_id: int, marks: Benchmarks | None, found: Assessment, more: Document
) -> None:
    if marks is not None:
        benchmarks.record_inputs(conn, run_id, marks)
    fits.finish_run(conn, run_id, found, more)


def refit(conn: Connection, run: runs.Run, dem: Path | None = None) -> Model:
    """The model of a run again, from its recorded inputs, settings and decisions.

    `dem` is where its terrain model is now, if that has moved.
    """
    base = releases.resolve(conn, run.inputs["base"]) if run.inputs["base"] else None
    settings = FitSettings.from_json(run.settings)
    if base and settings.corrections is not None:
        points = fits.points(conn, run.id)
        names = np.array([point.name for point in points], object)
        lon, lat, values = np.array([(point.lon, point.lat, point.misfit) for point in points]).T
        at_marks = {"name": names, "lon": lon, "lat": lat, "correction": values}
        inputs = from_corrections(at_marks, base, settings)
    else:
        marks = benchmarks.recorded_inputs(conn, run.id)
        inputs = from_benchmarks(conn, marks, base, settings, use_column=False)
    decisions = fits.decisions(conn, run)
    terrain = beneath.terrain_again(run, inputs, dem) if decisions.follows_terrain else None
    return model_of(conn, inputs, base, terrain, decisions)


def recompute(conn: Connection, release: ReleaseInfo, dem: Path | None = None) -> Grid:
    model = refit(conn, runs.get(conn, release.run_id), dem)
    return _grid(conn, model, (release.lon_step, release.lat_step)).grid


def _model(conn: Connection, request: Assess | Fit) -> tuple[Document, Benchmarks | None, Model]:
    """With the run's inputs, and the benchmarks as they were read unless corrections are fitted."""
    cutting.check(request.cutting)
    settings, named = request.settings, campaigns.named(conn, request.campaign)
    if request.limits or not settings.class_limits:
        limits = class_limits(read_limits(request.limits), settings.terrain)
        settings = replace(settings, class_limits=limits) if request.limits else settings
    if bool(named) == (settings.corrections is not None):
        raise BadInput(
            "name the benchmarks with `campaign=` or else, for `fit`, a run of "
            "`adjust differences` with `corrections=`"
        )
    base, marks = releases.resolve(conn, request.base) if request.base else None, None
    if (run_id := settings.corrections) is None:
        marks = benchmarks.select(conn, campaigns.ids(conn, named))
        inputs = from_benchmarks(
            conn, marks, base, settings, use_column=isinstance(request, Assess)
        )
    else:
        at_marks, found = corrections(conn, run_id)
        if base and found.base not in (None, base.label):
            raise BadInput(
                f"run {run_id} corrects {found.base}, not {base.label}: leave `base=` out"
            )
        named, base = found.campaigns, releases.resolve(conn, found.base) if found.base else base
        if base is None:
            raise BadInput(f"run {run_id} names no release: give the one it corrects with `base=`")
        inputs = from_corrections(at_marks, base, settings)
    terrain = beneath.terrain(request.dem, inputs) if request.dem else None
    model = model_of(conn, inputs, base, terrain)
    cut = cutting.territory(conn, request.cutting, model.coverage, inputs.reference.frame, base)
    sources = {"campaigns": named, "base": base and base.label} | cutting.recorded(request.cutting)
    return sources | beneath.recorded(request.dem), marks, replace(model, territory=cut)


def model_of(
    conn: Connection,
    inputs: Inputs,
    base: ReleaseInfo | None,
    terrain: Terrain | None = None,
    decisions: Decisions | None = None,
) -> Model:
    settings, lineage = inputs.settings, beneath.lineage(conn, base, inputs)
    points = inputs.names, inputs.lon, inputs.lat, inputs.misfit, inputs.priors
    fitted = judging.fit_surface(*points, settings, lineage, terrain, decisions)
    margin = None if settings.margin is None else 1000 * settings.margin
    coverage = region.box(settings.box) if settings.box else fitted.hull(margin)
    if base and base.coverage is not None:
        coverage = region.overlap(coverage, base.coverage)
    elif base and base.bounds.east - base.bounds.west < 359.99:
        coverage = region.overlap(coverage, region.box(base.bounds))
    return Model(inputs, base, fitted, coverage)


def judge(
    conn: Connection, model: Model, marks: Benchmarks | None, more: Iterable[Notice] = ()
) -> Assessment:
    fitted, found = model.fit, judging.assess(model.fit, model.coverage, model.territory)
    notices = beneath.too_good(model.base, found.loo_rms)
    if fitted.misfits.terrain:
        notices += beneath.terrain_notes(
            fitted, region.places(model.coverage, model.territory, 1000)
        )
    if marks is not None:
        dates = observed.dates(conn, marks, fitted.names[fitted.roles == "fit"])
        found, notices = replace(found, dates=dates), [*dates.warn_if_apart(), *notices]
    told = [each.message for each in (*notices, *more)]
    return replace(found, notes=[*model.inputs.notes, *found.notes, *told])


def _grid(
    conn: Connection, model: Model, steps: tuple[float, float] | None = None
) -> gridding.Gridded:
    settings = model.inputs.settings
    base = base_grid(conn, model.base, model.inputs, model.coverage) if model.base else None
    anchor = (settings.box.west, settings.box.south) if settings.box else None
    surface = model.fit.surface
    gridded = gridding.grid_model(surface, base, model.coverage, settings.spacing, anchor, steps)
    if terrain := surface.misfits.terrain:
        return replace(gridded, grid=beneath.on_terrain(gridded.grid, terrain))
    return gridded


def _gridding_notes(model: Model, gridded: gridding.Gridded) -> Iterator[Notice]:
    if not gridded.fine:
        sentence = (
            "Gridding at {spacing:.6g}° adds up to {error:mm.1f} mm at the benchmarks, not under "
            "1 mm. A finer `spacing=` or a smoother method lessens it."
        )
        yield warn("gridding-coarse", sentence, spacing=gridded.grid.lat_step, error=gridded.error)
    places = region.places(model.coverage, model.territory, 1000)
    outside = ~region.contains(model.fit.hull(), *places.T)
    if outside.any():
        sentence = (
            "{share:.0%} of the coverage lies beyond the benchmarks and their usual margin. "
            "Heights there are extrapolated: look at their sigma."
        )
        yield warn("coverage-extrapolated", sentence, share=max(outside.mean(), 0.01))
    if model.territory is None:
        sound = model.fit.misfits[model.fit.roles != "rejected"]
        yield from cutting.far_from_benchmarks(model.coverage, sound.lon, sound.lat)
    box = model.inputs.settings.box
    if box and model.base and region.bounds_of(model.coverage) != box:
        sentence = "The coverage stops short of `bounds=`, where {base} ends."
        yield warn("coverage-cut", sentence, base=model.base.label)
