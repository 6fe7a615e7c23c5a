"""A local geoid from differences alone: corrections to a base model that sum to zero."""

from dataclasses import replace

import numpy as np

from geoiddb.columns import Columns, aligned, distinct, length, places, stack, take
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.networks import anomalies
from geoiddb.geodesy.networks.adjustment_summary import Setting
from geoiddb.geodesy.networks.datum import NAMED_MARKS
from geoiddb.geodesy.networks.network import Network
from geoiddb.notices import warn
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames.routes import open_model
from geoiddb_etl.jobs.networks import AdjustDifferences
from geoiddb_etl.jobs.networks.rises import model_differences, read_rises, span_km
from geoiddb_etl.jobs.networks.scope import Scope, network_of, numbered
from geoiddb_etl.jobs.networks.sections import SHORTEST_KM
from geoiddb_etl.jobs.networks.solving import Adjusted, Problem, solve

#: The sigma of a deflection that has none, in arc seconds.
DEFLECTION_SIGMA = 0.5


def adjust(session: Session, options: AdjustDifferences) -> Adjusted:
    """Solve `correction[to] − correction[from] = Δanomaly − Δbase`, which is −l."""
    scope = Scope(session.conn, options.campaign)
    rows = stack([_levelled_rises(scope, options.mm_per_km), _astrogeodetic_legs(scope)])
    if not length(rows):
        raise scope.lacks("differences, baselines between levelled marks, or deflections")
    frames = [file["frame"] for file in scope.files("baselines", "differences", "deflections")]
    whole = options.base is None and bool(np.isnan(rows["base_difference"]).all())
    if options.base:
        release = open_model(scope.conn, options.base, frames)
        rows["base_difference"] = model_differences(rows, release)
        options = replace(options, base=release.label)
    elif whole:
        sentence = "there is no `base=` or base_difference: the corrections are the whole anomaly"
        warn("no-base", sentence)
        rows["base_difference"] = np.zeros(length(rows))
    scope.refuse(rows, np.isnan(rows["base_difference"]), "no base_difference: give `base=`")
    rows["observed"] = rows["anomaly_difference"] - rows["base_difference"]

    names, rows = numbered(rows, "observed")
    roles = np.full(len(names), "datum", dtype=object)
    network = network_of(names, roles, np.zeros((len(names), 1)), rows)
    _require_one_part(network)
    lon, lat = _positions(names, rows)
    setting = Setting(network="differences", base=options.base, whole_anomaly=whole)
    return solve(Problem(setting, scope, network, rows, lon, lat), options)


def _levelled_rises(scope: Scope, mm_per_km: float) -> Columns:
    """GNSS differences whose ends are levelled, with `anomaly_difference` and its `variance`."""
    rows = read_rises(scope)
    blank = np.isnan(rows["normal_difference"])
    names = distinct(rows["from"][blank], rows["to"][blank])
    stored = scope.benchmarks(names, "normal_height")
    height = np.where(scope.unfit(names), np.nan, stored["normal_height"])
    if (borrowed := stored["own"] == 0).any():
        warn(
            "heights-borrowed",
            "normal heights from other campaigns: {names}",
            names=names[borrowed],
        )
    if np.isnan(height).any():
        sentence = "differences are left out at marks that have no normal height, or have moved: "
        warn("differences-left-out", sentence + "{names}", names=names[np.isnan(height)])
    rows["normal_difference"] = rows["normal_difference"].copy()
    first, last = (height[places(rows[end][blank], names)] for end in ("from", "to"))
    rows["normal_difference"][blank] = last - first
    rows["anomaly_difference"] = rows["ellipsoidal_difference"] - rows["normal_difference"]
    rows = take(rows, np.isfinite(rows["anomaly_difference"]))

    km, needed = rows["length_km"], np.isnan(rows["sigma"])
    if len(km) and (needed & np.isnan(km)).all():
        sentence = "no difference has a sigma, a length or positions: each is weighted as 1 km"
        warn("weights-equal", sentence)
        km = np.ones(len(km))
    scope.refuse(rows, needed & np.isnan(km), "the difference has no sigma, length_km or positions")
    by_length = (mm_per_km / 1000) ** 2 * np.maximum(km, SHORTEST_KM)
    return rows | {"variance": np.where(needed, by_length, rows["sigma"] ** 2)}


def _astrogeodetic_legs(scope: Scope) -> Columns:
    """Legs between neighbouring deflection stations.

    Successive legs share a station, so each takes a deflection's whole sigma and not that of a
    mean of two: the error then grows along a profile as it really does.
    """
    stations = aligned(scope.rows("deflections"), distinct(scope.rows("deflections")["name"]))
    if length(stations) < 2:
        return {}
    lon, lat = stations["lon"], stations["lat"]
    start, end = anomalies.neighbouring_legs(lon, lat)
    rows = {key: stations[key][end].astype(int) for key in ("file_id", "source_row", "campaign_id")}
    for side, marks in (("from", start), ("to", end)):
        rows |= {
            side: stations["name"][marks],
            f"{side}_lon": lon[marks],
            f"{side}_lat": lat[marks],
        }
    km, squares = span_km(rows), np.nan_to_num(stations["sigma"], nan=DEFLECTION_SIGMA) ** 2
    metres_per_second = anomalies.ARC_SECOND * 1000 * np.maximum(km, SHORTEST_KM)
    return rows | {
        "kind": np.full(len(km), "astrogeodetic", dtype=object),
        "class": np.full(len(km), "astrogeodetic", dtype=object),
        "length_km": km,
        "variance": (squares[start] + squares[end]) / 2 * metres_per_second**2,
        "anomaly_difference": anomalies.astrogeodetic_differences(
            start, end, lon, lat, stations["xi"], stations["eta"]
        ),
    }


def _require_one_part(network: Network) -> None:
    part = network.parts()
    if part.max() > 0:
        apart = network.names[part != np.argmax(np.bincount(part))]
        raise BadInput(
            "the corrections sum to zero over one connected network, and no difference joins "
            f"these marks to the rest, so they have no datum: {listed(apart, NAMED_MARKS)}"
        )


def _positions(names: Texts, rows: Columns) -> tuple[Floats, Floats]:
    ends = stack(
        [
            {"name": rows[e], "lon": rows[f"{e}_lon"], "lat": rows[f"{e}_lat"]}
            for e in ("from", "to")
        ]
    )
    placed = aligned(take(ends, np.isfinite(ends["lon"])), names)
    return placed["lon"], placed["lat"]
