"""An adjustment as the rows that are stored and printed."""

import numpy as np

from geoiddb.columns import Columns, stack, take
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.adjustment import CRITICAL_VALUE, Adjustment, Residuals
from geoiddb.geodesy.networks.blocks import up_variance
from geoiddb_etl.jobs.networks.scope import geodetic


def marks(
    kind: str, adjustment: Adjustment, lon: Floats, lat: Floats, unplaced: Booleans | bool
) -> Columns:
    """The observed marks. `sigma` is that of the height, also in a GNSS network."""
    network, values, prior = adjustment.network, adjustment.values, adjustment.sigma_a_priori
    scale = np.sqrt(adjustment.scale)
    columns: Columns = {"name": network.names}
    if kind == "gnss":
        lon, lat, height = geodetic(values)
        columns |= dict(zip("xyz", values.T, strict=True)) | {"ellipsoidal_height": height}
        for axis, sigma in zip("xyz", prior.T, strict=True):
            columns |= {f"sigma_{axis}": sigma * scale, f"sigma_{axis}_a_priori": sigma}
        prior = np.sqrt(np.maximum(up_variance(lon, lat, adjustment.covariances), 0))[:, None]
    else:
        columns["normal_height" if kind == "levelling" else "correction"] = values[:, 0]
    columns |= {"sigma": prior[:, 0] * scale, "sigma_a_priori": prior[:, 0], "role": network.roles}
    columns |= {"lon": lon, "lat": lat, "interpolated": unplaced & np.isfinite(lon)}
    return take(columns, adjustment.normals.datum.observed)


def observations(adjustment: Adjustment, rows: Columns) -> Columns:
    """A row for each axis of each observation, then of each weighted mark's given value."""
    network, axes = adjustment.network, adjustment.network.axes
    each = np.repeat(np.arange(len(network.start)), axes)
    kept = ("kind", "from", "to", "file_id", "source_row", "normal_correction")
    table = take({name: rows[name] for name in kept if name in rows}, each)
    table["observed"] = network.observed.ravel() - table.get("normal_correction", 0)
    table["sigma"] = np.sqrt(np.einsum("mii->mi", network.covariance)).ravel()
    table |= _tests(adjustment.observations, slice(None), axes) | {
        "rejected": ~adjustment.used[each]
    }
    weighted = np.flatnonzero(adjustment.normals.datum.weighted)
    if network.prior is None or not len(weighted):
        return table
    priors = {
        "kind": np.full(len(weighted) * axes, "prior", dtype=object),
        "to": np.repeat(network.names[weighted], axes),
        "observed": network.given[weighted].ravel(),
        "sigma": np.sqrt(network.prior.diagonal().reshape(-1, axes)[weighted]).ravel(),
        "rejected": np.zeros(len(weighted) * axes, dtype=bool),
    }
    for name in ("file_id", "source_row"):  # as objects, so that blanks do not make them floats
        table[name] = table[name].astype(object)
    return stack([table, priors | _tests(adjustment.priors, weighted, axes)])


def _tests(results: Residuals, which: Integers | slice, axes: int) -> Columns:
    standardised = results.standardised[which].ravel()
    axis = {"axis": np.resize(np.array(list("xyz"), object), len(standardised))} if axes > 1 else {}
    return axis | {
        "residual": results.residual[which].ravel(),
        "redundancy": results.redundancy[which].ravel(),
        "standardised_residual": standardised,
        "detectable_blunder": results.detectable[which].ravel(),
        "suspect": np.abs(standardised) > CRITICAL_VALUE,
    }


def exceeded(closures: Columns) -> Booleans:
    """As the view `geoid.closures` has it: a closure right on its limit passes."""
    return np.abs(closures["misclosure"]) > closures["tolerance"] + 1e-9
