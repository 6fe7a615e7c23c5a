"""List the campaigns, and retract one that was loaded by mistake."""

from geoiddb.errors import BadInput
from geoiddb.notices import warn
from geoiddb.store import campaigns, outdated, runs
from geoiddb.store.session import lock
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.request import Listing, Result
from geoiddb_etl.jobs.survey import Campaigns, Retract


class Retracted(Result):
    campaign: str
    #: The releases, not withdrawn, that rest on heights from it. They stay as they are.
    used_by: list[str]


def catalogue(session: Session, _: Campaigns) -> Listing:
    return Listing(campaigns.catalogue(session.conn))


def retract(session: Session, request: Retract) -> Retracted:
    conn, campaign, reason = session.conn, request.campaign, request.reason
    if not reason.strip():
        raise BadInput("a retraction needs a reason, for the record")
    lock(conn, "survey")
    [campaign_id] = campaigns.ids(conn, [campaign])
    run_id = runs.start(conn, "retract", inputs={"campaign": campaign}, settings={"reason": reason})
    with outdated.watched(conn):
        campaigns.retract(conn, campaign_id, run_id, reason)
    result = Retracted(campaign, outdated.releases_made_with(conn, campaign_id))
    if result.used_by:
        sentence = "made with its heights, so consider withdrawing: {releases}"
        warn("releases-rest-on-it", sentence, releases=result.used_by)
    runs.finish(conn, run_id, result)
    return result
