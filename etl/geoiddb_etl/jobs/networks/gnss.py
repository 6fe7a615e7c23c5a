"""Adjust the GNSS baselines of some campaigns."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoiddb.columns import Columns, aligned, length, take
from geoiddb.geodesy.arrays import Booleans, Texts
from geoiddb.geodesy.frames.rules import agreed
from geoiddb.geodesy.frames.systems import Stated
from geoiddb.geodesy.networks.adjustment_summary import Setting
from geoiddb.geodesy.networks.blocks import GEOCENTRIC, blocks_from
from geoiddb.geodesy.networks.solver.equations import elements
from geoiddb.notices import note, warn
from geoiddb.store import networks
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.networks import AdjustGnss
from geoiddb_etl.jobs.networks.baselines import read_baselines
from geoiddb_etl.jobs.networks.datum_marks import Roles, choose_roles, mark_rows
from geoiddb_etl.jobs.networks.scope import Scope, network_of, numbered, vectors
from geoiddb_etl.jobs.networks.settings import DatumChoice
from geoiddb_etl.jobs.networks.solving import Adjusted, Problem, solve

#: Stations move by centimetres a year, so epochs further apart than this are remarked on.
_SAME_EPOCH_YEARS = 0.25


def adjust(session: Session, options: AdjustGnss) -> Adjusted:
    scope = Scope(session.conn, options.campaign)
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
    prior = _prior(scope, roles, solutions, solved)
    network = network_of(names, roles.role, roles.given, rows, prior)
    nowhere = np.full(len(names), np.nan)
    problem = Problem(
        _setting(scope, roles, options.reference), scope, network, rows, nowhere, nowhere
    )
    return solve(problem, replace(options, datum=choice))


def _datum_of_solutions(names: Texts, solutions: Columns) -> DatumChoice:
    """With no other datum, the stations that have a solution with a covariance are weighted."""
    stations = names[np.isfinite(solutions["cxx"])]
    if len(stations):
        note(
            "datum-of-solutions",
            "the datum is that of the GNSS solutions of {names}",
            names=stations,
        )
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


def _setting(scope: Scope, roles: Roles, chosen: Stated) -> Setting:
    files, stored = scope.files("marks", "baselines"), roles.stored
    frames = [*(file["frame"] for file in files), *stored["frame"]]
    tides = [*(file["tide_system"] for file in files), *stored["ellipsoidal_tide_system"]]
    epochs = stored["epoch"][np.isfinite(stored["epoch"])]
    if len(epochs) and np.ptp(epochs) > _SAME_EPOCH_YEARS:
        sentence = (
            "the stations that hold the network are at epochs from {first:.2f} to {last:.2f}, and "
            "are not moved to a common one"
        )
        warn("epochs-differ", sentence, first=epochs.min(), last=epochs.max())
    return Setting(
        network="gnss",
        frame=agreed("frame", frames, "frame", chosen.frame),
        epoch=float(epochs.mean()) if len(epochs) else None,
        tide_system=agreed("tide system", tides, "tide_system", chosen.tide_system),
    )
