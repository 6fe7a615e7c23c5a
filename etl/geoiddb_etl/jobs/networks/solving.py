"""What every adjustment does once its network is assembled: solve, test, and write back."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoiddb.columns import Columns, distinct, places
from geoiddb.documents import plain
from geoiddb.geodesy.arrays import Booleans, Floats, Integers, Texts
from geoiddb.geodesy.networks import components
from geoiddb.geodesy.networks.adjustment import Adjustment, adjust
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.snooping import Rejection, critical_value, most_rejected, snoop
from geoiddb.store import adjustments, runs
from geoiddb.wording import counted, listed
from geoiddb_etl.jobs.networks import tabulating
from geoiddb_etl.jobs.networks.scope import Scope
from geoiddb_etl.jobs.networks.settings import Screening

log = logging.getLogger("geoiddb")

#: A variance factor that fails the global test below this is remarked on.
_TOO_GOOD = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    #: `levelling`, `gnss` or `differences`.
    kind: str
    scope: Scope
    network: Network
    #: For each observation: `kind`, `class`, `campaign_id`, `file_id` and `source_row`.
    rows: Columns
    lon: Floats
    lat: Floats
    #: Marks whose position was not given.
    unplaced: Booleans


@dataclass(frozen=True, eq=False)
class Result:
    run: int
    #: What the run stores as its results.
    summary: dict[str, Any]
    marks: Columns
    observations: Columns
    closures: Columns


def solve(
    problem: Problem,
    screening: Screening,
    settings: object,
    facts: Mapping[str, object],
    closures: Columns | None = None,
) -> Result:
    """Adjust and store. `facts` join the summary."""
    groups = {by: _groups(problem, by) for by in ("class", "campaign")}
    adjustment, rejections, estimated = _screen(adjust(problem.network), screening, groups)
    marks = tabulating.marks(problem.kind, adjustment, problem.lon, problem.lat, problem.unplaced)
    observations = tabulating.observations(adjustment, problem.rows)
    closures = closures or {}
    summary = {
        "network": problem.kind,
        "campaigns": list(problem.scope.campaigns.values()),
        **facts,
        **_figures(adjustment),
        "suspects": int(observations["suspect"].sum()),
        "rejected": [_rejection(problem.network, rejection) for rejection in rejections],
        "variance_components": [
            row
            for by, (labels, group) in groups.items()
            for row in _component_rows(by, labels, estimated.get(by), adjustment, group)
        ],
        "closures_exceeded": int(tabulating.exceeded(closures).sum()) if closures else 0,
    }
    _warn(adjustment, summary, screening)

    conn = problem.scope.conn
    run = runs.start(
        conn, f"adjust {problem.kind}", inputs=problem.scope.inputs(), settings=settings
    )
    adjustments.write(conn, run, "adjusted_marks", marks)
    adjustments.write(conn, run, "adjusted_observations", observations)
    adjustments.write(conn, run, "closures", closures)
    observed = adjustment.normals.datum.observed
    adjustments.write_network(conn, run, adjustment.network, adjustment.used, observed)
    runs.finish(conn, run, summary)
    return Result(run, plain(summary), marks, observations, closures)


def _groups(problem: Problem, by: str) -> tuple[Texts, Integers]:
    """The labels of the groups, and each observation's group."""
    if by == "campaign":
        ids, group = np.unique(problem.rows["campaign_id"], return_inverse=True)
        return np.array([problem.scope.campaigns[number] for number in ids], object), group
    classes = np.where(problem.rows["class"].astype(bool), problem.rows["class"], "none")
    labels = distinct(classes)
    return labels, places(classes, labels)


