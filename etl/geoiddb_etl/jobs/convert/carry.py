"""Normal heights for GNSS points from levelled benchmarks: through a release, or along a line."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geoiddb.columns import Columns, as_rows, distinct, length, places, take
from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.networks import anomalies
from geoiddb.store import networks, releases, runs
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.models import open_model
from geoiddb_etl.jobs.networks.scope import Scope, agreed
from geoiddb_etl.jobs.networks.settings import MODEL_MM_PER_KM, require_positive

log = logging.getLogger("geoiddb")

#: Where no bases are named, each point is carried from this many of the nearest.
NEAREST_BASES = 6
#: A point further beside a line than this share of its length is remarked on.
_BESIDE = 0.1


@dataclass(frozen=True, eq=False)
class Carried:
    run: int
    summary: dict[str, Any]
    points: Columns


def carry_heights(
    conn: Connection,
    campaigns: Sequence[str],
    release: str | None = None,
    bases: Sequence[str] = (),
    model_mm_per_km: float | None = None,
) -> Carried:
    """normal = base's normal + Δellipsoidal − Δanomaly, from each base, weighted by 1/distance."""
    require_positive("--model-mm-per-km", model_mm_per_km)
    scope = Scope(conn, campaigns)
    known, points, facts = _stations(scope, bases)
    facts["release"] = _read_model(
        conn, release or releases.resolve_published(conn, None).label, facts, known, points
    )
    if model_mm_per_km is None and np.isnan(known["model_sigma"]).any():
        model_mm_per_km = MODEL_MM_PER_KM
        log.info(
            "the release has no sigma: %g mm/√km is assumed of its differences", MODEL_MM_PER_KM
        )
    count = length(known) if bases else min(length(known), NEAREST_BASES)
    distance, chosen = KDTree(known["place"]).query(points["place"], k=list(range(1, count + 1)))
    weight = 1 / np.maximum(distance, 1e-3)
    weight /= weight.sum(axis=1, keepdims=True)
    if count == 1:
        log.warning("there is only one base, so nothing checks the heights")

    offset = _offsets(known)[chosen]
    to_point, between = _variances(known, points, chosen, model_mm_per_km)
    variance = anomalies.carried_variance(weight, to_point, between)
    table = _heights(
        points, np.sum(weight * offset, axis=1), variance * anomalies.disagreement(offset, between)
    )
    table["spread"] = np.ptp(offset, axis=1) if count > 1 else np.full(len(offset), np.nan)
    table["nearest_base"], table["distance_km"] = known["name"][chosen[:, 0]], distance[:, 0] / 1000
    return _record(scope, "carry", {"model_mm_per_km": model_mm_per_km}, facts, known, table)


def interpolate_heights(
    conn: Connection,
    campaigns: Sequence[str],
    ends: Sequence[str],
    release: str | None = None,
    model_mm_per_km: float = MODEL_MM_PER_KM,
) -> Carried:
    """Take the anomaly, or what a release leaves of it, as linear between two levelled ends."""
    require_positive("--model-mm-per-km", model_mm_per_km)
    if len(set(ends)) != 2 or len(ends) != 2:
        raise GeoidError("a line has two ends: give --between FIRST,LAST")
    scope = Scope(conn, campaigns)
    known, points, facts = _stations(scope, ends)
    span = float(np.linalg.norm(known["place"][1] - known["place"][0]))
    if span < 1:
        raise GeoidError(f"{ends[0]} and {ends[1]} are at the same place, so they make no line")
    facts["release"] = _read_model(conn, release, facts, known, points)
    line = anomalies.along_line(points["lon"], points["lat"], known["lon"], known["lat"])
    beyond = np.abs(line.fraction - 0.5) > 0.5 + 1e-6
    for remarked, message in (
        (beyond, "beyond the ends of the line, and given no height: %s"),
        (~beyond & (line.offset > _BESIDE * span), "far beside the line, where it says little: %s"),
    ):
        if remarked.any():
            log.warning(message, listed(points["name"][remarked]))
    weight = np.column_stack([1 - line.fraction, line.fraction])
    weight[beyond] = np.nan
    chosen = np.tile([0, 1], (length(points), 1))
    variance = anomalies.carried_variance(
        weight, *_variances(known, points, chosen, model_mm_per_km)
    )
    table = _heights(points, weight @ _offsets(known), variance)
    table["status"][beyond] = "outside"
    table |= {"along_km": line.fraction * span / 1000, "beside_km": line.offset / 1000}
    return _record(scope, "interpolate", {"model_mm_per_km": model_mm_per_km}, facts, known, table)


