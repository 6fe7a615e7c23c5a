"""The rows of network files: storing them, replacing corrected ones, and reading what holds."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geoiddb.columns import Columns, aligned
from geoiddb.geodesy.arrays import Floats, Integers, Texts
from geoiddb.store.bulk import copy_columns, pack, read_columns, unpack
from geoiddb.store.campaigns import Counts, Source
from geoiddb.store.session import Connection, dicts, scalar
from geoiddb.wording import counted

log = logging.getLogger("geoiddb")

#: For each kind: what a row is about, and the values that it gives, as SQL.
_SECTION = 'least("from", "to"), greatest("from", "to")'
_OBSERVATIONS = {
    "sections": (f"{_SECTION}, date", '"from", "to", coalesce(height_difference, forward), back'),
    "baselines": (f"{_SECTION}, date", '"from", "to", dx, dy, dz'),
    "differences": (_SECTION, '"from", "to", ellipsoidal_difference'),
}
#: Of these kinds, the newest row about a thing is the one that holds.
_STATEMENTS = {
    "marks": ("name, x IS NULL", "name, role, normal_height, x, y, z, sigma, lon, lat, gravity"),
    "solutions": ("name, epoch", "name, epoch, x, y, z, cxx, frame"),
    "prior_covariances": ("least(name_1, name_2), greatest(name_1, name_2)", "covariance"),
    "deflections": ("name", "name, lon, lat, xi, eta, sigma"),
    "tide_series": ("name, time", "name, time, level"),
}
KINDS = (*_OBSERVATIONS, *_STATEMENTS)
#: More names than this are matched here rather than sent to the server.
_MOST_NAMES_SENT = 20_000


def append(conn: Connection, source: Source, kind: str, columns: Mapping[str, Any]) -> Counts:
    """Store a file's rows of one kind, and retire the earlier files that it corrects."""
    earlier = files(conn, [source.campaign_id], [kind])
    place = hashlib.sha256(bytes(Path(source.name).resolve())).hexdigest()
    stated = source.reference
    conn.execute(
        "INSERT INTO geoid_survey.network_files"
        " (file_id, kind, path_digest, frame, vertical_datum, tide_system)"
        " VALUES (%s, %s, %s, %s, %s, %s)",
        [source.file_id, kind, place, stated.frame, stated.vertical_datum, stated.tide_system],
    )
    count = copy_columns(conn, f"geoid_survey.{kind}", {**columns, "file_id": source.file_id})
    if not earlier:
        return Counts(added=count)
    old = _digests(conn, kind, [file["file_id"] for file in earlier])
    new = _digests(conn, kind, [source.file_id])
    replaced = [file for file in earlier if _corrects(kind, new, old, file, place)]
    for file in replaced:
        _replace(conn, source, kind, file, old, new)
    gone = np.isin(old["file_id"], [file["file_id"] for file in replaced]) | (kind in _STATEMENTS)
    if repeated := np.isin(new["about"], old["about"][~gone]).sum():
        log.warning(
            "%s: the campaign already had %s of these %s, and all are kept as repeated "
            "observations. To correct a file instead, edit it where it is and load it again",
            *(source.name, f"{repeated:,}", kind),
        )
    known = np.isin(new["about"], old["about"][gone])
    same = known & np.isin(new["says"], old["says"][gone])
    return Counts(int((~known).sum()), int((known & ~same).sum()), int(same.sum()))


def _digests(conn: Connection, kind: str, file_ids: list[int]) -> Columns:
    about, says = (_OBSERVATIONS | _STATEMENTS)[kind]
    return read_columns(
        conn,
        f"SELECT file_id, hash_record_extended(ROW({about}), 0) AS about,"
        f" hash_record_extended(ROW({about}, {says}), 0) AS says"
        f" FROM geoid_survey.{kind} WHERE file_id = ANY(%s)",
        file_ids,
    )


def _corrects(kind: str, new: Columns, old: Columns, file: dict[str, Any], place: str) -> bool:
    """The rule of docs/networks.md: the same path and half its subjects, or half its values."""
    own = old["file_id"] == file["file_id"]
    if file["path_digest"] == place and np.isin(old["about"][own], new["about"]).mean() >= 0.5:
        return True
    return kind in _OBSERVATIONS and bool(np.isin(old["says"][own], new["says"]).mean() >= 0.5)


