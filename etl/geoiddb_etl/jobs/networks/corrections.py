"""The corrections of a differences network, as a fit takes them to be gridded."""

from dataclasses import dataclass

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.store import adjustments
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.stored import adjustment_run, require_current


@dataclass(frozen=True, eq=False)
class Corrections:
    """Misfits up to a constant: they sum to zero. Sorted by name."""

    name: Texts
    lon: Floats
    lat: Floats
    correction: Floats
    sigma: Floats
    #: The release that they correct, if the adjustment named one.
    base: str | None
    campaigns: list[str]


def corrections(conn: Connection, run_id: int) -> Corrections:
    run, summary = adjustment_run(conn, run_id)
    if summary.network != "differences":
        raise BadInput(f"run {run_id} is no run of `adjust differences`, so has no corrections")
    if summary.whole_anomaly:
        raise BadInput(
            f"run {run_id} had no base, so it gives the anomaly only up to an unknown constant: "
            "adjust again with `base=`"
        )
    require_current(conn, run)
    marks = adjustments.read(conn, run_id, "adjusted_marks", "name, lon, lat, correction, sigma")
    if (blank := np.isnan(marks["lon"])).any():
        raise BadInput(
            "corrections cannot be gridded at marks with no position: "
            f"{listed(marks['name'][blank])}. Load their lon and lat and adjust again"
        )
    return Corrections(**marks, base=summary.base, campaigns=summary.campaigns)
