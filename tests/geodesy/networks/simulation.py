"""Made-up networks with a known answer, and the textbook solution to judge ours by."""

import csv
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from geoiddb.geodesy.networks.network import Network


def write_table(path, rows, headings=None):
    """Write dictionaries, or tuples under `headings`, as CSV; None is blank."""
    rows = list(rows)
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(headings.split() if headings else rows[0])
        writer.writerows(rows if headings else (row.values() for row in rows))
    return path


def by_name(rows, key):
    return {row["name"]: row[key] for row in rows}


def mesh(side):
    """The ends of the sections of a square grid."""
    marks = np.arange(side * side).reshape(side, side)
    return (
        np.concatenate([marks[:-1].ravel(), marks[:, :-1].ravel()]),
        np.concatenate([marks[1:].ravel(), marks[:, 1:].ravel()]),
    )


def heights_network(start, end, observed, sigma, fixed=None):
    size = int(max(np.max(start), np.max(end))) + 1
    roles, given = np.full(size, "free", object), np.full((size, 1), np.nan)
    for mark, height in ({0: 0.0} if fixed is None else fixed).items():
        roles[mark], given[mark] = "fixed", height
    variance = np.broadcast_to(np.square(sigma), len(start)).reshape(-1, 1, 1)
    names = np.array([f"M{mark}" for mark in range(size)], object)
    observed = np.array(observed, float)[:, None]
    return Network(names, roles, given, np.array(start), np.array(end), observed, variance)


def random_network(seed, size, axes, datums):
    """One connected part for each of `datums`: fixed, weighted, datum or mixed."""
    rng = np.random.default_rng(seed)
    count = size * len(datums)
    truth = rng.normal(0, 500, (count, axes))
    roles, ends = np.full(count, "free", object), []
    for part, datum in enumerate(datums):
        ends += [part * size + np.array([rng.integers(k), k]) for k in range(1, size)]
        ends += list(part * size + rng.integers(size, size=(rng.integers(2 * size), 2)))
        held = part * size + rng.permutation(size)[: rng.integers(1, min(size, 6) + 1)]
        roles[held] = rng.choice(["fixed", "weighted"], len(held)) if datum == "mixed" else datum
    start, end = rng.permuted(np.array(ends), axis=1).T
    roots = rng.normal(0, 0.002, (len(start), axes, axes)) + 0.008 * np.eye(axes)
    errors = np.einsum("bij,bj->bi", roots, rng.normal(size=(len(start), axes)))
    links = rng.normal(0, 0.01, (count * axes, 2)) * (rng.random((count * axes, 1)) < 0.5)
    return Network(
        np.array([f"M{mark}" for mark in range(count)], object),
        roles,
        truth + rng.normal(0, 0.005, truth.shape),
        start,
        end,
        truth[end] - truth[start] + errors,
        roots @ roots.swapaxes(1, 2) + 1e-6 * np.eye(axes),
        sparse.csr_array(links @ links.T + 1e-4 * np.eye(count * axes)),
    )


@dataclass
class Dense:
    values: np.ndarray
    covariance: np.ndarray
    #: Of the differences, then of the weighted marks.
    residual: np.ndarray
    redundancy: np.ndarray
    weighted_residual: np.ndarray
    weighted_residual_variance: np.ndarray
    weighted_squares: float
    degrees_of_freedom: int


def dense_solution(network):
    """By the pseudo-inverse of the whole normal matrix, moved onto the datum marks."""
    size, axes = network.given.shape
    role, given = np.repeat(network.roles, axes), np.nan_to_num(network.given).ravel()
    identity, weighted, solved = np.eye(size), role == "weighted", role != "fixed"
    design = np.kron(identity[network.end] - identity[network.start], np.eye(axes))
    design = np.vstack([design, np.eye(size * axes)[weighted]])
    blocks = list(network.covariance)
    if weighted.any():
        blocks.append(network.prior.toarray()[np.ix_(weighted, weighted)])
    weight = np.linalg.inv(linalg.block_diag(*blocks))
    reduced = np.append(network.observed, given[weighted]) - design @ given
    design = design[:, solved]
    cofactors = np.linalg.pinv(design.T @ weight @ design, rcond=1e-11, hermitian=True)
    null = linalg.null_space(design) if solved.any() else np.zeros((0, 0))
    chosen = null * (role[solved] == "datum")[:, None]
    onto_datum = np.eye(solved.sum()) - null @ np.linalg.solve(chosen.T @ null, chosen.T)
    shift = onto_datum @ cofactors @ design.T @ weight @ reduced
    values, covariance = given.copy(), np.zeros((size * axes,) * 2)
    values[solved] += shift
    covariance[np.ix_(solved, solved)] = onto_datum @ cofactors @ onto_datum.T
    residual = design @ shift - reduced
    shares = np.eye(len(design)) - design @ cofactors @ design.T @ weight
    return Dense(
        values.reshape(size, axes),
        covariance,
        residual,
        np.diag(shares),
        weight @ residual,
        np.diag(weight @ shares),
        residual @ weight @ residual,
        len(design) - design.shape[1] + null.shape[1],
    )
