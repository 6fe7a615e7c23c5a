"""Full covariances of heights that came from one adjustment or one GNSS solution."""

import numpy as np

from geoiddb.columns import places
from geoiddb.errors import NotFound
from geoiddb.geodesy.arrays import Floats, Integers, Texts
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames.ellipsoid import east_north_up
from geoiddb.geodesy.networks.solver.normals import Normals
from geoiddb.store import adjustments, campaigns, networks, runs
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.networks import Covariance
from geoiddb_etl.jobs.networks.stored import adjustment_run
from geoiddb_etl.jobs.request import Result

#: Stations whose 3 × 3 covariances with all others are held at a time.
_BATCH = 200


class MarkCovariance(Result):
    """Of chosen marks of an adjustment, in m²; of x, y, z of each in turn for GNSS."""

    run: int
    rows: list[str]
    covariance: Floats
    covariance_a_priori: Floats


def height_covariances(
    conn: Connection, benchmarks: Benchmarks
) -> tuple[Floats | None, Floats | None]:
    """The covariances of the ellipsoidal and of the normal heights, each over all benchmarks.

    A matrix is None if no two of its heights are correlated. Heights from no adjustment or
    solution have their own variance on the diagonal, or NaN if they have no sigma. Fixed marks
    and free networks make a matrix singular.
    """
    b = benchmarks
    return (
        ellipsoidal_covariance(conn, b.name, b.lon, b.lat, b.sigma_ellipsoidal, b.ellipsoidal_run),
        _by_run(conn, b.name, b.normal_run, b.sigma_normal, np.ones((len(b), 1))),
    )


def ellipsoidal_covariance(
    conn: Connection, names: Texts, lon: Floats, lat: Floats, sigma: Floats, run: Integers
) -> Floats | None:
    """The first of `height_covariances`, for marks whose heights were stated by these runs."""
    return _by_run(conn, names, run, sigma, east_north_up(lon, lat)[:, 2])


def _by_run(
    conn: Connection, names: Texts, run: Integers, sigma: Floats, ups: Floats
) -> Floats | None:
    matrix = None
    for run_id, count in zip(*np.unique(run, return_counts=True), strict=True):
        own = np.flatnonzero(run == run_id)
        block = _of_run(conn, int(run_id), names[own], ups[own]) if count > 1 else None
        if block is not None:
            matrix = np.diag(sigma**2) if matrix is None else matrix
            matrix[np.ix_(own, own)] = (block + block.T) / 2
    return matrix


def _of_run(conn: Connection, run_id: int, names: Texts, ups: Floats) -> Floats | None:
    run = runs.get(conn, run_id)
    if run.kind == "accept":
        normals, marks, scale = _reopen(conn, run.inputs["adjustment"], names)
        batches = [slice(first, first + _BATCH) for first in range(0, len(marks), _BATCH)]
        columns = [_upward(normals.covariance(marks, marks[b]), ups, ups[b]) for b in batches]
        return scale * np.hstack(columns)
    file_id = campaigns.file_of_run(conn, run_id)
    if file_id is None or ups.shape[1] == 1:
        return None
    full = networks.solution_covariance(conn, file_id, names)
    return None if full is None else _upward(full, ups, ups)


def _upward(covariance: Floats, row_ups: Floats, column_ups: Floats) -> Floats:
    blocks = covariance.reshape(*row_ups.shape, *column_ups.shape)
    return np.einsum("ia,iajb,jb->ij", row_ups, blocks, column_ups)


def _reopen(conn: Connection, run_id: int, names: Texts) -> tuple[Normals, Integers, float]:
    """A run's normal equations, the places of `names` in them, and its variance factor."""
    factor = adjustment_run(conn, run_id)[1].variance_factor
    network = adjustments.read_network(conn, run_id)
    marks = places(names, network.names)
    if (marks < 0).any():
        raise NotFound(f"run {run_id} adjusted no mark {listed(names[marks < 0])}")
    normals = Normals(network, np.ones(len(network.start), dtype=bool))
    return normals, marks, 1.0 if factor is None else factor


def of_marks(session: Session, request: Covariance) -> MarkCovariance:
    normals, marks, scale = _reopen(session.conn, request.run, np.array(request.marks, object))
    matrix, axes = normals.covariance(marks), [""] if normals.axes == 1 else [" x", " y", " z"]
    rows = [name + axis for name in request.marks for axis in axes]
    return MarkCovariance(request.run, rows, matrix * scale, matrix)
