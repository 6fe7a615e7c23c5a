"""The grid formats, and how the format of a file is told."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from geoiddb.errors import BadInput
from geoiddb_etl.formats.grids import (
    byn,
    esri,
    gdf,
    gem,
    geotiff,
    gfc,
    ggf,
    gravsoft,
    gtx,
    isg,
    ngs,
    pgm,
    surfer,
    xyz,
)
from geoiddb_etl.formats.grids.ascii_text import encoding_of
from geoiddb_etl.formats.grids.contents import GridFile
from geoiddb_etl.formats.read_options import GridOptions


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    read: Callable[[Path, GridOptions], GridFile]
    write: Callable[[Path, GridFile], None] | None = None
    #: A pattern found near the start of every such file, where the format has one.
    signature: str | None = None
    #: The fields of GridOptions that only this format takes.
    options: tuple[str, ...] = ()


_HARMONIC_OPTIONS = ("spacing", "max_degree", "ellipsoid", "potential")
_SIX_NUMBERS = r"\A\s*([-+.\d]+[ \t]+){5}[-+.\d]+\s"
FORMATS = (
    Format("gtx", (".gtx",), gtx.read, gtx.write),
    Format("geotiff", (".tif", ".tiff"), geotiff.read, geotiff.write, r"\A(II[*+]\0|MM\0[*+])"),
    Format("ggf", (".ggf",), ggf.read, ggf.write, r"\A..TNL GRID FILE"),
    Format("gem", (".gem",), gem.read, None, gem.SIGNATURE),
    Format("esri", (".asc",), esri.read, None, esri.SIGNATURE),
    Format("byn", (".byn",), byn.read, byn.write),
    Format("ngs", (".bin",), ngs.read, ngs.write),
    Format("surfer", (".grd",), surfer.read, surfer.write, r"\ADS(AA|BB|RB)"),
    Format("pgm", (".pgm",), pgm.read, None, r"\AP5\s"),
    Format("isg", (".isg",), isg.read, isg.write_version_1, r"ISG format *=", ("registration",)),
    Format("isg2", (), isg.read, isg.write_version_2, None, ("registration",)),
    Format("gdf", (".gdf",), gdf.read, None, r"latitude_parallels\s"),
    Format("gfc", (".gfc",), gfc.read, None, r"gravity_constant\s", _HARMONIC_OPTIONS),
    Format("gravsoft", (".gri",), gravsoft.read, gravsoft.write, _SIX_NUMBERS),
    Format("xyz", (".xyz", ".csv", ".txt"), xyz.read, xyz.write, None, ("axes",)),
)
_FOREIGN = {
    (b"PK\x03\x04", b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf"): (
        "it is a compressed archive: unpack it first"
    ),
    (b"CDF\x01", b"CDF\x02", b"\x89HDF"): "it is NetCDF: make a GeoTIFF of it with gdal_translate",
    (b"version https://git-lfs",): "it is a Git LFS pointer, not the grid itself",
}
#: Trimble's SGF, NTv2, NADCON and PROJ's CTable2.
_SHIFT_GRID = re.compile(
    rb".{4}Trimble \w+ Shift Grid|NUM_OREC|NADCON EXTRACTED|CTABLE V2", re.DOTALL
)


def format_to_read(path: Path, name: str | None) -> Format:
    """The format so named, else the one that the file's start shows, else its extension's."""
    with path.open("rb") as stream:
        start = stream.read(1 << 16)
    if not start:
        raise BadInput("it is empty")
    if _SHIFT_GRID.match(start):
        raise BadInput("it is a horizontal shift grid, which moves positions and is no geoid")
    if name:
        return _chosen(FORMATS, path, name)
    if path.suffix.lower() in xyz.WORKBOOKS:
        return _chosen(FORMATS, path, "xyz")
    for marks, refusal in _FOREIGN.items():
        if start.startswith(marks):
            raise BadInput(refusal)
    text = start.decode(encoding_of(start), "replace")
    shown = (each for each in FORMATS if each.signature and re.search(each.signature, text))
    return next(shown, None) or _chosen(FORMATS, path, None)


def format_to_write(path: Path, name: str | None) -> Format:
    return _chosen(tuple(each for each in FORMATS if each.write), path, name)


def _chosen(formats: tuple[Format, ...], path: Path, name: str | None) -> Format:
    for each in formats:
        if each.name == name.lower() if name else path.suffix.lower() in each.extensions:
            return each
    known = ", ".join(" ".join((each.name, *each.extensions[:1])) for each in formats)
    fault = f"{name!r} is not" if name else "its extension is not that of"
    raise BadInput(f"{fault} one of these formats, which `format=` names: {known}")
