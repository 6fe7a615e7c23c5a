"""Models: making a draft release from a grid file, by a fit, or by an orientation."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoiddb.coercion import Names
from geoiddb.options import REQUIRED, argument, box_of_degrees, group, option
from geoiddb_etl.formats.read_options import ONLY_FOR_SURVEYS, ReadOptions, table_source
from geoiddb_etl.jobs.models.model_options import (
    Cutting,
    FitSettings,
    ImportSettings,
    OrientSettings,
)
from geoiddb_etl.jobs.networks.settings import limits_file
from geoiddb_etl.jobs.request import Request, campaigns, release_name

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.dataframe import TableSource


def _terrain_model() -> Any:
    help = "A terrain model. `auto` follows its heights, if that lessens the errors."
    return option(None, "FILE", help, heading="Method")


class ImportGrid(Request, command="grid import", job="grid_import:import_grid"):
    """Import a grid file as a draft. Its systems are the file's, where it states them."""

    file: Path = argument("FILE", "A grid, or ICGEM coefficients.")
    settings: ImportSettings = group(ImportSettings)
    cutting: Cutting = group(Cutting)


class FetchGrid(Request, command="grid fetch", job="grid_fetch:fetch"):
    """Download a public global grid and import it as a draft."""

    model: str = argument("MODEL", "egm2008 or egm96.")
    name: str | None = release_name(None)
    bounds: str | None = box_of_degrees()
    url: str | None = option(None, "URL", "A mirror of the grid file.")
    sha256: str | None = option(None, "HEX", "Refuse a file with another hash.")


class Assess(Request, command="assess", job="fit:assess"):
    """Fit and judge, and store no release. With no base, the base_anomaly column is the base."""

    campaign: Names = campaigns("Whose benchmarks to use.", ())
    base: str | None = option(None, "R", "The release to correct.")
    limits: Path | None = limits_file()
    dem: Path | None = _terrain_model()
    settings: FitSettings = group(
        FitSettings, hidden=["spacing", "bounds", "margin", "corrections"]
    )
    cutting: Cutting = group(Cutting)


class Fit(Request, command="fit", job="fit:fit"):
    """Fit, judge, and store a draft. With no base, the whole anomaly is fitted."""

    campaign: Names = campaigns("Whose benchmarks to use.", ())
    name: str = release_name()
    base: str | None = option(None, "R", "The release to correct.")
    limits: Path | None = limits_file()
    dem: Path | None = _terrain_model()
    settings: FitSettings = group(FitSettings)
    cutting: Cutting = group(Cutting)


class Orient(Request, command="orient", job="orient:orient"):
    """Fit an ellipsoid to a country, and store its quasigeoid and transformation as drafts."""

    campaign: Names = campaigns("Benchmarks with heights in a global frame.")
    name: str = release_name()
    base: str = option(REQUIRED, "R", "The release to correct: a global model.")
    national: "TableSource | None" = option(
        None, "FILE", "National name, lon, lat, for rotations and scale.", read=table_source
    )
    settings: OrientSettings = group(OrientSettings)
    cutting: Cutting = group(Cutting)
    reading: ReadOptions = group(ReadOptions, "Reading tables", without=ONLY_FOR_SURVEYS)
