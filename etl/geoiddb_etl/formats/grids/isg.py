"""The text format of the International Service for the Geoid, versions 1 and 2."""

import re
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids.ascii_text import (
    TextGrid,
    as_rows,
    degrees,
    number,
    whole_number,
    write_rows,
)
from geoiddb_etl.formats.grids.contents import GridFile, length_unit, tide_system
from geoiddb_etl.formats.grids.lattice import (
    Layout,
    check_size,
    last_digit,
    unrounded,
    whole_seconds,
)
from geoiddb_etl.formats.read_options import GridOptions

_NODATA = "-9999.0000"
_UNSTATED = "---"
_KINDS = {"geoid": "geoid", "quasi-geoid": "quasigeoid", "quasigeoid": "quasigeoid"}
#: The only values that we read, of the fields that could change what the numbers mean.
_UNDERSTOOD = {
    "data type": tuple(_KINDS),
    "data format": ("grid",),
    "data ordering": ("n-to-s,w-to-e",),
    "coord type": ("geodetic",),
    "coord units": ("deg", "dms"),
}
_SEXAGESIMAL = re.compile(r"([+-]?)(\d+)[^\d.]+(\d+)[^\d.]+(\d+(?:\.\d*)?)\D*", re.ASCII)


def read(path: Path, options: GridOptions) -> GridFile:
    with TextGrid(path) as text:
        header = _fields(text.header())
        unit = length_unit(header.get("data units") or header.get("units"))
        layout = _layout(header, options.registration)
        values = as_rows(text.numbers(), layout.rows, layout.columns)[::-1]
    values[values == np.float32(number(header.get("nodata", _NODATA), "nodata"))] = np.nan
    reference = Reference(
        frame=header.get("ref frame"),
        vertical_datum=header.get("height datum"),
        tide_system=tide_system(header.get("tide system")),
        kind=_KINDS.get(header.get("data type", "").lower()),
    )
    return GridFile(layout.grid(values), reference, header.get("model name", ""), unit)


def _fields(lines: list[str]) -> dict[str, str]:
    header = {}
    for line in lines:
        key, *value = (part.strip() for part in re.split("[:=]", line, maxsplit=1))
        if value and value[0].strip("-") and value[0].lower() not in ("n/a", "unknown"):
            header[" ".join(key.lower().split())] = value[0]
    for key, understood in _UNDERSTOOD.items():
        if key in header and header[key].lower().replace(" ", "") not in understood:
            raise BadInput(
                f"its {key} is {header[key]!r}, and only {' or '.join(understood)} is read"
            )
    required = ("lat min", "lat max", "lon min", "lon max", "delta lat", "delta lon")
    if absent := [key for key in (*required, "nrows", "ncols") if key not in header]:
        raise BadInput(f"its header lacks {', '.join(absent)}")
    return header


def _angle(header: dict[str, str], key: str) -> float:
    parts = _SEXAGESIMAL.fullmatch(header[key])
    if not parts:
        return number(header[key], key)
    whole, minutes, seconds = (number(part, key) for part in parts.groups()[1:])
    if minutes >= 60 or seconds >= 60:
        raise BadInput(f"{key}: {header[key]!r} has 60 or more minutes or seconds")
    return (-1 if parts[1] == "-" else 1) * (whole + minutes / 60 + seconds / 3600)


def _layout(header: dict[str, str], registration: str | None) -> Layout:
    rows, columns = (whole_number(header[key], key) for key in ("nrows", "ncols"))
    check_size(rows, columns)
    south, north, west, east, lat_step, lon_step = (
        _angle(header, key)
        for key in ("lat min", "lat max", "lon min", "lon max", "delta lat", "delta lon")
    )
    if east < west:
        east += 360
    # Cell edges enclose as many steps as there are nodes; outer nodes enclose one fewer.
    agreement = {
        name: min(
            _agreement(south, north, lat_step, rows - fewer),
            _agreement(west, east, lon_step, columns - fewer),
        )
        for name, fewer in (("edges", 0), ("nodes", 1))
        if registration in (None, name)
    }
    best = [name for name, level in agreement.items() if level == max(1, *agreement.values())]
    if not best:
        raise BadInput(
            f"its limits and steps do not give {rows} × {columns} nodes, "
            f"taking the limits as {' or as '.join(agreement)}"
        )
    if len(best) > 1:
        raise BadInput(
            "its steps are too rounded to tell whether the limits are outer nodes or cell edges: "
            "give `registration=nodes` or `registration=edges`"
        )
    if best == ["nodes"]:
        return Layout.between(west, south, east, north, rows, columns)
    west, lon_step = unrounded(west, east, columns)
    south, lat_step = unrounded(south, north, rows)
    return Layout(west + lon_step / 2, south + lat_step / 2, lon_step, lat_step, rows, columns)


def _agreement(low: float, high: float, printed_step: float, intervals: int) -> int:
    """0 if the printed step cannot be so, 1 if it can be a rounding, 2 if of a round step."""
    step, slack = (high - low) / intervals, (last_digit(low) + last_digit(high)) / intervals
    if abs(step - printed_step) > last_digit(printed_step) + slack:
        return 0
    return 2 if min(abs(step - printed_step), abs(step - whole_seconds(step))) <= slack else 1


def write_version_2(path: Path, contents: GridFile) -> None:
    """The limits are the outer nodes, as GDAL 3.10 takes them. GDAL 3.6 refuses the file."""
    reference = contents.reference
    kind = {"quasigeoid": "quasi-geoid"}.get(reference.kind or "", reference.kind)
    texts = {
        "model name": contents.title,
        "model year": None,
        "model type": None,
        "data type": kind,
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": None,
        "ref frame": reference.frame,
        "height datum": reference.vertical_datum,
        "tide system": reference.tide_system,
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": None,
        "EPSG code": None,
    }
    _write(path, contents, texts, {"creation date": _UNSTATED, "ISG format": "2.0"}, margin=0)


def write_version_1(path: Path, contents: GridFile) -> None:
    """The limits are cell edges. Old and new versions of GDAL agree on that."""
    texts = {"model name": contents.title, "model type": None, "units": "meters", "reference": None}
    _write(path, contents, texts, {"ISG format": "1.0"}, margin=0.5)


def _write(
    path: Path,
    contents: GridFile,
    texts: dict[str, str | None],
    closing: dict[str, str],
    margin: float,
) -> None:
    """`margin` is how many steps beyond the outer nodes the limits lie."""
    grid = contents.grid
    numbers = {
        "lat min": degrees(grid.south - grid.lat_step * margin),
        "lat max": degrees(grid.north + grid.lat_step * margin),
        "lon min": degrees(grid.west - grid.lon_step * margin),
        "lon max": degrees(grid.east + grid.lon_step * margin),
        "delta lat": degrees(grid.lat_step),
        "delta lon": degrees(grid.lon_step),
        "nrows": str(grid.rows),
        "ncols": str(grid.columns),
        "nodata": _NODATA,
    }
    width = max(map(len, texts))
    with path.open("w", encoding="utf-8") as stream:
        stream.write("begin_of_head " + "=" * 48 + "\n")
        for key, text in texts.items():
            stream.write(f"{key:<{width}} : {' '.join((text or _UNSTATED).split())}\n")
        for key, text in (numbers | closing).items():
            stream.write(f"{key:<{width}} = {text:>11}\n")
        stream.write("end_of_head " + "=" * 50 + "\n")
        write_rows(stream, grid.values[::-1], _NODATA)
