"""Levelled sections as observations: their values, sigmas and class limits."""

import numpy as np

from geoiddb.columns import Columns, distinct, length
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.networks.classes import SIGMAS_IN_A_LIMIT, limits_of
from geoiddb.notices import warn
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.scope import Scope
from geoiddb_etl.jobs.networks.settings import Weighting

#: The sigma of one run in mm/√km, for sections of no class.
DEFAULT_MM_PER_KM = 1.0
#: For weights only: the length that a set-up stands for, and the least that a section counts as.
KM_PER_SETUP, SHORTEST_KM = 0.08, 0.005


def read_sections(scope: Scope, weighting: Weighting) -> Columns:
    """The stored columns, with `observed`, `variance`, `discrepancy`, `limit` and `tolerance`."""
    rows = dict(scope.rows("sections"))
    forward, back = rows["forward"], rows["back"]
    runs = np.where(
        np.isnan(back), forward, np.where(np.isnan(forward), -back, (forward - back) / 2)
    )
    rows["observed"] = np.where(
        np.isnan(rows["height_difference"]), runs, rows["height_difference"]
    )
    rows["discrepancy"] = forward + back
    rows["kind"] = np.full(length(rows), "section", dtype=object)
    rows["class"] = np.where(
        rows["class"].astype(bool), rows["class"], np.array(weighting.levelling_class)
    )
    setups = np.where(rows["setups"] > 0, rows["setups"], np.nan)
    rows["tolerance"] = (weighting.setup_limit or np.nan) / 1000 * np.sqrt(setups)
    if weighting.setup_limit and length(rows) and np.isnan(setups).all():
        raise BadInput("`setup_limit=` needs sections with a column `setups`, and none has it")
    rows["limit"] = _limits(rows, weighting)
    rows["variance"] = _sigmas(scope, rows, weighting) ** 2
    return rows


def _limits(rows: Columns, weighting: Weighting) -> Floats:
    classed = rows["class"].astype(bool) & np.isnan(rows["tolerance"])
    terrain = np.where(rows["terrain"].astype(bool), rows["terrain"], weighting.terrain)
    kinds = list(zip(rows["class"][classed], terrain[classed], strict=True))
    limits = np.full(length(rows), np.nan)
    limits[classed] = limits_of(weighting.limits, kinds)
    if (unknown := classed & np.isnan(limits)).any():
        known = listed((f"{name} {ground}" for name, ground in weighting.limits), 20)
        lacking = listed(distinct(rows["class"][unknown] + " " + terrain[unknown]))
        message = f"the limits have no class {lacking}, only {known}: give yours with `limits=FILE`"
        if weighting.mm_per_km is None and np.isnan(rows["sigma"][unknown]).any():
            raise BadInput(message)
        warn("closures-not-judged", "closures are not judged, since {cause}", cause=message)
    return limits


def _sigmas(scope: Scope, rows: Columns, weighting: Weighting) -> Floats:
    """A given sigma, else one from its length and its limit, less by √2 if both runs were made."""
    needed = np.isnan(rows["sigma"])
    km = np.where(np.isnan(rows["length_km"]), rows["setups"] * KM_PER_SETUP, rows["length_km"])
    if len(km) and (needed & np.isnan(km)).all():
        sentence = "no section has a sigma or a length: each is weighted as 1 km of levelling"
        warn("weights-equal", sentence)
        km = np.ones(len(km))
    scope.refuse(
        rows,
        needed & np.isnan(km),
        "the section has no sigma, length_km or setups, so it cannot be weighed against the others",
    )
    per_km = (
        np.full(len(km), weighting.mm_per_km)
        if weighting.mm_per_km
        else rows["limit"] / SIGMAS_IN_A_LIMIT
    )
    if not weighting.mm_per_km:
        by_setups = 1000 * rows["tolerance"] / np.sqrt(np.maximum(km, SHORTEST_KM))
        per_km = np.where(np.isnan(by_setups), per_km, by_setups / SIGMAS_IN_A_LIMIT)
    if count := int((needed & np.isnan(per_km)).sum()):
        sentence = (
            "{count:of section} with no sigma or class: {mm_per_km:g} mm/√km is assumed. "
            "Give `class=` or `mm_per_km=`"
        )
        warn("section-sigma-assumed", sentence, count=count, mm_per_km=DEFAULT_MM_PER_KM)
    runs = np.where(np.isfinite(rows["discrepancy"]), 2, 1)
    sigma = (
        np.nan_to_num(per_km, nan=DEFAULT_MM_PER_KM)
        / 1000
        * np.sqrt(np.maximum(km, SHORTEST_KM) / runs)
    )
    return np.where(needed, sigma, rows["sigma"])
