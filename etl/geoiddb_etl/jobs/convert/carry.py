"""Normal heights for GNSS points from levelled benchmarks: through a release, or along a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geoiddb.columns import Columns, distinct, length, places, take
from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames import rules, tides
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.networks import anomalies
from geoiddb.notices import note, warn
from geoiddb.rows import Table
from geoiddb.store import networks, releases, runs
from geoiddb.wording import listed
from geoiddb_etl.formats.named_systems import respelled
from geoiddb_etl.jobs.convert import Carry, Interpolate
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames.routes import open_model
from geoiddb_etl.jobs.networks.scope import Scope
from geoiddb_etl.jobs.networks.settings import MODEL_MM_PER_KM
from geoiddb_etl.jobs.request import Result

#: Where no bases are named, each point is carried from this many of the nearest.
NEAREST_BASES = 6
#: A point further beside a line than this share of its length is remarked on.
_BESIDE = 0.1


@dataclass(frozen=True)
class _Used:
    """The systems of the benchmarks, and the release through which heights were carried."""

    frame: str | None
    vertical_datum: str | None
    release: str | None


class Carried(_Used, Result):
    run: int
    #: Each benchmark that heights were carried from, with its `misfit`.
    bases: Table
    points: Table


def carry(session: Session, request: Carry) -> Carried:
    """normal = base's normal + Δellipsoidal − Δanomaly, from each base, weighted by 1/distance."""
    scope, bases = Scope(session.conn, request.campaign), request.benchmark
    known, points = _stations(scope, bases, "benchmark")
    release = request.release or releases.resolve_published(scope.conn, None).label
    used, model_mm_per_km = _read_model(scope, release, known, points), request.model_mm_per_km
    if model_mm_per_km is None and np.isnan(known["model_sigma"]).any():
        model_mm_per_km = MODEL_MM_PER_KM
        sentence = "the release has no sigma: {mm_per_km:g} mm/√km is assumed of its differences"
        note("model-sigma-assumed", sentence, mm_per_km=MODEL_MM_PER_KM)
    count = length(known) if bases else min(length(known), NEAREST_BASES)
    distance, chosen = KDTree(known["place"]).query(points["place"], k=list(range(1, count + 1)))
    weight = 1 / np.maximum(distance, 1e-3)
    weight /= weight.sum(axis=1, keepdims=True)
    if count == 1:
        warn("one-base", "there is only one base, so nothing checks the heights")

    offset = _offsets(known)[chosen]
    to_point, between = _variances(known, points, chosen, model_mm_per_km)
    variance = anomalies.carried_variance(weight, to_point, between)
    table = _heights(
        points, np.sum(weight * offset, axis=1), variance * anomalies.disagreement(offset, between)
    )
    table["spread"] = np.ptp(offset, axis=1) if count > 1 else np.full(len(offset), np.nan)
    table["nearest_base"], table["distance_km"] = known["name"][chosen[:, 0]], distance[:, 0] / 1000
    return _record(scope, "carry", model_mm_per_km, used, known, table)


def interpolate(session: Session, request: Interpolate) -> Carried:
    """Take the anomaly, or what a release leaves of it, as linear between two levelled ends."""
    scope, ends = Scope(session.conn, request.campaign), request.between
    (known, points), model_mm_per_km = _stations(scope, ends, "between"), request.model_mm_per_km
    span = float(np.linalg.norm(known["place"][1] - known["place"][0]))
    if span < 1:
        raise BadInput(f"{ends[0]} and {ends[1]} are at the same place, so they make no line")
    used = _read_model(scope, request.release, known, points)
    line = anomalies.along_line(points["lon"], points["lat"], known["lon"], known["lat"])
    beyond = np.abs(line.fraction - 0.5) > 0.5 + 1e-6
    if beyond.any():
        sentence = "beyond the ends of the line, and given no height: {names}"
        warn("points-beyond-line", sentence, names=points["name"][beyond])
    if (beside := ~beyond & (line.offset > _BESIDE * span)).any():
        sentence = "far beside the line, where it says little: {names}"
        warn("points-beside-line", sentence, names=points["name"][beside])
    weight = np.column_stack([1 - line.fraction, line.fraction])
    weight[beyond] = np.nan
    chosen = np.tile([0, 1], (length(points), 1))
    variance = anomalies.carried_variance(
        weight, *_variances(known, points, chosen, model_mm_per_km)
    )
    table = _heights(points, weight @ _offsets(known), variance)
    table["status"][beyond] = "outside"
    table |= {"along_km": line.fraction * span / 1000, "beside_km": line.offset / 1000}
    return _record(scope, "interpolate", model_mm_per_km, used, known, table)


