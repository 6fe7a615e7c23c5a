"""Natural Resources Canada's BYN: limits in arc seconds, then scaled integers from the north."""

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.frames.rules import frame_key, is_global
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import warn
from geoiddb_etl.formats.grids.binary import filled_blocks, read_header, read_rows
from geoiddb_etl.formats.grids.contents import GridFile, plausible_potential
from geoiddb_etl.formats.grids.lattice import Layout
from geoiddb_etl.formats.read_options import GridOptions

_FIELDS = "4i4hd2h4x6h2d2hfh2x"
_SEPARATION = 1
_OTHER_QUANTITIES = {2: "deflections", 3: "deflections", 4: "gravity", 5: "terrain heights"}
_OTHER_DESCRIPTIONS = {1: "error estimates", 2: "velocities", 3: "errors of velocities"}
_KINDS = {0: "geoid", 1: "quasigeoid"}
_HYBRID = 2
_ITRF_YEARS = (*range(1988, 1995), 1996, 1997, 2000, 2005, 2008, 2014, 2020)
#: By code and realisation. Code 0 is "ITRF or WGS 84", but is also what an unfilled header holds.
_FRAMES = {
    (1, 0): "NAD83(CSRS)",
    **{(0, year): f"ITRF{year if year >= 2000 else year % 100}" for year in _ITRF_YEARS},
    **{(0, year % 100): f"ITRF{year % 100}" for year in _ITRF_YEARS if year < 2000},
    **{(0, week): f"WGS 84 (G{week})" for week in (730, 873, 1150, 1674, 1762, 2139, 2296)},
}
_VERTICAL_DATUMS = {1: "CGVD28", 2: "CGVD2013", 3: "NAVD88"}
_TIDE_SYSTEMS = {0: "tide-free", 1: "mean-tide", 2: "zero-tide"}
#: We write tenths of a millimetre.
_FACTOR = 10_000.0


class _Header(NamedTuple):
    south: int
    north: int
    west: int
    east: int
    lat_step: int
    lon_step: int
    is_global: int = 0
    quantity: int = _SEPARATION
    factor: float = _FACTOR
    value_size: int = 4
    vertical_datum: int = 0
    description: int = 0
    kind: int = 0
    frame: int = 0
    ellipsoid: int = 0
    little_endian: int = 1
    scaled_limits: int = 0
    potential: float = 0.0
    gravity_constant: float = 0.0
    tide_system: int = 0
    realisation: int = 0
    epoch: float = 0.0
    cell_means: int = 0


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        header = _read_header(stream)
        layout = _layout(header)
        marker = 32767 if header.value_size == 2 else 9999 * header.factor
        values = read_rows(
            stream,
            layout,
            f"{'<' if header.little_endian else '>'}i{header.value_size}",
            north_first=True,
            missing=lambda raw: raw == marker,
            scale=1 / header.factor,
        )
    # Code 0 means tide-free, but is also what an unfilled header holds.
    tide_is_stated = header.tide_system or 3.9e14 < header.gravity_constant < 4.1e14
    reference = Reference(
        frame=_FRAMES.get((header.frame, 0 if header.frame else header.realisation)),
        vertical_datum=_VERTICAL_DATUMS.get(header.vertical_datum),
        tide_system=_TIDE_SYSTEMS.get(header.tide_system) if tide_is_stated else None,
        kind=_KINDS.get(header.kind) if header.quantity == _SEPARATION else None,
    )
    potential = plausible_potential(header.potential) if reference.kind else None
    return GridFile(layout.grid(values), reference, unit="m", potential=potential)


def _read_header(stream: BinaryIO) -> _Header:
    """The header's byte order need not be that of the values, which it states."""
    header = _Header(*read_header(stream, "<" + _FIELDS))
    if header.value_size not in (2, 4):
        stream.seek(0)
        header = _Header(*read_header(stream, ">" + _FIELDS))
    sound = header.value_size in (2, 4) and header.little_endian in (0, 1)
    if not (sound and 1e-3 <= header.factor <= 1e9):
        raise BadInput("its header has no valid value size, byte order and factor")
    if header.quantity not in (0, _SEPARATION):
        what = _OTHER_QUANTITIES.get(header.quantity, f"data of type {header.quantity}")
        raise BadInput(f"it holds {what}, not heights of a geoid")
    if header.description:
        what = _OTHER_DESCRIPTIONS.get(header.description, "data of an unknown description")
        raise BadInput(f"it holds {what}, not heights of a geoid")
    if header.scaled_limits:
        raise BadInput("its limits are scaled, a variant that could not be confirmed")
    return header


def _layout(header: _Header) -> Layout:
    height, width = header.north - header.south, header.east - header.west
    steps = (header.lon_step, header.lat_step)
    if min(steps) <= 0 or height % header.lat_step or width % header.lon_step:
        raise BadInput(f"its steps, {steps[0]}″ and {steps[1]}″, do not divide its limits")
    west, south, lon_step, lat_step = (each / 3600 for each in (header.west, header.south, *steps))
    rows, columns = height // header.lat_step + 1, width // header.lon_step + 1
    return Layout(west, south, lon_step, lat_step, rows, columns)


def write(path: Path, contents: GridFile) -> None:
    grid, reference = contents.grid, contents.reference
    angles = (grid.south, grid.north, grid.west, grid.east, grid.lat_step, grid.lon_step)
    seconds = [round(angle * 3600) for angle in angles]
    if not np.allclose(seconds, np.multiply(angles, 3600), 0, 1e-3) or max(seconds[4:]) > 32767:
        raise BadInput(
            "BYN needs nodes on whole arc seconds, at most 9° apart, and these start at "
            f"{grid.west:.8g}, {grid.south:.8g} with steps of {grid.lon_step * 3600:g}″ and "
            f"{grid.lat_step * 3600:g}″: choose another format"
        )
    if min(seconds[4:]) < 2:
        # GDAL adds a second to the extent before it divides by the step.
        raise BadInput(
            "GDAL counts a row and a column too many in a BYN file with steps of 1″, and reads "
            "wrong heights: choose another format, or fit with `spacing=0.0025`, which is 9″"
        )
    frame, realisation = _frame_codes(reference.frame)
    header = _Header(*seconds)._replace(
        is_global=int(grid.wraps),
        vertical_datum=_code(_VERTICAL_DATUMS, reference.vertical_datum, 0),
        kind=_code(_KINDS, reference.kind, _HYBRID),
        frame=frame,
        realisation=realisation,
        tide_system=_code(_TIDE_SYSTEMS, reference.tide_system, 0),
    )
    with path.open("wb") as stream:
        stream.write(struct.pack("<" + _FIELDS, *header))
        for block in filled_blocks(grid.values[::-1], 9999):
            stream.write(np.rint(block.astype(float) * _FACTOR).astype("<i4").tobytes())


def _frame_codes(frame: str | None) -> tuple[int, int]:
    for codes, name in _FRAMES.items():
        if frame_key(name) == frame_key(frame or ""):
            return codes
    if frame and frame_key(frame).startswith("nad83csrs"):
        return 1, 0
    if frame and not is_global(frame):
        sentence = "BYN has no code for the frame {frame}, so the file says ITRF or WGS 84"
        warn("frame-not-written", sentence, frame=frame)
    return 0, 0


def _code(names: dict[int, str], name: str | None, otherwise: int) -> int:
    return next((code for code in names if names[code] == name), otherwise)
