"""Adjustments that were run before: finding, checking and accepting them."""

import numpy as np

from geoiddb.columns import Columns, length, places, take
from geoiddb.documents import restored
from geoiddb.errors import BadInput, Conflict
from geoiddb.geodesy.networks.adjustment_summary import Summary
from geoiddb.notices import warn
from geoiddb.store import adjustments, benchmarks, networks, runs
from geoiddb.store.runs import Run
from geoiddb.store.session import Connection, lock
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.networks import Accept
from geoiddb_etl.jobs.request import Result


class Accepted(Result):
    #: The run that accepted the `adjustment`, and how many benchmarks it gives heights.
    run: int
    adjustment: int
    benchmarks: int


def adjustment_run(conn: Connection, run_id: int) -> tuple[Run, Summary]:
    run = runs.get(conn, run_id)
    if not run.kind.startswith("adjust "):
        raise BadInput(f"run {run_id} is `{run.kind}`, not an adjustment; see the view geoid.runs")
    return run, restored(Summary, run.results)


def require_current(conn: Connection, run: Run) -> None:
    """Refuse a run that read files which have since been replaced or retracted."""
    now = networks.files(conn, run.inputs["campaign_ids"], networks.KINDS)
    current = {(file["file_id"], file["kind"]) for file in now}
    gone = [f["file"] for f in run.inputs["files"] if (f["file_id"], f["kind"]) not in current]
    if gone:
        raise Conflict(
            f"run {run.id} used data that were corrected or retracted since ({listed(gone)}): "
            "adjust again"
        )


def accept(session: Session, request: Accept) -> Accepted:
    return accept_run(session.conn, request.run)


def accept_run(conn: Connection, run_id: int) -> Accepted:
    lock(conn, "survey")
    run, summary = adjustment_run(conn, run_id)
    require_current(conn, run)
    stated, test = _stated_by(conn, run, summary), summary.global_test
    if test and (summary.variance_factor or 0) > test.upper:
        sentence = "run {run} is accepted although it fails the global test"
        warn("accepted-despite-test", sentence, run=run_id)
    accepted = runs.start(conn, "accept", inputs={"adjustment": run_id})
    # Each campaign vouches for the marks that it observed, so retracting it takes them back.
    campaign_ids = run.inputs["campaign_ids"]
    if len(campaign_ids) == 1:
        benchmarks.append(conn, accepted, stated, campaign_id=campaign_ids[0])
    else:
        observed = adjustments.marks_by_campaign(conn, run_id)
        for campaign_id in np.unique(observed["campaign_id"]).tolist():
            own = places(stated["name"], observed["name"][observed["campaign_id"] == campaign_id])
            benchmarks.append(conn, accepted, take(stated, own >= 0), campaign_id=campaign_id)
    runs.finish(conn, accepted, {"adjustment": run_id, "benchmarks": length(stated)})
    return Accepted(accepted, run_id, length(stated))


def _stated_by(conn: Connection, run: Run, summary: Summary) -> Columns:
    """The columns of the benchmark records that accepting a run appends."""
    if summary.network == "differences":
        raise BadInput(
            f"run {run.id} gives corrections to a model, not heights: grid them with "
            f"`fit corrections={run.id}`, `method=idw` and a `name=`"
        )
    if summary.network == "gnss":
        columns = "name, lon, lat, ellipsoidal_height, sigma"
        stated = adjustments.read(conn, run.id, "adjusted_marks", columns)
        stated["sigma_ellipsoidal"] = stated.pop("sigma")
        if np.isnan(stated["lon"]).any():
            raise BadInput(
                f"the coordinates of run {run.id} are not at the Earth's surface, so they give no "
                "positions: hold the network on geocentric x, y, z"
            )
        common = {"frame": summary.frame, "epoch": summary.epoch}
        common["ellipsoidal_tide_system"] = summary.tide_system
    else:
        columns = "name, lon, lat, interpolated, normal_height, sigma"
        stated = adjustments.read(conn, run.id, "adjusted_marks", columns)
        stated["sigma_normal"] = stated.pop("sigma")
        # A position from a marks table is rough, so it only fills in where there is none.
        placed = np.isfinite(networks.benchmark_values(conn, [], stated["name"], "lon")["lon"])
        withheld = placed | stated.pop("interpolated")
        stated["lon"][withheld] = stated["lat"][withheld] = np.nan
        common = {"vertical_datum": summary.vertical_datum}
        common["normal_tide_system"] = summary.tide_system
    return stated | {name: np.full(length(stated), value) for name, value in common.items()}
