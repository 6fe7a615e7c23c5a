"""GeographicLib's geoid images: the globe as big-endian uint16, from 90° N and 0° E."""

import re
from pathlib import Path

from geoiddb.errors import BadInput
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids.ascii_text import MAX_LINE, number
from geoiddb_etl.formats.grids.binary import read_rows
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.grids.lattice import Layout, check_size
from geoiddb_etl.formats.read_options import GridOptions

_HEADER = re.compile(r"P5\s+((?:#.*\n)*)\s*(\d{1,18})\s+(\d{1,18})\s+65535\s", re.ASCII)


def read(path: Path, options: GridOptions) -> GridFile:
    with path.open("rb") as stream:
        header = _HEADER.match(stream.read(MAX_LINE).decode("latin-1"))
        if not header:
            raise BadInput("its header is not that of a binary 16-bit PGM")
        notes = dict(re.findall(r"# *(\w+) +(.*\S)", header[1].replace("\0", " ")))
        if not {"Offset", "Scale"} <= notes.keys():
            raise BadInput("it has no Offset and Scale comments, so it is a picture, not a geoid")
        if notes.get("Origin", "90N 0E") != "90N 0E":
            raise BadInput(f"its origin is {notes['Origin']!r}, and only 90N 0E is read")
        columns, rows = int(header[2]), int(header[3])
        check_size(rows, columns)
        layout = Layout(0.0, -90.0, 360 / columns, 180 / (rows - 1), rows, columns)
        scale, offset = (number(notes[key], key) for key in ("Scale", "Offset"))
        stream.seek(header.end())
        values = read_rows(stream, layout, ">u2", north_first=True, scale=scale, offset=offset)
    # The comment Vertical_Datum names the ellipsoid that the geoid is measured from.
    frame = "WGS 84" if notes.get("Vertical_Datum") == "WGS84" else None
    return GridFile(layout.grid(values), Reference(frame=frame), notes.get("Description", ""), "m")