def _screen(
    adjustment: Adjustment, screening: Screening, groups: Mapping[str, tuple[Texts, Integers]]
) -> tuple[Adjustment, list[Rejection], dict[str, components.Components]]:
    """Estimate the weights, snoop with them, and estimate again without what was rejected."""
    by, network, count = screening.variance_components, adjustment.network, len(adjustment.used)
    critical = screening.critical or critical_value(network.observed.size)
    limit = most_rejected(count)
    rejections: list[Rejection] = []
    estimated = {}
    while True:
        if by:
            adjustment, estimated[by] = components.reweigh(adjustment, groups[by][1])
        if not screening.snoop:
            break
        adjustment, found = snoop(adjustment, critical, limit - len(rejections))
        rejections += found
        if not (by and found):
            break
        adjustment = adjust(network, adjustment.used)
    if len(rejections) >= limit:
        log.warning(
            "snooping stopped after %s: so many do not fit that the sigmas or the datum are "
            "probably at fault. Try --variance-components, or --free",
            counted(limit, "rejection"),
        )
    if by and not estimated[by].converged:
        log.warning(
            "the variance components did not settle: the groups check each other too little"
        )
    return adjustment, rejections, estimated


def _figures(adjustment: Adjustment) -> dict[str, object]:
    datum, network = adjustment.normals.datum, adjustment.network
    fixed = datum.observed & (network.roles == "fixed")
    return {
        "variance_factor": adjustment.variance_factor,
        "degrees_of_freedom": adjustment.degrees_of_freedom,
        "observations": int(adjustment.used.sum()),
        "weighted_squares": adjustment.weighted_squares,
        "global_test": adjustment.global_test,
        "datum": {
            "fixed": int(fixed.sum()),
            "weighted": int(datum.weighted.sum()),
            "datum": int(np.count_nonzero(datum.share)),
            "parts": len(np.unique(datum.part[datum.observed])),
        },
        "unobserved": network.names[~datum.observed],
    }


def _rejection(network: Network, rejection: Rejection) -> dict[str, object]:
    return {
        "from": network.names[network.start[rejection.observation]],
        "to": network.names[network.end[rejection.observation]],
        "standardised_residual": rejection.standardised,
        "in_series_with": [network.label(other) for other in rejection.alike.tolist()],
    }


def _component_rows(
    by: str,
    labels: Texts,
    applied: components.Components | None,
    adjustment: Adjustment,
    group: Integers,
) -> list[dict[str, object]]:
    found = applied or components.estimate(adjustment, group)
    return [
        {
            "by": by,
            "group": label,
            "observations": found.observations[number],
            "redundancy": found.redundancy[number],
            "variance_factor": found.factor[number],
            "applied": applied is not None and bool(np.isfinite(found.factor[number])),
        }
        for number, label in enumerate(labels)
    ]


def _warn(adjustment: Adjustment, summary: Mapping[str, Any], screening: Screening) -> None:
    network, datum, test = adjustment.network, adjustment.normals.datum, adjustment.global_test
    idle = datum.observed & (network.roles == "datum") & (datum.share == 0)
    for names, message in (
        (summary["unobserved"], "left out, since no observation reaches them: %s"),
        (
            network.names[idle],
            "datum marks taken as free, for want of a value or beside a fixed mark: %s",
        ),
    ):
        if len(names):
            log.warning(message, listed(names))
    if test is None:
        log.warning("there is no redundancy: nothing is checked, and the sigmas are a priori")
    elif adjustment.scale > test.upper:
        log.warning(
            "the global test fails: the variance factor is %.4g, and should be at most %.3g",
            *(adjustment.scale, test.upper),
        )
    elif adjustment.scale < min(test.lower, _TOO_GOOD):
        log.warning(
            "the a posteriori sigmas are only %.2g times the a priori ones: with %s of freedom, "
            "consider whether that is luck",
            *(adjustment.scale**0.5, counted(adjustment.degrees_of_freedom, "degree")),
        )
    for rejection in summary["rejected"]:
        if rejection["in_series_with"]:
            log.warning(
                "%s to %s was rejected, but the blunder may as well be in %s. The marks between "
                "them may be wrong by all of it: observe them again",
                *(rejection["from"], rejection["to"], listed(rejection["in_series_with"], 6)),
            )
    worst = np.nan_to_num(np.abs(adjustment.priors.standardised)).max(axis=1)
    if worst.max() > critical_value(network.observed.size):
        log.warning(
            "the given value of the weighted mark %s does not fit the observations (w = %.1f)%s",
            *(network.names[np.argmax(worst)], worst.max()),
            ", and snooping rejects no mark: make it free" if screening.snoop else "",
        )
    if summary["closures_exceeded"]:
        log.warning("over the class limit: %s", counted(summary["closures_exceeded"], "closure"))
