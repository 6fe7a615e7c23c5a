"""Choosing how SQL converts."""

from typing import Annotated, Literal

import typer

from geoiddb_etl.cli.options import SERVER, Db, Json, database
from geoiddb_etl.cli.output import print_json

app = typer.Typer()


@app.command("engine", rich_help_panel=SERVER)
def choose_engine(
    name: Annotated[
        Literal["native", "portable"] | None,
        typer.Argument(help="Leave it out to see which is on.", show_default=False),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Choose how SQL converts: a fast C kernel, or plain SQL for servers that allow no C."""
    from geoiddb.store.server import engine, schema

    with database(db) as conn:
        if name:
            schema.install(conn, name)
        result = {"engine": engine.current(conn), "native_available": engine.available(conn)}
    if as_json:
        print_json(result)
    else:
        print(result["engine"])
