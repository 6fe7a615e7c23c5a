"""Publish and withdraw releases, and choose the default."""

from dataclasses import field

from geoiddb.documents import ASIDE
from geoiddb.errors import BadInput, Conflict
from geoiddb.geodesy.change import ChangeStatistics, statistics
from geoiddb.geodesy.frames import rules
from geoiddb.notices import warn
from geoiddb.store import benchmarks, observed, outdated, releases, runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection, lock
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.models import beneath
from geoiddb_etl.jobs.releases import Default, Publish, Releases, Withdraw
from geoiddb_etl.jobs.releases.diff import change_of_anomalies
from geoiddb_etl.jobs.request import Listing, Result

_UNSTATED = "an unstated frame"


class InForce(Result, kw_only=True):
    #: The default release, and the frame of the ellipsoidal heights that it expects.
    default: str | None
    default_frame: str | None = field(metadata=ASIDE)


class Published(InForce):
    release: str
    already_published: bool
    #: The version that the bare name meant until now, and how the anomalies differ from it.
    replaces: str | None
    change: ChangeStatistics | None


class Withdrawn(InForce):
    release: str
    #: What the bare name means now.
    falls_back_to: str | None


def catalogue(session: Session, _: Releases) -> Listing:
    return Listing(releases.catalogue(session.conn))


def _new_default(conn: Connection, former: str | None = None) -> InForce:
    """The default now, with a warning if queries that name no release need other heights."""
    label = releases.default(conn)
    frame = releases.resolve(conn, label).reference.frame if label else None
    old = releases.resolve(conn, former) if former and label else None
    if old and not rules.alike(old.reference.frame or "", frame or ""):
        sentence = (
            "the default changes from {old}, for ellipsoidal heights in {old_frame}, to {new}, for "
            "{new_frame}" + "; `geoiddb default {old}` goes back" * (old.state == "published")
        )
        frames = {"old_frame": old.reference.frame or _UNSTATED, "new_frame": frame or _UNSTATED}
        warn("default-changes-frame", sentence, old=former, new=label, **frames)
    return InForce(default=label, default_frame=frame)


def _in_force(conn: Connection, name: str) -> ReleaseInfo | None:
    return next((r for r in releases.versions(conn, name) if r.state == "published"), None)


def publish(session: Session, request: Publish) -> Published:
    conn, max_rms = session.conn, request.max_rms
    lock(conn, "releases")
    draft = releases.versions(conn, request.name)[0]
    if draft.state == "withdrawn":
        raise Conflict(
            f"release {draft.label} was withdrawn ({draft.withdrawn_reason}), and that is for "
            "good: make a new draft"
        )
    if max_rms is not None:
        _gate(conn, draft, max_rms)
    if draft.state == "published":
        return Published(draft.label, True, None, None, **vars(_new_default(conn)))
    old = _in_force(conn, draft.name)
    if old and old.version > draft.version:
        raise Conflict(f"{draft.label} is older than {old.label}, which is published already")
    grid = old and change_of_anomalies(conn, old, draft)
    if old and old.reference.frame != draft.reference.frame:
        sentence = "{new} expects ellipsoidal heights in {new_frame}, but {old} expected them in "
        was, now = (each.reference.frame or _UNSTATED for each in (old, draft))
        facts = {"new": draft.label, "new_frame": now, "old": old.label, "old_frame": was}
        warn("release-changes-frame", sentence + "{old_frame}", **facts)
    _warn_of_its_sources(conn, draft)
    run_id = runs.start(
        conn, "publish", inputs={"release": draft.label}, settings={"max_rms": max_rms}
    )
    former, change = releases.default(conn), statistics(grid) if grid else None
    releases.publish(conn, draft.id)
    replaces = old.label if old else None
    result = Published(draft.label, False, replaces, change, **vars(_new_default(conn, former)))
    runs.finish(conn, run_id, result)
    return result


def _warn_of_its_sources(conn: Connection, draft: ReleaseInfo) -> None:
    """What its accuracy leaves out, and what has happened to a draft's data and base since."""
    benchmarks.warn_if_outdated(conn, benchmarks.recorded_inputs(conn, draft.run_id))
    run = runs.get(conn, draft.run_id)
    if dates := observed.dates_of_run(conn, run):
        dates.warn_if_apart()
    if retracted := outdated.retracted_under(conn, draft.label):
        sentence = "{release} rests on a retracted campaign: {campaigns}"
        warn("campaign-retracted", sentence, release=draft.label, campaigns=retracted)
    base = releases.by_id(conn, draft.base_id) if draft.base_id else None
    beneath.too_good(base, run.results.get("loo_rms"))
    if base and base.state == "withdrawn":
        sentence = "its base {base} was withdrawn: {reason}"
        warn("base-withdrawn", sentence, base=base.label, reason=base.withdrawn_reason)


def _gate(conn: Connection, draft: ReleaseInfo, max_rms: float) -> None:
    results = runs.get(conn, draft.run_id).results
    if results.get("loo_rms") is None:
        raise Conflict(
            f"{draft.label} was not measured against benchmarks, so `max_rms=` cannot judge it"
        )
    for key, where in (("loo_rms", "points left out"), ("check_rms", "check points")):
        if results.get(key) is not None and not results[key] <= max_rms:
            raise Conflict(
                f"{draft.label} is not published: its RMS error at {where} is "
                f"{results[key]:.4f} m, above `max_rms={max_rms:g}`"
            )


def withdraw(session: Session, request: Withdraw) -> Withdrawn:
    conn, text, reason = session.conn, request.release, request.reason
    if not reason.strip():
        raise BadInput("a withdrawal needs a reason: whoever uses the release will be shown it")
    lock(conn, "releases")
    release = releases.resolve(conn, text)
    if release.state != "published":
        state = "a draft, which nobody is served" if release.state == "draft" else "withdrawn"
        raise Conflict(f"release {release.label} is already {state}")
    run_id = runs.start(
        conn, "withdraw", inputs={"release": release.label}, settings={"reason": reason}
    )
    former = releases.default(conn)
    releases.withdraw(conn, release.id, reason)
    built_on = [r for r in releases.every(conn) if r.base_id == release.id]
    if labels := [r.label for r in built_on if r.state != "withdrawn"]:
        sentence = "built on {release}, and left as is: {releases}"
        warn("releases-rest-on-it", sentence, release=release.label, releases=labels)
    before = _in_force(conn, release.name)
    label = before.label if before else None
    result = Withdrawn(release.label, label, **vars(_new_default(conn, former)))
    runs.finish(conn, run_id, result)
    return result


def default(session: Session, request: Default) -> InForce:
    """A bare name follows its newest published version."""
    conn, text = session.conn, request.release
    if request.clear and text:
        raise BadInput("give a release or `clear=True`, not both")
    if not (request.clear or text):
        return _new_default(conn)
    lock(conn, "releases")
    if text:
        release = releases.resolve(conn, text)
        if release.state != "published":
            raise Conflict(f"{release.label} is not published, so it cannot be the default")
        text = release.label if "@" in text else release.name
    former, run_id = releases.default(conn), runs.start(conn, "default", inputs={"release": text})
    releases.choose_default(conn, run_id, text or None)
    result = _new_default(conn, former)
    runs.finish(conn, run_id, result)
    return result
