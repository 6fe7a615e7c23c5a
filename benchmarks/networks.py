"""Adjusting large networks with every sigma and redundancy, beside a dense LAPACK solution."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.linalg import lapack

from benchmarks.harness import GEOIDDB, QUICK, run, scratch
from geoiddb.columns import places
from geoiddb.geodesy.networks.adjustment import adjust
from geoiddb.geodesy.networks.blocks import GEOCENTRIC, blocks_from
from geoiddb.geodesy.networks.network import Network

CZECH = Path(__file__).resolve().parents[2] / "shared/data/networks/czech_vyberova_udrzba"
#: Sections from one junction to the next. In a mesh every mark is a junction: the hardest case.
SHAPES = {"lines": 25, "mesh": 1}
#: The variance of a kilometre of class II levelling, in m².
CLASS_II = 0.004**2 / 8


def levelling(shape: str, marks: int, datum: str) -> Network:
    """A square grid of lines with at least so many marks, numbered at random."""
    steps = SHAPES[shape]
    side = 2
    while side**2 + 2 * side * (side - 1) * (steps - 1) < marks:
        side += 1
    junctions = np.arange(side**2).reshape(side, side)
    first = np.append(junctions[:-1], junctions[:, :-1])
    last = np.append(junctions[1:], junctions[:, 1:])
    between = side**2 + np.arange(len(first) * (steps - 1)).reshape(len(first), steps - 1)
    size, chance = side**2 + between.size, np.random.default_rng(1)
    lines = chance.permutation(size)[np.column_stack([first, between, last])]
    start, end = lines[:, :-1].ravel(), lines[:, 1:].ravel()
    height, sigma = (
        chance.uniform(0, 100, size),
        np.sqrt(CLASS_II * chance.uniform(1, 3, len(start))),
    )
    roles = np.full(size, "datum" if datum == "free" else "free", dtype=object)
    if datum == "fixed":
        roles[0] = "fixed"
    names = np.array([f"M{mark}" for mark in range(size)], dtype=object)
    observed = height[end] - height[start] + chance.normal(0, sigma)
    variance = sigma[:, None, None] ** 2
    return Network(names, roles, height[:, None], start, end, observed[:, None], variance)


def dense(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Heights, sigmas and redundancies by Cholesky and the full inverse, with mark 0 fixed."""
    start, end, size = network.start, network.end, len(network.names)
    weight, given = 1 / network.covariance[:, 0, 0], network.given[:, 0]
    low, high = np.minimum(start, end), np.maximum(start, end)
    normal = np.zeros((size, size), order="F")
    np.add.at(normal, (high, low), -weight)
    np.fill_diagonal(normal, np.bincount(start, weight, size) + np.bincount(end, weight, size))
    pull = weight * (network.observed[:, 0] - given[end] + given[start])
    right = np.bincount(end, pull, size) - np.bincount(start, pull, size)
    normal[:, 0], normal[0, 0], right[0] = 0, 1, 0
    root, _ = lapack.dpotrf(normal, lower=True, overwrite_a=True)
    shift, _ = lapack.dpotrs(root, right, lower=True)
    inverse, _ = lapack.dpotri(root, lower=True, overwrite_c=True)
    inverse[0, 0] = 0
    adjusted = inverse[low, low] + inverse[high, high] - 2 * inverse[high, low]
    return given + shift, np.sqrt(np.diag(inverse)), 1 - weight * adjusted


def _solve(shape: str, marks: int, datum: str) -> tuple[int, float, float]:
    network = levelling(shape, marks, datum)
    began = time.perf_counter()
    result = adjust(network)
    seconds = time.perf_counter() - began
    assert abs(result.observations.redundancy.sum() / result.degrees_of_freedom - 1) < 1e-6
    return len(network.names), seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def row(
    task: str, seconds: float, gigabytes: float | None, peer: str, ratio: str, target: str
) -> None:
    memory = "" if gigabytes is None else f", {gigabytes:.2f} GB"
    print(f"| {task} | {seconds:.2f} s{memory} | {peer} | {ratio} | {target} |", flush=True)


