"""Compare two epochs of a network, and flag the marks that moved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoiddb.columns import Columns, length, places, take
from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.motion import epochs
from geoiddb.geodesy.motion.comparison_summary import EpochSummary
from geoiddb.geodesy.networks.graphs import sum_by
from geoiddb.geodesy.networks.placing import interpolate_positions
from geoiddb.notices import warn
from geoiddb.rows import Table
from geoiddb.store import adjustments, benchmarks, runs
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.networks import Compare, reporting
from geoiddb_etl.jobs.networks.baselines import baseline_rises
from geoiddb_etl.jobs.networks.limits import with_limits
from geoiddb_etl.jobs.networks.scope import Scope, network_of, numbered
from geoiddb_etl.jobs.networks.sections import read_sections
from geoiddb_etl.jobs.networks.settings import Weighting
from geoiddb_etl.jobs.request import Result

_DAYS_IN_A_YEAR = 365.25
#: Epochs whose own observations fit this badly probably hold a blunder.
_POOR_VARIANCE_FACTOR = 4.0


class Compared(EpochSummary, Result, kw_only=True):
    run: int
    marks: Table


def compare(session: Session, options: Compare) -> Compared:
    options = replace(options, weighting=with_limits(options.weighting))
    reporting.check_folder(options.report)
    conn, scope = session.conn, Scope(session.conn, [options.before, options.after], split=False)
    if len(scope.ids) < 2:
        raise BadInput("name two different campaigns: the earlier epoch, then the later")
    source, rows = _observations(scope, options.weighting)
    names, rows = numbered(rows, "observed")
    parts = [take(rows, rows["campaign_id"] == campaign) for campaign in scope.ids]
    roles, given = np.full(len(names), "free", dtype=object), np.zeros((len(names), 1))
    first, second = (network_of(names, roles, given, part) for part in parts)
    found = epochs.compare(first, second, options.critical, _trusted(names, options.stable))
    years = np.full(len(names), options.years) if options.years else _years(len(names), parts)
    lon, lat = _positions(scope, names, rows)
    marks = {
        "name": names,
        "movement": found.movement,
        "sigma": found.sigma,
        "years": years,
        "rate": found.movement / years,
        "sigma_rate": found.sigma / np.abs(years),
        "probability": found.probability,
        "stable": found.stable,
        "moved": found.moved,
        "lon": lon,
        "lat": lat,
    }
    compared = np.isfinite(found.movement)
    marks, flagging = take(marks, compared), options.flag and not found.ambiguous
    _warn(found, names, years[compared])
    summary = EpochSummary(
        before=options.before,
        after=options.after,
        observations=source,
        variance_factor=found.variance_factor,
        critical_value=found.critical,
        stable=int(found.stable.sum()),
        moved=int(found.moved.sum()),
        ambiguous=found.ambiguous,
        blunders=found.blunders,
        flagged=flagging,
        not_compared=names[~compared].tolist(),
    )
    run = runs.start(conn, "compare", inputs=scope.inputs(), settings=options)
    adjustments.write(conn, run, "movements", marks)
    if flagging and found.moved.any():
        moved = {"name": names[found.moved], "status": "moved"}
        benchmarks.append(conn, run, moved, campaign_id=scope.ids[1])
    runs.finish(conn, run, summary)
    if options.report:
        reporting.write_report(conn, run, options.report)
    return Compared(run=run, marks=Table(marks), **vars(summary))


def _observations(scope: Scope, weighting: Weighting) -> tuple[str, Columns]:
    """Levelling if both epochs have it, else the rises along their baselines."""
    if len(np.unique(scope.rows("sections")["campaign_id"])) == 2:
        return "sections", read_sections(scope, weighting)
    if len(np.unique(scope.rows("baselines")["campaign_id"])) == 2:
        rows = baseline_rises(scope)
        return "baselines", rows | {"observed": rows["ellipsoidal_difference"]}
    raise BadInput(f"{scope} must both have levelled sections, or both have baselines")


def _trusted(names: Texts, stable: Sequence[str]) -> Booleans | None:
    if not stable:
        return None
    wanted = np.array(stable, dtype=object)
    if (missing := places(wanted, names) < 0).any():
        raise NotFound(f"`stable=`: the network has no mark {listed(wanted[missing])}")
    return places(names, wanted) >= 0


def _years(size: int, parts: Sequence[Columns]) -> Floats:
    """For each mark, the time between the mean dates of its observations in the two epochs."""
    means = []
    for rows in parts:
        dated = take(rows, rows["date"].astype(bool))
        days = np.tile(dated["date"].astype("datetime64[D]").astype(float), 2)
        marks = np.concatenate([dated["start"], dated["end"]])
        count = np.bincount(marks, minlength=size)
        overall = days.mean() if length(dated) else np.nan
        means.append(np.where(count, sum_by(marks, days, size) / np.maximum(count, 1), overall))
    years = (means[1] - means[0]) / _DAYS_IN_A_YEAR
    return np.where(years == 0, np.nan, years)


def _positions(scope: Scope, names: Texts, rows: Columns) -> tuple[Floats, Floats]:
    lon, lat = scope.positions(names)
    if "from_lon" in rows:
        for side, marks in (("from", rows["start"]), ("to", rows["end"])):
            lon[marks], lat[marks] = rows[f"{side}_lon"], rows[f"{side}_lat"]
    return interpolate_positions(rows["start"], rows["end"], rows["length_km"], lon, lat)


def _warn(found: epochs.Movements, names: Texts, years: Floats) -> None:
    if (apart := np.isnan(found.movement)).any():
        sentence = "not in the network that both epochs share: {names}"
        warn("marks-not-compared", sentence, names=names[apart])
    if np.isnan(years).all():
        sentence = "there are no rates, for want of dates: load a `date` column, or give `years=`"
        warn("no-rates", sentence)
    elif (years < 0).any():
        sentence = "the first campaign is dated after the second: movements run back in time"
        warn("epochs-reversed", sentence)
    if (found.variance_factor or 0) > _POOR_VARIANCE_FACTOR:
        sentence = (
            "the epochs have a variance factor of {factor:.1f} by themselves, and a blunder looks "
            "like a movement: check each with `geoiddb adjust`"
        )
        warn("epochs-fit-poorly", sentence, factor=found.variance_factor)
    if found.blunders:
        sentence = "left out as blunders within their own epoch: {observations}"
        warn("blunders-left-out", sentence, observations=found.blunders)
    if found.ambiguous:
        sentence = (
            "the data cannot tell which marks are stable: another group agrees as well as the one "
            "used here. Nothing is flagged; name the stable marks with `stable=`"
        )
        warn("stable-marks-ambiguous", sentence)
    elif found.moved.sum() > found.stable.sum():
        sentence = "most marks moved against those taken as stable ({names:6}): check that these "
        warn("most-marks-moved", sentence + "stand firm", names=names[found.stable])
