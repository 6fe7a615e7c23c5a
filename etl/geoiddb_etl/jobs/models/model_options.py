"""All that decides a model, beside its data and its base. Its run records these."""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoiddb import coercion
from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.assessment.choices import AssessOptions, BenchmarkChoice
from geoiddb.geodesy.conventions import W0_GLOBAL
from geoiddb.geodesy.frames.systems import Stated, Systems
from geoiddb.options import Limit, Options, between, box_of_degrees, group, option
from geoiddb_etl.formats.read_options import GridOptions
from geoiddb_etl.jobs.frames import rotation_convention
from geoiddb_etl.jobs.request import release_name

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import Geometry

    from geoiddb.geodesy.grid import Bounds


class ImportSettings(GridOptions, Stated):
    name: str = release_name()


def _polygons(given: object) -> object:
    return given if hasattr(given, "geom_type") else coercion.path(given)


_of_coverage = partial(option, None, heading="Coverage")


class Cutting(Options):
    """The polygons to cut a release to. They decide no node, so `rebuild` does without them."""

    coverage: "Path | Geometry | GeoDataFrame | None" = _of_coverage(
        "FILE",
        "Cut the coverage to these polygons: GeoJSON, GeoPackage or shapefile.",
        read=_polygons,
    )
    coverage_layer: str | None = _of_coverage("NAME", "Of a file with several layers of polygons.")
    coverage_crs: str | None = _of_coverage("CRS", "Of polygons that state none.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coverage is None and (self.coverage_layer or self.coverage_crs):
            raise BadInput("`coverage_layer=` and `coverage_crs=` go with `coverage=`")
        if isinstance(self.coverage, Path) and not self.coverage.is_file():
            raise NotFound(f"{self.coverage}: there is no such file")


def _of_grid(metavar: str, help: str, limit: Limit) -> Any:
    return option(None, metavar, help, limit=limit, heading="Grid")


class Gridding(Options):
    spacing: float | None = _of_grid(
        "DEGREES",
        "Of the nodes. By default, so as to add under 1 mm.",
        between(1e-7, 10, "degrees"),
    )
    bounds: str | None = box_of_degrees("The coverage, in place of the hull.", heading="Grid")
    margin: float | None = _of_grid(
        "KM", "Around the hull. By default a tenth of its diameter, up to 50.", between(0, 1000)
    )
    systems: Systems = group(Systems, "Frames and tides")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.box is not None and self.margin is not None:
            raise BadInput("`bounds=` replaces the hull and its `margin=`: give one or the other")

    @property
    def box(self) -> "Bounds | None":
        from geoiddb.geodesy.grid import Bounds

        return None if self.bounds is None else Bounds.parse(self.bounds)


class FitSettings(Gridding, AssessOptions):
    corrections: int | None = option(
        None, "RUN", "Grid the corrections of this run of `adjust differences`."
    )


def _potential(default: float | None, help: str) -> Any:
    near = Limit(lambda potential: abs(potential - W0_GLOBAL) < 1000, "m²/s², near 62636856")
    return option(default, "M²/S²", help, limit=near, heading="Datum offset")


class OrientSettings(Gridding, BenchmarkChoice):
    d0: float | None = option(
        None,
        "METRES",
        "The datum above the global geoid. By default, estimated.",
        limit=Limit(lambda d0: abs(d0) < 100, "metres; no datum is 100 m off the geoid"),
        heading="Datum offset",
    )
    w0_local: float | None = _potential(None, "The datum's potential, in place of `d0=`.")
    w0_global: float = _potential(
        W0_GLOBAL, "The potential of the global geoid, and of a base that states none."
    )
    convention: str = rotation_convention()
    national_frame: str | None = option(None, "NAME", "The new frame. By default, name@version.")
    national_crs: str | None = option(None, "CRS", "Of the national positions. By default, `crs=`.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.d0 is not None and self.w0_local is not None:
            raise BadInput("`d0=` and `w0_local=` say the same thing: give one, or neither")

    def for_bias(self) -> FitSettings:
        shared = {each.name for each in fields(FitSettings)} & vars(self).keys()
        return FitSettings(method="bias", **{name: getattr(self, name) for name in shared})
