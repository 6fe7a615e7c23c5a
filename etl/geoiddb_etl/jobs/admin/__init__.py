"""The database: setting it up, finding, checking, querying and stopping it."""

from pathlib import Path

from geoiddb.options import argument, option
from geoiddb_etl.jobs.request import Listing as Listing
from geoiddb_etl.jobs.request import Request


class Init(Request, command="init", job="upkeep:init"):
    """Create, upgrade or mend the schemas. It needs no superuser where PostGIS is present."""

    sql: bool = option(
        False, "", "Change nothing, and write the installation as a script. It needs no database."
    )
    output: Path | None = option(None, "FILE", "With `sql=True`, the file to write it to.")
    postgis_schema: str | None = option(
        None, "NAME", "With `sql=True`, the schema that PostGIS is in, if not public."
    )
    upgrade: bool = option(
        False, "", "With `sql=True`, read the database, and write the script that upgrades it."
    )


class ChooseEngine(Request, command="engine", job="upkeep:choose_engine"):
    """Choose how SQL converts: a fast C kernel, or plain SQL for servers that allow no C."""

    name: str | None = argument(
        "NAME", "Without it, see which is on.", None, choices=("native", "portable"), noun="engine"
    )


class Doctor(Request, command="doctor", job="upkeep:doctor"):
    """Check the server, each installed object, what is served and every release's checksum."""


class Sql(Request, command="sql", job="upkeep:sql"):
    """Run SQL and give the rows of the last statement that has any."""

    query: str | None = argument("QUERY", "By default standard input, or psql at a terminal.", None)


class Url(Request, command="url", job="upkeep:url"):
    """Give the URL for psql or QGIS, without a password. It starts the private server."""


class Stop(Request, command="stop", job="upkeep:stop"):
    """Stop the private server. Its data stays, and the next command starts it again."""
