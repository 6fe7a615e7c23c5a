"""Where one more levelled benchmark would help most."""

from dataclasses import dataclass

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.surfaces.base import Surface
from geoiddb.geodesy.territory import Territory

PLACES, SITES = 400, 3


@dataclass(frozen=True)
class Site:
    """A place, and the RMS sigma over the coverage without and with a benchmark there."""

    lon: float
    lat: float
    sigma_before: float
    sigma_after: float


def next_sites(surface: Surface, ring: Floats, territory: Territory | None = None) -> list[Site]:
    """The best place, then the best once that one is levelled, and so on.

    With C the covariance of the model's errors, a benchmark at j lowers the mean variance over the
    coverage by the mean over i of Cᵢⱼ² / (Cⱼⱼ + noise), in m².
    """
    lon, lat = region.places(ring, territory, PLACES).T
    solution = surface.error_model.solution
    covariance, noise = solution.covariance(lon, lat), solution.estimate(lon, lat).noise
    variance = float(np.mean(surface.predict(lon, lat).sigma ** 2))
    sites = []
    for _ in range(SITES):
        observed = np.maximum(np.diag(covariance), 0) + noise
        gains = (covariance**2).mean(axis=0) / observed
        best = int(gains.argmax())
        lowered = max(variance - gains[best], 0.0)
        sites.append(Site((lon[best] + 180) % 360 - 180, lat[best], variance**0.5, lowered**0.5))
        covariance = covariance - np.outer(covariance[best], covariance[best]) / observed[best]
        variance = lowered
    return sites
