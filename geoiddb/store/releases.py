"""Finding, opening and creating releases."""

import hashlib
import json
import re
import struct
import unicodedata
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import sqlalchemy as sa

from geoiddb import notices
from geoiddb.ceilings import check_length
from geoiddb.errors import BadInput, Conflict, NotFound, ServerError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.rows import Row
from geoiddb.store import territories, tiles
from geoiddb.store.session import Connection, dicts, execute, insert, lock, scalar
from geoiddb.store.tables import core, views
from geoiddb.wording import listed

if TYPE_CHECKING:
    from geoiddb.geodesy.territory import Territory

_NAME = re.compile(r"\w([\w .+-]*\w)?")
_stored, _shown = core.releases.c, views.releases.c


@dataclass(frozen=True, eq=False)
class ReleaseInfo:
    """A release's row, without its grid."""

    id: int
    name: str
    version: int
    state: str
    run_id: int
    base_id: int | None
    reference: Reference
    #: The box of the whole grid.
    bounds: Bounds
    lon_step: float
    lat_step: float
    has_sigma: bool
    coverage: Floats | None
    checksum: str
    withdrawn_reason: str | None
    published_at: datetime | None
    #: Whether `coverage` is cut further, to what `territories.read` gives.
    has_territory: bool = False

    @property
    def label(self) -> str:
        return f"{self.name}@{self.version}"


def _info(row: Row) -> ReleaseInfo:
    east = row["west"] + (360 if row["wraps"] else (row["column_count"] - 1) * row["lon_step"])
    north = row["south"] + (row["row_count"] - 1) * row["lat_step"]
    ring = row["coverage"] and json.loads(row["coverage"].replace("(", "[").replace(")", "]"))
    built = {
        "reference": Reference(**{name: row[name] for name in Reference.__annotations__}),
        "bounds": Bounds(row["west"], row["south"], east, north),
        "coverage": np.array(ring, float) if ring else None,
    }
    return ReleaseInfo(**{name: {**row, **built}[name] for name in ReleaseInfo.__annotations__})


def _select(conn: Connection, *conditions: sa.ColumnElement[bool]) -> list[ReleaseInfo]:
    light = (column for column in _stored if column is not _stored.territory)
    query = sa.select(*light, _stored.territory.is_not(None).label("has_territory"))
    query = query.where(*conditions).order_by(_stored.name, _stored.version.desc())
    return [_info(row) for row in dicts(conn, query)]


def every(conn: Connection) -> list[ReleaseInfo]:
    return _select(conn)


def by_id(conn: Connection, release_id: int) -> ReleaseInfo:
    for info in _select(conn, _stored.id == release_id):
        return info
    raise NotFound(f"there is no release with id {release_id}")


def catalogue(conn: Connection) -> list[Row]:
    """The rows of `geoid.releases` without their geometry, and with the error of each fit."""
    names = """release name version state is_default kind frame vertical_datum tide_system base
        run_id created_at published_at withdrawn_at withdrawn_reason has_sigma checksum"""
    run = views.runs.c
    query = sa.select(*(_shown[n] for n in names.split()), run.results["loo_rms"].label("loo_rms"))
    return dicts(conn, query.where(run.id == _shown.run_id).order_by(_shown.name, _shown.version))


def default(conn: Connection) -> str | None:
    return scalar(conn, sa.select(_shown.release).where(_shown.is_default))


def newest_label(conn: Connection, name: str) -> str | None:
    """The last version of a name that is not withdrawn."""
    found = _select(conn, _stored.name == _tidy(name), _stored.state != "withdrawn")
    return found[0].label if found else None


def versions(conn: Connection, text: str) -> list[ReleaseInfo]:
    """What `name` or `name@version` could mean, in any state, newest first; never empty."""
    label = _stored.name.concat("@").concat(_stored.version)
    found = _select(conn, sa.literal(_tidy(text)).in_([_stored.name, label]))
    if not found:
        raise NotFound(f"there is no release {text!r}; {_what_there_is(conn)}")
    return found


def resolve(conn: Connection, text: str) -> ReleaseInfo:
    """The release that a job should read. A pinned one may be in any state.

    A bare name is its newest published version or, if it has none, its newest draft.
    """
    found = versions(conn, text)
    for state in ("published", "draft"):
        for info in found:
            if info.state == state:
                if info is not found[0] and found[0].state == "draft":
                    facts = {"name": text, "release": info.label, "draft": found[0].label}
                    sentence = "{name} means {release}, not the draft {draft}"
                    notices.note("draft-passed-over", sentence, **facts)
                return info
    if "@" not in text:
        raise _withdrawn(found[0], f"name it as {found[0].label} to read it all the same")
    return found[0]


def resolve_published(
    conn: Connection, text: str | None, *, allow_withdrawn: bool = False
) -> ReleaseInfo:
    """The release that heights are converted with, by the rules of the SQL functions."""
    text = text or scalar(conn, "SELECT current_setting('geoid.release', true)")
    if not text:
        chosen = scalar(conn, views.default_release.select())
        if chosen is None:
            raise NotFound(f"there is no default release; {_what_there_is(conn)}")
        return by_id(conn, chosen)
    info = resolve(conn, text)
    if info.state == "draft":
        raise Conflict(f"release {info.label} is a draft: run `geoiddb publish {info.label}`")
    audit = "SELECT nullif(current_setting('geoid.allow_withdrawn', true), '')::boolean"
    if info.state == "withdrawn" and not (allow_withdrawn or scalar(conn, audit)):
        raise _withdrawn(info, "for an audit, opt in with `allow_withdrawn=True`")
    return info


