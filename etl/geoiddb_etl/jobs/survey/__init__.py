"""Survey data: loading and retracting campaigns, and flags on benchmarks."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from geoiddb.coercion import Names, items
from geoiddb.geodesy.frames.systems import Stated
from geoiddb.options import REQUIRED, argument, group, option
from geoiddb.options import Limit as Limit
from geoiddb_etl.formats.read_options import ReadOptions, table_source
from geoiddb_etl.jobs.request import Listing as Listing
from geoiddb_etl.jobs.request import Request

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.dataframe import TableSource


def _sources(given: object) -> tuple["TableSource", ...]:
    one = isinstance(given, Mapping) or hasattr(given, "to_csv")
    return tuple(map(table_source, [given] if one else items(given)))


class Load(Request, command="load", job="load:load"):
    """Load survey files into a campaign, all or none. A changed value supersedes the old one."""

    files: tuple["TableSource", ...] = argument("FILE...", "Survey files.", read=_sources)
    campaign: str | None = option(None, "C", "New or existing. A dry run needs none.", leading=True)
    dry_run: bool = option(False, "", "Show how each column is understood, and load nothing.")
    again: bool = option(False, "", "Reload a file, to undo later corrections of it.")
    stated: Stated = group(Stated, "Frames and tides", without=["kind"])
    reading: ReadOptions = group(ReadOptions, "Reading tables")


class Campaigns(Request, command="campaigns", job="retract:catalogue"):
    """List the campaigns with their files."""


class Retract(Request, command="retract", job="retract:retract"):
    """Stop using a wrongly loaded campaign. It stays on record, and its name is free again."""

    campaign: str = argument("C", "The campaign.")
    reason: str = option(REQUIRED, "TEXT", "Why, for the record.")


class Flag(Request, command="flag", job="flag:flag"):
    """Mark benchmarks as CORS, gravity or tide-gauge points, or change their status."""

    names: Names = argument("NAME...", "Benchmarks.")
    cors: bool | None = option(None, "", "A continuously operating station.")
    gravity: bool | None = option(None, "", "A gravity point.")
    tide_gauge: bool | None = option(None, "", "A tide gauge's benchmark.")
    status: str | None = option(
        None, "NAME", "Only ok is used in fits.", choices=("ok", "moved", "destroyed")
    )
