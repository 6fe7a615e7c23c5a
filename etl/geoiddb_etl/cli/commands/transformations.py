"""Estimating, entering, listing and exporting seven-parameter transformations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.options import MODELS, Db, Json, database
from geoiddb_etl.cli.output import print_json, print_table
from geoiddb_etl.cli.parameters import Convention, names, print_estimate
from geoiddb_etl.cli.reading import reads_tables

if TYPE_CHECKING:
    from geoiddb_etl.formats.records import ReadOptions

app = typer.Typer()
one = typer.Typer(no_args_is_help=True, help="Enter or export a transformation.")
app.add_typer(one, name="transformation", rich_help_panel=MODELS)


def _frame_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="The two frames")


FrameName = Annotated[
    str | None, _frame_option("NAME", "The frame's name. Default: that of its CRS.")
]
FrameCrs = Annotated[str | None, _frame_option("CRS", "The frame's CRS, such as EPSG:4756.")]
FrameEllipsoid = Annotated[
    str | None, _frame_option("NAME", "For a frame with no CRS: WGS84, GRS80, bessel, krass…")
]
Exact = Annotated[
    bool, typer.Option("--exact", help="The exact rotation matrix, not the small-angle one.")
]
Shift = Annotated[float, typer.Option(metavar="METRES", help="The shift along this axis.")]
Rotation = Annotated[float, typer.Option(metavar="SECONDS", help="The rotation about this axis.")]


@app.command(rich_help_panel=MODELS)
@reads_tables
def helmert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="name, x1, y1, z1, x2, y2, z2.")],
    parameters: Annotated[
        int, typer.Option(metavar="3|4|7", help="The shift; with the scale; with rotations too.")
    ] = 7,
    convention: Convention = "coordinate_frame",
    exact: Exact = False,
    hold: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter, as rx=0. Repeatable."),
    ] = None,
    keep: Annotated[str, typer.Option(metavar="A,B", help="Points never to reject.")] = "",
    exclude: Annotated[str, typer.Option(metavar="A,B", help="Points to leave out.")] = "",
    screen: Annotated[bool, typer.Option(help="Reject blunders.")] = True,
    name: Annotated[
        str | None, typer.Option(metavar="N", help="Store the result under this name.")
    ] = None,
    source_frame: FrameName = None,
    source_crs: FrameCrs = None,
    source_ellipsoid: FrameEllipsoid = None,
    target_frame: FrameName = None,
    target_crs: FrameCrs = None,
    target_ellipsoid: FrameEllipsoid = None,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Estimate the transformation from frame 1 to frame 2 of a table of common points."""
    from geoiddb_etl.formats.operations import describe_frame
    from geoiddb_etl.jobs.frames import helmert_fit as job

    settings = job.HelmertSettings(
        parameters=parameters,
        convention=convention,
        exact=exact,
        hold=_held(hold or []),
        keep=names(keep),
        exclude=names(exclude),
        screen=screen,
        source=describe_frame(source_frame, source_crs, source_ellipsoid),
        target=describe_frame(target_frame, target_crs, target_ellipsoid),
    )
    result, label = job.helmert(file, settings, reading), None
    if name is not None:
        from geoiddb_etl.jobs.frames.stored_parameters import store_estimate

        with database(db) as conn:
            label = store_estimate(conn, name, file, settings, result).label
    if as_json:
        print_json({**result.summary(), "transformation": label})
    else:
        print_estimate(result.summary())
        if label:
            print(f"\nStored as {label}.")


def _held(entries: list[str]) -> dict[str, float]:
    held: dict[str, float] = {}
    for entry in (part for each in entries for part in each.split(",")):
        name, _, text = entry.partition("=")
        try:
            value = float(text)
        except ValueError:
            raise GeoidError(f"--hold {entry}: write NAME=VALUE, such as scale_ppm=0") from None
        if name.strip() in held:
            raise GeoidError(f"--hold gives {name} twice")
        held[name.strip()] = value
    return held


@one.command()
def add(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A new name, or one to add a version to.")
    ],
    convention: Convention,
    tx: Shift,
    ty: Shift,
    tz: Shift,
    rx: Rotation = 0.0,
    ry: Rotation = 0.0,
    rz: Rotation = 0.0,
    scale_ppm: Annotated[float, typer.Option(metavar="PPM", help="The scale difference.")] = 0.0,
    exact: Exact = False,
    citation: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Where they were published.")
    ] = None,
    source_frame: FrameName = None,
    source_crs: FrameCrs = None,
    source_ellipsoid: FrameEllipsoid = None,
    target_frame: FrameName = None,
    target_crs: FrameCrs = None,
    target_ellipsoid: FrameEllipsoid = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Store published parameters as the next version of NAME. Rotations are arc seconds."""
    from geoiddb.geodesy.frames.helmert import Helmert
    from geoiddb_etl.formats.operations import describe_frame
    from geoiddb_etl.jobs.frames.stored_parameters import enter

    published = Helmert(tx, ty, tz, rx, ry, rz, scale_ppm, convention, exact)
    source = describe_frame(source_frame, source_crs, source_ellipsoid)
    target = describe_frame(target_frame, target_crs, target_ellipsoid)
    with database(db) as conn:
        label = enter(conn, name, published, source, target, citation).label
    if as_json:
        print_json({"transformation": label})
    else:
        print(f"Stored as {label}.")


@one.command()
def export(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name, or name@version.")],
    format: Annotated[
        str, typer.Option(metavar="proj|wkt", help="A PROJ pipeline on lon, lat, height; or WKT2.")
    ] = "proj",
    db: Db = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print both forms as JSON.")] = False,
) -> None:
    """Print a transformation in a form that PROJ, GDAL and QGIS read."""
    from geoiddb_etl.jobs.frames import stored_parameters as job

    with database(db) as conn:
        forms = job.export(conn, name)
    if format not in ("proj", "wkt"):
        raise GeoidError(f"--format {format}: give proj or wkt")
    if as_json:
        print_json(forms)
    else:
        print(forms[format])


@app.command(rich_help_panel=MODELS)
def transformations(db: Db = None, as_json: Json = False) -> None:
    """List the stored transformations."""
    from geoiddb.geodesy.frames.helmert import PARAMETERS
    from geoiddb.store.transformations import listing

    with database(db) as conn:
        rows = listing(conn)
    if as_json:
        print_json(rows)
        return
    words = ("transformation", "state", "source_frame", "target_frame", "convention")
    print_table(
        (*words, *PARAMETERS),
        [
            [*(row[key] or "unknown" for key in words), *(f"{row[p]:.4f}" for p in PARAMETERS)]
            for row in rows
        ],
    )
