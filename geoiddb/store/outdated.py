"""What rests on survey data that have since been corrected or retracted."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from geoiddb import notices
from geoiddb.store.session import Connection, dicts
from geoiddb.store.tables import views


def acceptances(conn: Connection, stated_by: Iterable[int] | None = None) -> dict[int, list[str]]:
    """The accepted adjustments that would read other files today: those files, by its run.

    `stated_by` limits them to the runs that stated some heights.
    """
    rows = conn.execute(
        "SELECT adjusted.id, array_agg(DISTINCT coalesce(file, new_file))"
        " FROM geoid_model.runs accepted"
        " JOIN geoid_model.runs adjusted ON adjusted.id::text = accepted.inputs ->> 'adjustment',"
        " LATERAL (SELECT * FROM jsonb_to_recordset(adjusted.inputs -> 'files')"
        "  AS f(file_id integer, file text, kind text) FULL JOIN ("
        "  SELECT file_id, kind, file AS new_file FROM geoid_survey.current_files"
        "  WHERE adjusted.inputs -> 'campaign_ids' @> to_jsonb(campaign_id)"
        "  AND adjusted.inputs -> 'files' @> jsonb_build_array(jsonb_build_object('kind', kind))"
        "  ) present USING (file_id, kind) WHERE file IS NULL OR new_file IS NULL) changed"
        " WHERE accepted.kind = 'accept' AND (%s OR accepted.id = ANY(%s))"
        " AND EXISTS (SELECT FROM geoid_survey.live_campaigns c"
        "  WHERE adjusted.inputs -> 'campaign_ids' @> to_jsonb(c.id))"
        " GROUP BY 1 ORDER BY 1",
        [stated_by is None, sorted(map(int, set(stated_by or ())))],
    )
    return dict(rows.fetchall())


def warn(run_id: int, files: list[str]) -> None:
    sentence = (
        "the heights accepted from run {run_id} are out of date, since files were "
        "corrected, added or retracted ({files}): adjust again, with `accept=True`"
    )
    notices.warn("heights-outdated", sentence, run_id=run_id, files=files)


@contextmanager
def watched(conn: Connection) -> Iterator[None]:
    """Warn of the accepted adjustments that the block puts out of date."""
    before = acceptances(conn)
    yield
    for run_id, files in acceptances(conn).items():
        if run_id not in before:
            warn(run_id, files)


def retracted_under(conn: Connection, label: str) -> list[str]:
    """The retracted campaigns that a release rests on."""
    every = views.campaigns
    retracted = dicts(conn, every.select().where(every.c.retracted_reason.is_not(None)))
    return [row.name for row in retracted if label in releases_made_with(conn, row.id)]


def releases_made_with(conn: Connection, campaign_id: int) -> list[str]:
    """The releases, not withdrawn, that rest on a campaign, also through their base."""
    rows = conn.execute(
        "WITH RECURSIVE resting AS ("
        " SELECT r.id FROM geoid_model.releases r JOIN geoid_model.runs run ON run.id = r.run_id"
        " WHERE run.kind <> 'unpack' AND (EXISTS ("
        "  SELECT FROM geoid_model.run_benchmarks u JOIN geoid_survey.benchmark_records b"
        '  ON b.name = u.name COLLATE "default" AND b.run_id IN (u.ellipsoidal_run, u.normal_run)'
        "  WHERE u.run_id = run.id AND b.campaign_id = %(id)s) OR EXISTS ("
        "  SELECT FROM geoid_model.runs adjusted"
        "  WHERE adjusted.inputs -> 'campaign_ids' @> to_jsonb(%(id)s::integer)"
        "  AND adjusted.id::text IN (SELECT run.settings ->> 'corrections' UNION"
        "   SELECT a.inputs ->> 'adjustment' FROM geoid_model.run_benchmarks u"
        "   JOIN geoid_model.runs a ON a.id IN (u.ellipsoidal_run, u.normal_run)"
        "   WHERE u.run_id = run.id)))"
        " UNION SELECT r.id FROM geoid_model.releases r JOIN resting ON r.base_id = resting.id)"
        " SELECT name || '@' || version FROM geoid_model.releases JOIN resting USING (id)"
        " WHERE state <> 'withdrawn' ORDER BY id",
        {"id": campaign_id},
    )
    return [label for (label,) in rows]
