"""Adjust the GNSS baselines of some campaigns."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from geoiddb.columns import Columns, aligned, length, take
from geoiddb.geodesy.arrays import Booleans, Texts
from geoiddb.geodesy.networks.blocks import GEOCENTRIC, blocks_from
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.solver.equations import elements
from geoiddb.geodesy.reference import Reference
from geoiddb.store import networks
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.baselines import read_baselines
from geoiddb_etl.jobs.networks.datum_marks import Roles, choose_roles, mark_rows
from geoiddb_etl.jobs.networks.scope import Scope, agreed, numbered, vectors
from geoiddb_etl.jobs.networks.settings import DatumChoice, Screening
from geoiddb_etl.jobs.networks.solving import Problem, Result, solve

log = logging.getLogger("geoiddb")

#: Stations move by centimetres a year, so epochs further apart than this are remarked on.
_SAME_EPOCH_YEARS = 0.25


@dataclass(frozen=True)
class GnssOptions:
    datum: DatumChoice = field(default_factory=DatumChoice)
    screening: Screening = field(default_factory=Screening)
    #: The frame and tide system of the result, where the data do not settle them.
    reference: Reference = field(default_factory=Reference)


def adjust_gnss(
    conn: Connection, campaigns: Sequence[str], options: GnssOptions | None = None
) -> Result:
    options, scope = options or GnssOptions(), Scope(conn, campaigns)
    if not length(scope.rows("baselines")):
        raise scope.lacks("baselines")
    marks = mark_rows(scope, 3)
    names, rows = numbered(read_baselines(scope), "dx", marks["name"])
    solutions = scope.rows("solutions")
    solutions = aligned(
        take(solutions, np.argsort(np.nan_to_num(solutions["epoch"]), kind="stable")), names
    )
    choice = options.datum
    if choice == DatumChoice() and not np.isin(marks["role"], ["fixed", "weighted", "datum"]).any():
        choice = _datum_of_solutions(names, solutions)
    roles = choose_roles(scope, names, 3, choice)
    solved = roles.from_benchmark & (np.abs(vectors(solutions) - roles.given) < 1e-5).all(axis=1)
    network = Network(
        names,
        roles.role,
        roles.given,
        rows["start"],
        rows["end"],
        rows.pop("observed"),
        rows.pop("covariance"),
        _prior(scope, roles, solutions, solved),
    )
    nowhere = np.full(len(names), np.nan)
    problem = Problem("gnss", scope, network, rows, nowhere, nowhere, np.zeros(len(names), bool))
    facts = _reference(scope, roles, options.reference)
    return solve(problem, options.screening, replace(options, datum=choice), facts)


def _datum_of_solutions(names: Texts, solutions: Columns) -> DatumChoice:
    """With no other datum, the stations that have a solution with a covariance are weighted."""
    stations = names[np.isfinite(solutions["cxx"])]
    if len(stations):
        log.info("the datum is that of the GNSS solutions of %s", listed(stations))
    return DatumChoice(weight=dict.fromkeys(stations, ()))


def _prior(scope: Scope, roles: Roles, solutions: Columns, solved: Booleans) -> sparse.csr_array:
    """The covariance of the given coordinates: a solution's, the marks table's, or from sigma."""
    blocks = blocks_from(vectors(roles.table, GEOCENTRIC))
    blocks[solved] = blocks_from(vectors(solutions, GEOCENTRIC))[solved]
    blank = np.isnan(blocks[:, 0, 0]) | roles.typed
    blocks[blank] = np.nan_to_num(roles.sigma[blank, None, None]) ** 2 * np.eye(3)
    size = len(blocks)
    prior = sparse.bsr_array((blocks, np.arange(size), np.arange(size + 1))).tolil()
    weighted = solved & (roles.role == "weighted")
    for file_id in np.unique(solutions["file_id"][weighted]):
        marks = np.flatnonzero(weighted & (solutions["file_id"] == file_id))
        full = networks.solution_covariance(scope.conn, int(file_id), roles.names[marks])
        if full is not None:
            own = elements(marks, 3).ravel()
            prior[np.ix_(own, own)] = full
    return sparse.csr_array(prior)


def _reference(scope: Scope, roles: Roles, chosen: Reference) -> dict[str, object]:
    files, stored = scope.files("marks", "baselines"), roles.stored
    frames = [*(file["frame"] for file in files), *stored["frame"]]
    tides = [*(file["tide_system"] for file in files), *stored["ellipsoidal_tide_system"]]
    epochs = stored["epoch"][np.isfinite(stored["epoch"])]
    if len(epochs) and np.ptp(epochs) > _SAME_EPOCH_YEARS:
        log.warning(
            "the stations that hold the network are at epochs from %.2f to %.2f, and are not "
            "moved to a common one",
            *(epochs.min(), epochs.max()),
        )
    return {
        "frame": agreed("frame", frames, "--frame", chosen.frame),
        "epoch": float(epochs.mean()) if len(epochs) else None,
        "tide_system": agreed("tide system", tides, "--tide-system", chosen.tide_system),
    }
