"""Esri ASCII rasters: a header of keywords, then rows from the north."""

import math
import re
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb_etl.formats.grids.ascii_text import TextGrid, as_rows, number, whole_number
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout, check_size, whole_seconds
from geoiddb_etl.formats.read_options import GridOptions

_KEYWORDS = "ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?"
SIGNATURE = rf"(?i)\A\s*(?:(?:{_KEYWORDS})[ \t]+\S+\s+){{2}}"
_KEYWORD = re.compile(rf"\s*({_KEYWORDS})\s", re.IGNORECASE)
#: The marker of a file that names none.
_USUAL_MARKER = "-9999"


def read(path: Path, options: GridOptions) -> GridFile:
    with TextGrid(path) as text:
        header = _header(text)
        rows, columns = (whole_number(_stated(header, key), key) for key in ("nrows", "ncols"))
        check_size(rows, columns)
        (west, lon_step), (south, lat_step) = _axis(header, "x"), _axis(header, "y")
        layout = Layout(west, south, lon_step, lat_step, rows, columns)
        values = as_rows(text.numbers(decimal_commas=True), rows, columns)[::-1]
    marker = header.get("nodata_value") or header.get("nodata", _USUAL_MARKER)
    values[values == np.float32(number(marker, "NODATA_value", finite=False))] = np.nan
    return GridFile(layout.grid(values))


def _header(text: TextGrid) -> dict[str, str]:
    """ArcGIS writes decimal commas where Windows is set to them."""
    header: dict[str, str] = {}
    while _KEYWORD.match(text.ahead()):
        key, value = text.words(2)
        key = key.lower().replace("centre", "center")
        if key in header:
            raise BadInput(f"its header gives {key} twice")
        header[key] = value.replace(",", ".")
    return header


def _stated(header: dict[str, str], *keys: str) -> str:
    given = [header[key] for key in keys if key in header]
    if len(given) != 1:
        raise BadInput(f"its header must give {'one of ' * (len(keys) > 1)}{' and '.join(keys)}")
    return given[0]


def _axis(header: dict[str, str], axis: str) -> tuple[float, float]:
    """The first node and the step. A corner is the edge of a cell, whose middle is the node."""
    corner = f"{axis}llcorner"
    start = _stated(header, corner, f"{axis}llcenter")
    size = _stated(header, "cellsize", f"d{axis}")
    first, step = number(start, corner), number(size, "cellsize")
    if not (abs(first) <= 720 and 0 < step <= 360):
        return first, step  # No degrees, as the layout will say.
    if (exact := whole_seconds(step)) and _rounds_to(exact, size):
        step = exact
    if _rounds_to(exact := round(2 * first / step, 0) * step / 2, start):
        first = exact
    return first + step / 2 * (corner in header), step


def _rounds_to(exact: float, printed: str) -> bool:
    """Whether a number of four decimals or more is `exact`, rounded or cut short."""
    decimals = len(printed.partition(".")[2]) if "e" not in printed.lower() else 12
    return decimals >= 4 and math.isclose(exact, float(printed), abs_tol=10.0**-decimals * 0.99)
