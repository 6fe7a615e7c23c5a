"""Fit a corrector to benchmarks and judge it; `fit` also stores base plus corrector as a draft."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoiddb.documents import Document
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import gridding, judging, region
from geoiddb.geodesy.assessment.accuracy import class_limits
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.territory import Territory
from geoiddb.notices import Notice, warn
from geoiddb.store import benchmarks, campaigns, fits, releases, runs
from geoiddb.store.drafts import Draft, Drafted
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.models import Assess, Fit, cutting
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
    found = judge(model)
    run_id = runs.start(conn, "assess", inputs=sources, settings=model.inputs.settings)
    _finish_run(conn, run_id, marks, found, {})
    return Assessed(**vars(found))


def fit(session: Session, request: Fit) -> Fitted:
    name, conn = releases.check_name(request.name), session.conn
    sources, marks, model = _model(conn, request)
    gridded = _grid(conn, model)
    found, grid = judge(model, _gridding_notes(model, gridded)), gridded.grid

    def finish(release: ReleaseInfo) -> None:
        more = {"release": release.label, "gridding_error": gridded.error}
        _finish_run(conn, release.run_id, marks, found, more)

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


def refit(conn: Connection, run: runs.Run) -> Model:
    """The model of a run again, from its recorded inputs and settings alone."""
    base = releases.resolve(conn, run.inputs["base"]) if run.inputs["base"] else None
    settings = FitSettings.from_json(run.settings)
    if base and settings.corrections is not None:
        points = fits.points(conn, run.id)
        names = np.array([point.name for point in points], object)
        lon, lat, values = np.array([(point.lon, point.lat, point.misfit) for point in points]).T
        at_marks = {"name": names, "lon": lon, "lat": lat, "correction": values}
        return model_of(from_corrections(at_marks, base, settings), base)
    marks = benchmarks.recorded_inputs(conn, run.id)
    return model_of(from_benchmarks(conn, marks, base, settings, use_column=False), base)


def recompute(conn: Connection, run: runs.Run) -> Grid:
    return _grid(conn, refit(conn, run)).grid


def _model(conn: Connection, request: Assess | Fit) -> tuple[Document, Benchmarks | None, Model]:
    """With the run's inputs, and the benchmarks as they were read unless corrections are fitted."""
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
    model = model_of(inputs, base)
    cut = cutting.territory(conn, request.cutting, model.coverage, inputs.reference.frame, base)
    sources = {"campaigns": named, "base": base and base.label} | cutting.recorded(request.cutting)
    return sources, marks, replace(model, territory=cut)


def model_of(inputs: Inputs, base: ReleaseInfo | None) -> Model:
    settings = inputs.settings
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


def judge(model: Model, more: Iterable[Notice] = ()) -> Assessment:
    found = judging.assess(model.fit, model.coverage, model.territory)
    return replace(
        found, notes=[*model.inputs.notes, *found.notes, *(each.message for each in more)]
    )


def _grid(conn: Connection, model: Model) -> gridding.Gridded:
    settings = model.inputs.settings
    base = base_grid(conn, model.base, model.inputs, model.coverage) if model.base else None
    anchor = (settings.box.west, settings.box.south) if settings.box else None
    return gridding.grid_model(model.fit.surface, base, model.coverage, settings.spacing, anchor)


def _gridding_notes(model: Model, gridded: gridding.Gridded) -> Iterator[Notice]:
    if gridded.error >= gridding.TOLERANCE:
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
