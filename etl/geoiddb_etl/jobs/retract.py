"""Retract a campaign that was loaded by mistake."""

import logging
from dataclasses import dataclass

from geoiddb.errors import GeoidError
from geoiddb.store import campaigns, runs
from geoiddb.store.session import Connection, lock
from geoiddb.wording import listed

log = logging.getLogger("geoiddb")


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
    if result.used_by:
        log.warning("made with its heights, so consider withdrawing: %s", listed(result.used_by))
    _warn_of_joint_adjustments(conn, campaign_id)
    runs.finish(conn, run_id, result)
    return result


def _warn_of_joint_adjustments(conn: Connection, campaign_id: int) -> None:
    joint = conn.execute(
        "SELECT adjusted.id FROM geoid.runs accepted JOIN geoid.runs adjusted"
        " ON adjusted.id::text = accepted.inputs ->> 'adjustment'"
        " WHERE adjusted.inputs -> 'campaign_ids' @> to_jsonb(%s::integer)"
        " AND jsonb_array_length(adjusted.inputs -> 'campaign_ids') > 1 ORDER BY 1",
        [campaign_id],
    ).fetchall()
    if joint:
        log.warning(
            "it was adjusted with other campaigns in run %s, whose accepted heights still bear "
            "its mark: adjust those again",
            listed(run_id for (run_id,) in joint),
        )
