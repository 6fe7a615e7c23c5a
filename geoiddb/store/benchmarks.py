"""Stating things about benchmarks, and reading back what holds now or held for a run."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import sqlalchemy as sa

from geoiddb import notices
from geoiddb.documents import Document
from geoiddb.geodesy.arrays import Floats, Integers, Texts
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.rows import Row
from geoiddb.store import outdated
from geoiddb.store.bulk import copy_columns
from geoiddb.store.campaigns import Counts
from geoiddb.store.session import Connection, among, dicts, execute, lock, scalar
from geoiddb.store.tables import assessments, core, views

_RECORDS, _LIVE = core.benchmark_records, views.live_records
_POSITION = ("lon", "lat")
_ELLIPSOIDAL = (
    "ellipsoidal_height",
    "sigma_ellipsoidal",
    "frame",
    "epoch",
    "ellipsoidal_tide_system",
)
NORMAL = ("normal_height", "sigma_normal", "vertical_datum", "normal_tide_system")
_SINGLE = "base_anomaly sigma_base status class is_cors is_gravity is_tide_gauge observed_on"
#: A record states a group as a whole, when the first column of the group is not NULL.
_GROUPS = (_POSITION, _ELLIPSOIDAL, NORMAL, *((name,) for name in _SINGLE.split()))
_FIELDS = [field.name for field in fields(Benchmarks)]


def append(
    conn: Connection,
    run_id: int,
    columns: Mapping[str, Any],
    *,
    campaign_id: int | None = None,
    source_file_id: int | None = None,
) -> Counts:
    """State things about benchmarks, each named once; earlier records stay readable.

    `columns` holds `name` and any columns of `benchmark_records`, as `copy_columns` takes them.
    A row from a file is dropped if its campaign already says the same. A record from no file (an
    accepted adjustment, a flag) is always kept, and counts in every campaign's fits.
    """
    lock(conn, "survey")
    rows = {**columns, "run_id": run_id, "campaign_id": campaign_id}
    rows["source_file_id"] = source_file_id
    if "lon" in rows:
        lon = np.asarray(rows["lon"], dtype=float)
        rows["lon"] = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
    has_records = sa.exists().where(_RECORDS.c.campaign_id == campaign_id).select()
    if source_file_id is None or not scalar(conn, has_records):
        return Counts(added=copy_columns(conn, _RECORDS, rows))
    return _append_changes(conn, rows)


def _append_changes(conn: Connection, rows: Mapping[str, Any]) -> Counts:
    conn.execute(f"CREATE TEMP TABLE incoming AS TABLE {_RECORDS.fullname} WITH NO DATA")
    new = sa.table("incoming", *map(sa.column, _RECORDS.c.keys()), schema="pg_temp")
    total, old = copy_columns(conn, new, rows), _RECORDS.alias()

    def earlier(row: sa.FromClause) -> sa.Select[Any]:
        same = (old.c.name == row.c.name) & (old.c.campaign_id == row.c.campaign_id)
        return old.select().where(same).correlate(row)

    def differs(group: tuple[str, ...]) -> sa.ColumnElement[bool]:
        stating = earlier(new).where(old.c[group[0]].is_not(None))
        last = stating.order_by(old.c.id.desc()).limit(1).subquery()
        same = sa.exists().where(*(last.c[n].is_not_distinct_from(new.c[n]) for n in group))
        return new.c[group[0]].is_not(None) & ~same

    changed = sa.or_(~earlier(new).exists(), *map(differs, _GROUPS))
    changes = sa.select(*(new.c[name] for name in rows)).where(changed)
    added = _RECORDS.insert().from_select(list(rows), changes).returning(_RECORDS).cte()
    # The outer query sees the table as it was before the insert.
    counts = sa.select(sa.func.count(), sa.func.count().filter(earlier(added).exists()))
    [(stored, superseded)] = execute(conn, counts.select_from(added))
    conn.execute("DROP TABLE pg_temp.incoming")
    return Counts(stored - superseded, superseded, total - stored)


def displaced(conn: Connection, run_id: int, kilometres: float) -> list[str]:
    """The benchmarks that a run puts far from where an earlier record has them."""
    new = _RECORDS.c
    if not scalar(conn, sa.exists().where(new.run_id < run_id).select()):
        return []
    old = _newest("lon", new.name).where(_LIVE.c.run_id < new.run_id).lateral().c
    metres = sa.func.geoid_survey.distance(new.lon, new.lat, old.lon, old.lat)
    query = sa.select(new.name).where(new.run_id == run_id, metres > kilometres * 1000)
    return [name for (name,) in execute(conn, query.order_by(new.name))]


def _newest(column: str, name: sa.ColumnElement[str]) -> sa.Select[Any]:
    """The newest record of a benchmark that states a column."""
    stating = _LIVE.select().where(_LIVE.c.name == name, _LIVE.c[column].is_not(None))
    return stating.order_by(_LIVE.c.id.desc()).limit(1)


def station(conn: Connection, name: str) -> Row | None:
    """A benchmark's position and ellipsoidal height, with the run that gave the height."""
    mark = views.benchmarks.c
    run = _newest("ellipsoidal_height", mark.name).with_only_columns(_LIVE.c.run_id)
    values = mark["lon", "lat", "ellipsoidal_height", "sigma_ellipsoidal", "name", "frame"]
    query = sa.select(*values, run.label("run_id")).where(mark.name == sa.func.normalize(name))
    found = dicts(conn, query.where(mark.lon.is_not(None), mark.ellipsoidal_height.is_not(None)))
    return found[0] if found else None


