"""Orient a national ellipsoid, and store the national quasigeoid with its transformation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psycopg

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.frames.transformation import Transformation
from geoiddb.geodesy.grid import Grid
from geoiddb.store import benchmarks, campaigns, fits, releases, runs, transformations
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.kinds.common_points import POSITIONS
from geoiddb_etl.formats.records import ReadOptions
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.jobs.frames.orientation_figures import as_orientation, figures, warnings
from geoiddb_etl.jobs.frames.orientation_settings import OrientSettings
from geoiddb_etl.jobs.frames.orientation_solution import Positions, solve
from geoiddb_etl.jobs.models import fit

__all__ = ["RUN_KIND", "OrientSettings", "Oriented", "orient", "recompute"]

RUN_KIND = "orient"


@dataclass(frozen=True)
class Oriented:
    #: The transformation has the same name and version.
    release: ReleaseInfo
    #: False if the newest version of the name already had this content.
    created: bool
    #: D0, C, the seven parameters and the accuracy, by their JSON keys.
    figures: dict[str, Any]
    assessment: Assessment


def orient(
    conn: Connection,
    name: str,
    campaign_names: Sequence[str],
    base_name: str,
    settings: OrientSettings,
    national: Path | None = None,
    reading: ReadOptions | None = None,
) -> Oriented:
    """Store the next draft of `name`, and a transformation of the same name and version.

    `national` is a table of national positions of benchmarks, for the rotations and the scale.
    """
    name, base = releases.check_name(name), releases.resolve(conn, base_name)
    if name == base.name:
        raise GeoidError(
            f"the new model is in another frame than {base.label}: give another --name"
        )
    inputs = {"campaigns": list(campaign_names), "base": base.label}
    positions: Positions = {}
    if national is not None:
        positions = _read_positions(national, reading or ReadOptions())
        inputs |= {"national_file": national.name, "national_sha256": file_digest(national)}
    marks = benchmarks.select(conn, campaigns.ids(conn, campaign_names))
    solution = solve(conn, marks, base, settings, positions)
    model, grid = solution.model, solution.grid()
    transformation = _named(conn, name, solution.transformation, settings.national_frame)
    found = figures(solution, settings, grid)
    notes = [*warnings(solution, positions, found), *_rivals(conn, transformation)]
    assessment = as_orientation(fit.judge(model, notes), found)
    with conn.transaction():
        pinned = replace(settings, systems=model.inputs.settings.systems)
        run_id = runs.start(conn, RUN_KIND, inputs=inputs, settings=pinned)
        benchmarks.record_inputs(conn, run_id, marks)
        reference = replace(model.inputs.reference, frame=transformation.target.name)
        release = releases.create_draft(
            conn, name, grid, run_id=run_id, reference=reference, coverage=model.coverage, base=base
        )
        if release.run_id != run_id:
            raise psycopg.Rollback
        transformations.add(
            conn,
            name,
            transformation,
            run_id=run_id,
            release_id=release.id,
            covariance=solution.covariance(),
        )
        more = {"release": release.label, "orientation": found, "national_positions": positions}
        fits.finish_run(conn, run_id, assessment, more)
    return Oriented(release, release.run_id == run_id, found, assessment)


def recompute(conn: Connection, run: runs.Run) -> Grid:
    base = releases.resolve(conn, run.inputs["base"])
    marks, settings = (
        benchmarks.recorded_inputs(conn, run.id),
        OrientSettings.from_json(run.settings),
    )
    return solve(conn, marks, base, settings, run.results["national_positions"]).grid()


def _read_positions(path: Path, reading: ReadOptions) -> Positions:
    [records] = read_table(path, (POSITIONS,), reading).records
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


def _rivals(conn: Connection, found: Transformation) -> list[str]:
    rivals = transformations.rivals(conn, found)
    if not rivals:
        return []
    return [
        f"The frame {found.target.name} is also defined, differently, by {listed(rivals)}. This "
        "release suits its own transformation only; another --national-frame keeps them apart."
    ]