def _stations(scope: Scope, bases: Sequence[str], field: str) -> tuple[Columns, Columns]:
    """The bases, which the option `field` names, and the other GNSS points of the campaigns."""
    named = np.array(list(dict.fromkeys(bases)), dtype=object)
    names = distinct(networks.benchmark_names(scope.conn, scope.ids), named)
    marks = scope.benchmarks(names, "lon, lat")
    marks |= scope.benchmarks(
        names, "ellipsoidal_height, sigma_ellipsoidal, frame, ellipsoidal_tide_system"
    )
    marks |= scope.benchmarks(
        names, "normal_height, sigma_normal, vertical_datum, normal_tide_system"
    )
    marks["place"] = WGS84.to_geocentric(marks["lon"], marks["lat"], 0)
    observed = np.isfinite(marks["lon"] + marks["ellipsoidal_height"])
    fit = observed & np.isfinite(marks["normal_height"]) & ~scope.unfit(names)
    chosen = places(named, names) if len(named) else np.flatnonzero(fit)
    if not len(chosen) or not fit[chosen].all():
        unusable = listed(names[chosen][~fit[chosen]])
        fault = f"These will not do: {unusable}" if unusable else f"There is none in {scope}"
        raise BadInput(
            f"a base needs a position and both heights, and must not have moved. {fault}. Name "
            f"bases with `{field}=`; the results of `adjust` count once they are accepted"
        )
    if (borrowed := marks["own"][chosen] == 0).any():
        sentence = "bases levelled in other campaigns: {names}"
        note("bases-borrowed", sentence, names=names[chosen][borrowed])
    observed[chosen] = False
    known, points = take(marks, chosen), take(marks, observed)
    if not length(points):
        raise BadInput(f"beside the bases, {scope} has no point with an ellipsoidal height")
    return known, points


def _read_model(scope: Scope, text: str | None, known: Columns, points: Columns) -> _Used:
    """Add `model`, `model_sigma` and `status` to both tables."""
    frame = rules.agreed("frame", {*known["frame"], *points["frame"]})
    datum = rules.agreed("vertical datum", set(respelled(known["vertical_datum"])))
    rules.agreed("tide system of levelling", set(known["normal_tide_system"]))
    _into_one_tide_system(known, points)
    if text is None:
        for table in (known, points):
            table["model"] = table["model_sigma"] = np.zeros(length(table))
            table["status"] = np.full(length(table), "ok", dtype=object)
        return _Used(frame, datum, None)
    release = open_model(scope.conn, text, [frame])
    for table in (known, points):
        read = release.convert(table["lon"], table["lat"], table["ellipsoidal_height"])
        table |= {"model": read.height_anomaly, "model_sigma": read.sigma, "status": read.status}
    if (outside := known["status"] != "ok").any():
        raise OutsideCoverage(
            f"release {release.label} does not cover the bases {listed(known['name'][outside])}: "
            "name others"
        )
    if (outside := points["status"] != "ok").any():
        sentence = "not covered by the release, and given no height: {names}"
        warn("points-uncovered", sentence, names=points["name"][outside])
    return _Used(frame, datum, release.label)


def _into_one_tide_system(*tables: Columns) -> None:
    """Only differences of ellipsoidal heights are carried, so any one system will do."""
    target, *others = sorted(
        {system for table in tables for system in table["ellipsoidal_tide_system"] if system}
    ) or [None]
    for source in others:
        for table in tables:
            at = table["ellipsoidal_tide_system"] == source
            change = tides.ellipsoidal_change(table["lat"], source, target)
            table["ellipsoidal_height"] = table["ellipsoidal_height"] + at * change
        sentence = "ellipsoidal heights in {source} were converted to the {target} of the others"
        note("tide-systems-joined", sentence, source=source, target=target)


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
    scope: Scope, kind: str, mm_per_km: float | None, used: _Used, known: Columns, table: Columns
) -> Carried:
    """Store the heights with their run. They never become benchmarks' heights: a fit would then
    take a model's own output for levelling."""
    settings = {"model_mm_per_km": mm_per_km}
    run = runs.start(scope.conn, kind, inputs=scope.inputs(), settings=settings)
    bases, points = Table({"name": known["name"], "misfit": -_offsets(known)}), Table(table)
    runs.finish(scope.conn, run, {**vars(used), "bases": bases, "points": points})
    return Carried(run=run, bases=bases, points=points, **vars(used))
