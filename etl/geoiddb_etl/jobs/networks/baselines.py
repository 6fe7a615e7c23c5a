"""GNSS baselines as observations: whole vectors, or differences of ellipsoidal height."""

import numpy as np

from geoiddb.columns import Columns, length
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.networks.anomalies import ellipsoidal_differences
from geoiddb.geodesy.networks.blocks import GEOCENTRIC, blocks_from
from geoiddb.geodesy.networks.datum import first_values
from geoiddb.notices import warn
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.scope import Scope, geodetic, network_of, numbered, vectors

#: The sigma of each axis of a baseline that has no covariance: metres, and a share of its length.
CONSTANT_SIGMA, PROPORTIONAL_SIGMA = 0.005, 1e-6


def read_baselines(scope: Scope) -> Columns:
    """The stored columns, with `observed` (× 3), `covariance` (× 3 × 3) and `length_km`."""
    rows = dict(scope.rows("baselines"))
    rows["observed"] = vectors(rows, "dx dy dz")
    rows["length_km"] = np.linalg.norm(rows["observed"], axis=1) / 1000
    rows["covariance"] = blocks_from(vectors(rows, GEOCENTRIC))
    rows["kind"] = np.full(length(rows), "baseline", dtype=object)
    rows["class"] = np.full(length(rows), "GNSS", dtype=object)
    if (blank := np.isnan(rows["cxx"])).any():
        sentence = (
            "{count:of baseline} with no covariance or sigma: {sigma:mmg} mm + {ppm:g} ppm is "
            "assumed on each axis"
        )
        facts = {"count": blank.sum(), "sigma": CONSTANT_SIGMA, "ppm": PROPORTIONAL_SIGMA * 1e6}
        warn("baseline-sigma-assumed", sentence, **facts)
        sigma = CONSTANT_SIGMA + PROPORTIONAL_SIGMA * 1000 * rows["length_km"][blank]
        rows["covariance"][blank] = sigma[:, None, None] ** 2 * np.eye(3)
    return rows


def baseline_rises(scope: Scope) -> Columns:
    """Baselines with `ellipsoidal_difference`, its `variance`, and the lon and lat of both ends."""
    names, rows = numbered(read_baselines(scope), "dx")
    xyz = _coordinates(scope, names, rows)
    rows["ellipsoidal_difference"], rows["variance"] = ellipsoidal_differences(
        xyz[rows["start"]], rows.pop("observed"), rows.pop("covariance")
    )
    lon, lat, _ = geodetic(xyz)
    for end, marks in (("from", rows.pop("start")), ("to", rows.pop("end"))):
        rows[f"{end}_lon"], rows[f"{end}_lat"] = lon[marks], lat[marks]
    return rows


def _coordinates(scope: Scope, names: Texts, rows: Columns) -> Floats:
    """Every mark's x, y, z, carried along the baselines from those that are well known.

    An origin that is 1 m off tilts a baseline of 10 km by 1.6 mm, so approximate coordinates
    serve only a part that has no others.
    """
    marks = scope.mark_values(names, "x")
    place, height = (
        scope.benchmarks(names, "lon, lat"),
        scope.benchmarks(names, "ellipsoidal_height"),
    )
    stored = WGS84.to_geocentric(place["lon"], place["lat"], height["ellipsoidal_height"])
    table = vectors(marks)
    xyz = np.full((len(names), 3), np.nan)
    used = np.ones(length(rows), dtype=bool)
    for given, trusted in (
        (table, np.isin(marks["role"], ["fixed", "weighted", "datum"])),
        (stored, height["own"] == 1),
        (stored, True),
        (table, True),
    ):
        network = network_of(names, marks["role"], given, rows)
        carried = first_values(network, used, trusted & np.isfinite(geodetic(given)[2]))
        xyz = np.where(np.isnan(xyz), carried, xyz)
    if (lost := np.isnan(xyz[:, 0])).any():
        raise BadInput(
            "a baseline gives a height difference only where its place is known, and none leads "
            f"from a mark with x, y, z or a GNSS position to: {listed(names[lost])}"
        )
    return xyz
