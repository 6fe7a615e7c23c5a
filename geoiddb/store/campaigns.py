"""Campaigns, and the files that were loaded into them."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from psycopg.types.json import Jsonb

from geoiddb.documents import plain
from geoiddb.errors import GeoidError
from geoiddb.geodesy.reference import Reference
from geoiddb.store.session import Connection, dicts, scalar


@dataclass(frozen=True)
class Source:
    """Where the rows that a loader is about to store come from."""

    run_id: int
    campaign_id: int
    file_id: int
    #: The file's name, for messages.
    name: str
    #: What the user stated for the whole file; a column of the file takes precedence.
    reference: Reference


@dataclass(frozen=True)
class Counts:
    """What became of a file's rows."""

    added: int = 0
    superseded: int = 0
    unchanged: int = 0


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip())


def find(conn: Connection, name: str) -> int | None:
    """The id of the campaign of that name, unless there is none or it was retracted."""
    return scalar(conn, "SELECT id FROM geoid_survey.live_campaigns WHERE name = %s", _tidy(name))


def ids(conn: Connection, names: Iterable[str]) -> list[int]:
    """The ids of campaigns that must exist."""
    found = []
    for name in names:
        campaign_id = find(conn, name)
        if campaign_id is None:
            raise _missing(conn, name)
        found.append(campaign_id)
    return found


def _missing(conn: Connection, name: str) -> GeoidError:
    reason = scalar(
        conn,
        "SELECT retracted_reason FROM geoid.campaigns WHERE name = %s ORDER BY id DESC",
        _tidy(name),
    )
    if reason:
        return GeoidError(f"campaign {name!r} was retracted: {reason}")
    known = scalar(
        conn, "SELECT string_agg(name, ', ' ORDER BY name) FROM geoid_survey.live_campaigns"
    )
    advice = f"there are: {known}" if known else "load one with `geoiddb load FILE --campaign C`"
    return GeoidError(f"there is no campaign {name!r}; {advice}")


def create(conn: Connection, name: str, run_id: int) -> int:
    if not _tidy(name):
        raise GeoidError("a campaign needs a name")
    return scalar(
        conn,
        "INSERT INTO geoid_survey.campaigns (run_id, name, generation)"
        " SELECT %s, %s, count(*) + 1 FROM geoid_survey.campaigns WHERE name = %s RETURNING id",
        run_id,
        _tidy(name),
        _tidy(name),
    )


def retract(conn: Connection, campaign_id: int, run_id: int, reason: str) -> None:
    conn.execute(
        "INSERT INTO geoid_survey.retractions (campaign_id, run_id, reason) VALUES (%s, %s, %s)",
        [campaign_id, run_id, reason],
    )


def has_file(conn: Connection, campaign_id: int, sha256: str, options: object) -> bool:
    """Whether a file with these bytes was ever loaded into the campaign with these options."""
    return scalar(
        conn,
        "SELECT EXISTS (SELECT FROM geoid_survey.source_files"
        " WHERE campaign_id = %s AND sha256 = %s AND options = %s)",
        *(campaign_id, sha256, Jsonb(plain(options))),
    )


def has_later_version(conn: Connection, campaign_id: int, name: str, sha256: str) -> bool:
    """Whether the campaign's last file of this name had other bytes."""
    query = (
        "SELECT sha256 FROM geoid_survey.source_files WHERE campaign_id = %s AND name = %s"
        " ORDER BY id DESC LIMIT 1"
    )
    return scalar(conn, query, campaign_id, name) not in (None, sha256)


def add_file(
    conn: Connection,
    campaign_id: int,
    run_id: int,
    name: str,
    sha256: str,
    format: str,
    options: object,
) -> int:
    return scalar(
        conn,
        "INSERT INTO geoid_survey.source_files (campaign_id, run_id, name, sha256, format, options)"
        " VALUES (%s, %s, %s, %s, %s, %s) RETURNING id",
        *(campaign_id, run_id, name, sha256, format, Jsonb(plain(options))),
    )


def catalogue(conn: Connection) -> list[dict[str, Any]]:
    return dicts(conn, "SELECT * FROM geoid.campaigns ORDER BY id")
