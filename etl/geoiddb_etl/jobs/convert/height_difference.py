"""A normal height difference from GNSS, with a variance that knows the two ends are correlated."""

import math
from dataclasses import dataclass

import numpy as np

from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.frames.arrival import Labels
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.notices import gathered, warn
from geoiddb.store import benchmarks, releases, runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.jobs.convert import DifferenceOfHeights
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames import routes
from geoiddb_etl.jobs.models import fit
from geoiddb_etl.jobs.networks.covariances import ellipsoidal_covariance
from geoiddb_etl.jobs.request import Result

_END_MINUS_START = np.array([-1.0, 1.0])


class HeightDifference(Result):
    """The end minus the start, in metres. None means unknown."""

    release: str
    distance: float
    ellipsoidal_difference: float
    anomaly_difference: float
    normal_difference: float
    #: Of `normal_difference`; the sigmas after it are of the two differences that make it.
    variance: float | None
    sigma: float | None
    sigma_ellipsoidal: float | None
    sigma_anomaly: float | None
    #: Between the release's errors at the two points.
    correlation: float | None


@dataclass(frozen=True)
class _Station:
    lon: float
    lat: float
    ellipsoidal_height: float
    sigma_ellipsoidal: float | None = None
    name: str | None = None
    frame: str | None = None
    epoch: float | None = None
    tide_system: str | None = None
    #: The run that gave the height.
    run_id: int = 0


def anomaly_covariance(
    conn: Connection, release: ReleaseInfo, lon: Floats, lat: Floats
) -> Floats | None:
    """Of a release's errors at some places. None unless it was fitted here, to benchmarks."""
    run = runs.get(conn, release.run_id)
    if run.kind != fit.RUN_KIND:
        return None
    # The fit said all that there was to say when it was made.
    with gathered(quietly=True):
        try:
            surface = fit.refit(conn, run).fit.surface
        except (NotFound, BadInput):
            if "dem_file" not in run.inputs:
                raise
            return None  # Its terrain model is no longer where it was.
    return surface.error_model.covariance(lon, lat, surface.values(lon, lat))


def between(session: Session, request: DifferenceOfHeights) -> HeightDifference:
    start, end, sigma_ellipsoidal = request.start, request.end, request.sigma_difference
    if start == end:
        raise BadInput(f"`from=` and `to=` are both {start}: give two points")
    conn, info = session.conn, releases.resolve_published(session.conn, request.release)
    stations = [_station(conn, text, info) for text in (start, end)]
    lon, lat, heights = np.array([(s.lon, s.lat, s.ellipsoidal_height) for s in stations]).T
    heights = heights + _into_systems(conn, info, stations, lon, lat)
    around = region.bounds_of(region.hull_with_margin(lon, lat, 10.0))
    release = releases.open_release(conn, info, None if info.coverage is not None else around)
    anomalies = release.height_anomaly(lon, lat)
    covariance, correlation = anomaly_covariance(conn, info, lon, lat), None
    if covariance is not None:
        correlation = float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))
    else:
        covariance = np.diag(release.height_sigma(lon, lat) ** 2)
        told = "no correlation, so none is assumed" if info.has_sigma else "no sigma"
        warn("model-error-unknown", "{release} states " + told, release=info.label)
    of_model = _sigma_of_difference(covariance)
    if sigma_ellipsoidal is None:
        sigma_ellipsoidal = _sigma_of_difference(_gnss_covariance(conn, stations, lon, lat))
    if sigma_ellipsoidal is None:
        sentence = "the error of the GNSS heights is not counted: give `sigma_difference=`"
        warn("gnss-error-unknown", sentence)
    sigma = None if of_model is None else math.hypot(of_model, sigma_ellipsoidal or 0)
    return HeightDifference(
        release=info.label,
        distance=float(np.linalg.norm(_END_MINUS_START @ in_space(lon, lat))),
        ellipsoidal_difference=float(_END_MINUS_START @ heights),
        anomaly_difference=float(_END_MINUS_START @ anomalies),
        normal_difference=float(_END_MINUS_START @ (heights - anomalies)),
        variance=None if sigma is None else sigma**2,
        sigma=sigma,
        sigma_ellipsoidal=sigma_ellipsoidal,
        sigma_anomaly=of_model,
        correlation=correlation,
    )


def _into_systems(
    conn: Connection, release: ReleaseInfo, stations: list[_Station], lon: Floats, lat: Floats
) -> Floats:
    """The metres that bring each station's height into the release's frame and tide system."""
    frames = np.array([station.frame for station in stations], object)
    tides = np.array([station.tide_system for station in stations], object)
    epochs = np.array([station.epoch for station in stations], float)
    return routes.into_systems(conn, release, lon, lat, Labels(frames, epochs, tides))


def _sigma_of_difference(covariance: Floats) -> float | None:
    variance = float(_END_MINUS_START @ covariance @ _END_MINUS_START)
    return None if math.isnan(variance) else math.sqrt(max(variance, 0))


def _gnss_covariance(
    conn: Connection, stations: list[_Station], lon: Floats, lat: Floats
) -> Floats:
    sigmas = np.array([station.sigma_ellipsoidal for station in stations], float)
    names = np.array([station.name for station in stations], object)
    full = None
    if all(names):
        run_ids = np.array([station.run_id for station in stations])
        full = ellipsoidal_covariance(conn, names, lon, lat, sigmas, run_ids)
    return np.diag(sigmas**2) if full is None else full


def _station(conn: Connection, text: str, release: ReleaseInfo) -> _Station:
    if stored := benchmarks.station(conn, text):
        systems = benchmarks.epoch_and_tide_system(conn, stored.name)
        station, expected = _Station(**stored, **systems), release.reference.frame
        if rules.clash(station.frame, expected):
            raise BadInput(f"{text} is in {station.frame}, and {release.label} expects {expected}")
        return station
    try:
        lon, lat, height = (float(part) for part in text.split(","))
    except ValueError:
        lon = lat = height = math.nan
    if not (abs(lon) <= 360 and abs(lat) <= 90 and math.isfinite(height)):
        raise (BadInput if "," in text else NotFound)(
            f"{text!r} is neither a benchmark with a position and an ellipsoidal height, "
            "nor lon,lat,ellipsoidal_height in degrees and metres"
        )
    return _Station(lon, lat, height)
