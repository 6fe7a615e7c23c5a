"""Orienting a national ellipsoid."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb_etl.cli import systems
from geoiddb_etl.cli.options import MODELS, Db, Json, database
from geoiddb_etl.cli.output import print_json, printable
from geoiddb_etl.cli.parameters import Convention, names, print_parameters
from geoiddb_etl.cli.reading import reads_tables

if TYPE_CHECKING:
    from geoiddb_etl.formats.records import ReadOptions
    from geoiddb_etl.jobs.frames.orient import Oriented

app = typer.Typer()

_OFFSETS = (("D0", "d0", "m"), ("Local W0", "w0_local", "m²/s²"), ("C", "mean_difference", "m"))
_OF_THE_ASSESSMENT = ("loo_rms", "statistics", "notes", "points")
_OFFSET, _FRAME, _POINTS, _GRID = "Datum offset", "National frame", "Screening", "Grid"


def _option(panel: str, metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


_D0 = _option(_OFFSET, "METRES", "The datum above the global geoid. Default: estimated.", "--d0")
_W0_LOCAL = _option(_OFFSET, "M²/S²", "The datum's potential, in place of --d0.", "--w0-local")
_W0_GLOBAL = _option(_OFFSET, "M²/S²", "The potential of the base's geoid.", "--w0-global")
_NATIONAL = _option(_FRAME, "FILE", "name, lon, lat in the national CRS, for rotations and scale.")
_NATIONAL_CRS = _option(_FRAME, "CRS", "Of those positions, such as EPSG:4756. Default: --crs.")
_NATIONAL_FRAME = _option(_FRAME, "NAME", "What to call the frame. Default: name@version.")
_KEEP = _option(_POINTS, "A,B", "Never reject these benchmarks.")
_EXCLUDE = _option(_POINTS, "A,B", "Reject these benchmarks.")
_SIGNIFICANCE = _option(_POINTS, "ALPHA", "Of the test for blunders. 0 turns screening off.")
_SPACING = _option(_GRID, "DEGREES", "Of the nodes. By default, they follow those of the base.")
_BOUNDS = _option(_GRID, "W,S,E,N", "The coverage, in place of the benchmarks' hull and margin.")
_MARGIN = _option(_GRID, "KM", "Around the hull. By default a tenth of its diameter, up to 50.")


@app.command(rich_help_panel=MODELS)
@reads_tables
def orient(
    campaign: Annotated[
        list[str], typer.Option(metavar="C", help="Benchmarks with global heights. Repeatable.")
    ],
    base: Annotated[str, typer.Option(metavar="R", help="The global model.")],
    name: Annotated[
        str, typer.Option(metavar="N", help="The name of the release and its transformation.")
    ],
    d0: Annotated[float | None, _D0] = None,
    w0_local: Annotated[float | None, _W0_LOCAL] = None,
    w0_global: Annotated[float, _W0_GLOBAL] = 62_636_856.0,
    national: Annotated[Path | None, _NATIONAL] = None,
    national_crs: Annotated[str | None, _NATIONAL_CRS] = None,
    national_frame: Annotated[str | None, _NATIONAL_FRAME] = None,
    convention: Convention = "coordinate_frame",
    keep: Annotated[list[str] | None, _KEEP] = None,
    exclude: Annotated[list[str] | None, _EXCLUDE] = None,
    significance: Annotated[float, _SIGNIFICANCE] = 0.01,
    spacing: Annotated[float | None, _SPACING] = None,
    bounds: Annotated[str | None, _BOUNDS] = None,
    margin: Annotated[float | None, _MARGIN] = None,
    frame: systems.FrameOption = None,
    transformation: systems.TransformationOption = None,
    vertical_datum: systems.VerticalDatumOption = None,
    tide_system: systems.TideSystemOption = None,
    gauge_latitude: systems.GaugeLatitudeOption = None,
    love_number: systems.LoveNumberOption = 0.3,
    kind: systems.KindOption = "quasigeoid",
    db: Db = None,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit an ellipsoid to a country, and store its quasigeoid and transformation as drafts."""
    from geoiddb_etl.jobs.frames import orient as job
    from geoiddb_etl.jobs.frames.routes import Systems

    given = tuple(transformation or ())
    settings = job.OrientSettings(
        d0=d0,
        w0_local=w0_local,
        w0_global=w0_global,
        convention=convention,
        national_frame=national_frame,
        national_crs=national_crs or reading.crs,
        keep=names(",".join(keep or ())),
        exclude=names(",".join(exclude or ())),
        significance=significance,
        spacing=spacing,
        bounds=bounds,
        margin=margin,
        systems=Systems(
            frame, vertical_datum, tide_system, given, gauge_latitude, love_number, kind
        ),
    )
    with database(db) as conn:
        result = job.orient(conn, name, campaign, base, settings, national, reading)
    if as_json:
        release = result.release
        stored = {"release": release.label, "state": release.state, "created": result.created}
        judged = {key: getattr(result.assessment, key) for key in _OF_THE_ASSESSMENT}
        print_json({**stored, "frame": release.reference.frame, **result.figures, **judged})
    else:
        _print(result)


def _print(result: "Oriented") -> None:
    found, release = result.figures, result.release
    for point in result.assessment.points:
        if point.evidence:
            print(printable(f"Rejected {point.name}: {point.evidence}"))
    for label, key, unit in _OFFSETS:
        sigma = found[f"{key}_sigma"]
        print(f"{label} = {found[key]:z.4f}{'' if sigma is None else f' ± {sigma:.4f}'} {unit}")
    print_parameters(found)
    if rms := found["national_rms"]:
        print(f"National positions: RMS {rms['east']:.4f} m east, {rms['north']:.4f} m north")
    print(
        f"Accuracy by double observation: {found['double_observation']:.4f} m; "
        f"{found['within_limit']} of {found['benchmarks']} differences are within "
        f"{found['difference_limit']:.4f} m\n"
        f"RMS of the differences: {found['difference_rms']:.4f} m; "
        f"left out one at a time: {result.assessment.loo_rms:.4f} m"
    )
    print(
        printable(f"It expects heights in the new frame, {release.reference.frame}: ")
        + f"take GNSS positions there with geoid.transform(geometry, '{release.label}')"
    )
    if result.created:
        print(
            f"Stored the draft {release.label} and its transformation; "
            f"`geoiddb publish {release.label}` puts both to use"
        )
    else:
        print(f"{release.label} ({release.state}) already is this model, so nothing was stored")
