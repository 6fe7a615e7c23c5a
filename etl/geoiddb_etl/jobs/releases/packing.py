"""Carry a release, whole, to another database."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from geoiddb.documents import plain
from geoiddb.errors import GeoidError
from geoiddb.geodesy.reference import Reference
from geoiddb.store import carried, releases, runs, tiles, transformations
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, lock, scalar
from geoiddb.wording import listed
from geoiddb_etl.formats.bundle import Bundle, read_bundle, write_bundle
from geoiddb_etl.formats.digest import file_digest

log = logging.getLogger("geoiddb")

RUN_KIND = "unpack"


@dataclass(frozen=True)
class Unpacked:
    release: str
    state: str
    #: False if the database had this very release already.
    created: bool


def pack(conn: Connection, release: ReleaseInfo, path: Path) -> None:
    from geoiddb_etl.jobs.releases import report

    if release.state == "withdrawn":
        raise GeoidError(
            f"{release.label} was withdrawn ({release.withdrawn_reason}), so it is not passed on"
        )
    grid = tiles.read_grid(conn, release.id)
    if releases.checksum(grid, release.coverage) != release.checksum:
        raise GeoidError(f"{release.label} does not match its checksum: run `geoiddb doctor`")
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
    write_bundle(path, Bundle(grid, release.coverage, plain(records), html))


def _origin(conn: Connection, release: ReleaseInfo, run: runs.Run) -> dict[str, Any]:
    base = releases.by_id(conn, release.base_id) if release.base_id else None
    published = "SELECT published_at FROM geoid_model.releases WHERE id = %s"
    return {
        "release": release.label,
        "published_at": scalar(conn, published, release.id),
        "base": base and base.label,
        "base_checksum": base and base.checksum,
        **{key: getattr(run, key) for key in ("kind", "recorded_at", "actor", "software_version")},
        "inputs": {key: value for key, value in run.inputs.items() if key != "path"},
    }


def unpack(conn: Connection, path: Path, name: str | None = None) -> Unpacked:
    """Store a packed release as a draft of the same version, for a publisher here to publish."""
    bundle = read_bundle(path)
    records = bundle.records
    if releases.checksum(bundle.grid, bundle.coverage) != records.get("checksum"):
        raise GeoidError(f"{path}: the grid does not match the checksum of its release")
    name, version = releases.check_name(name or records["name"]), records["version"]
    reference, origin = Reference(**records["reference"]), records["origin"]

    lock(conn, "releases")
    known = {release.label: release for release in releases.every(conn)}
    if taken := known.get(f"{name}@{version}"):
        same_frame = taken.reference in (reference, replace(reference, frame=taken.label))
        if taken.checksum != records["checksum"] or not same_frame:
            raise GeoidError(
                f"{path}: this database has another {taken.label}; give the new one a --name"
            )
        return Unpacked(taken.label, taken.state, created=False)
    for row in records["rows"]["transformations"]:
        reference = replace(reference, frame=_frame_here(conn, row, name, version))
    base = known.get(origin["base"])
    inputs = {"file": path.name, "path": path.resolve(), "sha256": file_digest(path)}
    run_id = runs.start(
        conn, RUN_KIND, inputs={**inputs, "origin": origin}, settings=records["settings"]
    )
    release = releases.create_draft(
        conn,
        name,
        bundle.grid,
        run_id=run_id,
        reference=reference,
        coverage=bundle.coverage,
        base=base if base and base.checksum == origin["base_checksum"] else None,
        version=version,
    )
    carried.add_rows(conn, release, records["rows"])
    carried.add_report(conn, run_id, bundle.report)
    runs.finish(conn, run_id, {**records["results"], "release": release.label})
    return Unpacked(release.label, release.state, created=True)


def _frame_here(conn: Connection, row: dict[str, Any], name: str, version: int) -> str | None:
    """What to call the frame of a transformation that comes with a release.

    Two databases may each have oriented a `national@1`, and one must not serve for the other.
    """
    last = transformations.newest(conn, name)
    if last and not last.has_release:
        raise GeoidError(
            f"this database has another transformation {last.label}; give the release a --name"
        )
    brought, label = transformations.from_row(row).transformation, f"{name}@{version}"
    log.info("take GNSS positions to its frame with the transformation %s", label)
    if rivals := transformations.rivals(conn, brought):
        log.warning(
            "its frame, %s, is defined otherwise here, by %s. So here it is called %s",
            *(brought.target.name, listed(rivals), label),
        )
        return label
    return brought.target.name