def epoch_and_tide_system(conn: Connection, name: str) -> Row:
    """Of the ellipsoidal height of a benchmark that has one."""
    columns = _LIVE.c.epoch, _LIVE.c.ellipsoidal_tide_system.label("tide_system")
    [found] = dicts(
        conn, _newest("ellipsoidal_height", sa.literal(name)).with_only_columns(*columns)
    )
    return found


def _of_marks_in(campaign_ids: Sequence[int]) -> sa.ColumnElement[bool]:
    names = sa.select(_RECORDS.c.name).where(among(_RECORDS.c.campaign_id, campaign_ids))
    return _LIVE.c.name.in_(names)


def record_count(conn: Connection, campaign_ids: Sequence[int]) -> list[tuple[int, int | None]]:
    """One row: how many records there are of these campaigns' benchmarks, and the last id."""
    query = sa.select(sa.func.count(), sa.func.max(_LIVE.c.id)).where(_of_marks_in(campaign_ids))
    return execute(conn, query).fetchall()


def select(conn: Connection, campaign_ids: Sequence[int]) -> Benchmarks:
    """The benchmarks of these campaigns that have a position and both heights.

    Each value is the newest that these campaigns or an accepted adjustment state. What they do
    not state is taken from the newest other campaign. The status is the newest from anywhere.
    """
    own = (among(_LIVE.c.campaign_id, campaign_ids) | _LIVE.c.source_file_id.is_(None)).label("own")
    query = sa.select(_LIVE, own).where(_of_marks_in(campaign_ids))
    records = dicts(conn, query.order_by(_LIVE.c.name.collate("C"), own.desc(), _LIVE.c.id.desc()))
    marks = [_merged(list(its)) for _, its in groupby(records, itemgetter("name"))]
    whole = [mark for mark in marks if mark.whole]
    if names := [mark.name for mark in marks if not mark.whole]:
        sentence = "left out, for want of a position or of one height: {names}"
        notices.warn("benchmarks-incomplete", sentence, names=names)
    if names := [mark.name for mark in whole if mark.borrowed]:
        sentence = "a position or height was taken from another campaign for: {names}"
        notices.warn("benchmarks-borrowed", sentence, names=names)
    if names := [mark.name for mark in whole if mark.overtaken]:
        sentence = "a later campaign has other values, not used here, for: {names}"
        notices.warn("benchmarks-overtaken", sentence, names=names)
    found = _as_benchmarks(whole)
    warn_if_outdated(conn, found)
    return found


