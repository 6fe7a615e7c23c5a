"""Errors of height differences, against the limits of the classes of levelling."""

import numpy as np

from geoiddb.wording import counted
from geoiddb_etl.reports.accuracy import plots
from geoiddb_etl.reports.accuracy.content import AccuracyReport, Pairs
from geoiddb_etl.reports.page import Block, Note, Table, millimetres, number, picture, share

#: Only the pairs with the largest errors per √km are listed, where there are more than this.
MOST_LISTED = 500


def against_limits(report: AccuracyReport) -> list[Block]:
    pairs = report.pairs
    if report.points is None:
        return []
    if pairs is None or not len(pairs.error):
        return [
            Note(
                "No class of levelling is claimed. That takes pairs of check points: benchmarks "
                "that are kept out of the fit, with `check=`."
            )
        ]
    verdict = (
        f"They bear out class {pairs.supported_class}, and no better, at these distances."
        if pairs.supported_class
        else "They bear out no class of levelling."
    )
    return [
        Note(
            f"{pairs.description} Over {counted(len(pairs.error), 'pair')} of "
            f"{pairs.length_km.min():.1f} to {pairs.length_km.max():.1f} km, the error per √km, "
            f"√(Σ(d²/L)/2n), is {millimetres(pairs.per_root_km)} mm. {verdict}".strip()
        ),
        picture(
            plots.pairs_against_limits(pairs),
            "A pair meets a class if it lies below that class's line. The smallest errors are "
            "drawn at the foot.",
        ),
        _classes(pairs),
        _listing(pairs),
    ]


def _classes(pairs: Pairs) -> Table:
    met = [int(np.count_nonzero(pairs.meets(name))) for name in pairs.limits]
    columns = {
        "Class": list(pairs.limits),
        "Limit (mm·√km)": [f"{1000 * limit:g}" for limit in pairs.limits.values()],
        "Pairs within it": [share(count, len(pairs.error)) for count in met],
    }
    marked = [name == pairs.supported_class for name in pairs.limits]
    return Table.of_columns(columns, f"Limits in {pairs.terrain} terrain", marked=marked, half=True)


def _listing(pairs: Pairs) -> Table:
    per_root_km = pairs.errors_per_root_km()
    worst = np.argsort(-per_root_km, kind="stable")[:MOST_LISTED]
    meets = {name: pairs.meets(name) for name in pairs.limits}
    columns = {
        "From": list(pairs.start[worst]),
        "To": list(pairs.end[worst]),
        "Length (km)": [number(length) for length in pairs.length_km[worst]],
        "Error (mm)": [millimetres(error, signed=True) for error in pairs.error[worst]],
        "mm per √km": [millimetres(error) for error in per_root_km[worst]],
        "Best class met": [next((n for n in meets if meets[n][at]), "none") for at in worst],
    }
    caption = "Every pair, worst first" if len(worst) == len(pairs.error) else "The worst pairs"
    return Table.of_columns(columns, caption, left=("From", "To"), most_open=12)
