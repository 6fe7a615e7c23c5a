"""The options that many commands share, and the database that they lead to."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from geoiddb.store.session import Connection

Db = Annotated[
    str | None,
    typer.Option(
        "--db", metavar="URL", help="The server. Default: GEOIDDB_URL, else the private server."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON, in metres.")]
ReleaseArgument = Annotated[
    str, typer.Argument(metavar="R", help="A release: a name, or name@version.")
]
Frame = Annotated[
    str | None,
    typer.Option(
        "--frame", metavar="NAME", help="The frame of the ellipsoidal heights, such as ITRF2014."
    ),
]
VerticalDatum = Annotated[
    str | None,
    typer.Option("--vertical-datum", metavar="NAME", help="The datum of the normal heights."),
]
TideSystem = Annotated[
    str | None,
    typer.Option("--tide-system", metavar="NAME", help="mean-tide, zero-tide or tide-free."),
]

# The headings under which `geoiddb --help` groups the commands.
SURVEY = "Survey data"
MODELS = "Models and transformations"
RELEASES = "Releases"
USE = "Using a release"
SERVER = "Database"


@contextmanager
def database(url: str | None) -> Iterator["Connection"]:
    """One transaction, committed when the block ends well. Print results after it, not inside."""
    from geoiddb.store.connection import open_database

    with open_database(url) as conn, conn.transaction():
        yield conn