def growth(sizes: list[int], pool: ProcessPoolExecutor) -> None:
    targets = {30_000: "under 3 s", 1_000_000: "under 120 s and 4 GB"}
    for shape in SHAPES:
        for datum in ("fixed", "free"):
            pace = None
            for size in sizes if datum == "fixed" else [s for s in sizes if s in targets]:
                marks, seconds, peak = pool.submit(_solve, shape, size, datum).result()
                peer = f"linear growth: {pace * marks:.2f} s" if pace else ""
                ratio = f"{seconds / (pace * marks):.2f}" if pace else ""
                task = f"solve {shape}, {datum}, {marks:,} marks"
                row(task, seconds, peak, peer, ratio, targets.get(size, "about linear"))
                pace = pace or seconds / marks


def against_dense(marks: int) -> None:
    network = levelling("mesh", marks, "fixed")
    began = time.perf_counter()
    result = adjust(network)
    between = time.perf_counter()
    expected = dense(network)
    ours, theirs = between - began, time.perf_counter() - between
    found = (result.values, result.sigma_a_priori, result.observations.redundancy)
    np.testing.assert_allclose(np.vstack(found)[:, 0], np.concatenate(expected), atol=1e-8)
    task = f"solve mesh, fixed, {len(network.names):,} marks"
    row(task, ours, None, f"dense LAPACK: {theirs:.2f} s", f"{ours / theirs:.3f}", "same results")


def real_gnss() -> None:
    text = dict.fromkeys(("name", "from", "to"), pa.string())
    marks, lines = (
        pyarrow.csv.read_csv(
            CZECH / name, None, None, pyarrow.csv.ConvertOptions(column_types=text)
        )
        for name in ("marks.csv", "baselines.csv")
    )
    names, roles = marks["name"].to_numpy(), marks["role"].to_numpy()
    given = np.column_stack([marks[axis] for axis in "xyz"])
    start, end = (places(lines[side].to_numpy(), names) for side in ("from", "to"))
    observed = np.column_stack([lines[f"d{axis}"] for axis in "xyz"])
    covariance = blocks_from(np.column_stack([lines[name] for name in GEOCENTRIC.split()]))
    began = time.perf_counter()
    adjust(Network(names, roles, given, start, end, observed, covariance))
    row("solve GNSS, 3,173 real stations", time.perf_counter() - began, None, "", "", "under 3 s")


def whole_command(task: str, kind: str, files: list[Path], target: str) -> None:
    loading, load_peak = run(GEOIDDB, "load", *files, "--campaign", task)
    adjusting, peak = run(GEOIDDB, "adjust", kind, "--campaign", task, "--json")
    row(f"`adjust {kind} --json`, {task}", adjusting, peak / 1024, "", "", target)
    row(
        f"the same with `load`, {task}",
        loading + adjusting,
        max(peak, load_peak) / 1024,
        "",
        "",
        "none",
    )


def write_levelling(network: Network, folder: Path) -> list[Path]:
    marks = {"name": network.names[:1], "role": ["fixed"], "normal_height": network.given[0]}
    sections = {
        "from": network.names[network.start],
        "to": network.names[network.end],
        "height_difference": network.observed[:, 0].round(5),
        "length_km": (network.covariance[:, 0, 0] / CLASS_II).round(3),
        "class": np.full(len(network.start), "II"),
    }
    for name, columns in (("marks", marks), ("sections", sections)):
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    return [folder / "marks.csv", folder / "sections.csv"]


def commands(sizes: list[int], folder: Path) -> None:
    for size in sizes:
        for shape in SHAPES:
            network = levelling(shape, size, "fixed")
            task = f"{shape} of {len(network.names):,} marks"
            whole_command(task, "levelling", write_levelling(network, folder), "none")
    if CZECH.is_dir():
        real_gnss()
        files = [CZECH / "marks.csv", CZECH / "baselines.csv"]
        whole_command("3,173 real stations", "gnss", files, "under 3 s")
    else:
        print("| the real GNSS network is not in ../shared/data | | | | |")


def main() -> None:
    print("| Task | Ours | Peer | Ours ÷ peer | Target |\n|---|---|---|---|---|")
    # A fresh process for each size, so that its peak memory is its own.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        growth([30_000] if QUICK else [30_000, 100_000, 300_000, 1_000_000], pool)
    against_dense(2_000 if QUICK else 9_000)
    with scratch() as cluster:
        commands([30_000] if QUICK else [30_000, 1_000_000], cluster.home)


if __name__ == "__main__":
    main()
