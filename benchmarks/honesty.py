"""Whether sigma and `loo_rms` hold at points that a fit never saw: on real sets and simulations."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.harness import QUICK
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.assessment import judging
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.assessment.choices import AssessOptions
from geoiddb.geodesy.assessment.priors import SIGNS, Priors
from geoiddb.geodesy.surfaces.misfits import Misfits

POINTS = Path(__file__).resolve().parents[2] / "shared" / "data" / "points"
#: A real mark this many metres from the median misfit is a blunder, which no model can predict.
GROSS = 2.4
Random = np.random.Generator


@dataclass(frozen=True)
class Trial:
    """A fit's errors and sigmas at held-out places, with what it claimed."""

    lon: Floats
    errors: Floats
    sigmas: Floats
    loo_rms: float
    rejected: int

    def within(self, which: Booleans) -> "Trial":
        return replace(
            self, **{key: getattr(self, key)[which] for key in ("lon", "errors", "sigmas")}
        )


def fitted(misfits: Misfits, **options: object) -> judging.Fit:
    names = np.array([f"P{i}" for i in range(len(misfits))], object)
    priors = Priors.of(dict.fromkeys(SIGNS, np.full(len(misfits), np.nan)))
    choices = AssessOptions(**options)
    return judging.fit_surface(names, misfits.lon, misfits.lat, misfits.value, priors, choices)


def trial(given: Misfits, held: Misfits) -> Trial:
    fit = fitted(given)
    values, sigmas = fit.surface.predict(held.lon, held.lat)
    claimed = root_mean_square(fit.surface.left_out().errors)
    return Trial(held.lon, values - held.value, sigmas, claimed, len(fit.evidence))


def pooled(trials: Iterable[Trial]) -> tuple[float, float]:
    """The share of the errors within 1.96 sigma, and their RMS over that of the `loo_rms`."""
    trials = list(trials)
    errors, sigmas = np.hstack([[each.errors, each.sigmas] for each in trials])
    claimed = root_mean_square(np.array([each.loo_rms for each in trials]))
    return float(np.mean(np.abs(errors) <= 1.96 * sigmas)), root_mean_square(errors) / claimed


def read(path: Path) -> Misfits:
    with path.open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    keys = ("lon", "lat", "ellipsoidal_height", "normal_height", "base_anomaly")
    lon, lat, ellipsoidal, normal, base = np.array(
        [[row[k] for k in keys] for row in rows], float
    ).T
    return Misfits.of(lon, lat, ellipsoidal - normal - base)


def folds(misfits: Misfits, count: int, seed: int) -> Iterator[Trial]:
    fold = np.random.default_rng(seed).permutation(len(misfits)) % count
    counted = np.abs(misfits.value - np.median(misfits.value)) < GROSS
    return (trial(misfits[fold != k], misfits[(fold == k) & counted]) for k in range(count))


def field(random: Random, lon: Floats, lat: Floats, kilometres: float) -> Floats:
    """A field of variance 1 with a second-order Markov covariance of that scale."""
    waves = random.normal(size=(300, 2)) / np.sqrt(random.chisquare(3, (300, 1)))
    phases = np.column_stack([lon, lat]) * 110 / kilometres @ waves.T + random.uniform(0, 7, 300)
    return np.sqrt(2 / 300) * np.cos(phases).sum(axis=1)


Survey = Callable[[Random, Floats, Floats], Floats]


def normal(random: Random, lon: Floats, lat: Floats) -> Floats:
    signal = random.choice([0, 0.03, 0.15]) * field(random, lon, lat, 60)
    return signal + 0.03 * lon + random.normal(0, 0.015, len(lon))


def heavy(freedom: float) -> Survey:
    return lambda random, lon, lat: (
        0.08 * field(random, lon, lat, 50) + 0.02 * random.standard_t(freedom, len(lon))
    )


def rough_east(random: Random, lon: Floats, lat: Floats) -> Floats:
    """A plain in the west, and in the east mountains that the base does not follow."""
    mountains = 0.06 * field(random, lon, lat, 8) / (1 + np.exp(-lon / 0.04))
    return 0.05 * field(random, lon, lat, 80) + mountains + random.normal(0, 0.008, len(lon))


def survey(kind: Survey, count: int, seed: int) -> Misfits:
    """Over 2° × 2° about 0°, 0°."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(-1, 1, (2, count))
    return Misfits.of(lon, lat, kind(random, lon, lat))


def simulated(kind: Survey, count: int, seeds: Iterable[int]) -> Iterator[Trial]:
    for seed in seeds:
        every, given = survey(kind, count + 400, seed), np.arange(count + 400) < count
        yield trial(every[given], every[~given])


def blunders_found(count: int, moved: int, seeds: Iterable[int]) -> tuple[float, float]:
    """The shares rejected of marks moved by six sigmas of the noise, and of the others."""
    rejected = []
    for seed in seeds:
        clean = survey(
            lambda r, x, y: 0.02 * (field(r, x, y, 80) + r.normal(size=count)), count, seed
        )
        shifts = np.pad(
            np.random.default_rng(seed).choice([-0.12, 0.12], moved), (0, count - moved)
        )
        rejected.append(fitted(replace(clean, value=clean.value + shifts), method="bias").roles)
    hits = np.array(rejected) == "rejected"
    return float(hits[:, :moved].mean()), float(hits[:, moved:].mean())


def _row(name: str, trials: Iterable[Trial], surveys: bool = True) -> None:
    trials = list(trials)
    (inside, ratio), each = pooled(trials), np.array([pooled([one])[0] for one in trials])
    spread = "{:.0%}–{:.0%}".format(*np.quantile(each, [0.1, 0.9])) * surveys
    rejected = np.mean([one.rejected for one in trials])
    print(f"| {name} | {inside:.1%} | {spread} | {ratio:.2f} | {rejected:.1f} |", flush=True)


def main() -> None:
    def seeds(count: int) -> range:
        return range(1000, 1000 + max(count // 8, 2) if QUICK else 1000 + count)

    print("| Set | Within 1.96 sigma | In 8 of 10 surveys | Held-out RMS ÷ `loo_rms` | Rejected |")
    print("|---|--:|--:|--:|--:|")
    for path in sorted(POINTS.glob("*.csv")):
        misfits = read(path)
        rounds = seeds(1 if len(misfits) > 1000 else 4)[: 1 if QUICK else None]
        trials = (each for seed in rounds for each in folds(misfits, 5, seed))
        _row(f"{path.stem}, {len(misfits):,} points", trials, surveys=False)
    for count in (8, 12, 20):
        _row(f"normal noise, {count} points", simulated(normal, count, seeds(80)))
    for freedom, count in ((3, 20), (3, 80), (3, 300), (2.2, 300)):
        trials = simulated(heavy(freedom), count, seeds(40 if count < 100 else 12))
        _row(f"t with {freedom} degrees of freedom, {count} points", trials)
    for count in (80, 250):
        halves = list(simulated(rough_east, count, seeds(24)))
        _row(f"the plain half of {count} points", (t.within(t.lon < 0) for t in halves))
        _row(f"the mountain half of {count} points", (t.within(t.lon > 0) for t in halves))
    print("\n| Moved by six sigmas | Rejected | Sound marks rejected |\n|---|--:|--:|")
    for count, moved, rounds_ in ((15, 1, 80), (40, 2, 40), (100, 5, 24), (300, 15, 8)):
        found, false = blunders_found(count, moved, seeds(rounds_))
        print(f"| {moved} of {count} | {found:.0%} | {false:.2%} |", flush=True)


if __name__ == "__main__":
    main()
