"""The rows that travel with a release from one database to another, as JSON."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from geoiddb.documents import Document
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, execute, insert, scalar
from geoiddb.store.tables import assessments, core
from geoiddb.store.tables.parameters import transformations

#: Their columns are part of the format of a packed release, so a migration that changes one must
#: also teach `add_rows` the old form.
_TABLES = (core.run_benchmarks, assessments.residuals, assessments.accuracy, transformations)


def rows_of(conn: Connection, release: ReleaseInfo) -> dict[str, list[Document]]:
    rows = {}
    for table in _TABLES:
        own = table.select().filter_by(run_id=release.run_id).subquery().table_valued()
        rows[table.name] = scalar(conn, sa.select(sa.func.jsonb_agg(own))) or []
    rows["transformations"] = rows["transformations"] or _way_into_its_frame(conn, release)
    return rows


def _way_into_its_frame(conn: Connection, release: ReleaseInfo) -> list[Document]:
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
        given = sa.func.jsonb_array_elements(sa.literal(rows[table.name], sa.JSON)).table_valued(
            "value"
        )
        ours = sa.literal(runs | own if table is transformations else runs, sa.JSON)
        blank, names = sa.text(f"NULL::{table.fullname}"), table.c.keys()
        row = sa.func.jsonb_populate_record(blank, given.c.value.op("||")(ours)).table_valued(
            *names
        )
        execute(conn, table.insert().from_select(names, row.select().select_from(given, row)))


def add_report(conn: Connection, run_id: int, html: str) -> None:
    insert(conn, core.carried_reports, run_id=run_id, html=html)


def report(conn: Connection, run_id: int) -> str | None:
    """The report that an unpacked release came with."""
    return scalar(conn, sa.select(core.carried_reports.c.html).filter_by(run_id=run_id))
