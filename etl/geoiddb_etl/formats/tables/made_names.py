"""Names for benchmarks that have none."""

from collections import defaultdict

import numpy as np

from geoiddb.geodesy.arrays import Texts
from geoiddb_etl.formats.tables.table import Columns


def names_from_positions(columns: Columns) -> Texts:
    """A name stands for one mark in all files, and so does a position to a centimetre.

    Rows at one place that differ otherwise are numbered. A row with no position gets no name.

    >>> names_from_positions({"lon": np.array([108.02, 289.5]), "lat": np.array([12.61, -3])})
    array(['12.61N_108.02E', '3S_70.5W'], dtype=object)
    """
    lon = np.where(columns["lon"] > 180, columns["lon"] - 360, columns["lon"])
    names = np.full(len(lon), None, object)
    rows_at: dict[str, dict[str, int]] = defaultdict(dict)
    others = [values.tolist() for name, values in columns.items() if name not in ("lon", "lat")]
    for index, (east, north) in enumerate(zip(lon.tolist(), columns["lat"].tolist(), strict=True)):
        if east == east and north == north:
            place = f"{_degrees(north, 'NS')}_{_degrees(east, 'EW')}"
            seen = rows_at[place]
            count = seen.setdefault(repr([values[index] for values in others]), len(seen) + 1)
            names[index] = place if count == 1 else f"{place}_{count}"
    return names


def _degrees(angle: float, hemispheres: str) -> str:
    return f"{abs(angle):.7f}".rstrip("0").rstrip(".") + hemispheres[round(angle, 7) < 0]
