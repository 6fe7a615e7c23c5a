"""Mean sea level at a tide gauge, and its tie to a benchmark."""

import math
from dataclasses import dataclass

import numpy as np

from geoiddb.columns import Columns, distinct, length, take
from geoiddb.documents import Document
from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.motion import sea_level as series_fit
from geoiddb.notices import warn
from geoiddb.store import benchmarks, runs
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.networks import SeaLevel
from geoiddb_etl.jobs.networks.scope import Scope
from geoiddb_etl.jobs.request import Result


@dataclass(frozen=True)
class Tied:
    """What the tie states about its benchmark."""

    name: str
    normal_height: float
    sigma_normal: float
    vertical_datum: str


class MeanSeaLevel(series_fit.SeaLevel, Result, kw_only=True):
    run: int
    gauge: str
    tie: Tied | None


def sea_level(session: Session, request: SeaLevel) -> MeanSeaLevel:
    conn, scope = session.conn, Scope(session.conn, [request.campaign])
    gauge, series = _series(scope, request.gauge)
    found, tied = series_fit.estimate(series["time"], series["level"], request.epoch), None
    _warn(found)
    run = runs.start(conn, "sea-level", inputs=scope.inputs(), settings=_settings(request, gauge))
    for name, (height, *sigma) in (request.tie or {}).items():
        datum = request.vertical_datum or f"{gauge} {found.epoch:.1f}"
        tied = Tied(name, height - found.mean_sea_level, math.hypot(*sigma, found.sigma), datum)
        record = vars(tied) | {"name": [name], "is_tide_gauge": True}
        benchmarks.append(conn, run, record, campaign_id=scope.ids[0])
    runs.finish(conn, run, {"gauge": gauge, **vars(found), "tie": tied})
    return MeanSeaLevel(run=run, gauge=gauge, tie=tied, **vars(found))


def _settings(request: SeaLevel, gauge: str) -> Document:
    tie = None
    for name, (height, *sigma) in (request.tie or {}).items():
        tie = {"benchmark": name, "above_zero": height, "sigma": sum(sigma)}
        tie["vertical_datum"] = request.vertical_datum
    return {"gauge": gauge, "epoch": request.epoch, "tie": tie}


def _series(scope: Scope, gauge: str | None) -> tuple[str, Columns]:
    """One gauge's levels. Of two at the same time, the one loaded later holds."""
    rows = scope.rows("tide_series")
    if not length(rows):
        raise scope.lacks("tide-gauge series")
    gauges = distinct(rows["name"]).tolist()
    if gauge is None and len(gauges) == 1:
        gauge = gauges[0]
    if gauge is None or gauge not in gauges:
        kind = NotFound if gauge else BadInput
        raise kind(f"choose a gauge with `gauge=`; {scope} has {listed(gauges)}")
    own = np.flatnonzero(rows["name"] == gauge)[::-1]
    return gauge, take(rows, own[np.unique(rows["time"][own], return_index=True)[1]])


def _warn(found: series_fit.SeaLevel) -> None:
    if "nodal" not in found.cycles:
        warn(
            "nodal-cycle-missing",
            "the series spans {years:.1f} years, less than the 18.6 of the nodal cycle. That term "
            "is not estimated, and may put mean sea level off by a centimetre or two beyond its "
            "sigma",
            years=found.last - found.first + 1 / 12,
        )
    if "annual" not in found.cycles:
        warn("seasons-missing", "the seasons are not estimated: the series does not cover them")
    if not found.first - 1 <= found.epoch <= found.last + 1:
        sentence = "the epoch {epoch:.1f} lies outside the series: the level is extrapolated"
        warn("level-extrapolated", sentence, epoch=found.epoch)
