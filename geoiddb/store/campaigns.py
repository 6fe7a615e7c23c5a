"""Campaigns, and the files that were loaded into them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

import sqlalchemy as sa

from geoiddb.ceilings import check_length
from geoiddb.coercion import stored_name
from geoiddb.errors import BadInput, Conflict, NotFound
from geoiddb.geodesy.reference import Reference
from geoiddb.rows import Row
from geoiddb.store.session import Connection, among, dicts, insert, scalar
from geoiddb.store.tables import core, views

_all, _live, _files = views.campaigns.c, views.live_campaigns.c, core.source_files.c


@dataclass(frozen=True)
class Source:
    """Where the rows that a loader is about to store come from."""

    run_id: int
    campaign_id: int
    file_id: int
    #: The file's name, for messages.
    name: str
    #: What identifies its location, such as its resolved path. Empty for a table from memory.
    place: str
    #: What the user stated for the whole file; a column of the file takes precedence.
    reference: Reference


@dataclass(frozen=True)
class Counts:
    """What became of a file's rows."""

    added: int = 0
    superseded: int = 0
    unchanged: int = 0


def find(conn: Connection, name: str) -> int | None:
    """The id of the campaign of that name, unless there is none or it was retracted."""
    return scalar(conn, sa.select(_live.id).where(_live.name == stored_name(name)))


def ids(conn: Connection, names: Iterable[str]) -> list[int]:
    """The ids of campaigns that must exist."""
    return [find(conn, name) or _refuse(conn, name) for name in names]


def _refuse(conn: Connection, name: str) -> NoReturn:
    last = (
        sa.select(_all.retracted_reason)
        .where(_all.name == stored_name(name))
        .order_by(_all.id.desc())
    )
    if reason := scalar(conn, last):
        raise Conflict(f"campaign {name!r} was retracted: {reason}")
    known = ", ".join(row.name for row in dicts(conn, sa.select(_live.name).order_by(_live.name)))
    advice = f"there are: {known}" if known else "none has been loaded yet"
    raise NotFound(f"there is no campaign {name!r}; {advice}")


def named(conn: Connection, texts: Iterable[str]) -> list[str]:
    """The names that texts mean: a list with commas, unless a campaign was ever called just so."""
    known = {row.name for row in dicts(conn, sa.select(_all.name))}
    parts = ([text] if stored_name(text) in known else text.split(",") for text in texts)
    return [name.strip() for part in parts for name in part if name.strip()]


def create(conn: Connection, name: str, run_id: int) -> int:
    if not (name := check_length(stored_name(name), "campaign")):
        raise BadInput("a campaign needs a name")
    uses = sa.select(sa.func.count() + 1).where(core.campaigns.c.name == name).scalar_subquery()
    return insert(conn, core.campaigns, run_id=run_id, name=name, generation=uses)


def retract(conn: Connection, campaign_id: int, run_id: int, reason: str) -> None:
    insert(conn, core.retractions, campaign_id=campaign_id, run_id=run_id, reason=reason)


def has_file(conn: Connection, campaign_id: int, sha256: str, options: object) -> bool:
    """Whether a file with these bytes was ever loaded into the campaign with these options."""
    same = sa.exists().where(_files.campaign_id == campaign_id, _files.sha256 == sha256)
    return scalar(conn, same.where(_files.options == sa.literal(options, sa.JSON)).select())


def has_later_version(conn: Connection, campaign_id: int, name: str, sha256: str) -> bool:
    """Whether the campaign's last file of this name had other bytes."""
    query = sa.select(_files.sha256).where(_files.campaign_id == campaign_id, _files.name == name)
    return scalar(conn, query.order_by(_files.id.desc()).limit(1)) not in (None, sha256)


def add_file(
    conn: Connection,
    campaign_id: int,
    run_id: int,
    name: str,
    sha256: str,
    format: str,
    options: object,
) -> int:
    file = {"name": name, "sha256": sha256, "format": format, "options": options}
    return insert(conn, core.source_files, campaign_id=campaign_id, run_id=run_id, **file)


def file_of_run(conn: Connection, run_id: int) -> int | None:
    return scalar(conn, sa.select(_files.id).where(_files.run_id == run_id))


def newest_file(conn: Connection, campaign_ids: Iterable[int]) -> int | None:
    query = sa.select(sa.func.max(_files.id)).where(among(_files.campaign_id, campaign_ids))
    return scalar(conn, query)


def catalogue(conn: Connection) -> list[Row]:
    return dicts(conn, views.campaigns.select().order_by(_all.id))
