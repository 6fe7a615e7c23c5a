"""Errors of height differences, against the limits of the classes of levelling."""

import numpy as np

from geoiddb.geodesy.assessment.accuracy import PAIRS_FOR_A_CLASS, SHARE_FOR_A_CLASS, Pairs
from geoiddb.wording import counted
from geoiddb_etl.reports.accuracy import plots
from geoiddb_etl.reports.page import Block, Note, Table, millimetres, number, picture, share

#: Only the pairs with the largest errors per √km are listed, where there are more than this.
MOST_LISTED = 500


def against_limits(pairs: Pairs | None) -> list[Block]:
    if pairs is None or not pairs.lines:
        unclaimed = (
            "No class of levelling is claimed. That takes pairs of check points: benchmarks that "
            "are kept out of the fit, with `check=`."
        )
        return [Note(unclaimed)]
    verdict = (
        f"They bear out class {pairs.supported_class}, and no better, at these distances."
        if pairs.supported_class
        else "They bear out no class of levelling."
    )
    # JSON keeps no order, and the best class must come first.
    limits = dict(sorted(pairs.limits.items(), key=lambda item: item[1]))
    km, error = np.array([(line.length / 1000, line.error) for line in pairs.lines]).T
    per_root_km = np.abs(error) / np.sqrt(np.maximum(km, 1e-6))
    meets = {name: np.abs(error) <= limit * np.sqrt(km) for name, limit in limits.items()}
    classes = {
        "Class": list(limits),
        "Limit (mm·√km)": [f"{1000 * limit:g}" for limit in limits.values()],
        "Pairs within it": [share(int(met.sum()), len(km)) for met in meets.values()],
    }
    worst = np.argsort(-per_root_km, kind="stable")[:MOST_LISTED]
    listing = {
        "From": [pairs.lines[at].start for at in worst],
        "To": [pairs.lines[at].end for at in worst],
        "Length (km)": [number(length) for length in km[worst]],
        "Error (mm)": [millimetres(each, signed=True) for each in error[worst]],
        "mm per √km": [millimetres(each) for each in per_root_km[worst]],
        "Best class met": [next((n for n in meets if meets[n][at]), "none") for at in worst],
    }
    marked = [name == pairs.supported_class for name in limits]
    caption = "Every pair, worst first" if len(worst) == len(km) else "The worst pairs"
    return [
        Note(
            f"Pairs of check points. A class is claimed when {SHARE_FOR_A_CLASS:.0%} of the pairs, "
            f"and at least {PAIRS_FOR_A_CLASS}, meet its limit. Over {counted(len(km), 'pair')} of "
            f"{km.min():.1f} to {km.max():.1f} km, the error per √km, √(Σ(d²/L)/2n), is "
            f"{millimetres(pairs.per_root_km)} mm. {verdict}"
        ),
        picture(
            plots.pairs_against_limits(km, per_root_km, limits),
            "A pair meets a class if it lies below that class's line. The smallest errors are "
            "drawn at the foot.",
        ),
        Table.of_columns(classes, f"Limits in {pairs.terrain} terrain", marked=marked, half=True),
        Table.of_columns(listing, caption, left=("From", "To"), most_open=12),
    ]
