"""Mean sea level from a tide-gauge series."""

from dataclasses import dataclass

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats

#: Periods in years. The nodal one is that of the regression of the Moon's nodes.
PERIODS = {"annual": 1.0, "semiannual": 0.5, "nodal": 18.613}
#: Years of record below which a trend would only mimic the seasons.
SHORTEST_FOR_TREND = 2.0


@dataclass(frozen=True)
class Cycle:
    """amplitude · cos(2π·(t − peak) / period), with the amplitude and its sigma in metres."""

    amplitude: float
    sigma: float
    #: The first time of high water at or after the epoch, as a decimal year.
    peak: float


@dataclass(frozen=True)
class SeaLevel:
    """Metres above the gauge's zero, and years."""

    epoch: float
    mean_sea_level: float
    sigma: float
    #: Metres a year; None where the series is too short.
    trend: float | None
    sigma_trend: float | None
    #: Those of `PERIODS` that the series can show.
    cycles: dict[str, Cycle]
    months: int
    first: float
    last: float
    residual_rms: float
    #: Of the residuals, from one month to the next. The sigmas allow for it.
    autocorrelation: float


def monthly_means(time: Floats, level: Floats) -> tuple[Floats, Floats]:
    """The mean time and level in each twelfth of a year that has a level. NaN is skipped."""
    known = np.isfinite(level)
    month = np.unique(np.floor(time[known] * 12 + 1e-3), return_inverse=True)[1]
    count = np.bincount(month)
    return np.bincount(month, time[known]) / count, np.bincount(month, level[known]) / count


def estimate(time: Floats, level: Floats, epoch: float | None = None) -> SeaLevel:
    """Fit mean, trend and cycles to the monthly means, for decimal years and metres.

        level = mean + trend·τ + Σ (c·cos(2π·τ/period) + s·sin(2π·τ/period)),    τ = t − epoch

    `epoch` defaults to the mean time. A term that the series is too short or too sparse to show is
    left out. Residuals are taken to be first-order autoregressive, which widens every sigma by √((1
    + ρ) / (1 − ρ)).

    >>> years = 2000 + (np.arange(60) + 0.5) / 12
    >>> found = estimate(years, 1.9 + 0.003 * (years - 2000) + 0.1 * np.cos(2 * np.pi * years))
    >>> round(found.trend, 6), round(found.cycles["annual"].amplitude, 6)
    (0.003, 0.1)
    """
    time, level = monthly_means(time, level)
    if len(time) < 3:
        raise BadInput(f"mean sea level needs levels in three months or more, not {len(time)}")
    epoch = float(time.mean()) if epoch is None else epoch
    terms = _terms(time, epoch)
    design = np.column_stack(list(terms.values()))
    solution = np.linalg.lstsq(design, level)[0]
    residual = level - design @ solution
    squares = float(residual @ residual)
    correlation = float(np.clip(residual[1:] @ residual[:-1] / (squares or 1), 0, 0.99))
    variance = squares / (len(time) - design.shape[1]) * (1 + correlation) / (1 - correlation)
    sigmas = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    value, sigma = (dict(zip(terms, row.tolist(), strict=True)) for row in (solution, sigmas))
    cycles = {}
    for name, period in PERIODS.items():
        if f"{name} sine" in terms:
            wave = complex(value[f"{name} cosine"], value[f"{name} sine"])
            spread = np.hypot(sigma[f"{name} cosine"], sigma[f"{name} sine"]) / np.sqrt(2)
            peak = epoch + period * (np.angle(wave) / (2 * np.pi) % 1)
            cycles[name] = Cycle(abs(wave), float(spread), float(peak))
    return SeaLevel(
        epoch=epoch,
        mean_sea_level=value["mean"],
        sigma=sigma["mean"],
        trend=value.get("trend"),
        sigma_trend=sigma.get("trend"),
        cycles=cycles,
        months=len(time),
        first=float(time[0]),
        last=float(time[-1]),
        residual_rms=(squares / len(time)) ** 0.5,
        autocorrelation=correlation,
    )


def _terms(time: Floats, epoch: float) -> dict[str, Floats]:
    span = np.ptp(time) + 1 / 12 + 1e-3
    terms: dict[str, Floats] = {"mean": np.ones(len(time))}
    if span >= SHORTEST_FOR_TREND:
        terms["trend"] = time - epoch
    seasons_seen = len(np.unique(np.floor(time * 12 + 1e-3) % 12)) >= 8
    for name, period in PERIODS.items():
        if span >= max(period, 1) and (seasons_seen or period > 1) and len(time) > len(terms) + 4:
            angle = 2 * np.pi * (time - epoch) / period
            terms[f"{name} cosine"], terms[f"{name} sine"] = np.cos(angle), np.sin(angle)
    return terms
