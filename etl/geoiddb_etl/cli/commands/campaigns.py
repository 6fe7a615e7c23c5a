"""Listing and retracting campaigns."""

from typing import Annotated

import typer

from geoiddb.wording import listed
from geoiddb_etl.cli.options import SURVEY, Db, Json, database
from geoiddb_etl.cli.output import print_json, print_table

app = typer.Typer()


@app.command(rich_help_panel=SURVEY)
def campaigns(db: Db = None, as_json: Json = False) -> None:
    """List the campaigns with their files."""
    from geoiddb.store.campaigns import catalogue

    with database(db) as conn:
        rows = catalogue(conn)
    if as_json:
        print_json(rows)
        return
    print_table(
        ["campaign", "created", "files", "retracted"],
        (
            [r["name"], r["created_at"].date(), listed(r["files"], 4), r["retracted_reason"]]
            for r in rows
        ),
    )


@app.command(rich_help_panel=SURVEY)
def retract(
    campaign: Annotated[str, typer.Argument(metavar="C", help="The campaign.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Stop using a wrongly loaded campaign. It stays on record, and its name is free again."""
    from geoiddb_etl.jobs.survey import retract as job

    with database(db) as conn:
        result = job.retract(conn, campaign, reason)
    if as_json:
        print_json(result)
    else:
        print(f"retracted {campaign}")
