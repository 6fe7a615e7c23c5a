"""Fitting and gridding with sigma, beside scikit-learn's Gaussian process; and a very large fit."""

import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.harness import GEOIDDB, QUICK, run, scratch
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.assessment.gridding import grid_model
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.surfaces.auto import Auto
from geoiddb.geodesy.surfaces.collocation import Collocation
from geoiddb.geodesy.surfaces.kriging.patchwork import DENSE_POINTS
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.store import releases, tiles
from geoiddb.store.server.connection import open_database

VIETNAM = Bounds(102, 8, 110, 24)


def truth(lon: Floats, lat: Floats) -> Floats:
    """Waves of every direction with a Markov-like spectrum: 0.15 m over about 60 km, and a tilt."""
    random = np.random.default_rng(0)
    frequencies = 2 * random.normal(size=(200, 2)) / np.sqrt(random.chisquare(3, (200, 1)) / 3)
    total = 0.05 * (lat - 16)
    for (east, north), phase in zip(frequencies, random.uniform(0, 7, 200), strict=True):
        total = total + 0.015 * np.cos(east * lon + north * lat + phase)
    return total


def survey(count: int) -> Misfits:
    random = np.random.default_rng(1)
    lon, lat = random.uniform(102, 110, count), random.uniform(8, 24, count)
    return Misfits.of(lon, lat, truth(lon, lat) + random.normal(0, 0.02, count))


def by_scikit_learn(misfits: Misfits, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """The same model, Matérn 3/2 plus noise about a plane, with its parameters estimated."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    def terms(lon: Floats, lat: Floats) -> Floats:
        return np.column_stack([np.ones(len(lon)), lon, lat])

    plane = np.linalg.lstsq(terms(misfits.lon, misfits.lat), misfits.value)[0]
    process = GaussianProcessRegressor(0.01 * Matern(1.0, nu=1.5) + WhiteKernel(1e-3))
    with warnings.catch_warnings(action="ignore"):
        process.fit(misfits.xyz / 1e5, misfits.value - terms(misfits.lon, misfits.lat) @ plane)
    parts = np.array_split(in_space(lon, lat) / 1e5, len(lon) // 2000 + 1)
    values, sigma = np.hstack([process.predict(part, return_std=True) for part in parts])
    return values + terms(lon, lat) @ plane, sigma


def beside_scikit_learn(count: int, spacing: float) -> None:
    misfits, start = survey(count), time.process_time()
    grid = grid_model(Collocation().fit(misfits), None, region.box(VIETNAM), spacing).grid
    ours = time.process_time() - start
    lon, lat = (each.ravel() for each in np.meshgrid(grid.lons(), grid.lats()))
    start = time.process_time()
    values, sigma = by_scikit_learn(misfits, lon, lat)
    peer, true = time.process_time() - start, truth(lon, lat)
    errors = [1000 * root_mean_square(each - true) for each in (grid.values.ravel(), values)]
    sigmas = [1000 * root_mean_square(each) for each in (grid.sample_sigma(lon, lat), sigma)]
    print(f"{count:,} benchmarks to a grid of {grid.rows} × {grid.columns} nodes with sigma:\n")
    print("| | geoiddb | scikit-learn | ratio | target |\n|---|--:|--:|--:|---|")
    print(f"| CPU seconds | {ours:.1f} | {peer:.1f} | {peer / ours:.1f}× as fast | 3× or more |")
    for what, (one, other) in (("RMS error", errors), ("RMS sigma", sigmas)):
        print(f"| {what}, mm | {one:.1f} | {other:.1f} | {one / other:.2f} | |")


def beside_one_solve(grid: Grid, misfits: Misfits) -> tuple[float, float]:
    """How far the grid is from one solve of the middle benchmarks, which has no patches.

    Gives the largest difference there, and its largest step between nodes: a seam would show.
    """
    distance = np.hypot(misfits.lon - 106, misfits.lat - 16)
    middle = np.argsort(distance)[:DENSE_POINTS]
    reach = 0.55 * min(distance[middle].max(), 4)
    window = grid.crop(Bounds(106 - reach, 16 - reach, 106 + reach, 16 + reach))
    lon, lat = np.meshgrid(window.lons(), window.lats())
    whole = Auto().fit(misfits[middle]).values(lon.ravel(), lat.ravel()).reshape(lon.shape)
    difference = window.values - whole
    step = max(np.abs(np.diff(difference, axis=axis)).max() for axis in (0, 1))
    return float(np.abs(difference).max()), float(step)


def very_large(count: int, folder: Path) -> None:
    misfits = survey(count)
    rows = np.column_stack([np.arange(count), misfits.lon, misfits.lat, misfits.value + 100])
    header = "name,lon,lat,ellipsoidal_height,normal_height"
    np.savetxt(folder / "marks.csv", rows, "B%d,%.8f,%.8f,%.4f,100", header=header, comments="")
    run(GEOIDDB, "load", folder / "marks.csv", "--campaign", "all")
    taken, peak = run(GEOIDDB, "fit", "--campaign", "all", "--name", "large")
    with open_database(None) as conn:
        grid = tiles.read_grid(conn, releases.resolve(conn, "large").id)
    lon, lat = region.probes(region.box(VIETNAM), 20_000).T
    error = root_mean_square(grid.sample(lon, lat) - truth(lon, lat))
    print(f"\n`geoiddb fit` with its defaults on {count:,} benchmarks:\n")
    print("| | geoiddb | target |\n|---|--:|---|")
    print(f"| seconds | {taken:.0f} | 600 or less |")
    print(f"| peak memory, GB | {peak / 1024:.2f} | 4 or less |")
    print(f"| nodes | {grid.rows:,} × {grid.columns:,} | |")
    print(f"| RMS error, mm, from noise of 20 | {1000 * error:.1f} | |")
    apart, step = beside_one_solve(grid, misfits)
    print(f"| largest difference from one solve of the middle, mm | {1000 * apart:.1f} | |")
    print(f"| its largest step between nodes, mm | {1000 * step:.2f} | no seams |")


def main() -> None:
    beside_scikit_learn(*((300, 1 / 15) if QUICK else (1000, 1 / 60)))
    with scratch() as cluster:
        very_large(1000 if QUICK else 30_000, cluster.home)


if __name__ == "__main__":
    main()
