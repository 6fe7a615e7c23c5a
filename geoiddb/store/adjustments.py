"""What an adjustment or a comparison of epochs wrote, and the network that it solved."""

from typing import Literal

import numpy as np
from scipy import sparse

from geoiddb.columns import Columns, length, places, take
from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Booleans, Integers
from geoiddb.geodesy.networks.network import ROLES, Network
from geoiddb.store.bulk import copy_columns, pack, read_columns, unpack
from geoiddb.store.session import Connection

Table = Literal["adjusted_marks", "adjusted_observations", "closures", "movements"]
_ROLES = np.array(ROLES, dtype=object)


def write(conn: Connection, run_id: int, table: Table, columns: Columns) -> None:
    if length(columns):
        copy_columns(conn, f"geoid_model.{table}", {**columns, "run_id": run_id})


def read(conn: Connection, run_id: int, table: Table, columns: str = "*") -> Columns:
    """A run's rows, in the order in which they were written."""
    query = f"SELECT id AS place, {columns} FROM geoid_model.{table} WHERE run_id = %s"
    rows = read_columns(conn, query, run_id)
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
    conn.execute(
        "INSERT INTO geoid_model.adjusted_networks (run_id, arrays) VALUES (%s, %b)",
        [run_id, arrays],
    )


def read_network(conn: Connection, run_id: int) -> Network:
    """The stored marks, roles and weights of a run, with zero for every value."""
    query = "SELECT arrays FROM geoid_model.adjusted_networks WHERE run_id = %s"
    stored = unpack(conn, query, run_id)
    if stored is None:
        raise GeoidError(f"run {run_id} is no adjustment: the view geoid.runs lists them")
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
    return read_columns(
        conn,
        "SELECT DISTINCT f.campaign_id, e.name FROM geoid_model.adjusted_observations o"
        " JOIN geoid_survey.source_files f ON f.id = o.file_id,"
        ' LATERAL (VALUES (o."from"), (o."to")) e (name) WHERE o.run_id = %s',
        run_id,
    )
