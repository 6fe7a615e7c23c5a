"""Spherical harmonic models of the gravity field in the format of ICGEM."""

import math
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.gravity.normal_field import NORMAL_FIELDS, Coefficients, position
from geoiddb.geodesy.grid import Bounds
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids.ascii_text import TextGrid, check_last_number, number, whole_number
from geoiddb_etl.formats.grids.contents import GridFile, tide_system
from geoiddb_etl.formats.grids.gdf import keywords
from geoiddb_etl.formats.grids.synthesis import anomaly_grid, layout_over, load_pyharm
from geoiddb_etl.formats.read_options import GridOptions

#: That of XGM2019e.
MAX_DEGREE = 5540
#: EGM2008 and the models built on it stop at this order, although their degree is 2190.
_LAST_REQUIRED_ORDER = 2159
_SHORTEST_LINE = len("gfc 2 0 0 0\n")
_TIME_VARIABLE = ("gfct", "trnd", "dot", "acos", "asin")


def read(path: Path, options: GridOptions) -> GridFile:
    if not options.bounds:
        raise BadInput("it holds coefficients: say where to compute the grid with `bounds=`")
    layout = layout_over(Bounds.parse(options.bounds), options.spacing)
    load_pyharm()  # Its absence should show before a long read, not after.
    with TextGrid(path) as text:
        header = keywords(text.header())
        gravity_constant, radius, degree = _constants(header, path.stat().st_size)
        wanted = degree if options.max_degree is None else options.max_degree
        if not 2 <= wanted <= degree:
            raise BadInput(f"`max_degree=` must be from 2 to {degree}, the model's own")
        cosine, sine = _read_terms(text, degree, wanted)
    model = Coefficients(gravity_constant, radius, wanted, cosine, sine)
    field = NORMAL_FIELDS[options.ellipsoid or "wgs84"]
    reference = Reference(tide_system=tide_system(header.get("tide_system")), kind="quasigeoid")
    grid = anomaly_grid(model, field, options.potential, layout)
    potential = options.potential or field.potential
    return GridFile(grid, reference, header.get("modelname", ""), "m", potential)


def _constants(header: dict[str, str], file_size: int) -> tuple[float, float, int]:
    for key, only in (("product_type", "gravity_field"), ("norm", "fully_normalized")):
        if header.get(key, only) != only:
            raise BadInput(f"its {key} is {header[key]}, and only {only} is read")
    stated = header.get("earth_gravity_constant") or header.get("gravity_constant", "")
    gravity_constant = number(stated, "earth_gravity_constant")
    radius = number(header.get("radius", ""), "radius")
    if abs(gravity_constant / 3.986e14 - 1) > 1e-4 or abs(radius / 6.378e6 - 1) > 1e-2:
        raise BadInput(f"GM {gravity_constant:g} and radius {radius:g} are not the Earth's")
    degree = whole_number(header.get("max_degree", ""), "max_degree")
    if not 2 <= degree <= MAX_DEGREE:
        raise BadInput(f"its degree, {degree}, is outside the limits of 2 to {MAX_DEGREE}")
    if file_size < _SHORTEST_LINE * degree**2 / 2:
        raise BadInput(f"it is cut short: {file_size:,} bytes cannot hold degree {degree}")
    return gravity_constant, radius, degree


def _read_terms(text: TextGrid, stated_degree: int, wanted: int) -> tuple[Floats, Floats]:
    """The cosine and sine coefficients up to degree `wanted`, each exactly once."""
    cosine = np.full(position(wanted, wanted, wanted) + 1, np.nan)
    sine = np.zeros_like(cosine)
    line = previous = ""
    for following in text.lines():
        previous, line = line, following
        degree, order, terms = _parse(line, text.line, stated_degree)
        if degree <= wanted:
            index = position(degree, order, wanted)
            if not math.isnan(cosine[index]):
                raise BadInput(f"line {text.line} gives degree {degree}, order {order} again")
            cosine[index], sine[index] = terms
    if previous and not line.endswith("\n"):
        check_last_number([previous.split()[4]] * 2 + [line.split()[4]])
    _check_complete(cosine, wanted)
    if np.isnan(cosine[0]):
        cosine[0] = 1.0
    return np.nan_to_num(cosine), sine


def _check_complete(cosine: Floats, wanted: int) -> None:
    """Degrees 0 and 1 may be left out."""
    for order in range(min(wanted, _LAST_REQUIRED_ORDER) + 1):
        first = max(order, 2)
        absent = np.isnan(cosine[position(first, order, wanted) :][: wanted - first + 1])
        if absent.any():
            raise BadInput(
                f"it is cut short or damaged: degree {first + absent.argmax()}, "
                f"order {order} is missing"
            )


def _parse(line: str, line_number: int, stated_degree: int) -> tuple[int, int, tuple[float, float]]:
    key, *words = line.lower().replace("d", "e").split() or [""]
    try:
        degree, order, terms = int(words[0]), int(words[1]), (float(words[2]), float(words[3]))
        in_range = 0 <= order <= degree <= stated_degree and abs(terms[0]) + abs(terms[1]) < 2
        if key == "gfc" and in_range:
            return degree, order, terms
    except (ValueError, IndexError):
        pass
    if line.lstrip().startswith(_TIME_VARIABLE):
        raise BadInput(f"line {line_number}: the model varies in time; use a static one")
    raise BadInput(f"line {line_number} is not `gfc degree order C S` up to degree {stated_degree}")
