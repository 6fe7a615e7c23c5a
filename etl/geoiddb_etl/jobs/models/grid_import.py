"""A grid file, or a model's coefficients, as a draft release."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import psycopg

from geoiddb.errors import GeoidError
from geoiddb.geodesy.frames.transformation import frame_key
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.session import Connection
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.grids import GridOptions, read_grid_file

log = logging.getLogger("geoiddb")

RUN_KIND = "import"


@dataclass(frozen=True, kw_only=True)
class ImportSettings(GridOptions):
    """Texts and numbers only, so that it passes through JSON unchanged."""

    name: str
    # These four count only where the file is silent.
    frame: str | None = None
    vertical_datum: str | None = None
    tide_system: str | None = None
    kind: str | None = None


@dataclass(frozen=True)
class Imported:
    release: releases.ReleaseInfo
    #: False if the newest version of the name already had this content.
    created: bool
    #: The grid's size, limits and range of values, as kept in the run.
    summary: dict[str, float]


def import_grid(
    conn: Connection, path: Path, settings: ImportSettings, *, url: str | None = None
) -> Imported:
    """Store the file as the next draft of its name. `url` records where it was fetched from."""
    releases.check_name(settings.name)
    given = Reference(settings.frame, settings.vertical_datum, settings.tide_system, settings.kind)
    if not path.is_file():
        raise GeoidError(f"{path}: there is no such file")
    inputs = {"file": path.name, "path": str(path.resolve()), "sha256": file_digest(path)}
    contents = read_grid_file(path, settings)
    _warn_of_overruled(contents.reference, given, path)
    summary = _summary(contents.grid)
    with conn.transaction():
        run_id = runs.start(
            conn, RUN_KIND, inputs=inputs | ({"url": url} if url else {}), settings=settings
        )
        release = releases.create_draft(
            conn,
            settings.name,
            contents.grid,
            run_id=run_id,
            reference=contents.reference.completed_by(given),
        )
        if release.run_id != run_id:
            raise psycopg.Rollback
        runs.finish(conn, run_id, {"release": release.label, "title": contents.title, **summary})
    return Imported(release, release.run_id == run_id, summary)


def recompute(conn: Connection, run: runs.Run, path: Path | None = None) -> Grid:
    """The grid of an import again, from the same file: where it was then, or at `path`."""
    path = path or Path(run.inputs["path"])
    wanted = f"the imported file {run.inputs['file']}, with SHA-256 {run.inputs['sha256']}"
    if not path.is_file():
        raise GeoidError(f"{path} is gone: say where to find {wanted}")
    if file_digest(path) != run.inputs["sha256"]:
        raise GeoidError(f"{path} is not {wanted}")
    return read_grid_file(path, ImportSettings(**run.settings)).grid


def _warn_of_overruled(stated: Reference, given: Reference, path: Path) -> None:
    for field, value in asdict(given).items():
        own = getattr(stated, field)
        if value and own and frame_key(value) != frame_key(own):
            what = field.replace("_", " ")
            log.warning(
                "%s gives its %s as %s, which is kept in place of %s", path, what, own, value
            )


def _summary(grid: Grid) -> dict[str, float]:
    return {
        "rows": grid.rows,
        "columns": grid.columns,
        **asdict(grid.bounds),
        "lon_step": grid.lon_step,
        "lat_step": grid.lat_step,
        "minimum": round(float(np.nanmin(grid.values)), 4),
        "maximum": round(float(np.nanmax(grid.values)), 4),
        "nodata_nodes": sum(int(np.count_nonzero(np.isnan(row))) for row in grid.values),
    }
