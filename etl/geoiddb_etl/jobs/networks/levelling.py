"""Adjust the levelling of some campaigns."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoiddb.columns import Columns, length, places, stack, take
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames.rules import agreed
from geoiddb.geodesy.frames.systems import Stated
from geoiddb.geodesy.networks import closures
from geoiddb.geodesy.networks.adjustment_summary import Setting
from geoiddb.geodesy.networks.datum import find_datum, first_values
from geoiddb.geodesy.networks.graphs import pair_keys
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.normal_correction import normal_correction
from geoiddb.geodesy.networks.placing import interpolate_positions
from geoiddb.notices import warn
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.frames.routes import open_model
from geoiddb_etl.jobs.networks import AdjustLevelling
from geoiddb_etl.jobs.networks.datum_marks import Roles, choose_roles, mark_rows
from geoiddb_etl.jobs.networks.limits import with_limits
from geoiddb_etl.jobs.networks.rises import model_differences, read_rises
from geoiddb_etl.jobs.networks.scope import Scope, network_of, numbered
from geoiddb_etl.jobs.networks.sections import SHORTEST_KM, read_sections
from geoiddb_etl.jobs.networks.solving import Adjusted, Problem, repeated, solve

#: A normal-height correction that is left out is remarked on from this size, in metres.
_NOTICEABLE = 0.001


def adjust(session: Session, options: AdjustLevelling) -> Adjusted:
    options = replace(options, weighting=with_limits(options.weighting))
    scope = Scope(session.conn, options.campaign)
    rows = read_sections(scope, options.weighting)
    if options.with_gnss or options.release:
        derived, label = _derived_from_gnss(scope, options)
        rows, options = stack([rows, derived]), replace(options, release=label)
    if not length(rows):
        raise scope.lacks("levelled sections")
    names, rows = numbered(rows, "observed", mark_rows(scope, 1)["name"])
    roles = choose_roles(scope, names, 1, options.datum)
    network = network_of(names, roles.role, roles.given, rows, _prior(scope, roles))
    given = scope.positions(names)
    lon, lat = interpolate_positions(network.start, network.end, rows["length_km"], *given)
    levelled = rows["kind"] == "section"
    correction = _normal_corrections(scope, network, levelled, lat, options.normal_correction)
    if options.normal_correction:
        rows["normal_correction"] = correction
        network = replace(network, observed=network.observed + correction[:, None])
    setting = _setting(scope, roles, options.reference)
    problem = Problem(setting, scope, network, rows, lon, lat, np.isnan(given[0]))
    return solve(problem, options, _closures(network, rows, levelled))


def _derived_from_gnss(scope: Scope, options: AdjustLevelling) -> tuple[Columns, str | None]:
    """Δnormal = Δellipsoidal − Δanomaly, with the errors of both; and the release's label."""
    rows, label = read_rises(scope), None
    if not length(rows):
        raise scope.lacks("baselines or differences")
    if options.release:
        frames = [file["frame"] for file in scope.files("baselines", "differences")]
        release = open_model(scope.conn, options.release, frames)
        rows["base_difference"], label = model_differences(rows, release), release.label
    scope.refuse(rows, np.isnan(rows["base_difference"]), "no base_difference: give `release=`")
    model = (options.model_mm_per_km / 1000) ** 2 * np.maximum(rows["length_km"], SHORTEST_KM)
    variance = np.where(
        np.isnan(rows["sigma"]), np.nan_to_num(rows["variance"]) + model, rows["sigma"] ** 2
    )
    scope.refuse(rows, np.isnan(variance), "the difference has no sigma, length_km or positions")
    observed = rows["ellipsoidal_difference"] - rows["base_difference"]
    return rows | {"observed": observed, "variance": variance}, label


def _prior(scope: Scope, roles: Roles) -> sparse.csr_array:
    """The covariance of the given heights: the newest entries of its table, else their sigmas."""
    rows, size = scope.rows("prior_covariances"), len(roles.names)
    first, second = (places(rows[column], roles.names) for column in ("name_1", "name_2"))
    if (unknown := (first < 0) | (second < 0)).any():
        strangers = np.where(first < 0, rows["name_1"], rows["name_2"])[unknown]
        sentence = "prior covariances name marks that the network lacks: {names}"
        warn("priors-unused", sentence, names=strangers)
    kept = np.flatnonzero(~unknown & ~roles.typed[first] & ~roles.typed[second])[::-1]
    kept = kept[np.unique(pair_keys(size, first[kept], second[kept]), return_index=True)[1]]
    first, second, values = first[kept], second[kept], rows["covariance"][kept]
    variance, apart = np.nan_to_num(roles.sigma**2), first != second
    variance[first[~apart]] = values[~apart]
    upper = sparse.csr_array((values[apart], (first[apart], second[apart])), (size, size))
    return sparse.csr_array(upper + upper.T + sparse.diags_array(variance))


def _normal_corrections(
    scope: Scope, network: Network, levelled: Booleans, lat: Floats, applied: bool
) -> Floats:
    """Each observation's correction. If it is not to be `applied`, say so where it matters."""
    used = np.ones(len(levelled), dtype=bool)
    if not applied and np.isnan(lat).all():
        return np.zeros(len(levelled))
    datum = find_datum(network, used)
    if applied and (blank := datum.observed & np.isnan(lat)).any():
        raise BadInput(
            "`normal_correction=True` needs the latitude of at least one mark in each part of the "
            f"network, and these have none: {listed(network.names[blank])}. Load their lon and lat"
        )
    height = first_values(network, used, datum.held | datum.weighted)[:, 0]
    gravity = scope.mark_values(network.names, "gravity")["gravity"]
    start, end, rise = network.start, network.end, network.observed[:, 0]
    correction = np.where(levelled, normal_correction(start, end, rise, lat, height, gravity), 0)
    if not applied:
        along = replace(network, given=0 * network.given, observed=correction[:, None])
        summed = first_values(along, used, datum.held | datum.weighted)
        if (largest := np.nanmax(np.abs(summed), initial=0)) >= _NOTICEABLE:
            sentence = (
                "the normal-height correction, which sums to {largest:mm.0f} mm here, is not "
                "applied. If the differences are as levelled, add `normal_correction=True`"
            )
            warn("normal-correction-missing", sentence, largest=largest)
    return correction


def _closures(network: Network, rows: Columns, levelled: Booleans) -> Columns:
    keys = ("length_km", "limit", "discrepancy", "line", "tolerance")
    own = take({key: rows[key] for key in keys}, levelled)
    found = dict(vars(closures.closures(network.only(levelled), closures.Sections(**own))))
    if count := int(np.isnan(found["tolerance"]).sum()):
        sentence = (
            "closures are not judged where a section has no limit: {count} of {total}. Give "
            "`class=` for sections with lengths, or `setup_limit=` for those with set-ups"
        )
        warn("closures-not-judged", sentence, count=count, total=length(found))
    derived = repeated(network.only(~levelled), rows["length_km"][~levelled])
    return stack([found, derived]) if derived else found


def _setting(scope: Scope, roles: Roles, chosen: Stated) -> Setting:
    files, stored = scope.files("marks", "sections"), roles.stored
    datums = [*(file["vertical_datum"] for file in files), *stored["vertical_datum"]]
    tides = [*(file["tide_system"] for file in files), *stored["normal_tide_system"]]
    return Setting(
        network="levelling",
        vertical_datum=agreed("vertical datum", datums, "vertical_datum", chosen.vertical_datum),
        tide_system=agreed("tide system", tides, "tide_system", chosen.tide_system),
    )
