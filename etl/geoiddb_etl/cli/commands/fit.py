"""Fitting a model to benchmarks, and saying how good it is."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.assessments import print_details, print_summary
from geoiddb_etl.cli.fit_options import fits_benchmarks
from geoiddb_etl.cli.options import MODELS, RELEASES, USE, Db, Json, database
from geoiddb_etl.cli.output import print_json, print_table, printable

if TYPE_CHECKING:
    from geoiddb_etl.jobs.models.fit import FitSettings

app = typer.Typer()

Campaigns = Annotated[
    list[str] | None, typer.Option(metavar="C", help="Whose benchmarks to use. Repeatable.")
]
Base = Annotated[str | None, typer.Option(metavar="R", help="The release to correct.")]


def _grid_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="Grid")


_SPACING = _grid_option("DEGREES", "Of the nodes. By default, so that gridding adds under 1 mm.")
_BOUNDS = _grid_option("W,S,E,N", "The coverage, in place of the benchmarks' hull and margin.")
_MARGIN = _grid_option("KM", "Around the hull. By default a tenth of its diameter, up to 50.")


@app.command(rich_help_panel=MODELS)
@fits_benchmarks
def assess(
    campaign: Campaigns = None,
    base: Base = None,
    db: Db = None,
    as_json: Json = False,
    *,
    settings: "FitSettings",
) -> None:
    """Fit and judge, and store no release. Without --base, the base_anomaly column is the base."""
    from geoiddb_etl.jobs.models import fit as job

    with database(db) as conn:
        assessment = job.assess(conn, campaign or [], base, settings)
    if as_json:
        print_json(assessment)
    else:
        print_details(assessment)
        print_summary(assessment)


@app.command(rich_help_panel=MODELS)
@fits_benchmarks
def fit(
    name: Annotated[str, typer.Option(metavar="N", help="The name of the release.")],
    campaign: Campaigns = None,
    base: Base = None,
    corrections: Annotated[
        int | None,
        typer.Option(
            metavar="RUN", help="Grid the corrections of this run of `adjust differences`."
        ),
    ] = None,
    spacing: Annotated[float | None, _SPACING] = None,
    bounds: Annotated[str | None, _BOUNDS] = None,
    margin: Annotated[float | None, _MARGIN] = None,
    db: Db = None,
    as_json: Json = False,
    *,
    settings: "FitSettings",
) -> None:
    """Fit, judge, and store a draft. Without --base, the whole anomaly is fitted."""
    from geoiddb_etl.jobs.models import fit as job

    settings = replace(
        settings, spacing=spacing, bounds=bounds, margin=margin, corrections=corrections
    )
    with database(db) as conn:
        fitted = job.fit(conn, name, campaign or [], base, settings)
    release = fitted.release
    if as_json:
        stored = {"release": release.label, "state": release.state, "created": fitted.created}
        print_json({**stored, "gridding_error": fitted.gridding_error, **vars(fitted.assessment)})
        return
    for point in fitted.assessment.points:
        if point.evidence:
            print(printable(f"Rejected {point.name}: {point.evidence}"))
    print_summary(fitted.assessment)
    print(
        f"Grid: a node every {release.lat_step * 3600:.4g}″, which adds at most "
        f"{fitted.gridding_error * 1000:.2f} mm at the benchmarks"
    )
    if fitted.created:
        print(f"Stored the draft {release.label}; `geoiddb publish {release.label}` puts it to use")
    else:
        print(f"{release.label} ({release.state}) already is this model, so nothing was stored")


@app.command(rich_help_panel=RELEASES)
def report(
    release: Annotated[str, typer.Argument(metavar="R", help="A release or a draft.")],
    file: Annotated[Path, typer.Argument(metavar="FILE.html", help="The page to write.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write the accuracy report of a release, as one self-contained HTML page."""
    from geoiddb.store import releases
    from geoiddb_etl.formats.atomic import write_text_whole
    from geoiddb_etl.jobs.releases import report as job

    if file.suffix.lower() not in (".html", ".htm"):
        raise GeoidError(f"{file}: the report is a web page, so end its name in .html")
    with database(db) as conn:
        info = releases.resolve(conn, release)
        page = job.render(conn, info)
    write_text_whole(file, page)
    if as_json:
        print_json({"release": info.label, "file": file})
    else:
        print(f"Wrote the report of {info.label} to {file}")


def _point_option(flag: str) -> Any:
    return typer.Option(flag, metavar="POINT", help="A benchmark, or lon,lat,ellipsoidal_height.")


@app.command(rich_help_panel=USE)
def height_difference(
    start: Annotated[str, _point_option("--from")],
    end: Annotated[str, _point_option("--to")],
    release: Annotated[
        str | None, typer.Option(metavar="R", help="By default, the default release.")
    ] = None,
    sigma_ellipsoidal: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="Of the GNSS difference. By default, as stored."),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """The normal height difference between two GNSS points, with its sigma and correlation."""
    from geoiddb_etl.jobs.convert import height_difference as job

    with database(db) as conn:
        found = job.height_difference(conn, start, end, release, sigma_ellipsoidal)
    if as_json:
        print_json(found)
        return
    print(
        printable(f"{end} minus {start}, {found.distance / 1000:.3f} km apart, by {found.release}")
    )
    print_table(
        ("difference of", "metres", "sigma"),
        (
            (what, f"{value:+.4f}", None if sigma is None else f"{sigma:.4f}")
            for what, value, sigma in (
                ("ellipsoidal height", found.ellipsoidal_difference, found.sigma_ellipsoidal),
                ("height anomaly", found.anomaly_difference, found.sigma_anomaly),
                ("normal height", found.normal_difference, found.sigma),
            )
        ),
    )
    if found.correlation is not None:
        print(f"The release's errors at the two points correlate by {found.correlation:.2f}")
