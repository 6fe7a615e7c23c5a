"""Differences of ellipsoidal height from tables and baselines, and a model's share of them."""

import numpy as np

from geoiddb.columns import Columns, distinct, length, places, stack
from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.networks.anomalies import chord
from geoiddb.geodesy.release import Release
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.baselines import baseline_rises
from geoiddb_etl.jobs.networks.scope import Scope


def read_rises(scope: Scope) -> Columns:
    """The rows of differences tables and of baselines, each with the lon and lat of its ends."""
    rows = dict(scope.rows("differences"))
    rows["kind"] = np.full(length(rows), "difference", dtype=object)
    rows["class"] = np.full(length(rows), "GNSS", dtype=object)
    rows["variance"] = np.full(length(rows), np.nan)
    names = distinct(rows["from"], rows["to"])
    lon, lat = scope.positions(names)
    for end in ("from", "to"):
        marks = places(rows[end], names)
        rows[f"{end}_lon"], rows[f"{end}_lat"] = lon[marks], lat[marks]
    rows["length_km"] = np.where(np.isnan(rows["length_km"]), span_km(rows), rows["length_km"])
    return stack([rows, baseline_rises(scope)]) if length(scope.rows("baselines")) else rows


def span_km(rows: Columns) -> Floats:
    ends = chord(rows["from_lon"], rows["from_lat"], rows["to_lon"], rows["to_lat"])
    return np.linalg.norm(ends, axis=1) / 1000


def model_differences(rows: Columns, release: Release) -> Floats:
    """The release's anomaly at `to` less that at `from`."""
    anomalies = []
    for end in ("from", "to"):
        lon, lat = rows[f"{end}_lon"], rows[f"{end}_lat"]
        if (blank := np.isnan(lon)).any():
            raise BadInput(
                f"release {release.label} cannot be read at marks with no position: "
                f"{listed(distinct(rows[end][blank]))}. Load their lon and lat"
            )
        anomalies.append(release.convert(lon, lat, 0.0).height_anomaly)
        if (outside := np.isnan(anomalies[-1])).any():
            raise OutsideCoverage(
                f"release {release.label} does not cover {listed(distinct(rows[end][outside]))}"
            )
    return anomalies[1] - anomalies[0]
