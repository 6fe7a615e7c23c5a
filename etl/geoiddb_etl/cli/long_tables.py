"""Long tables of marks, as text and as JSON."""

import math
from json.encoder import encode_basestring
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from geoiddb.columns import Columns, length, take
from geoiddb_etl.cli.output import print_table

#: Longer tables are cut short on the terminal.
_MOST_MARKS = 250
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


def print_json_table(key: str, columns: Columns) -> None:
    """One more member of a JSON object: the table as a list of rows, a batch at a time."""
    print(f',\n  "{key}": [', end="")
    for first in range(0, length(columns), _JSON_BATCH):
        rows = _json_rows(take(columns, slice(first, first + _JSON_BATCH)))
        print("," * bool(first), ",".join(rows), sep="", end="")
    print("\n  ]" if length(columns) else "]", end="")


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
