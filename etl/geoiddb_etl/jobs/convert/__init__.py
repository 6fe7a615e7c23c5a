"""Using a release: heights for tables of points, and differences between points."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from geoiddb.coercion import Names, joined
from geoiddb.errors import BadInput
from geoiddb.geodesy.reference import TIDE_SYSTEMS
from geoiddb.options import REQUIRED, Limit, argument, group, option
from geoiddb_etl.formats.read_options import ONLY_FOR_SURVEYS, ReadOptions, table_source
from geoiddb_etl.jobs.networks.settings import MODEL_MM_PER_KM, model_sigma
from geoiddb_etl.jobs.request import Request, campaigns, ending

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.dataframe import TableSource
    from geoiddb_etl.jobs.convert.destination import OpenWriter


def _release() -> str | None:
    return option(None, "R", "The model. By default, the default release.")


def _point(name: str, keyword: str) -> Any:
    help = "A benchmark, or lon,lat,ellipsoidal_height."
    return option(REQUIRED, "POINT", help, name=name, keyword=keyword, read=joined)


class Convert(Request, command="convert", job="points:convert"):
    """Give a table of points again, with the converted height, its sigma and a status added."""

    file: "TableSource" = argument("FILE", "A table, or - for standard input.", read=table_source)
    release: str | None = _release()
    to: str = option(
        "normal", "HEIGHT", "The height to add.", choices=("normal", "ellipsoidal"), noun="height"
    )
    output: Path | None = option(None, "FILE", "The .csv or .xlsx file to write.")
    keep_layout: bool = option(
        False, "", "Keep its titles, headings or none, separator, decimal mark and encoding."
    )
    replace_height: bool = option(
        False, "", "Keep the layout, and put the new height in the old one's place."
    )
    transformation: str | None = option(None, "NAME", "A stored one, into the release's frame.")
    tide_system: str | None = option(None, "NAME", "Of the heights.", choices=TIDE_SYSTEMS)
    allow_withdrawn: bool = option(False, "", "Use a withdrawn release, for an audit.")
    reading: ReadOptions = group(ReadOptions, "Reading tables", without=ONLY_FOR_SURVEYS)
    #: A door's own place for the rows. With neither this nor `output`, they are in the result.
    stream: "OpenWriter | None" = None
    #: Opens that place in an encoding, where it can take a table in its own layout.
    terminal: "Callable[[str], TextIO] | None" = None

    def __post_init__(self) -> None:
        super().__post_init__()
        plain = ending(".csv", ".xlsx")
        if self.output and not plain.holds(self.output):
            # A table that keeps its layout may keep its ending too.
            workbook = self.output.suffix.lower() in (".xls", ".ods")
            if workbook or not self.keeps_layout:
                raise BadInput(f"`output={self.output}`: give {plain.advice}")

    @property
    def keeps_layout(self) -> bool:
        return self.keep_layout or self.replace_height

    @property
    def added(self) -> list[str]:
        """The headings of the columns that the table gains."""
        return [f"{self.to}_height", "height_anomaly", "sigma", "release", "status"]


class DifferenceOfHeights(Request, command="height-difference", job="height_difference:between"):
    """The normal height difference between two GNSS points, with its sigma and correlation."""

    start: str = _point("from", "start")
    end: str = _point("to", "end")
    release: str | None = _release()
    sigma_difference: float | None = option(
        None,
        "METRES",
        "Of the GNSS difference. By default, as stored.",
        was=("sigma_ellipsoidal",),
        limit=Limit(lambda sigma: 0 <= sigma < math.inf, "metres, from 0 up"),
    )


class Carry(Request, command="carry", job="carry:carry"):
    """Carry normal heights from levelled benchmarks to GNSS points, through a release."""

    campaign: Names = campaigns("Whose points to give heights.")
    release: str | None = _release()
    benchmark: Names = option(
        (), "A,B", "Carry from these. By default, the nearest six.", was=("base",)
    )
    model_mm_per_km: float | None = model_sigma(None)


class Interpolate(Request, command="interpolate", job="carry:interpolate"):
    """Give normal heights to GNSS points along a line, by interpolating the anomaly."""

    campaign: Names = campaigns("Whose points to give heights.")
    between: Names = option(
        REQUIRED,
        "A,B",
        "The ends of the line, which have both heights.",
        limit=Limit(lambda ends: len(set(ends)) == len(ends) == 2, "the two ends, as FIRST,LAST"),
    )
    release: str | None = option(None, "R", "Interpolate only what this model leaves.")
    model_mm_per_km: float = model_sigma(MODEL_MM_PER_KM)
