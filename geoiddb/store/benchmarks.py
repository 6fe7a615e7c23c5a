"""Stating things about benchmarks, and reading back what holds now or held for a run."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from geoiddb.geodesy.arrays import Floats, Integers, Texts
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.store import outdated
from geoiddb.store.bulk import copy_columns
from geoiddb.store.campaigns import Counts
from geoiddb.store.session import Connection, dicts, lock, scalar
from geoiddb.wording import listed

log = logging.getLogger("geoiddb")

_RECORDS = "geoid_survey.benchmark_records"
_POSITION = ("lon", "lat")
_ELLIPSOIDAL = (
    "ellipsoidal_height",
    "sigma_ellipsoidal",
    "frame",
    "epoch",
    "ellipsoidal_tide_system",
)
_NORMAL = ("normal_height", "sigma_normal", "vertical_datum", "normal_tide_system")
_SINGLE = "base_anomaly sigma_base status class is_cors is_gravity is_tide_gauge observed_on"
#: A record states a group as a whole, when the first column of the group is not NULL.
_GROUPS = (_POSITION, _ELLIPSOIDAL, _NORMAL, *((name,) for name in _SINGLE.split()))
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
    has_records = f"SELECT EXISTS (SELECT FROM {_RECORDS} WHERE campaign_id = %s)"
    if source_file_id is None or not scalar(conn, has_records, campaign_id):
        return Counts(added=copy_columns(conn, _RECORDS, rows))
    return _append_changes(conn, rows)


def _append_changes(conn: Connection, rows: Mapping[str, Any]) -> Counts:
    conn.execute(f"CREATE TEMP TABLE incoming AS TABLE {_RECORDS} WITH NO DATA")
    total = copy_columns(conn, "pg_temp.incoming", rows)
    earlier = f"FROM {_RECORDS} r WHERE r.name = i.name AND r.campaign_id = i.campaign_id"
    differs = [
        f"i.{group[0]} IS NOT NULL AND NOT EXISTS ("
        f" SELECT FROM (SELECT * {earlier} AND r.{group[0]} IS NOT NULL ORDER BY id DESC LIMIT 1) c"
        f" WHERE {' AND '.join(f'c.{name} IS NOT DISTINCT FROM i.{name}' for name in group)})"
        for group in _GROUPS
    ]
    names = ", ".join(rows)
    # The outer query sees the table as it was before the insert.
    [(stored, superseded)] = conn.execute(
        f"WITH stored AS (INSERT INTO {_RECORDS} ({names}) SELECT {names} FROM pg_temp.incoming i"
        f" WHERE NOT EXISTS (SELECT {earlier}) OR {' OR '.join(differs)} RETURNING *)"
        f" SELECT count(*), count(*) FILTER (WHERE EXISTS (SELECT {earlier})) FROM stored i"
    ).fetchall()
    conn.execute("DROP TABLE pg_temp.incoming")
    return Counts(stored - superseded, superseded, total - stored)


def displaced(conn: Connection, run_id: int, kilometres: float) -> list[str]:
    """The benchmarks that a run puts far from where an earlier record has them."""
    if not scalar(conn, f"SELECT EXISTS (SELECT FROM {_RECORDS} WHERE run_id < %s)", run_id):
        return []
    found = conn.execute(
        f"SELECT n.name FROM {_RECORDS} n, LATERAL ("
        " SELECT lon, lat FROM geoid_survey.records_at('infinity') o"
        " WHERE o.name = n.name AND o.run_id < n.run_id AND o.lon IS NOT NULL"
        " ORDER BY id DESC LIMIT 1) o"
        " WHERE n.run_id = %s AND geoid_survey.distance(n.lon, n.lat, o.lon, o.lat) > %s"
        " ORDER BY n.name",
        [run_id, kilometres * 1000],
    )
    return [name for (name,) in found]


def select(conn: Connection, campaign_ids: Sequence[int]) -> Benchmarks:
    """The benchmarks of these campaigns that have a position and both heights.

    Each value is the newest that these campaigns or an accepted adjustment state. What they do
    not state is taken from the newest other campaign. The status is the newest from anywhere.
    """
    marks: dict[str, dict[str, Any]] = {}
    borrowed, overtaken = set(), set()
    for record in dicts(
        conn,
        "SELECT *, campaign_id = ANY(%s) OR source_file_id IS NULL AS own"
        " FROM geoid_survey.records_at('infinity')"
        f" WHERE name IN (SELECT name FROM {_RECORDS} WHERE campaign_id = ANY(%s))"
        ' ORDER BY name COLLATE "C", own DESC, id DESC',
        list(campaign_ids),
        list(campaign_ids),
    ):
        name = record["name"]
        mark = marks.setdefault(name, {"name": name, "status": "ok", "status_id": 0})
        if record["status"] and record["id"] > mark["status_id"]:
            mark.update(status=record["status"], status_id=record["id"])
        for group in (_POSITION, _ELLIPSOIDAL, _NORMAL, ("base_anomaly",), ("sigma_base",)):
            lead = group[0]
            if record[lead] is None or not (record["own"] or len(group) > 1):
                continue
            if lead not in mark:
                mark.update({column: record[column] for column in group}, **{f"{lead}_of": record})
                if not record["own"]:
                    borrowed.add(name)
            elif record["id"] > mark[f"{lead}_of"]["id"] and record[lead] != mark[lead]:
                overtaken.add(name)
    needed = {"lon", "ellipsoidal_height", "normal_height"}
    whole = {name: mark for name, mark in marks.items() if needed <= mark.keys()}
    for mark in whole.values():
        mark["ellipsoidal_run"] = mark["ellipsoidal_height_of"]["run_id"]
        mark["normal_run"] = mark["normal_height_of"]["run_id"]
    for names, message in (
        (marks.keys() - whole.keys(), "left out, for want of a position or of one height: %s"),
        (borrowed & whole.keys(), "a position or height was taken from another campaign for: %s"),
        (overtaken & whole.keys(), "a later campaign has other values, not used here, for: %s"),
    ):
        if names:
            log.warning(message, listed(sorted(names)))
    found = _as_benchmarks(whole.values())
    warn_if_outdated(conn, found)
    return found


def warn_if_outdated(conn: Connection, benchmarks: Benchmarks) -> None:
    """Say so if heights came from an adjustment whose data have changed since."""
    stated_by = np.union1d(benchmarks.ellipsoidal_run, benchmarks.normal_run).tolist()
    for warning in outdated.acceptances(conn, stated_by).values():
        log.warning(warning)


def record_inputs(conn: Connection, run_id: int, benchmarks: Benchmarks) -> None:
    """Keep the benchmarks as a run read them."""
    columns = {name: getattr(benchmarks, name) for name in _FIELDS}
    copy_columns(conn, "geoid_model.run_benchmarks", {**columns, "run_id": run_id})


def recorded_inputs(conn: Connection, run_id: int) -> Benchmarks:
    query = "SELECT * FROM geoid_model.run_benchmarks WHERE run_id = %s ORDER BY name"
    return _as_benchmarks(dicts(conn, query, run_id))


def _as_benchmarks(marks: Iterable[Mapping[str, Any]]) -> Benchmarks:
    marks = list(marks)
    dtypes: dict[object, type] = {Floats: float, Integers: int, Texts: object}
    return Benchmarks(
        **{
            field.name: np.array([mark.get(field.name) for mark in marks], dtypes[field.type])
            for field in fields(Benchmarks)
        }
    )
