"""Frames: estimating, entering, listing and exporting seven-parameter transformations."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from geoiddb.coercion import named_numbers
from geoiddb.geodesy.assessment.choices import PointChoice
from geoiddb.geodesy.conventions import CONVENTIONS
from geoiddb.options import REQUIRED, Limit, Options, argument, group, option
from geoiddb_etl.formats.read_options import ONLY_FOR_SURVEYS, ReadOptions, table_source
from geoiddb_etl.jobs.request import Listing as Listing
from geoiddb_etl.jobs.request import Request

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.dataframe import TableSource


def rotation_convention(default: object = CONVENTIONS[0]) -> str:
    return option(default, "NAME", "Of the rotations.", choices=CONVENTIONS)


def _exact() -> bool:
    return option(False, "", "The exact rotation matrix, not the small-angle one.")


class TwoFrames(Options):
    """A frame's ellipsoid is needed for geodetic coordinates, and to store a transformation."""

    source_frame: str | None = option(None, "NAME", "By default, the name of its CRS.")
    source_crs: str | None = option(None, "CRS", "Such as EPSG:4756.")
    source_ellipsoid: str | None = option(None, "NAME", "With no CRS: WGS84, GRS80, bessel, krass…")
    target_frame: str | None = option(None, "NAME", "As for the source.")
    target_crs: str | None = option(None, "CRS", "As for the source.")
    target_ellipsoid: str | None = option(None, "NAME", "As for the source.")


class HelmertSettings(PointChoice):
    parameters: int = option(
        7,
        "N",
        "The shift (3); with the scale (4); with rotations too (7).",
        limit=Limit(lambda count: count in (3, 4, 7), "3, 4 or 7, and `hold=` for others"),
    )
    convention: str = rotation_convention()
    exact: bool = _exact()
    hold: Mapping[str, float] = option(
        {}, "NAME=VALUE", "Hold parameters, as rx=0.", read=named_numbers
    )


class EstimateHelmert(Request, command="helmert", job="helmert_fit:helmert"):
    """Estimate the transformation from frame 1 to frame 2 of a table of common points."""

    file: "TableSource" = argument("FILE", "name, x1, y1, z1, x2, y2, z2.", read=table_source)
    name: str | None = option(None, "N", "Store the result under this name.")
    settings: HelmertSettings = group(HelmertSettings)
    frames: TwoFrames = group(TwoFrames, "The two frames")
    reading: ReadOptions = group(ReadOptions, "Reading tables", without=ONLY_FOR_SURVEYS)


class AddTransformation(Request, command="transformation add", job="stored_parameters:add"):
    """Store published parameters as the next version of a name."""

    name: str = argument("NAME", "A new name, or one to add a version to.")
    convention: str = rotation_convention(REQUIRED)
    tx: float = option(REQUIRED, "METRES", "The shift along X.")
    ty: float = option(REQUIRED, "METRES", "The shift along Y.")
    tz: float = option(REQUIRED, "METRES", "The shift along Z.")
    rx: float = option(0.0, "SECONDS", "The rotation about X, in arc seconds.")
    ry: float = option(0.0, "SECONDS", "The rotation about Y.")
    rz: float = option(0.0, "SECONDS", "The rotation about Z.")
    scale_ppm: float = option(0.0, "PPM", "The scale difference.")
    exact: bool = _exact()
    citation: str | None = option(None, "TEXT", "Where they were published.")
    frames: TwoFrames = group(TwoFrames, "The two frames")


class ExportTransformation(
    Request, command="transformation export", job="stored_parameters:export"
):
    """Give a transformation in a form that PROJ, GDAL and QGIS read."""

    name: str = argument("NAME", "A name, or name@version.")
    format: str = option(
        "proj", "NAME", "To print: a PROJ pipeline or WKT2. JSON has both.", choices=("proj", "wkt")
    )


class Transformations(Request, command="transformations", job="stored_parameters:listing"):
    """List the stored transformations."""