def _stations(scope: Scope, bases: Sequence[str]) -> tuple[Columns, Columns, dict[str, Any]]:
    """The bases, the other GNSS points of the campaigns, and the systems that they are in."""
    named = np.array(list(dict.fromkeys(bases)), dtype=object)
    names = distinct(networks.benchmark_names(scope.conn, scope.ids), named)
    marks = scope.benchmarks(names, "lon, lat")
    marks |= scope.benchmarks(names, "ellipsoidal_height, sigma_ellipsoidal, frame")
    marks |= scope.benchmarks(names, "normal_height, sigma_normal, vertical_datum")
    marks["place"] = WGS84.to_geocentric(marks["lon"], marks["lat"], 0)
    observed = np.isfinite(marks["lon"] + marks["ellipsoidal_height"])
    fit = observed & np.isfinite(marks["normal_height"]) & ~scope.unfit(names)
    chosen = places(named, names) if len(named) else np.flatnonzero(fit)
    if not len(chosen) or not fit[chosen].all():
        unusable = listed(names[chosen][~fit[chosen]])
        fault = f"These will not do: {unusable}" if unusable else f"There is none in {scope}"
        raise GeoidError(
            f"a base needs a position and both heights, and must not have moved. {fault}. Name "
            "bases with --base; the results of `adjust` count once they are accepted"
        )
    if (borrowed := marks["own"][chosen] == 0).any():
        log.info("bases levelled in other campaigns: %s", listed(names[chosen][borrowed]))
    observed[chosen] = False
    known, points = take(marks, chosen), take(marks, observed)
    if not length(points):
        raise GeoidError(f"beside the bases, {scope} has no point with an ellipsoidal height")
    frames, datums = {*known["frame"], *points["frame"]}, set(known["vertical_datum"])
    facts = {"frame": agreed("frame", frames), "vertical_datum": agreed("vertical datum", datums)}
    return known, points, facts


def _read_model(
    conn: Connection, text: str | None, facts: dict[str, Any], known: Columns, points: Columns
) -> str | None:
    """Add `model`, `model_sigma` and `status` to both tables, and return the release's label."""
    if text is None:
        for table in (known, points):
            table["model"] = table["model_sigma"] = np.zeros(length(table))
            table["status"] = np.full(length(table), "ok", dtype=object)
        return None
    release = open_model(conn, text, [facts["frame"]])
    for table in (known, points):
        read = release.convert(table["lon"], table["lat"], table["ellipsoidal_height"])
        table |= {"model": read.height_anomaly, "model_sigma": read.sigma, "status": read.status}
    if (outside := known["status"] != "ok").any():
        raise GeoidError(
            f"release {release.label} does not cover the bases {listed(known['name'][outside])}: "
            "name others with --base"
        )
    if (outside := points["status"] != "ok").any():
        log.warning(
            "not covered by the release, and given no height: %s", listed(points["name"][outside])
        )
    return release.label


def _offsets(known: Columns) -> Floats:
    """Each base's levelled height, less that which the model gives it."""
    return known["normal_height"] - (known["ellipsoidal_height"] - known["model"])


def _variances(
    known: Columns, points: Columns, chosen: Integers, mm_per_km: float | None
) -> tuple[Floats, Floats]:
    """The variances of carrying from each chosen base to its point, and to each other base.

    The model's error grows with the root of the distance or, without `mm_per_km`, is the
    release's own sigma at both ends.
    """
    by_sigma, per_metre = mm_per_km is None, (mm_per_km or 0) ** 2 * 1e-9
    at_base, at_point = (
        np.nan_to_num(table["sigma_ellipsoidal"]) ** 2
        + (table["model_sigma"] ** 2 if by_sigma else 0)
        for table in (known, points)
    )
    at_base = (at_base + np.nan_to_num(known["sigma_normal"]) ** 2)[chosen]
    place = known["place"][chosen]
    to_point = per_metre * np.linalg.norm(place - points["place"][:, None], axis=2)
    between = per_metre * np.linalg.norm(place[:, :, None] - place[:, None], axis=3)
    between += (at_base[:, :, None] + at_base[:, None]) * (1 - np.eye(chosen.shape[1]))
    return to_point + at_base + at_point[:, None], between


def _heights(points: Columns, offset: Floats, variance: Floats) -> Columns:
    anomaly = points["model"] - offset
    return {
        "name": points["name"],
        "normal_height": points["ellipsoidal_height"] - anomaly,
        "sigma": np.where(np.isnan(anomaly), np.nan, np.sqrt(variance)),
        "height_anomaly": anomaly,
        "status": points["status"],
        "levelled_height": points["normal_height"],
    }


def _record(
    scope: Scope, kind: str, settings: object, facts: dict[str, Any], known: Columns, table: Columns
) -> Carried:
    """Store the heights with their run. They never become benchmarks' heights: a fit would then
    take a model's own output for levelling."""
    run = runs.start(scope.conn, kind, inputs=scope.inputs(), settings=settings)
    bases = as_rows({"name": known["name"], "misfit": -_offsets(known)})
    runs.finish(scope.conn, run, {**facts, "bases": bases, "points": as_rows(table)})
    return Carried(run, {**facts, "bases": bases}, table)
