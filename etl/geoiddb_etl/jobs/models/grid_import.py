"""A grid file, or a model's coefficients, as a draft release."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from geoiddb.errors import NotFound
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.drafts import Draft, Drafted
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.digest import file_digest, same_file
from geoiddb_etl.formats.grids import read_grid_file
from geoiddb_etl.formats.links import recorded_path
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.models import ImportGrid, cutting
from geoiddb_etl.jobs.models.model_options import Cutting, ImportSettings
from geoiddb_etl.jobs.request import Result

RUN_KIND = "import"


@dataclass(frozen=True, kw_only=True)
class Extent:
    """A grid's size, its limits in degrees, and the range of its values in metres."""

    rows: int
    columns: int
    west: float
    south: float
    east: float
    north: float
    lon_step: float
    lat_step: float
    minimum: float
    maximum: float
    nodata_nodes: int


class Imported(Reference, Extent, Drafted, Result, kw_only=True):
    """The draft, with its extent and its systems."""


def import_grid(session: Session, request: ImportGrid) -> Imported:
    return store_file(session.conn, request.file, request.settings, cut_to=request.cutting)


def store_file(
    conn: Connection,
    path: Path,
    settings: ImportSettings,
    url: str = "",
    cut_to: Cutting | None = None,
) -> Imported:
    """Store the file as the next draft of its name. `url` records where it was fetched from."""
    releases.check_name(settings.name)
    if not path.is_file():
        raise NotFound(f"{path}: there is no such file")
    inputs = {"file": path.name, "path": str(path.resolve()), "sha256": file_digest(path)}
    contents = read_grid_file(path, settings)
    reference = rules.completed(contents.reference, settings.as_reference(), path)
    extent = vars(_extent(contents.grid))

    def finish(release: ReleaseInfo) -> None:
        results = {"release": release.label, "title": contents.title, **extent}
        runs.finish(conn, release.run_id, results | {"potential": contents.potential})

    cut_to = cut_to or Cutting()
    cut = cutting.territory(conn, cut_to, region.box(contents.grid.bounds), reference.frame)
    inputs |= cutting.recorded(cut_to)
    draft = Draft(settings.name, contents.grid, reference, territory=cut)
    stored = draft.store(conn, RUN_KIND, inputs | ({"url": url} if url else {}), settings, finish)
    return Imported(**vars(stored), **extent, **vars(reference))


def recompute(conn: Connection, run: runs.Run, path: Path | None = None) -> Grid:
    """The grid of an import again, from the same file: where it was then, or at `path`."""
    path = path or recorded_path(run.inputs["path"])
    same_file(path, run.inputs["sha256"], f"the imported file {run.inputs['file']}")
    return read_grid_file(path, ImportSettings.from_json(run.settings)).grid


def _extent(grid: Grid) -> Extent:
    return Extent(
        rows=grid.rows,
        columns=grid.columns,
        **asdict(grid.bounds),
        lon_step=grid.lon_step,
        lat_step=grid.lat_step,
        minimum=round(float(np.nanmin(grid.values)), 4),
        maximum=round(float(np.nanmax(grid.values)), 4),
        nodata_nodes=sum(int(np.count_nonzero(np.isnan(row))) for row in grid.values),
    )