def _merged(records: list[Row]) -> Row:
    """One benchmark from its records, of which the first to state a group is preferred."""
    statuses = {record["id"]: record["status"] for record in records if record["status"]}
    mark = Row(name=records[0]["name"], borrowed=False, overtaken=False)
    mark["status"] = statuses[max(statuses)] if statuses else "ok"
    runs = {}
    for group in (_POSITION, _ELLIPSOIDAL, NORMAL, ("base_anomaly",), ("sigma_base",)):
        # What a campaign says of its base model is not lent to another.
        lead, lent = group[0], len(group) > 1
        if stating := [r for r in records if r[lead] is not None and (lent or r["own"])]:
            used, *others = stating
            mark.update({column: used[column] for column in group})
            mark["borrowed"] |= not used["own"]
            mark["overtaken"] |= any(r["id"] > used["id"] and r[lead] != used[lead] for r in others)
            runs[lead] = used["run_id"]
    mark["whole"] = {"lon", "ellipsoidal_height", "normal_height"} <= runs.keys()
    mark.update(ellipsoidal_run=runs.get(_ELLIPSOIDAL[0]), normal_run=runs.get(NORMAL[0]))
    return mark


def warn_if_outdated(conn: Connection, benchmarks: Benchmarks) -> None:
    """Say so if heights came from an adjustment whose data have changed since."""
    stated_by = np.union1d(benchmarks.ellipsoidal_run, benchmarks.normal_run).tolist()
    for run_id, files in outdated.acceptances(conn, stated_by).items():
        outdated.warn(run_id, files)


def record_inputs(conn: Connection, run_id: int, benchmarks: Benchmarks) -> None:
    """Keep the benchmarks as a run read them."""
    columns = {name: getattr(benchmarks, name) for name in _FIELDS}
    copy_columns(conn, core.run_benchmarks, {**columns, "run_id": run_id})


def recorded_inputs(conn: Connection, run_id: int) -> Benchmarks:
    query = core.run_benchmarks.select().filter_by(run_id=run_id).order_by("name")
    return _as_benchmarks(dicts(conn, query))


def frames_and_epochs(
    conn: Connection, run_id: int
) -> tuple[list[str], tuple[float, float] | None]:
    """The frames that a run's benchmarks were loaded in, and their first and last epoch."""
    read = core.run_benchmarks.c
    query = sa.select(read.frame, sa.func.min(read.epoch), sa.func.max(read.epoch))
    rows = execute(conn, query.where(read.run_id == run_id).group_by(read.frame)).fetchall()
    epochs = [epoch for _, *ends in rows for epoch in ends if epoch is not None]
    frames = sorted(frame for frame, *_ in rows if frame)
    return frames, (min(epochs), max(epochs)) if epochs else None


def _as_benchmarks(marks: list[Row]) -> Benchmarks:
    dtypes: dict[object, type] = {Floats: float, Integers: int, Texts: object}
    return Benchmarks(
        **{
            field.name: np.array([mark.get(field.name) for mark in marks], dtypes[field.type])
            for field in fields(Benchmarks)
        }
    )


def stated_benchmarks(conn: Connection, run_id: int) -> dict[str, Document]:
    """By name, the values that a run read of each benchmark, and the `role` that it gave it."""
    read, judged = core.run_benchmarks, assessments.residuals
    values = (c for c in read.c if c.name not in ("run_id", "ellipsoidal_run", "normal_run"))
    same = (read.c.run_id == judged.c.run_id) & (read.c.name == judged.c.name)
    query = sa.select(*values, judged.c.role).outerjoin_from(read, judged, same)
    rows = query.where(read.c.run_id == run_id).subquery()
    return dict(execute(conn, sa.select(rows.c.name, sa.func.to_jsonb(rows.table_valued()))))


def residual_rows(conn: Connection, label: str) -> list[Row]:
    """A release's rows of `geoid.residuals`, by name."""
    view = views.residuals
    return dicts(conn, view.select().where(view.c.release == label).order_by(view.c.name))
