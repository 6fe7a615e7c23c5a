"""Grids from the calculation service of ICGEM."""

import math
import re
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.gravity.normal_field import NORMAL_FIELDS
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids.ascii_text import TextGrid, number, whole_number
from geoiddb_etl.formats.grids.contents import (
    GridFile,
    length_unit,
    plausible_potential,
    tide_system,
)
from geoiddb_etl.formats.grids.lattice import check_size
from geoiddb_etl.formats.grids.nodelist import arrange, read_columns
from geoiddb_etl.formats.read_options import GridOptions

_KINDS = {"geoid": "geoid", "height_anomaly": "quasigeoid", "height_anomaly_ell": "quasigeoid"}
_WIDTHS = {"long_lat_value": 3, "long_lat_height_value": 4}
#: A grid's header omits the model's GM. Nearly all have this one, and WGS 84's is 5 mm from it.
_MODELS_GM, _RADIUS = 3.986004415e14, 6_371_000.0


def keywords(lines: list[str]) -> dict[str, str]:
    """The first word of each line of an ICGEM header, with its second."""
    return {words[0].lower(): words[1] for words in map(str.split, lines) if len(words) > 1}


def read(path: Path, options: GridOptions) -> GridFile:
    with TextGrid(path) as text:
        lines = text.header()
        header = keywords(lines)
        # A short header names the quantity and its unit only above their column.
        headings = [line.split()[-1] for line in lines if re.match(r"longitude\s+latitude", line)]
        units = [line.split()[-1].strip("[]") for line in lines if line.startswith("[deg")]
        functional = header.get("functional") or "".join(headings) or "an unnamed quantity"
        if functional not in _KINDS:
            raise BadInput(f"it holds {functional}, not one of {', '.join(_KINDS)}")
        unit = length_unit(header.get("unit") or "".join(units))
        rows, columns = (
            whole_number(header.get(key, ""), key)
            for key in ("latitude_parallels", "longitude_parallels")
        )
        check_size(rows, columns)
        grid_format = header.get("grid_format", "long_lat_value")
        if grid_format not in _WIDTHS:
            raise BadInput(f"its grid_format is {grid_format}, not {' or '.join(_WIDTHS)}")
        table = read_columns(text, text.lines(), _WIDTHS[grid_format])
    if len(table) != rows * columns:
        raise BadInput(
            f"it is cut short or holds several grids: {rows:,} × {columns:,} nodes are announced "
            f"and {len(table):,} follow"
        )
    gap = number(header.get("gapvalue", "nan"), "gapvalue", finite=False)
    grid = arrange(table[:, 0], table[:, 1], np.where(table[:, -1] == gap, np.nan, table[:, -1]))
    if grid.values.shape != (rows, columns):
        raise BadInput(f"its nodes do not form the {rows} × {columns} grid that it announces")
    reference = Reference(
        frame="WGS 84" if header.get("refsysname") == "WGS84" else None,
        tide_system=tide_system(header.get("tide_system")),
        kind=_KINDS[functional],
    )
    return GridFile(grid, reference, header.get("modelname", ""), unit, _potential(header))


def _potential(header: dict[str, str]) -> float | None:
    """ICGEM's zero level has the normal potential U0 of the ellipsoid that was chosen.

    Its "zero-degree term" is only the gap between the model's GM and the ellipsoid's. To leave
    that out is to move the level by the gap over the Earth's radius.
    """
    field = NORMAL_FIELDS.get(header.get("refsysname", "").lower())
    known = (field.potential, field.gravity_constant) if field else (math.nan, math.nan)
    normal, gravity_constant = (
        number(header.get(key, str(usual)), key, finite=False)
        for key, usual in zip(("normal_potential", "gmrefpot"), known, strict=True)
    )
    gap = (_MODELS_GM - gravity_constant) / _RADIUS
    term = header.get("zero_degree_term", "").lower()
    if term.startswith(("no", "ex")):
        normal += gap
    elif term != "included" and not abs(gap) < 0.1:
        return None
    return plausible_potential(normal)
