"""Adjust the levelling of some campaigns."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from geoiddb.columns import Columns, length, places, stack, take
from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.networks import closures
from geoiddb.geodesy.networks.datum import find_datum, first_values
from geoiddb.geodesy.networks.graphs import pair_keys
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.normal_correction import normal_correction
from geoiddb.geodesy.networks.placing import interpolate_positions
from geoiddb.geodesy.reference import Reference
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.datum_marks import Roles, choose_roles, mark_rows
from geoiddb_etl.jobs.networks.models import open_model
from geoiddb_etl.jobs.networks.rises import model_differences, read_rises
from geoiddb_etl.jobs.networks.scope import Scope, agreed, numbered
from geoiddb_etl.jobs.networks.sections import SHORTEST_KM, read_sections
from geoiddb_etl.jobs.networks.settings import (
    MODEL_MM_PER_KM,
    DatumChoice,
    Screening,
    Weighting,
    require_positive,
)
from geoiddb_etl.jobs.networks.solving import Problem, Result, solve

log = logging.getLogger("geoiddb")

#: A normal-height correction that is left out is remarked on from this size, in metres.
_NOTICEABLE = 0.001


@dataclass(frozen=True)
class LevellingOptions:
    datum: DatumChoice = field(default_factory=DatumChoice)
    weighting: Weighting = field(default_factory=Weighting)
    screening: Screening = field(default_factory=Screening)
    normal_correction: bool = False
    #: Whether GNSS-derived differences join in, through `release` or their own `base_difference`.
    with_gnss: bool = False
    release: str | None = None
    model_mm_per_km: float = MODEL_MM_PER_KM
    #: The vertical datum and tide system of the result, where the data do not settle them.
    reference: Reference = field(default_factory=Reference)

    def __post_init__(self) -> None:
        require_positive("--model-mm-per-km", self.model_mm_per_km)


def adjust_levelling(
    conn: Connection, campaigns: Sequence[str], options: LevellingOptions | None = None
) -> Result:
    options, scope = options or LevellingOptions(), Scope(conn, campaigns)
    rows = read_sections(scope, options.weighting)
    if options.with_gnss or options.release:
        derived, label = _derived_from_gnss(scope, options)
        rows, options = stack([rows, derived]), replace(options, release=label)
    if not length(rows):
        raise scope.lacks("levelled sections")
    names, rows = numbered(rows, "observed", mark_rows(scope, 1)["name"])
    roles = choose_roles(scope, names, 1, options.datum)
    network = Network(
        names,
        roles.role,
        roles.given,
        rows["start"],
        rows["end"],
        rows["observed"][:, None],
        rows["variance"][:, None, None],
        _prior(scope, roles),
    )
    given = scope.positions(names)
    lon, lat = interpolate_positions(network.start, network.end, rows["length_km"], *given)
    levelled = rows["kind"] == "section"
    correction = _normal_corrections(scope, network, levelled, lat, options.normal_correction)
    if options.normal_correction:
        rows["normal_correction"] = correction
        network = replace(network, observed=network.observed + correction[:, None])
    problem = Problem("levelling", scope, network, rows, lon, lat, np.isnan(given[0]))
    facts = _reference(scope, roles, options.reference)
    return solve(problem, options.screening, options, facts, _closures(network, rows, levelled))


def _derived_from_gnss(scope: Scope, options: LevellingOptions) -> tuple[Columns, str | None]:
    """Δnormal = Δellipsoidal − Δanomaly, with the errors of both; and the release's label."""
    rows, label = read_rises(scope), None
    if not length(rows):
        raise scope.lacks("baselines or differences")
    if options.release:
        frames = [file["frame"] for file in scope.files("baselines", "differences")]
        release = open_model(scope.conn, options.release, frames)
        rows["base_difference"], label = model_differences(rows, release), release.label
    scope.refuse(rows, np.isnan(rows["base_difference"]), "no base_difference: give --release")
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
        log.warning("prior covariances name marks that the network lacks: %s", listed(strangers))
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
        raise GeoidError(
            "--normal-correction needs the latitude of at least one mark in each part of the "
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
            log.warning(
                "the normal-height correction, which sums to %.0f mm here, is not applied. If the "
                "differences are as levelled, add --normal-correction",
                largest * 1000,
            )
    return correction


def _closures(network: Network, rows: Columns, levelled: Booleans) -> Columns:
    own = take({key: rows[key] for key in ("length_km", "limit", "discrepancy", "line")}, levelled)
    return dict(vars(closures.closures(network.only(levelled), closures.Sections(**own))))


def _reference(scope: Scope, roles: Roles, chosen: Reference) -> dict[str, object]:
    files, stored = scope.files("marks", "sections"), roles.stored
    datums = [*(file["vertical_datum"] for file in files), *stored["vertical_datum"]]
    tides = [*(file["tide_system"] for file in files), *stored["normal_tide_system"]]
    return {
        "vertical_datum": agreed(
            "vertical datum", datums, "--vertical-datum", chosen.vertical_datum
        ),
        "tide_system": agreed("tide system", tides, "--tide-system", chosen.tide_system),
    }
