"""Recompute a release from its recorded inputs, and compare it with what is stored."""

from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput, Conflict
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Grid
from geoiddb.store import releases, runs, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.models import fit, grid_import, orient
from geoiddb_etl.jobs.releases import Rebuild, packing
from geoiddb_etl.jobs.request import Result

#: In metres.
TOLERANCE = 1e-5


class Rebuilt(Result):
    release: str
    same: bool
    nodes: int
    #: The largest differences at a node, in metres; None if the nodes or their holes differ.
    anomaly_difference: float | None
    sigma_difference: float | None

    @property
    def failure(self) -> str | None:
        return None if self.same else f"{self.release} is not rebuilt the same: {self.describe()}"

    def describe(self) -> str:
        if self.anomaly_difference is None or self.sigma_difference is None:
            return "the two grids do not have the same nodes"
        return (
            f"over {self.nodes:,} nodes, anomalies differ by at most "
            f"{self.anomaly_difference * 1000:.4f} mm and sigmas by "
            f"{self.sigma_difference * 1000:.4f} mm"
        )


def rebuild(session: Session, request: Rebuild) -> Rebuilt:
    conn, release = session.conn, releases.resolve(session.conn, request.release)
    again = _recompute(conn, release, request.file)
    stored = tiles.read_grid(conn, release.id)
    anomaly = sigma = None
    if np.allclose(_placing(stored), _placing(again), rtol=0, atol=1e-11):
        anomaly = _largest_difference(stored.values, again.values)
        sigma = _largest_difference(stored.sigma, again.sigma)
    same = all(each is not None and each <= TOLERANCE for each in (anomaly, sigma))
    return Rebuilt(release.label, same, stored.values.size, anomaly, sigma)


def _recompute(conn: Connection, release: ReleaseInfo, file: Path | None) -> Grid:
    run = runs.get(conn, release.run_id)
    if run.kind == grid_import.RUN_KIND:
        return grid_import.recompute(conn, run, file)
    if file is not None and "dem_file" not in run.inputs:
        raise BadInput(
            f"`file=` is for imported grids, and this release came from {run.kind} with no terrain"
        )
    if run.kind == packing.RUN_KIND:
        raise Conflict(
            f"this release was computed in another database, as {run.inputs['origin']['release']}: "
            "rebuild it there. `geoiddb doctor` checks that it is still as it arrived"
        )
    if run.kind == orient.RUN_KIND:
        return orient.recompute(conn, release)
    return fit.recompute(conn, release, file)


def _placing(grid: Grid) -> list[float]:
    return [grid.west, grid.south, grid.east, grid.north, grid.rows, grid.columns]


def _largest_difference(stored: Floats | None, again: Floats | None) -> float | None:
    if stored is None or again is None:
        return 0.0 if stored is again else None
    if not np.array_equal(np.isfinite(stored), np.isfinite(again)):
        return None
    return float(np.nanmax(np.abs(stored - again), initial=0))
