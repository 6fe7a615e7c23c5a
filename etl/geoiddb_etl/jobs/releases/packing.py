"""Carry a release, whole, to another database."""

from dataclasses import asdict, replace
from pathlib import Path

from geoiddb.documents import Document, plain
from geoiddb.errors import BadInput, Conflict, ServerError
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import note, warn
from geoiddb.store import carried, releases, runs, territories, tiles, transformations
from geoiddb.store.drafts import Draft, Drafted
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, lock
from geoiddb_etl.formats.bundle import Bundle, read_bundle, write_bundle
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.releases import Pack, Unpack
from geoiddb_etl.jobs.request import Result

RUN_KIND = "unpack"


class Packed(Result):
    release: str
    file: Path
    checksum: str


class Unpacked(Drafted, Result, kw_only=True):
    """The draft, or the release that was here already."""


def pack(session: Session, request: Pack) -> Packed:
    from geoiddb_etl.jobs.releases import report

    conn, release = session.conn, releases.resolve(session.conn, request.release)
    if release.state == "withdrawn":
        raise Conflict(
            f"{release.label} was withdrawn ({release.withdrawn_reason}), so it is not passed on"
        )
    grid, territory = tiles.read_grid(conn, release.id), territories.read(conn, release.id)
    if releases.checksum(grid, release.coverage, territory) != release.checksum:
        raise ServerError(f"{release.label} does not match its checksum: run `geoiddb doctor`")
    run = runs.get(conn, release.run_id)
    records = {
        "name": release.name,
        "version": release.version,
        "checksum": release.checksum,
        "reference": asdict(release.reference),
        "origin": run.inputs["origin"] if run.kind == RUN_KIND else _origin(conn, release, run),
        "settings": run.settings,
        "results": run.results,
        "rows": carried.rows_of(conn, release),
    }
    html = report.render(conn, release)
    write_bundle(request.file, Bundle(grid, release.coverage, plain(records), html, territory))
    return Packed(release.label, request.file, release.checksum)


def _origin(conn: Connection, release: ReleaseInfo, run: runs.Run) -> Document:
    base = releases.by_id(conn, release.base_id) if release.base_id else None
    return {
        "release": release.label,
        "published_at": release.published_at,
        "base": base and base.label,
        "base_checksum": base and base.checksum,
        **{key: getattr(run, key) for key in ("kind", "recorded_at", "actor", "software_version")},
        "inputs": {key: value for key, value in run.inputs.items() if key != "path"},
    }


def unpack(session: Session, request: Unpack) -> Unpacked:
    """Store a packed release as a draft of the same version, for a publisher here to publish."""
    conn, path, bundle = session.conn, request.file, read_bundle(request.file)
    records = bundle.records
    if releases.checksum(bundle.grid, bundle.coverage, bundle.territory) != records.get("checksum"):
        raise BadInput(f"{path}: the grid does not match the checksum of its release")
    name, version = releases.check_name(request.name or records["name"]), records["version"]
    reference, origin = Reference(**records["reference"]), records["origin"]

    lock(conn, "releases")
    known = {release.label: release for release in releases.every(conn)}
    if taken := known.get(f"{name}@{version}"):
        same_frame = taken.reference in (reference, replace(reference, frame=taken.label))
        if taken.checksum != records["checksum"] or not same_frame:
            raise Conflict(
                f"{path}: this database has another {taken.label}; give the new one a `name=`"
            )
        return Unpacked(release=taken.label, state=taken.state, created=False)
    for row in records["rows"]["transformations"]:
        reference = replace(reference, frame=_frame_here(conn, row, name, version))
    base = known.get(origin["base"])
    base = base if base and base.checksum == origin["base_checksum"] else None
    inputs = {"file": path.name, "path": path.resolve(), "sha256": file_digest(path)}

    def finish(release: ReleaseInfo) -> None:
        carried.add_rows(conn, release, records["rows"])
        carried.add_report(conn, release.run_id, bundle.report)
        runs.finish(conn, release.run_id, {**records["results"], "release": release.label})

    draft = Draft(name, bundle.grid, reference, bundle.coverage, base, version, bundle.territory)
    stored = draft.store(conn, RUN_KIND, inputs | {"origin": origin}, records["settings"], finish)
    return Unpacked(**vars(stored))


def _frame_here(conn: Connection, row: Document, name: str, version: int) -> str | None:
    """What to call the frame of a transformation that comes with a release.

    Two databases may each have oriented a `national@1`, and one must not serve for the other.
    """
    last = transformations.newest(conn, name)
    if last and not last.has_release:
        raise Conflict(
            f"this database has another transformation {last.label}; give the release a `name=`"
        )
    brought, label = transformations.from_row(row).transformation, f"{name}@{version}"
    sentence = "take GNSS positions to its frame with the transformation {transformation}"
    note("transformation-carried", sentence, transformation=label)
    if rivals := transformations.rivals(conn, brought):
        sentence = "its frame, {frame}, is defined otherwise here, by {rivals}. "
        sentence += "So here it is called {name}"
        warn("frame-renamed", sentence, frame=brought.target.name, rivals=rivals, name=label)
        return label
    return brought.target.name
