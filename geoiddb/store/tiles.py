"""Grids into and out of `geoid_model.tiles`.

A tile holds 17 × 17 nodes as `real[0:16][0:16]`, south row first. Its last row and column repeat
the first of the next tiles, so all four nodes of a cell are in one tile. Node (row, column) of a
release is at `[row % 16][column % 16]` of the tile whose id is

    release_id · 10¹² + (row // 16) · 10⁶ + column // 16

NaN is nodata, and pads tiles past the grid's edge; a grid that wraps goes on with its first
columns instead. Bit `16 · (row % 16) + column % 16` of `inner_cells` is set where the cell north
and east of the node is wholly in the coverage, which spares most points the polygon test.
"""

import struct
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sqlalchemy as sa
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from geoiddb.errors import BadInput, NotFound, ServerError
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.coverage import inner_cells
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.store.session import Connection, compiled
from geoiddb.store.tables import core, grids

if TYPE_CHECKING:
    from geoiddb.geodesy.territory import Territory

_CELLS, _NODES = 16, 17
_PER_ROW, _PER_RELEASE = 10**6, 10**12
#: SQL counts cells in 32 bits, also up to a point on the far side of the globe.
_FINEST_STEP = 2e-7

# PostgreSQL's binary forms: of a COPY stream, of a real[0:16][0:16], and of a bit(256).
_COPY_START, _COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_FLOAT4_OID = 700
_ARRAY_HEADER = np.void(struct.pack(">7i", 2, 0, _FLOAT4_OID, _NODES, 0, _NODES, 0))
_NODE = np.dtype([("size", ">i4"), ("value", ">f4")])
_ARRAY = np.dtype([("header", _ARRAY_HEADER.dtype), ("nodes", _NODE, (_NODES, _NODES))])
_BITS = np.dtype([("count", ">i4"), ("bytes", "u1", _CELLS * _CELLS // 8)])

# Compiled once, since a conversion may run them thousands of times.
_PLACING = "name version has_sigma row_count column_count west south lon_step lat_step"
_RELEASE, _ = compiled(
    sa.select(*core.releases.c[*_PLACING.split()]).filter_by(id=sa.bindparam("id", 0))
)
_tile = grids.tiles.c
_WANTED = sa.select().where(_tile.id == sa.any_(sa.bindparam("ids", []))).order_by(_tile.id)
_LAYERS = {
    layer: compiled(_WANTED.add_columns(sa.func.array_send(_tile[layer])))[0]
    for layer in ("anomaly", "sigma")
}


def write_grid(
    conn: Connection,
    release_id: int,
    grid: Grid,
    coverage: Floats | None,
    territory: "Territory | None" = None,
) -> None:
    """Store the grid of a draft, as 32-bit floats, one row of tiles at a time."""
    across = (grid.columns if grid.wraps else grid.columns - 1) // _CELLS + 1
    if min(grid.lon_step, grid.lat_step) < _FINEST_STEP:
        raise BadInput(f"a grid's nodes must be at least {_FINEST_STEP} degrees (2 cm) apart")
    if max(across, grid.rows // _CELLS + 1) > _PER_ROW:
        raise BadInput(f"a grid of {grid.rows} by {grid.columns} nodes is too long to store")
    layers = {"anomaly": grid.values} | ({} if grid.sigma is None else {"sigma": grid.sigma})
    inner = _inner(grid, coverage, territory)
    tiles = _blank_tiles(across, list(layers))
    columns = ", ".join(["id", *layers, "inner_cells"])
    with conn.cursor().copy(f"COPY geoid_model.tiles ({columns}) FROM STDIN BINARY") as copy:
        copy.write(_COPY_START)
        for row in range(0, grid.rows, _CELLS):
            tiles["id"] = _first_id(release_id, row) + np.arange(across)
            for name, nodes in layers.items():
                band = nodes[row : row + _NODES]
                tiles[name]["nodes"]["value"] = _cut(band, across, grid.wraps)
            if inner is not None:
                tiles["inner_cells"]["bytes"] = _pack(inner[row : row + _CELLS], across)
            copy.write(tiles.tobytes())
        copy.write(_COPY_END)


def _inner(grid: Grid, coverage: Floats | None, territory: "Territory | None") -> Booleans | None:
    """The cells that are wholly in the coverage; None where all are."""
    if territory is None:
        return None if coverage is None else inner_cells(grid, coverage)
    inner, crossed = territory.cells(grid)
    return inner & ~crossed


def has_inner_cells(
    conn: Connection,
    release_id: int,
    grid: Grid,
    coverage: Floats | None,
    territory: "Territory | None",
) -> bool:
    """Whether the tiles let no cell pass as wholly covered that is not."""
    if (inner := _inner(grid, coverage, territory)) is None:
        return True
    query = """SELECT string_agg(substr(bit_send(inner_cells), 5), '' ORDER BY id)
               FROM geoid_model.tiles WHERE id >= %s AND id < %s"""
    for row in range(0, grid.rows, _CELLS):
        first = _first_id(release_id, row)
        [(stored,)] = conn.execute(query, [first, first + _PER_ROW])
        bits = np.frombuffer(stored or b"", np.uint8).reshape(-1, _CELLS * _CELLS // 8)
        if len(bits) * _CELLS < inner.shape[1]:
            return False
        if (bits & ~_pack(inner[row : row + _CELLS], len(bits))).any():
            return False
    return True


def read_grid(conn: Connection, release_id: int, bounds: Bounds | None = None) -> Grid:
    """The stored grid; with `bounds`, what `Grid.crop` would keep, reading only those tiles."""
    found = conn.execute(_RELEASE, {"id": release_id}, binary=True).fetchone()
    if found is None:
        raise NotFound(f"there is no release with id {release_id}")
    name, version, has_sigma, row_count, column_count, west, south, lon_step, lat_step = found
    label = f"{name}@{version}"
    blank = np.broadcast_to(np.nan, (row_count, column_count))
    grid = Grid(west, south, lon_step, lat_step, blank)
    rows = slice(0, row_count)
    columns: Integers = np.arange(column_count)
    if bounds is not None:
        west, south, rows, columns = grid.window(bounds)
    values = _read_layer(conn, release_id, label, "anomaly", rows, columns)
    sigma = _read_layer(conn, release_id, label, "sigma", rows, columns) if has_sigma else None
    return replace(grid, west=west, south=south, values=values, sigma=sigma)


def _first_id(release_id: int, row: int) -> int:
    return release_id * _PER_RELEASE + row // _CELLS * _PER_ROW


def _blank_tiles(count: int, layers: list[str]) -> NDArray[Any]:
    """Rows of a binary COPY, complete but for the ids and the values of the nodes."""
    columns = {"id": np.dtype(">i8"), **dict.fromkeys(layers, _ARRAY), "inner_cells": _BITS}
    fields: list[tuple[str, Any]] = [("column count", ">i2")]
    for name, kind in columns.items():
        fields += [(f"{name} size", ">i4"), (name, kind)]
    tiles = np.zeros(count, fields)
    tiles["column count"] = len(columns)
    for name, kind in columns.items():
        tiles[f"{name} size"] = kind.itemsize
    for name in layers:
        tiles[name]["header"] = _ARRAY_HEADER
        tiles[name]["nodes"]["size"] = 4
    tiles["inner_cells"]["count"] = _CELLS * _CELLS
    tiles["inner_cells"]["bytes"] = 0xFF
    return tiles


def _cut(band: Floats, across: int, wraps: bool) -> Floats:
    """Up to 17 rows of a grid as `across` overlapping tiles."""
    rows, columns = band.shape
    padded = np.full((_NODES, across * _CELLS + 1), np.nan, np.float32)
    padded[:rows, :columns] = band
    if wraps:
        padded[:, columns:] = padded[:, np.arange(columns, padded.shape[1]) % columns]
    padded[np.isinf(padded)] = np.nan
    return sliding_window_view(padded, _NODES, axis=1)[:, ::_CELLS].swapaxes(0, 1)


def _pack(band: Booleans, across: int) -> Integers:
    """Up to 16 rows of cells as the bits of `across` tiles."""
    padded = np.zeros((_CELLS, across * _CELLS), bool)
    padded[: band.shape[0], : band.shape[1]] = band
    return np.packbits(padded.reshape(_CELLS, across, _CELLS).swapaxes(0, 1)).reshape(across, -1)


def _read_layer(
    conn: Connection, release_id: int, label: str, layer: str, rows: slice, columns: Integers
) -> Floats:
    wanted, tile_of = np.unique(columns // _CELLS, return_inverse=True)
    values = np.empty((rows.stop - rows.start, len(columns)), np.float32)
    for first in range(rows.start - rows.start % _CELLS, rows.stop, _CELLS):
        ids = (_first_id(release_id, first) + wanted).tolist()
        found = conn.execute(_LAYERS[layer], {"ids": ids}, binary=True).fetchall()
        arrays = [array for (array,) in found if array and len(array) == _ARRAY.itemsize]
        tiles = np.frombuffer(b"".join(arrays), _ARRAY)
        if len(tiles) != len(wanted) or (tiles["header"] != _ARRAY_HEADER).any():
            raise ServerError(f"release {label} has a missing or damaged tile: restore a backup")
        band = tiles["nodes"]["value"][tile_of, :, columns % _CELLS].T
        low, high = max(first, rows.start), min(first + _CELLS, rows.stop)
        values[low - rows.start : high - rows.start] = band[low - first : high - first]
    return values
