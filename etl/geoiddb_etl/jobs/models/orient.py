"""Orient a national ellipsoid, and store the national quasigeoid with its transformation."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from geoiddb.errors import BadInput
from geoiddb.geodesy.assessment.accuracy import Statistics
from geoiddb.geodesy.assessment.figures import Point
from geoiddb.geodesy.frames.transformation import Transformation
from geoiddb.geodesy.grid import Grid
from geoiddb.notices import Notice, warn
from geoiddb.rows import Rows
from geoiddb.store import benchmarks, campaigns, fits, releases, runs, transformations
from geoiddb.store.drafts import Draft, Drafted
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.kinds.common_points import POSITIONS
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames.stated_frames import require_national
from geoiddb_etl.jobs.models import Orient, cutting, fit
from geoiddb_etl.jobs.models.model_options import OrientSettings
from geoiddb_etl.jobs.models.orientation_figures import Figures, as_orientation, figures, remark
from geoiddb_etl.jobs.models.orientation_solution import Positions, solve
from geoiddb_etl.jobs.request import Result

RUN_KIND = "orient"


class Oriented(Figures, Drafted, Result, kw_only=True):
    """The transformation has the same name and version as the release."""

    frame: str | None
    #: These are as in an assessment.
    loo_rms: float
    statistics: Rows[Statistics]
    notes: list[str]
    points: Rows[Point]


def orient(session: Session, request: Orient) -> Oriented:
    conn, settings = session.conn, request.settings
    settings = replace(settings, national_crs=settings.national_crs or request.reading.crs)
    name, base = releases.check_name(request.name), releases.resolve(conn, request.base)
    if name == base.name:
        raise BadInput(f"the new model is in another frame than {base.label}: give another `name=`")
    named = campaigns.named(conn, request.campaign)
    inputs = {"campaigns": named, "base": base.label}
    positions: Positions = {}
    if (national := request.national) is not None:
        positions = _read_positions(national, request.reading, settings.national_crs)
        inputs |= {"national_file": national.name, "national_sha256": file_digest(national)}
    marks = benchmarks.select(conn, campaigns.ids(conn, named))
    solution = solve(conn, marks, base, settings, positions)
    model, grid = solution.model, solution.grid()
    frame, move = model.inputs.reference.frame, solution.transformation
    cut = cutting.territory(conn, request.cutting, model.coverage, frame, base, move)
    model, inputs = replace(model, territory=cut), inputs | cutting.recorded(request.cutting)
    transformation = _named(conn, name, solution.transformation, settings.national_frame)
    found = figures(solution, settings, grid)
    notes = chain(remark(solution, positions, found), _rivals(conn, transformation))
    judged = as_orientation(fit.judge(conn, model, marks, notes), found)
    covariance = solution.covariance()

    def finish(release: ReleaseInfo) -> None:
        run_id = release.run_id
        benchmarks.record_inputs(conn, run_id, marks)
        transformations.add(
            conn, name, transformation, run_id=run_id, release_id=release.id, covariance=covariance
        )
        more = {"release": release.label, "orientation": found, "national_positions": positions}
        fits.finish_run(conn, run_id, judged, more | {"decisions": model.fit.decisions})

    reference = replace(model.inputs.reference, frame=transformation.target.name)
    pinned = replace(settings, systems=model.inputs.settings.systems)
    draft = Draft(name, grid, reference, model.coverage, base, territory=cut)
    stored = draft.store(conn, RUN_KIND, inputs, pinned, finish)
    kept = {key: getattr(judged, key) for key in ("loo_rms", "statistics", "notes", "points")}
    return Oriented(frame=reference.frame, **vars(stored), **vars(found), **kept)


def recompute(conn: Connection, release: ReleaseInfo) -> Grid:
    run = runs.get(conn, release.run_id)
    base, marks = (
        releases.resolve(conn, run.inputs["base"]),
        benchmarks.recorded_inputs(conn, run.id),
    )
    settings, positions = OrientSettings.from_json(run.settings), run.results["national_positions"]
    solution = solve(conn, marks, base, settings, positions, fits.decisions(conn, run))
    return solution.grid((release.lon_step, release.lat_step))


def _read_positions(path: TableSource, reading: ReadOptions, crs: str | None) -> Positions:
    [records] = read_table(path, (POSITIONS,), reading).records
    require_national(path, records.columns.get("frame", ()), crs)
    names, lon, lat = (records.columns[key].tolist() for key in ("name", "lon", "lat"))
    return {name: place for name, *place in zip(names, lon, lat, strict=True)}


def _named(conn: Connection, name: str, found: Transformation, frame: str | None) -> Transformation:
    """Other parameters make another frame, which is called after the version that first has it."""
    last = transformations.newest(conn, name)
    if frame is None and last and last.transformation.helmert == found.helmert:
        frame = last.transformation.target.name
    versions = [info.version for info in releases.every(conn) if info.name == name]
    frame = frame or f"{name}@{max(versions, default=0) + 1}"
    return replace(found, target=replace(found.target, name=frame))


def _rivals(conn: Connection, found: Transformation) -> Iterator[Notice]:
    if rivals := transformations.rivals(conn, found):
        sentence = (
            "The frame {frame} is also defined, differently, by {rivals}. This release suits its "
            "own transformation only; another `national_frame=` keeps them apart."
        )
        yield warn("frame-defined-twice", sentence, frame=found.target.name, rivals=rivals)
