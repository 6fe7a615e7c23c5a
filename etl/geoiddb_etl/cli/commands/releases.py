"""The life of a release: publish, list, compare, withdraw, rebuild."""

from pathlib import Path
from typing import Annotated

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.options import RELEASES, Db, Json, ReleaseArgument, database
from geoiddb_etl.cli.output import print_json, print_table

app = typer.Typer()


@app.command(rich_help_panel=RELEASES)
def publish(
    name: Annotated[
        str, typer.Argument(metavar="N", help="A name for its newest draft, or name@version.")
    ],
    max_rms: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            min=0,
            help="Refuse if the RMS error at points left out, or at check points, is larger.",
        ),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Publish a draft, for good, and show the change from the version that it replaces."""
    from geoiddb_etl.jobs.releases import lifecycle

    with database(db) as conn:
        result = lifecycle.publish(conn, name, max_rms)
        in_force = lifecycle.describe_default(conn)
    if as_json:
        print_json(result)
        return
    print(f"{'already ' * result.already_published}published {result.release}")
    if change := result.change:
        print(
            f"it replaces {result.replaces}: anomalies change by {change.mean:+.4f} m on average, "
            f"RMS {change.rms:.4f} m, from {change.minimum:+.4f} to {change.maximum:+.4f} m"
        )
    elif result.replaces:
        print(f"it replaces {result.replaces}, with which it shares no ground")
    print(in_force)


@app.command(rich_help_panel=RELEASES)
def releases(db: Db = None, as_json: Json = False) -> None:
    """List the releases in every state."""
    from geoiddb_etl.jobs.releases import lifecycle

    with database(db) as conn:
        rows = lifecycle.catalogue(conn)
    if as_json:
        print_json(rows)
        return
    print_table(
        ["release", "state", "published", "base", "frame", "RMS left out (m)", "note"],
        (
            [
                *(row["release"], row["state"], row["published_at"] and row["published_at"].date()),
                *(row["base"], row["frame"], row["loo_rms"] and f"{row['loo_rms']:.3f}"),
                "default" if row["is_default"] else row["withdrawn_reason"],
            ]
            for row in rows
        ),
    )


@app.command(rich_help_panel=RELEASES)
def default(
    release: Annotated[
        str | None,
        typer.Argument(metavar="[R]", help="A name, which follows new versions, or name@version."),
    ] = None,
    clear: Annotated[
        bool, typer.Option("--clear", help="Let the last one published be the default again.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Show or choose the release that is used where none is named."""
    from geoiddb_etl.jobs.releases import lifecycle

    if clear and release:
        raise GeoidError("give a release or --clear, not both")
    with database(db) as conn:
        if clear or release:
            lifecycle.choose_default(conn, release)
        label = lifecycle.default(conn)
        in_force = lifecycle.describe_default(conn)
    if as_json:
        print_json({"default": label})
    else:
        print(in_force)


@app.command(rich_help_panel=RELEASES)
def withdraw(
    release: ReleaseArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Shown to whoever still uses it.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Withdraw a release. Its bare name falls back to the version before; a pinned use fails."""
    from geoiddb_etl.jobs.releases import lifecycle

    with database(db) as conn:
        result = lifecycle.withdraw(conn, release, reason)
        in_force = lifecycle.describe_default(conn)
    if as_json:
        print_json(result)
        return
    print(f"withdrew {result.release}; its name now means {result.falls_back_to or 'no release'}")
    print(in_force)


@app.command(rich_help_panel=RELEASES)
def diff(
    old: Annotated[str, typer.Argument(metavar="R1", help="The release to compare from.")],
    new: Annotated[str, typer.Argument(metavar="R2", help="The release to compare to.")],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with a map.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Compare two releases: the anomalies, and which benchmarks and settings differ."""
    from geoiddb.store.releases import resolve
    from geoiddb_etl.jobs.releases import diff as job

    with database(db) as conn:
        result, grid = job.diff(conn, resolve(conn, old), resolve(conn, new))
    apart = f"{result.old} and {result.new} cover no common ground"
    if report:
        if grid is None:
            raise GeoidError(f"{apart}, so there is no map to draw")
        job.write_page(result, grid, report)
    if as_json:
        print_json(result)
        return
    if grid is None:
        print(apart, end="\n\n")
    for caption, headings, rows in job.tables(result):
        print(caption)
        print_table(headings, rows)
        print()


@app.command(rich_help_panel=RELEASES)
def rebuild(
    release: ReleaseArgument,
    file: Annotated[
        Path | None,
        typer.Option(
            "--file", metavar="FILE", help="For an imported grid: its file, if that has moved."
        ),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Recompute a release from its recorded inputs, and fail unless it is the same to 0.01 mm."""
    from geoiddb_etl.jobs.releases import rebuild as job

    with database(db) as conn:
        result = job.rebuild(conn, release, file)
    if as_json:
        print_json(result)
    elif result.same:
        print(f"{result.release} is rebuilt the same: {result.describe()}")
    if not result.same:
        raise GeoidError(f"{result.release} is not rebuilt the same: {result.describe()}")


@app.command(rich_help_panel=RELEASES)
def pack(
    release: ReleaseArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Such as highlands.geoiddb.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write a release, with its grids, records and report, as one checksummed file."""
    from geoiddb.store.releases import resolve
    from geoiddb_etl.jobs.releases import packing

    with database(db) as conn:
        info = resolve(conn, release)
        packing.pack(conn, info, file)
    if as_json:
        print_json({"release": info.label, "file": file, "checksum": info.checksum})
    else:
        print(f"packed {info.label} into {file}")


@app.command(rich_help_panel=RELEASES)
def unpack(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `pack` wrote.")],
    name: Annotated[str | None, typer.Option(metavar="N", help="Another name for it.")] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Import a packed release whole, as a draft of the same name and version."""
    from geoiddb_etl.jobs.releases import packing

    with database(db) as conn:
        result = packing.unpack(conn, file, name)
    if as_json:
        print_json(result)
    elif result.created:
        print(f"unpacked {result.release} as a draft; next: geoiddb publish {result.release}")
    else:
        print(f"{result.release} is here already ({result.state}), so nothing changed")
