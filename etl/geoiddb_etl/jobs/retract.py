"""Retract a campaign that was loaded by mistake."""

from dataclasses import dataclass

from geoiddb.errors import GeoidError
from geoiddb.store import campaigns, runs
from geoiddb.store.session import Connection, lock


@dataclass(frozen=True)
class Retracted:
    campaign: str
    #: The releases, not withdrawn, that were fitted to heights from it. They stay as they are.
    used_by: list[str]


def retract(conn: Connection, campaign: str, reason: str) -> Retracted:
    """Stop all use of a campaign's rows. They stay on record, and the name is free again."""
    if not reason.strip():
        raise GeoidError("a retraction needs a reason, for the record")
    lock(conn, "survey")
    [campaign_id] = campaigns.ids(conn, [campaign])
    run_id = runs.start(conn, "retract", inputs={"campaign": campaign}, settings={"reason": reason})
    campaigns.retract(conn, campaign_id, run_id, reason)
    used_by = conn.execute(
        "SELECT release FROM geoid.releases r WHERE state <> 'withdrawn' AND EXISTS ("
        " SELECT FROM geoid_model.run_benchmarks u JOIN geoid_survey.benchmark_records b"
        ' ON b.name = u.name COLLATE "default" AND b.run_id IN (u.ellipsoidal_run, u.normal_run)'
        " WHERE u.run_id = r.run_id AND b.campaign_id = %s) ORDER BY id",
        [campaign_id],
    )
    result = Retracted(campaign, [label for (label,) in used_by])
    runs.finish(conn, run_id, result)
    return result
