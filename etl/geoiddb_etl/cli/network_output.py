"""Adjustments and other long tables of marks, as text and as JSON."""

import json
import math
from collections.abc import Mapping
from json.encoder import encode_basestring
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from geoiddb.columns import Columns, length, take
from geoiddb.wording import counted
from geoiddb_etl.cli.output import print_table, printable
from geoiddb_etl.jobs.networks.solving import Result
from geoiddb_etl.jobs.networks.tabulating import exceeded

#: Longer tables are cut short on the terminal: of marks, and of what went wrong.
_MOST_MARKS, _MOST_FAULTS = 250, 15
_JSON_BATCH = 20_000

#: Column to heading, factor and decimals. Columns that are not here are printed as they are.
_SHOWN = {
    **{name: (name, 1, 4) for name in ("x", "y", "z")},
    "normal_height": ("normal height", 1, 4),
    "ellipsoidal_height": ("ellipsoidal height", 1, 4),
    "levelled_height": ("levelled", 1, 4),
    "height_anomaly": ("anomaly", 1, 4),
    "correction": ("correction", 1, 4),
    "sigma": ("sigma mm", 1000, 2),
    "sigma_a_priori": ("a priori mm", 1000, 2),
    "spread": ("spread mm", 1000, 1),
    "residual": ("residual mm", 1000, 1),
    "redundancy": ("redundancy", 1, 2),
    "standardised_residual": ("standardised", 1, 1),
    "misclosure": ("misclosure mm", 1000, 1),
    "tolerance": ("limit mm", 1000, 1),
    "movement": ("movement mm", 1000, 1),
    "rate": ("mm a year", 1000, 2),
    "length_km": ("km", 1, 2),
    "distance_km": ("km", 1, 2),
    "along_km": ("along km", 1, 2),
    "beside_km": ("beside km", 1, 2),
}


def print_json_tables(summary: Mapping[str, Any], **tables: Columns) -> None:
    """One JSON object, with each table as a list of rows, a batch at a time."""
    print(json.dumps(summary, indent=2, ensure_ascii=False).removesuffix("\n}"), end="")
    for key, columns in tables.items():
        print(f',\n  "{key}": [', end="")
        for first in range(0, length(columns), _JSON_BATCH):
            rows = _json_rows(take(columns, slice(first, first + _JSON_BATCH)))
            print("," * bool(first), ",".join(rows), sep="", end="")
        print("\n  ]" if length(columns) else "]", end="")
    print("\n}")


def _json_rows(columns: Columns) -> list[str]:
    """Each row as an object on a line of its own. Arrow writes numbers far faster than `json`."""
    pieces: list[Any] = []
    for name, values in columns.items():
        if values.dtype == float:
            cells = pa.array(values, mask=~np.isfinite(values))
        else:
            cells = pa.array(values)
        if pa.types.is_string(cells.type):
            coded = cells.dictionary_encode()
            quoted = [encode_basestring(text) for text in coded.dictionary.to_pylist()]
            cells = pa.array(quoted).take(coded.indices)
        opening = ", " if pieces else "\n    {"
        pieces += [f'{opening}"{name}": ', cells.cast(pa.string()).fill_null("null")]
    return pyarrow.compute.binary_join_element_wise(*pieces, "}", "").to_pylist()


def print_columns(columns: Columns, names: str, most: int = _MOST_MARKS, rest: str = "") -> None:
    """Print those of the columns `names` that hold anything; `rest` says where the others are."""
    cells = {}
    for name in (name for name in names.split() if name in columns):
        heading, factor, digits = _SHOWN.get(name, (name.replace("_", " "), None, 0))
        values = columns[name][:most].tolist()
        if factor:
            values = [None if math.isnan(v) else f"{v * factor:z.{digits}f}" for v in values]
        if any(values):
            cells[heading] = values
    print_table(list(cells), zip(*cells.values(), strict=True))
    if length(columns) > most:
        print(f"… and {length(columns) - most:,} more: see --json{rest and f' or {rest}'}")
    print()


def print_adjustment(result: Result, accepted: bool, as_json: bool) -> None:
    closures = result.closures and result.closures | {"exceeded": exceeded(result.closures)}
    if as_json:
        residuals = {k: v for k, v in result.observations.items() if k != "file_id"}
        summary = {"run": result.run, "accepted": accepted, **result.summary}
        print_json_tables(summary, marks=result.marks, residuals=residuals, closures=closures)
        return
    shown = "name role x y z ellipsoidal_height normal_height correction sigma sigma_a_priori"
    print_columns(result.marks, shown, rest="the view geoid.adjusted_marks")
    _print_faults(result.observations, closures)
    _print_summary(result.summary, length(result.marks), closures)
    if accepted:
        print(f"Stored as run {result.run} and accepted: these are now the benchmarks' heights")
    elif result.summary["network"] == "differences":
        gridding = f"geoiddb fit --corrections {result.run} --method idw --name NAME"
        print(f"Stored as run {result.run}; `{gridding}` grids the corrections")
    else:
        accepting = f"geoiddb adjust accept {result.run}"
        print(f"Stored as run {result.run}; `{accepting}` makes these the benchmarks' heights")


def _print_faults(observations: Columns, closures: Columns) -> None:
    if closures and closures["exceeded"].any():
        over = take(closures, closures["exceeded"])
        over = take(over, np.argsort(over["tolerance"] / np.abs(over["misclosure"])))
        print("Closures over their limit:")
        print_columns(over, "kind length_km misclosure tolerance route", _MOST_FAULTS)
    for flag, title in (("rejected", "Rejected:"), ("suspect", "Suspect observations:")):
        if observations[flag].any():
            rows = take(observations, observations[flag])
            rows = take(rows, np.argsort(-np.abs(rows["standardised_residual"]), kind="stable"))
            print(title)
            shown = "kind from to axis source_row residual redundancy standardised_residual"
            print_columns(rows, shown, _MOST_FAULTS)


def _print_summary(summary: Mapping[str, Any], marks: int, closures: Columns) -> None:
    print(
        f"{counted(marks, 'mark')}, {counted(summary['observations'], 'observation')}, "
        f"{counted(summary['degrees_of_freedom'], 'degree')} of freedom"
    )
    if test := summary["global_test"]:
        factor = summary["variance_factor"]
        verdict = "passes" if test["passed"] else "fails"
        if factor < test["lower"]:
            verdict += " low: the observations are better than their sigmas say"
        print(
            f"Variance factor {factor:.4g}, expected from {test['lower']:.3g} to "
            f"{test['upper']:.3g}: the global test {verdict}"
        )
    groups = [row for row in summary["variance_components"] if row["variance_factor"] is not None]
    for row in groups:
        if row["applied"] or sum(other["by"] == row["by"] for other in groups) > 1:
            text = f"  {row['by']} {row['group']}: variance factor {row['variance_factor']:.3g}"
            print(printable(text) + (", applied" if row["applied"] else ""))
    if length(closures):
        judged = int(np.isfinite(closures["tolerance"]).sum())
        verdict = f"{summary['closures_exceeded']:,} of {judged:,} over their limit"
        largest = f"the largest {1000 * np.abs(closures['misclosure']).max():.2f} mm"
        print(
            f"{counted(length(closures), 'closure')}, {largest}: "
            + (verdict if judged else "none judged, for want of lengths or --class")
        )
