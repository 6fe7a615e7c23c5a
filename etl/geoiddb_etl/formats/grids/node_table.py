"""Lists of nodes that are tables: in a workbook, or with their columns in any order."""

from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats.kinds.spec import Column, Kind
from geoiddb_etl.formats.tables import read_table

_VALUE = (
    "N geoid, geoid, geoid height, geoid undulation, geoid separation, undulation, separation, "
    "anomaly, quasigeoid height, zeta, ζ, dị thường độ cao, độ cao geoid"
)
_NODES = Kind(
    "nodes",
    (
        Column("lon", "longitude", ("node longitude", "node lon")),
        Column("lat", "latitude", ("node latitude", "node lat")),
        Column("height_anomaly", "length", tuple(_VALUE.split(", "))),
    ),
    signatures=(("lon", "lat", "height_anomaly"),),
    filled=("lon", "lat"),
)


def read_nodes(path: Path) -> tuple[Floats, str | None]:
    """Rows of longitude, latitude and value; and `m`, if the heading gave another unit."""
    try:
        table = read_table(path, [_NODES])
    except BadInput as error:
        # The caller names the file, and grids take none of the options of tables.
        cause = str(error).removeprefix(str(path)).lstrip(": ").partition(". Rename")[0]
        raise BadInput(cause.partition(". Map them")[0]) from None
    columns = table.records[0].columns
    converted = "height_anomaly, m" not in table.understood.values()
    nodes = np.column_stack([columns[column.name] for column in _NODES.columns])
    return nodes, "m" if converted else None
