"""The rows that travel with a release from one database to another, as JSON."""

from collections.abc import Mapping
from typing import Any

from psycopg.types.json import Jsonb

from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, scalar

#: Their columns are part of the format of a packed release, so a migration that changes one must
#: also teach `add_rows` the old form.
_TABLES = ("run_benchmarks", "residuals", "accuracy", "transformations")


def rows_of(conn: Connection, release: ReleaseInfo) -> dict[str, list[dict[str, Any]]]:
    query = "SELECT coalesce(jsonb_agg(t), '[]') FROM geoid_model.{} t WHERE run_id = %s"
    rows = {table: scalar(conn, query.format(table), release.run_id) for table in _TABLES}
    rows["transformations"] = rows["transformations"] or _way_into_its_frame(conn, release)
    return rows


def _way_into_its_frame(conn: Connection, release: ReleaseInfo) -> list[dict[str, Any]]:
    """A fit in an oriented frame is of no use without that frame's transformation."""
    query = (
        "SELECT jsonb_build_array(t) FROM geoid_model.transformations t, geoid_model.runs made"
        " WHERE made.id = %s AND t.release_id < %s"
        " AND geoid_model.frame_key(t.target_frame) = geoid_model.frame_key(%s) ORDER BY"
        " made.settings #> '{systems, transformations}' ? (t.name || '@' || t.version) DESC,"
        " t.release_id = %s DESC, t.release_id DESC LIMIT 1"
    )
    frame = release.reference.frame
    return scalar(conn, query, release.run_id, release.id, frame, release.base_id) or []


def add_rows(conn: Connection, release: ReleaseInfo, rows: Mapping[str, list[Any]]) -> None:
    """Store the rows under the release's run. Ids of the other database mean nothing here."""
    runs = dict.fromkeys(("run_id", "ellipsoidal_run", "normal_run"), release.run_id)
    own = {"name": release.name, "version": release.version, "release_id": release.id}
    own["target_frame"] = release.reference.frame
    for table in _TABLES:
        conn.execute(
            f"INSERT INTO geoid_model.{table} SELECT r.* FROM jsonb_array_elements(%s) given,"
            f" jsonb_populate_record(NULL::geoid_model.{table}, given || %s) r",
            [Jsonb(rows[table]), Jsonb(runs | own if table == "transformations" else runs)],
        )


def add_report(conn: Connection, run_id: int, html: str) -> None:
    conn.execute("INSERT INTO geoid_model.carried_reports VALUES (%s, %s)", [run_id, html])


def report(conn: Connection, run_id: int) -> str | None:
    """The report that an unpacked release came with."""
    return scalar(conn, "SELECT html FROM geoid_model.carried_reports WHERE run_id = %s", run_id)
