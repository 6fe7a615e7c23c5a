"""What an adjustment or a comparison of epochs wrote, and the network that it solved."""

from typing import Literal

import numpy as np
import sqlalchemy as sa
from scipy import sparse
from sqlalchemy.dialects.postgresql import array

from geoiddb.columns import Columns, length, places, take
from geoiddb.errors import NotFound
from geoiddb.geodesy.arrays import Booleans, Integers
from geoiddb.geodesy.networks.network import ROLES, Network
from geoiddb.store.bulk import copy_columns, pack, read_columns, unpack
from geoiddb.store.session import Connection, insert
from geoiddb.store.tables import core, observations

Table = Literal["adjusted_marks", "adjusted_observations", "closures", "movements"]
_ROLES = np.array(ROLES, dtype=object)


def write(conn: Connection, run_id: int, table: Table, columns: Columns) -> None:
    if length(columns):
        copy_columns(conn, getattr(observations, table), {**columns, "run_id": run_id})


def read(conn: Connection, run_id: int, table: Table, columns: str = "*") -> Columns:
    """A run's rows, in the order in which they were written. Commas separate the `columns`."""
    stored = getattr(observations, table).c
    wanted = stored if columns == "*" else [stored[name.strip()] for name in columns.split(",")]
    query = sa.select(stored.id.label("place"), *wanted).where(stored.run_id == run_id)
    rows = read_columns(conn, query)
    return take(rows, np.argsort(rows.pop("place")))


def write_network(
    conn: Connection, run_id: int, network: Network, used: Booleans, observed: Booleans
) -> None:
    """Keep what decides the covariances of the `observed` marks, in their stored order."""
    place: Integers = (np.cumsum(observed) - 1).astype(np.int32)
    valued = np.isfinite(network.given).all(axis=1)
    roles = places(np.where(valued, network.roles, "free"), _ROLES).astype(np.int8)
    kept = np.repeat(observed, network.axes)
    prior = sparse.coo_array((1, 1) if network.prior is None else network.prior[kept][:, kept])
    arrays = pack(
        roles=roles[observed],
        start=place[network.start[used]],
        end=place[network.end[used]],
        covariance=network.covariance[used],
        prior_rows=prior.row,
        prior_columns=prior.col,
        prior_values=prior.data,
    )
    insert(conn, observations.adjusted_networks, run_id=run_id, arrays=arrays)


def read_network(conn: Connection, run_id: int) -> Network:
    """The stored marks, roles and weights of a run, with zero for every value."""
    query = sa.select(observations.adjusted_networks.c.arrays).filter_by(run_id=run_id)
    stored = unpack(conn, query)
    if stored is None:
        raise NotFound(f"run {run_id} is no adjustment: the view geoid.runs lists them")
    given = np.zeros((len(stored["roles"]), stored["covariance"].shape[1]))
    entries = (stored["prior_values"], (stored["prior_rows"], stored["prior_columns"]))
    return Network(
        names=read(conn, run_id, "adjusted_marks", "name")["name"],
        roles=_ROLES[stored["roles"]],
        given=given,
        start=stored["start"],
        end=stored["end"],
        observed=np.zeros(stored["covariance"].shape[:2]),
        covariance=stored["covariance"],
        prior=sparse.csr_array(entries, (given.size, given.size)),
    )


def marks_by_campaign(conn: Connection, run_id: int) -> Columns:
    """`campaign_id` and `name`, for each campaign and each mark that it observed in a run."""
    file, observed = core.source_files.c, observations.adjusted_observations.c
    name = sa.func.unnest(array([observed["from"], observed["to"]])).label("name")
    query = sa.select(file.campaign_id, name).distinct().where(file.id == observed.file_id)
    return read_columns(conn, query.where(observed.run_id == run_id))
