"""Benchmarks to fit: the published ones, and simulated ones whose truth is known."""

import csv

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geoiddb.geodesy.assessment import judging
from geoiddb.geodesy.assessment.choices import AssessOptions
from geoiddb.geodesy.assessment.priors import Priors
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.surfaces.misfits import Misfits


@pytest.fixture(scope="session")
def read_misfits():
    def read(path):
        with path.open(encoding="utf-8") as stream:
            rows = list(csv.DictReader(stream))
        lon, lat, ellipsoidal, normal, base = (
            np.array([float(row[key]) for row in rows])
            for key in ("lon", "lat", "ellipsoidal_height", "normal_height", "base_anomaly")
        )
        return Misfits.of(lon, lat, ellipsoidal - normal - base)

    return read


@pytest.fixture(scope="session")
def highlands(examples, read_misfits):
    return read_misfits(examples / "central_highlands.csv")


@pytest.fixture(scope="session")
def simulate():
    """Misfits over 2° × 2°: a tilt, a second-order Markov signal with a scale in metres, noise.

    The last `beyond` points lie up to half a degree outside the square.
    """

    def make(count, seed=0, signal=0.1, scale=25e3, noise=0.02, tilt=0.3, beyond=0):
        random = np.random.default_rng(seed)
        places = np.vstack(
            [random.uniform(-1, 1, (count, 2)), random.uniform(-1.5, 1.5, (beyond, 2))]
        )
        lon, lat = (places + np.array([108, 12])).T
        r = cdist(*[in_space(lon, lat)] * 2) / scale
        root = np.linalg.cholesky((1 + r) * np.exp(-r) + 1e-9 * np.eye(len(r)))
        value = signal * root @ random.normal(size=len(r)) + random.normal(0, noise, len(r))
        return Misfits.of(lon, lat, value + tilt * places @ [1, -0.5])

    return make


@pytest.fixture(scope="session")
def fitted():
    """`fitted(misfits, parts, **options)`, with the points named CH01, CH02, …"""

    def run(misfits, parts=None, **options):
        names = np.array([f"CH{i + 1:02}" for i in range(len(misfits))], object)
        unknown = dict.fromkeys(("ellipsoidal", "base", "normal"), np.full(len(misfits), np.nan))
        priors = Priors.of({**unknown, **(parts or {})})
        return judging.fit_surface(
            names, misfits.lon, misfits.lat, misfits.value, priors, AssessOptions(**options)
        )

    return run


@pytest.fixture(scope="session")
def assessed(fitted):
    def run(*arguments, **options):
        fit = fitted(*arguments, **options)
        return judging.assess(fit, fit.hull())

    return run
