"""Flags on benchmarks."""

from dataclasses import field

import numpy as np

from geoiddb.columns import distinct
from geoiddb.documents import IF_STATED, Document
from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.arrays import Texts
from geoiddb.store import benchmarks, networks, runs
from geoiddb.store.session import Connection, lock
from geoiddb.wording import listed
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.request import Result
from geoiddb_etl.jobs.survey import Flag


class Flagged(Result):
    """None stands for a flag that was left as it is."""

    run: int
    benchmarks: list[str]
    is_cors: bool | None = field(default=None, metadata=IF_STATED)
    is_gravity: bool | None = field(default=None, metadata=IF_STATED)
    is_tide_gauge: bool | None = field(default=None, metadata=IF_STATED)
    status: str | None = field(default=None, metadata=IF_STATED)


def flag(session: Session, request: Flag) -> Flagged:
    flags: Document = {"status": request.status}
    flags |= {f"is_{name}": getattr(request, name) for name in ("cors", "gravity", "tide_gauge")}
    stated = {flag: value for flag, value in flags.items() if value is not None}
    if not stated:
        raise BadInput(
            "say what to state: `cors=True`, `gravity=True`, `tide_gauge=True` or `status=`"
        )
    conn, wanted = session.conn, distinct(np.array(request.names, dtype=object))
    lock(conn, "survey")
    require_benchmarks(conn, wanted)
    run = runs.start(conn, "flag", inputs={"benchmarks": wanted}, settings=stated)
    benchmarks.append(conn, run, {"name": wanted, **stated})
    runs.finish(conn, run, {"benchmarks": len(wanted)})
    return Flagged(run, wanted.tolist(), **stated)


def require_benchmarks(conn: Connection, wanted: Texts, where: str = "") -> None:
    """A status alone makes no benchmark, so a mistyped name must not pass."""
    if (unknown := np.isnan(networks.benchmark_values(conn, [], wanted, "run_id")["run_id"])).any():
        raise NotFound(
            f"{where}there is no benchmark {listed(wanted[unknown])}. The marks of a network "
            "become benchmarks when its adjustment is accepted"
        )
