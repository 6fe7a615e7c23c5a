"""What every adjustment does once its network is assembled: solve, test, and write back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoiddb.columns import Columns, distinct, places
from geoiddb.documents import plain
from geoiddb.geodesy.arrays import Booleans, Floats, Integers, Texts
from geoiddb.geodesy.networks import components
from geoiddb.geodesy.networks.adjustment import Adjustment, adjust
from geoiddb.geodesy.networks.adjustment_summary import (
    DatumCounts,
    GroupVariance,
    Rejected,
    Setting,
    Summary,
)
from geoiddb.geodesy.networks.closures import repeat_closures
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.snooping import Rejection, critical_value, most_rejected, snoop
from geoiddb.notices import warn
from geoiddb.rows import Rows, Table
from geoiddb.store import adjustments, runs
from geoiddb_etl.jobs.networks import Adjusting, AdjustingMarks, reporting, stored, tabulating
from geoiddb_etl.jobs.networks.scope import Scope
from geoiddb_etl.jobs.networks.settings import Screening
from geoiddb_etl.jobs.request import Result

#: A variance factor that fails the global test below this is remarked on.
_TOO_GOOD = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    setting: Setting
    scope: Scope
    network: Network
    #: Of each observation: `kind`, `class`, `length_km`, `campaign_id`, `file_id` and `source_row`.
    rows: Columns
    lon: Floats
    lat: Floats
    #: Marks whose position was not given.
    unplaced: Booleans | bool = False


class Adjusted(Summary, Result, kw_only=True):
    run: int
    #: Whether these are now the benchmarks' heights.
    accepted: bool
    marks: Table
    residuals: Table
    closures: Table


def repeated(network: Network, length_km: Floats) -> Columns:
    """The closures of repeated GNSS observations, with no columns if there are none."""
    found = repeat_closures(network, length_km)
    return dict(vars(found)) if len(found.kind) else {}


def solve(problem: Problem, request: Adjusting, closures: Columns | None = None) -> Adjusted:
    """Adjust and store; and accept and report, if the request says so."""
    reporting.check_folder(request.report)
    kind, conn, screening = problem.setting.network, problem.scope.conn, request.screening
    groups = {by: _groups(problem, by) for by in ("class", "campaign")}
    adjustment, rejections, estimated = _screen(adjust(problem.network), screening, groups)
    marks = tabulating.marks(kind, adjustment, problem.lon, problem.lat, problem.unplaced)
    observations = tabulating.observations(adjustment, problem.rows)
    if closures is None:
        closures = repeated(problem.network, problem.rows["length_km"])
    datum, network = adjustment.normals.datum, adjustment.network
    judged = closures and closures | {"exceeded": tabulating.exceeded(closures)}
    summary = Summary(
        **vars(problem.setting),
        campaigns=list(problem.scope.campaigns.values()),
        variance_factor=adjustment.variance_factor,
        degrees_of_freedom=adjustment.degrees_of_freedom,
        observations=int(adjustment.used.sum()),
        weighted_squares=adjustment.weighted_squares,
        global_test=adjustment.global_test,
        datum=DatumCounts(
            fixed=int((datum.observed & (network.roles == "fixed")).sum()),
            weighted=int(datum.weighted.sum()),
            datum=int(np.count_nonzero(datum.share)),
            parts=len(np.unique(datum.part[datum.observed])),
        ),
        unobserved=network.names[~datum.observed].tolist(),
        suspects=int(observations["suspect"].sum()),
        rejected=Rows(_rejection(problem.network, rejection) for rejection in rejections),
        variance_components=Rows(
            row
            for by, (labels, group) in groups.items()
            for row in _component_rows(by, labels, estimated.get(by), adjustment, group)
        ),
        closures_exceeded=int(judged["exceeded"].sum()) if closures else 0,
    )
    _warn(adjustment, summary, screening)

    run = runs.start(conn, f"adjust {kind}", inputs=problem.scope.inputs(), settings=request)
    adjustments.write(conn, run, "adjusted_marks", marks)
    adjustments.write(conn, run, "adjusted_observations", observations)
    adjustments.write(conn, run, "closures", closures)
    adjustments.write_network(conn, run, network, adjustment.used, datum.observed)
    runs.finish(conn, run, summary)
    if accepted := isinstance(request, AdjustingMarks) and request.accept:
        stored.accept_run(conn, run)
    if request.report:
        reporting.write_report(conn, run, request.report)
    del observations["file_id"]
    tables: Any = {
        "marks": Table(marks),
        "residuals": Table(observations),
        "closures": Table(judged),
    }
    return Adjusted(run=run, accepted=accepted, **vars(summary), **tables)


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
        sentence = (
            "snooping stopped after {count:of rejection}: so many do not fit that the sigmas or "
            "the datum are probably at fault. Try `variance_components=`, or `free=True`"
        )
        warn("screening-stopped", sentence, count=limit)
    if by and not estimated[by].converged:
        sentence = "the variance components did not settle: the groups check each other too little"
        warn("components-unsettled", sentence)
    return adjustment, rejections, estimated


def _rejection(network: Network, rejection: Rejection) -> Rejected:
    start, end = (
        network.names[ends[rejection.observation]] for ends in (network.start, network.end)
    )
    alike = [network.label(other) for other in rejection.alike.tolist()]
    return Rejected(start, end, float(rejection.standardised), alike)


def _component_rows(
    by: str,
    labels: Texts,
    applied: components.Components | None,
    adjustment: Adjustment,
    group: Integers,
) -> Iterator[GroupVariance]:
    found = applied or components.estimate(adjustment, group)
    figures = plain([found.observations, found.redundancy, found.factor])
    for label, count, redundancy, factor in zip(labels, *figures, strict=True):
        used = applied is not None and factor is not None
        yield GroupVariance(by, label, count, redundancy, factor, used)


def _warn(adjustment: Adjustment, summary: Summary, screening: Screening) -> None:
    network, datum, test = adjustment.network, adjustment.normals.datum, adjustment.global_test
    if summary.unobserved:
        sentence = "left out, since no observation reaches them: {names}"
        warn("marks-unobserved", sentence, names=summary.unobserved)
    if (idle := datum.observed & (network.roles == "datum") & (datum.share == 0)).any():
        sentence = "datum marks taken as free, for want of a value or beside a fixed mark: {names}"
        warn("datum-marks-idle", sentence, names=network.names[idle])
    if test is None:
        sentence = "there is no redundancy: nothing is checked, and the sigmas are a priori"
        warn("no-redundancy", sentence)
    elif adjustment.scale > test.upper:
        sentence = (
            "the global test fails: the variance factor is {factor:.4g}, and should be at most "
            "{upper:.3g}"
        )
        warn("global-test-fails", sentence, factor=adjustment.scale, upper=test.upper)
    elif adjustment.scale < min(test.lower, _TOO_GOOD):
        sentence = (
            "the a posteriori sigmas are only {ratio:.2g} times the a priori ones: with "
            "{freedom:of degree} of freedom, consider whether that is luck"
        )
        ratio, freedom = adjustment.scale**0.5, summary.degrees_of_freedom
        warn("fit-too-good", sentence, ratio=ratio, freedom=freedom)
    for each in (each for each in summary.rejected if each.in_series_with):
        sentence = (
            "{start} to {end} was rejected, but the blunder may as well be in {others:6}. The "
            "marks between them may be wrong by all of it: observe them again"
        )
        others = each.in_series_with
        warn("blunder-not-located", sentence, start=each.from_, end=each.to, others=others)
    worst = np.nan_to_num(np.abs(adjustment.priors.standardised)).max(axis=1)
    if worst.max() > critical_value(network.observed.size):
        sentence = "the given value of the weighted mark {name} does not fit the observations "
        sentence += "(w = {w:.1f})"
        sentence += ", and snooping rejects no mark: make it free" if screening.snoop else ""
        warn("weighted-mark-misfits", sentence, name=network.names[np.argmax(worst)], w=worst.max())
    if (count := summary.closures_exceeded) and summary.network == "levelling":
        warn("closures-exceeded", "over the class limit: {count:of closure}", count=count)
    elif count:
        sentence = "repeats differ by more than their sigmas allow, for {count:of pair} of marks"
        warn("closures-exceeded", sentence, count=count)
