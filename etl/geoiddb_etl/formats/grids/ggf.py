"""Trimble GGF. Trimble publishes no layout, so only what real files confirm is read."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb_etl.formats.grids.binary import filled_blocks, read_header, read_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout
from geoiddb_etl.formats.read_options import GridOptions

SIGNATURE = b"TNL GRID FILE\0"
# Version, signature and name; limits, steps and counts; poles (unused), marker, scale, window.
_IDENTITY, _NODES, _CODING, _FLAGS = "<H14s32s", "<6d2I", "<16x2dH", "<6B2x"
_TRAILER = "<2d"
_MARKER = 9999.0
_MARKER_APPLIES, _WGS84 = 0x04, 0x80
_METRES, _BILINEAR, _FLOAT32, _WEST_FIRST = 0x04, 0x02, 0x08, 0x01
_SOUTH_FIRST, _NORTH_FIRST = 0x01, 0x02


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        version, signature, name = read_header(stream, _IDENTITY)
        if signature != SIGNATURE:
            raise BadInput("it lacks the signature TNL GRID FILE")
        layout = _layout(*read_header(stream, _NODES))
        marker, scale, _ = read_header(stream, _CODING)
        general, unit, _, value_type, row_order, column_order = read_header(stream, _FLAGS)
        unconfirmed = {
            f"version {version}": version > 1,
            "scaled values": general & 0x02 or scale not in (0, 1),
            "a plane (XY) grid": general & 0x20,
            "swapped axes": general & 0x40,
            "a unit other than metres": unit not in (0, _METRES),
            "values other than float32": value_type != _FLOAT32,
            "an unknown row order": row_order not in (_SOUTH_FIRST, _NORTH_FIRST),
            "columns that do not start in the west": column_order != _WEST_FIRST,
        }
        if found := [variant for variant, present in unconfirmed.items() if present]:
            raise BadInput(f"it has {' and '.join(found)}, a variant that could not be confirmed")
        values = read_rows(
            stream,
            layout,
            "<f4",
            north_first=row_order == _NORTH_FIRST,
            missing=(lambda raw: raw == np.float32(marker)) if general & _MARKER_APPLIES else None,
            trailer=struct.calcsize(_TRAILER) * version,
        )
    title = name.split(b"\0")[0].decode("ascii", "replace").strip()
    return GridFile(layout.grid(values), title=title, unit="m" if unit else None)


def _layout(
    south: float,
    north: float,
    west: float,
    east: float,
    lat_step: float,
    lon_step: float,
    rows: int,
    columns: int,
) -> Layout:
    layout = Layout.between(west, south, east + 360 * (east < west), north, rows, columns)
    if not np.allclose((lat_step, lon_step), (layout.lat_step, layout.lon_step), 5e-3, 0):
        raise BadInput(f"its limits and steps do not give {rows} × {columns} nodes")
    return layout


def write(path: Path, contents: GridFile) -> None:
    grid = contents.grid
    if grid.wraps:
        # A real global file repeats its first meridian and leaves the wrap flag clear.
        grid = replace(grid, values=np.hstack([grid.values, grid.values[:, :1]]), sigma=None)
    holes = bool(np.isnan(grid.values).any())
    general = _WGS84 | (_MARKER_APPLIES if holes else 0)
    nodes = (grid.south, grid.north, grid.west, grid.east, grid.lat_step, grid.lon_step)
    with path.open("wb") as stream:
        name = contents.title.encode("ascii", "replace")[:31]
        stream.write(struct.pack(_IDENTITY, 1, SIGNATURE, name))
        stream.write(struct.pack(_NODES, *nodes, grid.rows, grid.columns))
        stream.write(struct.pack(_CODING, _MARKER if holes else 0, 0, 2))
        # Most real files leave the unit unset, and mean metres.
        stream.write(
            struct.pack(_FLAGS, general, 0, _BILINEAR, _FLOAT32, _NORTH_FIRST, _WEST_FIRST)
        )
        for block in filled_blocks(grid.values[::-1], _MARKER):
            stream.write(block.astype("<f4").tobytes())
        stream.write(struct.pack(_TRAILER, np.nanmin(grid.values), np.nanmax(grid.values)))
