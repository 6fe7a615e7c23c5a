"""The options that many commands share, and the database that they lead to."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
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


_open: "ContextVar[Connection | None]" = ContextVar("open", default=None)


@contextmanager
def database(url: str | None) -> Iterator["Connection"]:
    """One transaction, committed when the block ends well. Print results after it, not inside.

    Inside another such block, as the steps of a recipe are, it is part of that one's transaction.
    """
    from geoiddb.store.server.connection import open_database

    outer = _open.get()
    with nullcontext(outer) if outer else open_database(url) as conn, conn.transaction():
        token = _open.set(conn)
        try:
            yield conn
        finally:
            _open.reset(token)