def _withdrawn(info: ReleaseInfo, advice: str) -> Conflict:
    return Conflict(f"release {info.label} was withdrawn: {info.withdrawn_reason}; {advice}")


def _what_there_is(conn: Connection) -> str:
    known = [f"{info.label} ({info.state})" for info in every(conn)]
    return f"there are: {listed(known, 30)}" if known else "none has been imported or fitted yet"


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def open_release(conn: Connection, info: ReleaseInfo, bounds: Bounds | None = None) -> Release:
    """The release in memory: all of it, or the block of nodes that covers `bounds`."""
    return with_grid(conn, info, tiles.read_grid(conn, info.id, bounds))


def with_grid(conn: Connection, info: ReleaseInfo, grid: Grid) -> Release:
    """The release in memory, on nodes that the caller reads."""
    territory = territories.read(conn, info.id) if info.has_territory else None
    return Release(info.label, grid, info.coverage, info.reference, territory)


def checksum(grid: Grid, coverage: Floats | None, territory: "Territory | None" = None) -> str:
    """SHA-256 of all that decides a height, in little-endian bytes: the placing of the nodes,
    the coverage, the territory's WKB, then anomalies and sigmas as float32 from the south, with
    one spelling of NaN."""
    place = (grid.west, grid.south, grid.lon_step, grid.lat_step, grid.rows, grid.columns)
    digest = hashlib.sha256(struct.pack("<4d2q", *place))
    if coverage is not None:
        digest.update(np.asarray(coverage, "<f8").tobytes())
    if territory is not None:
        digest.update(territory.wkb)
    for nodes in (grid.values, grid.sigma):
        if nodes is None:
            continue
        for start in range(0, grid.rows, 64):
            band = nodes[start : start + 64].astype("<f4", order="C")
            band[~np.isfinite(band)] = np.nan
            digest.update(band.data)
    return digest.hexdigest()


def check_name(name: str) -> str:
    """The name as it is stored. Long jobs call this first, so as not to fail at the end."""
    if not _NAME.fullmatch(check_length(_tidy(name), "release")):
        raise BadInput(
            f"{name!r} cannot name a release: use letters, digits, and . _ + - between them. "
            "The version is given by the database"
        )
    return _tidy(name)


def create_draft(
    conn: Connection,
    name: str,
    grid: Grid,
    *,
    run_id: int,
    reference: Reference,
    coverage: Floats | None = None,
    base: ReleaseInfo | None = None,
    version: int | None = None,
    territory: "Territory | None" = None,
) -> ReleaseInfo:
    """Store a grid as the next version of `name`, or as `version` if that is free.

    If the newest version has the same content and was not withdrawn, nothing is stored and that
    one is returned. Its `run_id` is then not the caller's, who should roll the new run back.
    """
    name, digest = check_name(name), checksum(grid, coverage, territory)
    base_id = base.id if base else None
    lock(conn, "releases")
    newest = next(iter(_select(conn, _stored.name == name)), None)
    if version is None:
        content = newest and (newest.checksum, newest.reference, newest.base_id)
        if newest and newest.state != "withdrawn" and content == (digest, reference, base_id):
            return newest
        version = newest.version + 1 if newest else 1
    row = {
        "run_id": run_id,
        "base_id": base_id,
        "name": name,
        "version": version,
        "row_count": grid.rows,
        "column_count": grid.columns,
        **{key: float(getattr(grid, key)) for key in ("west", "south", "lon_step", "lat_step")},
        "wraps": bool(grid.wraps),
        "has_sigma": grid.sigma is not None,
        "coverage": None if coverage is None else ",".join(map(repr, coverage.ravel().tolist())),
        "territory": territory and territory.wkb,
        "checksum": digest,
        **asdict(reference),
    }
    release_id = insert(conn, core.releases, **row)
    tiles.write_grid(conn, release_id, grid, coverage, territory)
    if territory is not None:
        territories.write_pieces(conn, release_id, territory, grid.west)
    return by_id(conn, release_id)


def publish(conn: Connection, release_id: int) -> None:
    execute(conn, sa.select(sa.func.geoid_model.publish_release(release_id)))
    _check_served(conn)


def withdraw(conn: Connection, release_id: int, reason: str) -> None:
    execute(conn, sa.select(sa.func.geoid_model.withdraw_release(release_id, reason)))
    _check_served(conn)


def choose_default(conn: Connection, run_id: int, text: str | None) -> None:
    """None returns to the last release published."""
    insert(conn, core.default_choices, run_id=run_id, release=text)
    _check_served(conn)


def _check_served(conn: Connection) -> None:
    """With a trigger or function damaged, SQL would go on converting as before."""
    lagging = """
        SELECT true FROM geoid_model.served s FULL JOIN geoid_model.to_serve t USING (name)
        WHERE (s.label, s.withdrawn_reason) IS DISTINCT FROM (t.label, t.withdrawn_reason)"""
    if scalar(conn, lagging):
        raise ServerError(
            "this database is damaged, and SQL would go on converting as before, so nothing was "
            "changed. Run `geoiddb init`, then this again"
        )
