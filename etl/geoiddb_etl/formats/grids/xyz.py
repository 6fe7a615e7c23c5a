"""Plain lists of longitude, latitude and value."""

import re
import unicodedata
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.notices import warn
from geoiddb_etl.formats.grids.ascii_text import MAX_HEADER_LINES, TextGrid, degrees
from geoiddb_etl.formats.grids.contents import GridFile, length_unit
from geoiddb_etl.formats.grids.nodelist import arrange, read_columns
from geoiddb_etl.formats.read_options import GridOptions

WORKBOOKS = (".xlsx", ".xls", ".ods")
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)
#: X and Y settle nothing: in many countries X is the northing.
_AXIS_NAME = re.compile(r"(?<![a-z])(lon|lat)(?:g|gitude|itude)?(?![a-z])")
#: Other ways to write the two names, and words that they may be run together with.
_SPELLINGS = {
    " lon ": re.compile(r"[a-z]*longitude?|kinh[ _]?(độ|do)|λ|\blambda\b|\blng\b"),
    " lat ": re.compile(r"[a-z]*latitude?|v[ĩi][ _]?(độ|do)|[φϕ]|\bphi\b"),
}
_BRACKETED_UNIT = re.compile(r"[(\[]([^()\[\]]+)[)\]]\W*$")


class _OtherLayout(BadInput):
    """The file is not three plain columns, but its headings may yet say what they are."""


def read(path: Path, options: GridOptions) -> GridFile:
    table, unit = _nodes(path, options.axes)
    lon, lat, values = table.T
    grid = arrange(lon, lat, np.where(np.abs(values) == 9999, np.nan, values))
    if absent := max(grid.values.size - len(values), 0):
        sentence = "{file} leaves out {absent} of {nodes} nodes: they are nodata"
        warn("nodes-absent", sentence, file=path, absent=absent, nodes=grid.values.size)
    return GridFile(grid, unit=unit)


def _nodes(path: Path, axes: str | None) -> tuple[Floats, str | None]:
    """Rows of longitude, latitude and value, and the unit of the values if it is stated."""
    if path.suffix.lower() in WORKBOOKS:
        return _as_table(path)
    try:
        heading, table = _read_table(path)
        names = _AXIS_NAME.findall(heading)
        unit = _unit(heading) if len(names) == 2 else None
        return table if _lon_is_first(table, names, axes) else table[:, [1, 0, 2]], unit
    except _OtherLayout:
        with suppress(BadInput):
            return _as_table(path)
        raise


def _as_table(path: Path) -> tuple[Floats, str | None]:
    from geoiddb_etl.formats.grids.node_table import read_nodes  # slow to import

    return read_nodes(path)


def _read_table(path: Path) -> tuple[str, Floats]:
    """The line above the numbers, in lower case, and the numbers."""
    with TextGrid(path) as text:
        lines, heading = text.lines(), ""
        for first in lines:
            if _lists_a_node(first) or text.line > MAX_HEADER_LINES:
                break
            heading = _plain(first)
        else:
            raise BadInput("no line of it holds three numbers")
        # Commas are decimal where something else parts the fields.
        spaced = len(first.split()) == 3 and not re.search(r",\s|\s,", first)
        to_plain = str.maketrans(',;"−', ".  -" if spaced or ";" in first else "   -")
        if (count := len(first.translate(to_plain).split())) != 3:
            raise _OtherLayout(f"line {text.line} has {count} fields, not 3")
        plain = (line.translate(to_plain) for line in chain([first], lines))
        return heading, read_columns(text, (line for line in plain if line.strip()), 3)


def _plain(heading: str) -> str:
    """In lower case, with `nodeLatitude` and the like as `lat`."""
    words = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFC", heading)).lower()
    for name, spellings in _SPELLINGS.items():
        words = spellings.sub(name, words)
    return words.strip()


def _lists_a_node(line: str) -> bool:
    """Whether it is mostly numbers, so that a spoilt first node is not taken for a title."""
    fields = re.findall(r'[^\s,;"]+', line)
    numbers = sum(bool(_NUMBER.fullmatch(field)) for field in fields)
    return numbers >= 2 and len(fields) - numbers <= 2 and not line.lstrip().startswith("#")


def _unit(heading: str) -> str | None:
    """The unit that a heading gives to the values, which must be heights in the last column."""
    if "gravity" in heading:
        raise BadInput("its heading speaks of gravity, not of heights of a geoid")
    if re.search(r"\w\W*[,;\t]", _AXIS_NAME.split(heading)[0]):
        raise _OtherLayout("its first two columns must be the position, and the third the value")
    found = _BRACKETED_UNIT.search(heading)
    return length_unit(found[1]) if found else None


def _lon_is_first(table: Floats, names: list[str], axes: str | None) -> bool:
    if axes:
        return axes == "lon,lat"
    if sorted(names) == ["lat", "lon"]:
        return names[0] == "lon"
    past_the_poles = np.abs(table[:, :2]).max(axis=0) > 90
    if not past_the_poles.any():
        raise _OtherLayout(
            "either of its first two columns could be the latitude: "
            "give `axes=lon,lat` or `axes=lat,lon`"
        )
    return bool(past_the_poles[0])


def write(path: Path, contents: GridFile) -> None:
    """Nodes without a height are left out, since no marker is agreed."""
    grid = contents.grid
    lons = [degrees(lon) for lon in grid.lons()]
    with path.open("w", encoding="ascii") as stream:
        stream.write("lon lat z\n")
        for lat, row in zip(map(degrees, grid.lats()[::-1]), grid.values[::-1], strict=True):
            listed = np.flatnonzero(~np.isnan(row))
            pairs = zip(listed.tolist(), row[listed].tolist(), strict=True)
            stream.writelines(f"{lons[column]} {lat} {value:.4f}\n" for column, value in pairs)
