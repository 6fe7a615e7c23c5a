"""Load survey files into a campaign."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from geoiddb.geodesy.reference import Reference
from geoiddb.store import benchmarks, campaigns, outdated, runs
from geoiddb.store.campaigns import Counts, Source
from geoiddb.store.session import Connection, lock
from geoiddb.wording import counted, listed
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.records import ReadOptions, Records
from geoiddb_etl.formats.survey import read_survey
from geoiddb_etl.jobs.survey.preview import warn_of_misfits

log = logging.getLogger("geoiddb")

#: No change of frame moves a mark this far, so beyond it two marks probably share a name.
_SAME_MARK_KM = 1.0


@dataclass(frozen=True)
class LoadedFile:
    file: str
    #: True if the campaign already had this very file, which was then left alone.
    already_loaded: bool
    #: What became of the rows, by their kind.
    records: dict[str, Counts] = field(default_factory=dict)
    #: The number of records of each kind that we do not use.
    skipped: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Loaded:
    campaign: str
    files: list[LoadedFile]


def load(
    conn: Connection,
    paths: Sequence[Path],
    campaign: str,
    reading: ReadOptions | None = None,
    reference: Reference | None = None,
    *,
    again: bool = False,
) -> Loaded:
    """Load files in order. One that the campaign already has is left alone, unless `again`."""
    reading, reference = reading or ReadOptions(), reference or Reference()
    lock(conn, "survey")
    with outdated.watched(conn):
        files = [_load_file(conn, path, campaign, reading, reference, again) for path in paths]
    return Loaded(campaign, files)


def _load_file(
    conn: Connection,
    path: Path,
    campaign: str,
    reading: ReadOptions,
    reference: Reference,
    again: bool,
) -> LoadedFile:
    options = {key: value for key, value in (asdict(reading) | asdict(reference)).items() if value}
    digest = file_digest(path)
    campaign_id = campaigns.find(conn, campaign)
    if campaign_id and not again and campaigns.has_file(conn, campaign_id, digest, options):
        if campaigns.has_later_version(conn, campaign_id, path.name, digest):
            log.warning(
                "%s was loaded before, but another version of it was loaded since, and that one "
                "holds. To go back to this one, give --again",
                path,
            )
        return LoadedFile(str(path), already_loaded=True)
    survey = read_survey(path, reading)
    inputs = {"campaign": campaign, "file": path.name, "sha256": digest}
    run_id = runs.start(conn, "load", inputs=inputs, settings=options)
    campaign_id = campaign_id or campaigns.create(conn, campaign, run_id)
    file_id = campaigns.add_file(
        conn, campaign_id, run_id, path.name, digest, survey.format, options
    )
    source = Source(run_id, campaign_id, file_id, str(path), str(path.resolve()), reference)
    counts = {r.kind: _loader(r.kind)(conn, source, r) for r in survey.records}
    runs.finish(conn, run_id, {"records": counts, "skipped": survey.skipped})
    return LoadedFile(str(path), False, counts, dict(survey.skipped))


def _loader(kind: str) -> Callable[[Connection, Source, Records], Counts]:
    if kind == "benchmarks":
        return _load_benchmarks
    from geoiddb_etl.jobs.survey.network_loaders import LOADERS

    return LOADERS[kind]


def _load_benchmarks(conn: Connection, source: Source, records: Records) -> Counts:
    warn_of_misfits(source.name, records)
    columns: dict[str, Any] = {**records.columns, "source_row": records.rows}
    for name in ("frame", "vertical_datum", "tide_system"):
        stated = getattr(source.reference, name)
        given = columns.get(name)
        columns[name] = stated if given is None else np.where(given.astype(bool), given, stated)
    columns["ellipsoidal_tide_system"] = columns["normal_tide_system"] = columns.pop("tide_system")
    columns["observed_on"] = columns.pop("date", None)
    counts = benchmarks.append(
        conn, source.run_id, columns, campaign_id=source.campaign_id, source_file_id=source.file_id
    )
    if far := benchmarks.displaced(conn, source.run_id, _SAME_MARK_KM):
        log.warning(
            "%s puts %s over %g km from where the database had them (%s). A name stands for one "
            "mark in all campaigns: if these are other marks, retract the campaign and rename them",
            *(source.name, counted(len(far), "benchmark"), _SAME_MARK_KM, listed(far)),
        )
    return counts
