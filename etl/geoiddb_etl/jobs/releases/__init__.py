"""Releases: their life from draft to withdrawal, and the files that are made of them."""

from pathlib import Path

from geoiddb.coercion import Names
from geoiddb.options import REQUIRED, Limit, argument, box_of_degrees, option
from geoiddb_etl.jobs.request import HTML, Request, a_release
from geoiddb_etl.jobs.request import Listing as Listing
from geoiddb_etl.jobs.request import report_page as report_page

_NOT_NEGATIVE = Limit(lambda rms: rms >= 0, "metres, from 0 up")
LAYERS = ("benchmarks", "coverage", "contours")


class Report(Request, command="report", job="report:report"):
    """Write the accuracy report of a release or a draft, as one self-contained HTML page."""

    release: str = a_release()
    file: Path = argument("FILE.html", "The page to write.", limit=HTML)


class Publish(Request, command="publish", job="lifecycle:publish"):
    """Publish a draft, for good, and show the change from the version that it replaces."""

    name: str = argument("N", "A name for its newest draft, or name@version.")
    max_rms: float | None = option(
        None,
        "METRES",
        "Refuse a larger RMS, leave-one-out or at check points.",
        limit=_NOT_NEGATIVE,
    )


class Releases(Request, command="releases", job="lifecycle:catalogue"):
    """List the releases in every state."""


class Default(Request, command="default", job="lifecycle:default"):
    """Show or choose the release that is used where none is named."""

    release: str | None = argument(
        "R", "A name, which follows new versions, or name@version.", None
    )
    clear: bool = option(False, "", "Let the last one published be the default again.")


class Withdraw(Request, command="withdraw", job="lifecycle:withdraw"):
    """Withdraw a release. Its bare name falls back to the version before; a pinned use fails."""

    release: str = a_release()
    reason: str = option(REQUIRED, "TEXT", "Shown to whoever still uses it.")


class Diff(Request, command="diff", job="diff:diff"):
    """Compare two releases: the anomalies, and which benchmarks and settings differ."""

    old: str = argument("R1", "The release to compare from.")
    new: str = argument("R2", "The release to compare to.")
    report: Path | None = option(None, "FILE.html", "Also write a page with a map.")


class Rebuild(Request, command="rebuild", job="rebuild:rebuild"):
    """Recompute a release from its recorded inputs, and check that it is the same to 0.01 mm."""

    release: str = a_release()
    file: Path | None = option(None, "FILE", "Its imported grid or terrain model, if moved.")


class Export(Request, command="export", job="grid_export:export"):
    """Write a release or a draft as a grid for PROJ, GIS or a survey controller, or as GeoJSON."""

    release: str = a_release()
    file: Path = argument(
        "FILE", "Ends in .tif, .gtx, .isg, .ggf, .byn, .bin, .gri, .grd, .xyz or .geojson."
    )
    format: str | None = option(
        None,
        "NAME",
        "geotiff, gtx, isg, isg2, ggf, byn, ngs, gravsoft, surfer, xyz or geojson. "
        "By default, by extension.",
    )
    bounds: str | None = box_of_degrees()
    layer: Names = option((), "NAME", "Of GeoJSON. By default, all.", choices=LAYERS)
    interval: float | None = option(None, "METRES", "Of GeoJSON's contours.")


class Pack(Request, command="pack", job="packing:pack"):
    """Write a release, with its grids, records and report, as one checksummed file."""

    release: str = a_release()
    file: Path = argument("FILE", "Such as highlands.geoiddb.")


class Unpack(Request, command="unpack", job="packing:unpack"):
    """Import a packed release whole, as a draft of the same name and version."""

    file: Path = argument("FILE", "A file that `pack` wrote.")
    name: str | None = option(None, "N", "Another name for it.")
