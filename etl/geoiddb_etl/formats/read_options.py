"""What a user can say about a file, where the file cannot say it. Help is built from this."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from geoiddb.coercion import Names, joined, once_each, pairs, path, texts
from geoiddb.options import Options, box_of_degrees, option

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.dataframe import TableSource


def _column_map(given: object) -> dict[str, str]:
    entries = list(pairs(given))
    if not all(name and heading not in (None, "") for name, heading in entries):
        raise ValueError("NAME=HEADING, such as normal_height=h")
    return once_each((name, str(heading)) for name, heading in entries)


class ReadOptions(Options):
    """Of a table or an instrument's file."""

    columns: Mapping[str, str] = option(
        {},
        "NAME=HEADING",
        "Read the file's column HEADING as our column NAME.",
        name="column",
        keyword="columns",
        read=_column_map,
    )
    ignore: Names = option((), "HEADING", "Do not read these columns.", read=texts)
    kind: str | None = option(
        None, "KIND", "Where its columns leave that open.", name="table_kind", was=("kind",)
    )
    crs: str | None = option(None, "CRS", "Of projected coordinates, such as EPSG:9210.")
    encoding: str | None = option(None, "NAME", "Of a text file, such as cp1258.")
    sheet: str | None = option(None, "NAME", "The one to read, of a workbook with several tables.")
    packed_angles: bool = option(False, "", "Angles are DD.MMSS: 12.17497278 is 12°17′49.7278″.")
    date_order: str | None = option(None, "ORDER", "Of 01/02/2024.", choices=("dmy", "mdy"))
    decimal: str | None = option(
        None, "MARK", "Where the numbers leave it open.", choices=("point", "comma")
    )
    turning_points: str | None = option(
        None,
        "PATTERNS",
        "In a level's file, names of no marks: 'V*,TP*'. By default, numbers below 1000.",
        many=True,
        read=joined,
    )
    level_unit: str | None = option(
        None,
        "UNIT",
        "Of a levelling book, REC 500 or STAR*NET file that states none.",
        choices=("m", "ft", "us-ft", "in"),
    )
    level_weights: str | None = option(
        None, "WHAT", "The third value of STAR*NET's L records.", choices=("distances", "turns")
    )


#: The options that only `load` has a use for.
ONLY_FOR_SURVEYS = ("table_kind", "turning_points", "level_unit", "level_weights")


def _of_file(metavar: str, help: str, **more: Any) -> Any:
    return option(None, metavar, help, heading="Reading the file", **more)


def _of_coefficients(metavar: str, help: str, **more: Any) -> Any:
    return option(None, metavar, help, heading="Coefficients (.gfc)", **more)


class GridOptions(Options):
    """Of a grid file. None leaves the matter to the file."""

    bounds: str | None = box_of_degrees()
    format: str | None = _of_file(
        "NAME",
        "gtx, geotiff, ggf, gem, esri, byn, ngs, surfer, pgm, isg, gdf, gfc, gravsoft or xyz. "
        "By default by content, else by extension.",
    )
    unit: str | None = _of_file("UNIT", "m, cm, mm, ft or us-ft, where the file does not say.")
    nodata: float | None = _of_file("NUMBER", "A further marker of missing nodes.")
    axes: str | None = _of_file(
        "ORDER", "Of XYZ's first columns.", choices=("lon,lat", "lat,lon"), read=joined
    )
    registration: str | None = _of_file(
        "NAME", "What ISG's limits are.", choices=("nodes", "edges")
    )
    spacing: float | None = _of_coefficients("DEGREES", "Of the nodes. By default 1′.")
    max_degree: int | None = _of_coefficients("N", "Stop at this degree. By default, the model's.")
    ellipsoid: str | None = _of_coefficients(
        "NAME", "Of the normal field. By default wgs84.", choices=("wgs84", "grs80")
    )
    potential: float | None = _of_coefficients(
        "W0", "Of the zero level, in m²/s². By default, the ellipsoid's own."
    )


def table_source(given: object) -> "TableSource":
    """A file's name, or a DataFrame."""
    if isinstance(given, str | os.PathLike):
        return path(given)
    from geoiddb_etl.formats.tables.dataframe import MemoryTable

    if not (isinstance(given, MemoryTable) or hasattr(given, "to_csv")):
        raise ValueError("the name of a file, or a pandas DataFrame")
    return given if isinstance(given, MemoryTable) else MemoryTable(given)
