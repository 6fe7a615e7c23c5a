"""Load survey files into a campaign."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.notices import warn
from geoiddb.rows import Rows
from geoiddb.store import benchmarks, campaigns, outdated, runs
from geoiddb.store.campaigns import Counts, Source
from geoiddb.store.session import Connection, lock
from geoiddb.wording import legible
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.survey import read_survey
from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.request import Result
from geoiddb_etl.jobs.survey import Load
from geoiddb_etl.jobs.survey.agreement import agreed_systems
from geoiddb_etl.jobs.survey.flag import require_benchmarks
from geoiddb_etl.jobs.survey.preview import Previewed, preview, warn_of_misfits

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


class Loaded(Result):
    campaign: str
    files: Rows[LoadedFile]


def load(session: Session, request: Load) -> Loaded | Previewed:
    """Load files in order. One that the campaign already has is left alone, unless `again`."""
    if request.dry_run:
        return Previewed(Rows(preview(file, request) for file in request.files))
    if (campaign := request.campaign) is None:
        raise BadInput("give `campaign=`, or `dry_run=True` to see how the files would be read")
    conn = session.conn
    lock(conn, "survey")
    with outdated.watched(conn):
        files = Rows(_load_file(conn, path, campaign, request) for path in request.files)
    return Loaded(campaign, files)


def _load_file(conn: Connection, path: TableSource, campaign: str, request: Load) -> LoadedFile:
    reading, reference = request.reading, request.stated.as_reference()
    options = {key: value for key, value in (asdict(reading) | asdict(reference)).items() if value}
    digest, campaign_id = file_digest(path), campaigns.find(conn, campaign)
    name = legible(path.name)
    if campaign_id and not request.again and campaigns.has_file(conn, campaign_id, digest, options):
        if campaigns.has_later_version(conn, campaign_id, name, digest):
            sentence = (
                "{file} was loaded before, but another version of it was loaded since, and that "
                "one holds. To go back to this one, give `again=True`"
            )
            warn("later-version-holds", sentence, file=path)
        return LoadedFile(str(path), already_loaded=True)
    survey = read_survey(path, reading)
    reference = agreed_systems(path, survey, reference)
    inputs = {"campaign": campaign, "file": name, "sha256": digest}
    inputs |= {"position_frame": survey.datum} if survey.datum else {}
    run_id = runs.start(conn, "load", inputs=inputs, settings=options)
    campaign_id = campaign_id or campaigns.create(conn, campaign, run_id)
    file_id = campaigns.add_file(conn, campaign_id, run_id, name, digest, survey.format, options)
    place = str(path.resolve()) if isinstance(path, Path) else ""
    source = Source(run_id, campaign_id, file_id, legible(str(path)), place, reference)
    counts = {r.kind: _loader(r.kind)(conn, source, r) for r in survey.records}
    runs.finish(conn, run_id, {"records": counts, "skipped": survey.skipped})
    return LoadedFile(str(path), False, counts, dict(survey.skipped))


def _loader(kind: str) -> Callable[[Connection, Source, Records], Counts]:
    if kind == "benchmarks":
        return _load_benchmarks
    from geoiddb_etl.jobs.survey.network_loaders import LOADERS

    return LOADERS[kind]


def _dated(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """A record has one date, so two heights with dates of their own make a record each."""
    date, gnss, levelling = (
        columns.pop(f"{each}date", None) for each in ("", "gnss_", "levelling_")
    )
    if gnss is None and levelling is None:
        return [columns | {"observed_on": date}]
    gnss, levelling = (
        date if own is None else np.where(own.astype(bool), own, date) for own in (gnss, levelling)
    )
    if not {"ellipsoidal_height", "normal_height"} <= columns.keys():
        return [columns | {"observed_on": levelling if "normal_height" in columns else gnss}]
    normal = {name: columns.pop(name) for name in benchmarks.NORMAL if name in columns}
    normal |= {name: columns[name] for name in ("name", "source_row")}
    return [columns | {"observed_on": gnss}, normal | {"observed_on": levelling}]


def _load_benchmarks(conn: Connection, source: Source, records: Records) -> Counts:
    warn_of_misfits(source.name, records)
    if {"lon", "ellipsoidal_height", "normal_height"}.isdisjoint(records.columns):
        require_benchmarks(conn, records.columns["name"], f"{source.name}: ")
    columns: dict[str, Any] = {**records.columns, "source_row": records.rows}
    for name in ("frame", "vertical_datum", "tide_system"):
        stated = getattr(source.reference, name)
        given = columns.get(name)
        columns[name] = stated if given is None else np.where(given.astype(bool), given, stated)
    both = columns.pop("tide_system")
    for name in ("ellipsoidal_tide_system", "normal_tide_system"):
        own = columns.get(name)
        columns[name] = both if own is None else np.where(own.astype(bool), own, both)
    origin = {"campaign_id": source.campaign_id, "source_file_id": source.file_id}
    counts, *_ = (
        benchmarks.append(conn, source.run_id, each, **origin) for each in _dated(columns)
    )
    if far := benchmarks.displaced(conn, source.run_id, _SAME_MARK_KM):
        sentence = (
            "{file} puts {count:of benchmark} over {km:g} km from where the database had them "
            "({names}). A name stands for one mark in all campaigns: if these are other marks, "
            "retract the campaign and rename them"
        )
        facts = {"count": len(far), "km": _SAME_MARK_KM, "names": far}
        warn("marks-displaced", sentence, file=source.name, **facts)
    return counts
