"""Retract a campaign that was loaded by mistake."""

import logging
from dataclasses import dataclass

from geoiddb.errors import GeoidError
from geoiddb.store import campaigns, outdated, runs
from geoiddb.store.session import Connection, lock
from geoiddb.wording import listed

log = logging.getLogger("geoiddb")


@dataclass(frozen=True)
class Retracted:
    campaign: str
    #: The releases, not withdrawn, that rest on heights from it. They stay as they are.
    used_by: list[str]


def retract(conn: Connection, campaign: str, reason: str) -> Retracted:
    """Stop all use of a campaign's rows. They stay on record, and the name is free again."""
    if not reason.strip():
        raise GeoidError("a retraction needs a reason, for the record")
    lock(conn, "survey")
    [campaign_id] = campaigns.ids(conn, [campaign])
    run_id = runs.start(conn, "retract", inputs={"campaign": campaign}, settings={"reason": reason})
    with outdated.watched(conn):
        campaigns.retract(conn, campaign_id, run_id, reason)
    result = Retracted(campaign, outdated.releases_made_with(conn, campaign_id))
    if result.used_by:
        log.warning("made with its heights, so consider withdrawing: %s", listed(result.used_by))
    runs.finish(conn, run_id, result)
    return result
