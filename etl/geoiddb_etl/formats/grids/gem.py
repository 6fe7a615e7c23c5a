"""Leica's geoid field files (.gem). Leica publishes no layout: this is that of real files."""

import math
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.notices import warn
from geoiddb_etl.formats.grids.binary import read_header, read_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout, check_size, whole_seconds
from geoiddb_etl.formats.read_options import GridOptions

SIGNATURE = r"\A\t\0f\0\x01\0\x01\0\0"
# The ellipsoid's axis; limits and steps in radians; the coding, the mean, columns and nodes.
_FIELDS = "<88xd8x6dBf2I"
_MILLIMETRES, _MARKER, _CHECKSUM_BYTES = 1, 32767, 2


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        axis, *radians, coding, mean, columns, nodes = read_header(stream, _FIELDS)
        if coding != _MILLIMETRES:
            raise BadInput(
                f"its values have coding {coding}, a variant that could not be confirmed"
            )
        if not (6.3e6 < axis < 6.4e6 and math.isfinite(mean) and columns and nodes % columns == 0):
            raise BadInput("its header has no valid ellipsoid, mean and number of nodes")
        layout = _layout(radians, nodes // columns, columns)
        values = read_rows(
            stream,
            layout,
            "<i2",
            north_first=False,
            missing=lambda raw: raw == _MARKER,
            scale=0.001,
            offset=mean,
            trailer=_CHECKSUM_BYTES,
        )
    if abs(axis - WGS84.semi_major_axis) > 0.001:
        sentence = (
            "{file} is on an ellipsoid with an axis of {axis:.3f} m, not that of WGS 84, so it "
            "does not serve heights from GNSS as they are. Name its frame with `frame=`"
        )
        warn("local-ellipsoid", sentence, file=path, axis=axis)
    return GridFile(layout.grid(values), unit="m")


def _layout(radians: list[float], rows: int, columns: int) -> Layout:
    check_size(rows, columns)
    if not all(abs(angle) <= 2.001 * math.pi for angle in radians):
        raise BadInput("its limits are not radians; a projected grid must be resampled to degrees")
    south, west, north, east, lat_step, lon_step = (_degrees(angle) for angle in radians)
    spans = ((rows - 1) * lat_step, (columns - 1) * lon_step)
    stated = (north - south, east + 360 * (east < west) - west)
    if not np.allclose(spans, stated, 0, 0.01 * min(abs(lat_step), abs(lon_step))):
        raise BadInput(f"its limits and steps do not give {rows} × {columns} nodes")
    return Layout.between(west, south, west + stated[1], north, rows, columns)


def _degrees(radians: float) -> float:
    """Whole arc seconds have been through decimal degrees on their way to radians."""
    angle = math.degrees(radians)
    return exact if abs((exact := whole_seconds(angle)) - angle) < 1e-6 else angle
