"""Flags on benchmarks, and mean sea level at a tide gauge with its tie to one."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from geoiddb.columns import Columns, distinct, length, take
from geoiddb.errors import GeoidError
from geoiddb.geodesy.motion import sea_level
from geoiddb.store import benchmarks, networks, runs
from geoiddb.store.session import Connection, lock
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.scope import Scope

log = logging.getLogger("geoiddb")

STATUSES = ("ok", "moved", "destroyed")


def flag_benchmarks(
    conn: Connection, names: Sequence[str], flags: Mapping[str, bool | str | None]
) -> dict[str, Any]:
    """State `status`, `is_cors`, `is_gravity` or `is_tide_gauge`. None leaves one as it is."""
    stated = {flag: value for flag, value in flags.items() if value is not None}
    if not stated:
        raise GeoidError("say what to state: --cors, --gravity, --tide-gauge or --status")
    if stated.get("status", "ok") not in STATUSES:
        raise GeoidError(f"--status must be one of {listed(STATUSES)}")
    lock(conn, "survey")
    wanted = distinct(np.array(names, dtype=object))
    if (unknown := np.isnan(networks.benchmark_values(conn, [], wanted, "run_id")["run_id"])).any():
        raise GeoidError(
            f"there is no benchmark {listed(wanted[unknown])}. The marks of a network become "
            "benchmarks when its adjustment is accepted"
        )
    run = runs.start(conn, "flag", inputs={"benchmarks": wanted}, settings=stated)
    benchmarks.append(conn, run, {"name": wanted, **stated})
    runs.finish(conn, run, {"benchmarks": len(wanted)})
    return {"run": run, "benchmarks": wanted.tolist(), **stated}


@dataclass(frozen=True)
class Tie:
    """The levelling from a gauge's zero up to its benchmark, in metres."""

    benchmark: str
    above_zero: float
    sigma: float = 0.0
    #: The name of the datum that this mean sea level defines; by default, after gauge and epoch.
    vertical_datum: str | None = None

    def __post_init__(self) -> None:
        if not (self.benchmark and math.isfinite(self.above_zero) and 0 <= self.sigma < math.inf):
            raise GeoidError("--tie takes BENCHMARK=HEIGHT[,SIGMA], with a sigma of zero or more")


def mean_sea_level(
    conn: Connection,
    campaign: str,
    gauge: str | None = None,
    epoch: float | None = None,
    tie: Tie | None = None,
) -> dict[str, Any]:
    """Estimate mean sea level. With a `tie`, its benchmark's normal height is stated above it."""
    scope = Scope(conn, [campaign])
    gauge, series = _series(scope, gauge)
    if epoch is not None and not 1600 < epoch < 2200:
        raise GeoidError(f"--epoch {epoch:g}: give a decimal year, such as 1992.0")
    found = sea_level.estimate(series["time"], series["level"], epoch)
    _warn(found)
    settings = {"gauge": gauge, "epoch": epoch, "tie": tie}
    run = runs.start(conn, "sea-level", inputs=scope.inputs(), settings=settings)
    results = {"gauge": gauge, **asdict(found), "tie": None}
    if tie:
        results["tie"] = stated = {
            "name": tie.benchmark,
            "normal_height": tie.above_zero - found.mean_sea_level,
            "sigma_normal": math.hypot(tie.sigma, found.sigma),
            "vertical_datum": tie.vertical_datum or f"{gauge} {found.epoch:.1f}",
        }
        record = stated | {"name": [tie.benchmark], "is_tide_gauge": True}
        benchmarks.append(conn, run, record, campaign_id=scope.ids[0])
    runs.finish(conn, run, results)
    return {"run": run, **results}


def _series(scope: Scope, gauge: str | None) -> tuple[str, Columns]:
    """One gauge's levels. Of two at the same time, the one loaded later holds."""
    rows = scope.rows("tide_series")
    if not length(rows):
        raise scope.lacks("tide-gauge series")
    gauges = distinct(rows["name"]).tolist()
    if gauge is None and len(gauges) == 1:
        gauge = gauges[0]
    if gauge is None or gauge not in gauges:
        raise GeoidError(f"choose a gauge with --gauge; {scope} has {listed(gauges)}")
    own = np.flatnonzero(rows["name"] == gauge)[::-1]
    return gauge, take(rows, own[np.unique(rows["time"][own], return_index=True)[1]])


def _warn(found: sea_level.SeaLevel) -> None:
    years = found.last - found.first + 1 / 12
    if "nodal" not in found.cycles:
        log.warning(
            "the series spans %.1f years, less than the 18.6 of the nodal cycle. That term is not "
            "estimated, and may put mean sea level off by a centimetre or two beyond its sigma",
            years,
        )
    if "annual" not in found.cycles:
        log.warning("the seasons are not estimated: the series does not cover them")
    if not found.first - 1 <= found.epoch <= found.last + 1:
        log.warning(
            "the epoch %.1f lies outside the series: the level is extrapolated", found.epoch
        )
