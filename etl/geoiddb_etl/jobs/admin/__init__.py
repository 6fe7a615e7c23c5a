"""The database: setting it up, finding, checking, querying and stopping it."""

from geoiddb.options import argument
from geoiddb_etl.jobs.request import Listing as Listing
from geoiddb_etl.jobs.request import Request


class Init(Request, command="init", job="upkeep:init"):
    """Create or upgrade the schemas. It needs no superuser where PostGIS is present."""


class ChooseEngine(Request, command="engine", job="upkeep:choose_engine"):
    """Choose how SQL converts: a fast C kernel, or plain SQL for servers that allow no C."""

    name: str | None = argument(
        "NAME", "Without it, see which is on.", None, choices=("native", "portable"), noun="engine"
    )


class Doctor(Request, command="doctor", job="upkeep:doctor"):
    """Check the server, PostGIS, the schemas, the engine and the checksum of every release."""


class Sql(Request, command="sql", job="upkeep:sql"):
    """Run SQL and give the rows of the last statement that has any."""

    query: str | None = argument("QUERY", "By default standard input, or psql at a terminal.", None)


class Url(Request, command="url", job="upkeep:url"):
    """Give the URL for psql or QGIS, without a password. It starts the private server."""


class Stop(Request, command="stop", job="upkeep:stop"):
    """Stop the private server. Its data stays, and the next command starts it again."""
