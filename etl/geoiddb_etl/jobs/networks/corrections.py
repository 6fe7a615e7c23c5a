"""The corrections of a differences network, as a fit takes them to be gridded."""

import numpy as np

from geoiddb.columns import Columns
from geoiddb.errors import BadInput
from geoiddb.geodesy.networks.adjustment_summary import Summary
from geoiddb.store import adjustments
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.jobs.networks.stored import adjustment_run, require_current


def corrections(conn: Connection, run_id: int) -> tuple[Columns, Summary]:
    """The `name`, `lon`, `lat` and `correction` of each mark: misfits that sum to zero."""
    run, summary = adjustment_run(conn, run_id)
    if summary.network != "differences":
        raise BadInput(f"run {run_id} is no run of `adjust differences`, so has no corrections")
    if summary.whole_anomaly:
        raise BadInput(
            f"run {run_id} had no base, so it gives the anomaly only up to an unknown constant: "
            "adjust again with `base=`"
        )
    require_current(conn, run)
    marks = adjustments.read(conn, run_id, "adjusted_marks", "name, lon, lat, correction")
    if (blank := np.isnan(marks["lon"])).any():
        raise BadInput(
            "corrections cannot be gridded at marks with no position: "
            f"{listed(marks['name'][blank])}. Load their lon and lat and adjust again"
        )
    return marks, summary