def _replace(
    conn: Connection, source: Source, kind: str, file: dict[str, Any], old: Columns, new: Columns
) -> None:
    conn.execute(
        "INSERT INTO geoid_survey.replacements (file_id, kind, replaced_by) VALUES (%s, %s, %s)",
        [file["file_id"], kind, source.file_id],
    )
    dropped = int((~np.isin(old["about"][old["file_id"] == file["file_id"]], new["about"])).sum())
    log.log(
        logging.WARNING if dropped else logging.INFO,
        "%s replaces the %s loaded before from %s%s",
        *(source.name, kind.replace("_", " "), file["file"]),
        f", and leaves out {counted(dropped, 'row')} of them" if dropped else "",
    )


def files(
    conn: Connection, campaign_ids: Sequence[int], kinds: Sequence[str]
) -> list[dict[str, Any]]:
    """The files whose rows of these kinds hold now, oldest first."""
    return dicts(
        conn,
        "SELECT * FROM geoid_survey.current_files"
        " WHERE campaign_id = ANY(%s) AND kind = ANY(%s) ORDER BY file_id, kind",
        list(campaign_ids),
        list(kinds),
    )


def read(conn: Connection, campaign_ids: Sequence[int], kind: str) -> Columns:
    """The rows that hold now, oldest file first, with the `campaign_id` of each."""
    found = files(conn, campaign_ids, [kind])
    file_ids = [file["file_id"] for file in found]
    rows = read_columns(
        conn, f"SELECT * FROM geoid_survey.{kind} WHERE file_id = ANY(%s)", file_ids
    )
    order = np.lexsort((rows["source_row"], rows["file_id"]))
    rows = {name: values[order] for name, values in rows.items()}
    campaign_of_file = np.array([file["campaign_id"] for file in found], dtype=int)
    return rows | {"campaign_id": campaign_of_file[np.searchsorted(file_ids, rows["file_id"])]}


def whereabouts(conn: Connection, rows: Columns, number: int) -> str:
    """`sections.csv, row 12`, for a message about a stored row."""
    query = "SELECT name FROM geoid_survey.source_files WHERE id = %s"
    return (
        f"{scalar(conn, query, int(rows['file_id'][number]))}, row {rows['source_row'][number]:.0f}"
    )


def benchmark_values(
    conn: Connection,
    campaign_ids: Sequence[int],
    names: Texts,
    columns: str,
    as_input: bool = False,
) -> Columns:
    """For each name, `columns` of the newest benchmark record that states the first of them.

    `own` is 1 for the records of these campaigns, which come before all others. But `as_input`
    to their adjustment, their own accepted results come last, lest it count its data twice.
    """
    wanted = names.tolist() if len(names) <= _MOST_NAMES_SENT else None
    stated = read_columns(
        conn,
        f"SELECT DISTINCT ON (name) name, {columns}, CASE WHEN campaign_id = ANY(%s) THEN CASE WHEN"
        " %s AND run_id IN (SELECT r.id FROM geoid_model.runs r WHERE r.kind = 'accept')"
        " THEN -1 ELSE 1 END ELSE 0 END AS own"
        f" FROM geoid_survey.records_at('infinity') WHERE {columns.split(',')[0]} IS NOT NULL"
        " AND (%s OR name = ANY(%s)) ORDER BY name, own DESC, id DESC",
        *(list(campaign_ids), as_input, wanted is None, wanted or []),
    )
    return aligned(stated, names)


def benchmark_names(conn: Connection, campaign_ids: Sequence[int]) -> Texts:
    query = "SELECT DISTINCT name FROM geoid_survey.benchmark_records WHERE campaign_id = ANY(%s)"
    return read_columns(conn, f"{query} ORDER BY name", list(campaign_ids))["name"]


def append_covariance(conn: Connection, file_id: int, names: Texts, matrix: Floats) -> None:
    conn.execute(
        "INSERT INTO geoid_survey.solution_covariances (file_id, arrays) VALUES (%s, %b)",
        [file_id, pack(names=names.astype(str), matrix=matrix)],
    )


def solution_covariance(conn: Connection, file_id: int, names: Texts) -> Floats | None:
    """The covariance of x, y, z of these stations of a file, if the file gave a full one."""
    query = "SELECT arrays FROM geoid_survey.solution_covariances WHERE file_id = %s"
    stored = unpack(conn, query, file_id)
    if stored is None:
        return None
    row_of = {name: row for row, name in enumerate(stored["names"].tolist())}
    rows: Integers = np.array([3 * row_of[name] + axis for name in names for axis in range(3)])
    return stored["matrix"][np.ix_(rows, rows)]
