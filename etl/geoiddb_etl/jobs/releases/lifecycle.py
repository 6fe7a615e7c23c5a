"""Publish and withdraw releases, and choose the default."""

import logging
from dataclasses import dataclass
from typing import Any

from geoiddb.errors import GeoidError
from geoiddb.geodesy.change import ChangeStatistics
from geoiddb.geodesy.frames.transformation import alike
from geoiddb.store import benchmarks, outdated, releases, runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, dicts, lock, scalar
from geoiddb.wording import listed
from geoiddb_etl.jobs.releases.diff import diff

log = logging.getLogger("geoiddb")


@dataclass(frozen=True)
class Published:
    release: str
    already_published: bool
    #: The version that the bare name meant until now, and how the anomalies differ from it.
    replaces: str | None
    change: ChangeStatistics | None
    default: str | None


@dataclass(frozen=True)
class Withdrawn:
    release: str
    #: What the bare name means now.
    falls_back_to: str | None
    default: str | None


def catalogue(conn: Connection) -> list[Any]:
    """The rows of `geoid.releases` without their geometry, and with the error of each fit."""
    return dicts(
        conn,
        "SELECT release, name, version, state, is_default, r.kind, frame, vertical_datum,"
        " tide_system, base, run_id, created_at, published_at, withdrawn_at, withdrawn_reason,"
        " has_sigma, checksum, results -> 'loo_rms' AS loo_rms"
        " FROM geoid.releases r JOIN geoid.runs run ON run.id = r.run_id ORDER BY name, version",
    )


def default(conn: Connection) -> str | None:
    return scalar(conn, "SELECT release FROM geoid.releases WHERE is_default")


def describe_default(conn: Connection) -> str:
    label = default(conn)
    if label is None:
        return "there is no default release"
    frame = releases.resolve(conn, label).reference.frame
    expects = f", which expects ellipsoidal heights in {frame}" if frame else ""
    return f"the default release is {label}{expects}"


def _new_default(conn: Connection, former: str | None) -> str | None:
    """The default now, with a warning if queries that name no release need other heights."""
    label = default(conn)
    if former and label:
        old, new = (releases.resolve(conn, each) for each in (former, label))
        if not alike(old.reference.frame or "", new.reference.frame or ""):
            log.warning(
                "the default changes from %s, for ellipsoidal heights in %s, to %s, for %s%s",
                *(former, old.reference.frame or "an unstated frame"),
                *(label, new.reference.frame or "an unstated frame"),
                f"; `geoiddb default {former}` goes back" * (old.state == "published"),
            )
    return label


def _in_force(conn: Connection, name: str) -> ReleaseInfo | None:
    return next((r for r in releases.versions(conn, name) if r.state == "published"), None)


def publish(conn: Connection, text: str, max_rms: float | None = None) -> Published:
    """Publish `name@version`, or the newest version of a bare name."""
    lock(conn, "releases")
    draft = releases.versions(conn, text)[0]
    if draft.state == "withdrawn":
        raise GeoidError(
            f"release {draft.label} was withdrawn ({draft.withdrawn_reason}), and that is for "
            "good: make a new draft"
        )
    if max_rms is not None:
        _gate(conn, draft, max_rms)
    if draft.state == "published":
        return Published(draft.label, True, None, None, default(conn))
    old = _in_force(conn, draft.name)
    if old and old.version > draft.version:
        raise GeoidError(f"{draft.label} is older than {old.label}, which is published already")
    change = diff(conn, old, draft)[0].statistics if old else None
    if old and old.reference.frame != draft.reference.frame:
        log.warning(
            "%s expects ellipsoidal heights in %s, but %s expected them in %s",
            *(draft.label, draft.reference.frame or "an unstated frame"),
            *(old.label, old.reference.frame or "an unstated frame"),
        )
    _warn_of_its_sources(conn, draft)
    run_id = runs.start(
        conn, "publish", inputs={"release": draft.label}, settings={"max_rms": max_rms}
    )
    former = default(conn)
    conn.execute("SELECT geoid_model.publish_release(%s)", [draft.id])
    result = Published(
        draft.label, False, old.label if old else None, change, _new_default(conn, former)
    )
    runs.finish(conn, run_id, result)
    return result


def _warn_of_its_sources(conn: Connection, draft: ReleaseInfo) -> None:
    """What has happened to a draft's data and base since it was made."""
    benchmarks.warn_if_outdated(conn, benchmarks.recorded_inputs(conn, draft.run_id))
    if retracted := outdated.retracted_under(conn, draft.label):
        log.warning("%s rests on a retracted campaign: %s", draft.label, listed(retracted))
    base = releases.by_id(conn, draft.base_id) if draft.base_id else None
    if base and base.state == "withdrawn":
        log.warning("its base %s was withdrawn: %s", base.label, base.withdrawn_reason)


def _gate(conn: Connection, draft: ReleaseInfo, max_rms: float) -> None:
    results = runs.get(conn, draft.run_id).results
    if results.get("loo_rms") is None:
        raise GeoidError(
            f"{draft.label} was not measured against benchmarks, so --max-rms cannot judge it"
        )
    for key, where in (("loo_rms", "points left out"), ("check_rms", "check points")):
        if results.get(key) is not None and not results[key] <= max_rms:
            raise GeoidError(
                f"{draft.label} is not published: its RMS error at {where} is "
                f"{results[key]:.4f} m, above --max-rms {max_rms:g}"
            )


def withdraw(conn: Connection, text: str, reason: str) -> Withdrawn:
    if not reason.strip():
        raise GeoidError("a withdrawal needs a reason: whoever uses the release will be shown it")
    lock(conn, "releases")
    release = releases.resolve(conn, text)
    if release.state != "published":
        state = "a draft, which nobody is served" if release.state == "draft" else "withdrawn"
        raise GeoidError(f"release {release.label} is already {state}")
    run_id = runs.start(
        conn, "withdraw", inputs={"release": release.label}, settings={"reason": reason}
    )
    former = default(conn)
    conn.execute("SELECT geoid_model.withdraw_release(%s, %s)", [release.id, reason])
    built_on = [r for r in releases.every(conn) if r.base_id == release.id]
    if built_on := [r for r in built_on if r.state != "withdrawn"]:
        log.warning(
            "built on %s, and left as is: %s", release.label, listed(r.label for r in built_on)
        )
    before = _in_force(conn, release.name)
    result = Withdrawn(release.label, before.label if before else None, _new_default(conn, former))
    runs.finish(conn, run_id, result)
    return result


def choose_default(conn: Connection, text: str | None) -> None:
    """A bare name follows its newest published version; None returns to the last one published."""
    lock(conn, "releases")
    if text is not None:
        release = releases.resolve(conn, text)
        if release.state != "published":
            raise GeoidError(f"{release.label} is not published, so it cannot be the default")
        text = release.label if "@" in text else release.name
    former = default(conn)
    run_id = runs.start(conn, "default", inputs={"release": text})
    conn.execute(
        "INSERT INTO geoid_model.default_choices (run_id, release) VALUES (%s, %s)", [run_id, text]
    )
    runs.finish(conn, run_id, {"default": _new_default(conn, former)})
