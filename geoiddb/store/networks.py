"""The rows of network files: storing them, replacing corrected ones, and reading what holds."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from geoiddb import notices
from geoiddb.columns import Columns, aligned
from geoiddb.geodesy.arrays import Floats, Integers, Texts
from geoiddb.rows import Row
from geoiddb.store.bulk import copy_columns, pack, read_columns, unpack
from geoiddb.store.campaigns import Counts, Source
from geoiddb.store.session import Connection, among, dicts, insert, scalar
from geoiddb.store.tables import core, observations, views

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
    place = hashlib.sha256(os.fsencode(source.place)).hexdigest() if source.place else ""
    stated = {k: getattr(source.reference, k) for k in ("frame", "vertical_datum", "tide_system")}
    origin = {"file_id": source.file_id}
    insert(conn, observations.network_files, **origin, kind=kind, path_digest=place, **stated)
    count = copy_columns(conn, getattr(observations, kind), {**columns, **origin})
    if not earlier:
        return Counts(added=count)
    old = _digests(conn, kind, [file["file_id"] for file in earlier])
    new = _digests(conn, kind, [source.file_id])
    replaced = [file for file in earlier if _corrects(kind, new, old, file, place)]
    for file in replaced:
        _replace(conn, source, kind, file, old, new)
    gone = np.isin(old["file_id"], [file["file_id"] for file in replaced]) | (kind in _STATEMENTS)
    if repeated := np.isin(new["about"], old["about"][~gone]).sum():
        notices.warn(
            "observations-repeated",
            "{file}: the campaign already had {count:,} of these {kind}, and all are kept as "
            "repeated observations. To correct a file instead, edit it where it is and load it "
            "again",
            file=source.name,
            count=repeated,
            kind=kind,
        )
    known = np.isin(new["about"], old["about"][gone])
    same = known & np.isin(new["says"], old["says"][gone])
    return Counts(int((~known).sum()), int((known & ~same).sum()), int(same.sum()))


def _digests(conn: Connection, kind: str, file_ids: list[int]) -> Columns:
    about, says = (_OBSERVATIONS | _STATEMENTS)[kind]
    digests = (
        sa.func.hash_record_extended(sa.text(f"ROW({values})"), 0).label(name)
        for name, values in (("about", about), ("says", f"{about}, {says}"))
    )
    file_id = getattr(observations, kind).c.file_id
    return read_columns(conn, sa.select(file_id, *digests).where(among(file_id, file_ids)))


def _corrects(kind: str, new: Columns, old: Columns, file: Row, place: str) -> bool:
    """See docs/reference/networks.md: the same path and half its subjects, or half its values."""
    own = old["file_id"] == file["file_id"]
    same_path = place and file["path_digest"] == place
    if same_path and np.isin(old["about"][own], new["about"]).mean() >= 0.5:
        return True
    return kind in _OBSERVATIONS and bool(np.isin(old["says"][own], new["says"]).mean() >= 0.5)


def _replace(
    conn: Connection, source: Source, kind: str, file: Row, old: Columns, new: Columns
) -> None:
    replaced = {"file_id": file["file_id"], "kind": kind}
    insert(conn, observations.replacements, **replaced, replaced_by=source.file_id)
    dropped = int((~np.isin(old["about"][old["file_id"] == file["file_id"]], new["about"])).sum())
    facts = {"file": source.name, "kind": kind, "replaced": file["file"], "dropped": dropped}
    sentence = "{file} replaces the " + kind.replace("_", " ") + " loaded before from {replaced}"
    if dropped:
        notices.warn(
            "rows-dropped", sentence + ", and leaves out {dropped:of row} of them", **facts
        )
    else:
        notices.note("file-replaced", sentence, **facts)


def files(conn: Connection, campaign_ids: Sequence[int], kinds: Sequence[str]) -> list[Row]:
    """The files whose rows of these kinds hold now, oldest first."""
    file = views.current_files.c
    query = sa.select(*file).where(among(file.campaign_id, campaign_ids), among(file.kind, kinds))
    return dicts(conn, query.order_by(file.file_id, file.kind))


def read(conn: Connection, campaign_ids: Sequence[int], kind: str) -> Columns:
    """The rows that hold now, oldest file first, with the `campaign_id` of each."""
    found = files(conn, campaign_ids, [kind])
    file_ids = [file["file_id"] for file in found]
    table = getattr(observations, kind)
    rows = read_columns(conn, table.select().where(among(table.c.file_id, file_ids)))
    order = np.lexsort((rows["source_row"], rows["file_id"]))
    rows = {name: values[order] for name, values in rows.items()}
    campaign_of_file = np.array([file["campaign_id"] for file in found], dtype=int)
    return rows | {"campaign_id": campaign_of_file[np.searchsorted(file_ids, rows["file_id"])]}


def whereabouts(conn: Connection, rows: Columns, number: int) -> str:
    """`sections.csv, row 12`, for a message about a stored row."""
    query = sa.select(core.source_files.c.name).filter_by(id=int(rows["file_id"][number]))
    return f"{scalar(conn, query)}, row {rows['source_row'][number]:.0f}"


def benchmark_values(
    conn: Connection,
    campaign_ids: Sequence[int],
    names: Texts,
    columns: str,
    as_input: bool = False,
) -> Columns:
    """For each name, `columns` of the newest benchmark record that states the first of them.

    `columns` are plain names, separated by commas.
    `own` is 1 for the records of these campaigns, which come before all others. But `as_input`
    to their adjustment, their own accepted results come last, lest it count its data twice.
    """
    record = views.live_records.c
    values = [record[name.strip()] for name in columns.split(",")]
    accepted = record.run_id.in_(sa.select(core.runs.c.id).filter_by(kind="accept"))
    rank = sa.case((accepted, -1), else_=1) if as_input else 1
    own = sa.case((among(record.campaign_id, campaign_ids), rank), else_=0).label("own")
    query = sa.select(record.name, *values, own).where(values[0].is_not(None))
    if len(names) <= _MOST_NAMES_SENT:
        query = query.where(among(record.name, names.tolist()))
    query = query.order_by(record.name, own.desc(), record.id.desc())
    return aligned(read_columns(conn, query.prefix_with("DISTINCT ON (name)")), names)


def benchmark_names(conn: Connection, campaign_ids: Sequence[int]) -> Texts:
    record = core.benchmark_records.c
    query = sa.select(record.name).distinct().where(among(record.campaign_id, campaign_ids))
    return read_columns(conn, query.order_by(record.name))["name"]


def append_covariance(conn: Connection, file_id: int, names: Texts, matrix: Floats) -> None:
    arrays = pack(names=names.astype(str), matrix=matrix)
    insert(conn, observations.solution_covariances, file_id=file_id, arrays=arrays)


def solution_covariance(conn: Connection, file_id: int, names: Texts) -> Floats | None:
    """The covariance of x, y, z of these stations of a file, if the file gave a full one."""
    query = sa.select(observations.solution_covariances.c.arrays).filter_by(file_id=file_id)
    stored = unpack(conn, query)
    if stored is None:
        return None
    row_of = {name: row for row, name in enumerate(stored["names"].tolist())}
    rows: Integers = np.array([3 * row_of[name] + axis for name in names for axis in range(3)])
    return stored["matrix"][np.ix_(rows, rows)]
