"""Bring benchmarks and their base model into one frame and one tide system, or refuse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.alignment import Alignment
from geoiddb.geodesy.frames.arrival import warn_of_loaded_frame
from geoiddb.geodesy.frames.realisations import realisation
from geoiddb.geodesy.frames.rules import clash, frame_key, is_global
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.frames.transformation import StoredTransformation
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import gathered, note, warn

Stored = Sequence[StoredTransformation]
#: The attraction of a plate of rock over normal gravity, 2πGρ/γ, in 1/m.
_BOUGUER = 0.1119e-5 / 9.8


@dataclass(frozen=True, eq=False)
class Harmonised:
    """Benchmarks in one frame, one vertical datum and one tide system."""

    benchmarks: Benchmarks
    #: What a release made from them expects and gives.
    reference: Reference
    #: The request, with its transformations pinned to their versions.
    systems: Systems
    #: What was converted or assumed, and what is unknown.
    notes: tuple[str, ...]
    base_tide_system: str | None

    def base_shift(self, lat: ArrayLike) -> Floats:
        """The metres to add to the base model's anomalies, at latitudes in degrees."""
        source, target = self.base_tide_system, self.reference.tide_system
        if source is None or target is None:
            return np.zeros(np.shape(lat))
        return tides.anomaly_change(lat, source, target, self.systems.love_number)


def harmonised(
    benchmarks: Benchmarks, base: Reference | None, systems: Systems, stored: Stored, known: Stored
) -> Harmonised:
    """Convert by the `stored` transformations that `systems` names, among all that are `known`.

    `base` is None where there is no base release. Positions may move: sample it afterwards.
    """
    frame = _choose_frame(benchmarks, base, systems, stored)
    tide_system = _choose_tide_system(benchmarks, systems)
    datum = _choose_vertical_datum(benchmarks, systems)
    reference = Reference(frame, datum, tide_system, systems.kind)
    with gathered() as notices:
        loaded = list(_groups(benchmarks.frame))
        benchmarks = _into_frame(benchmarks, frame, stored, known)
        for name in loaded:
            warn_of_loaded_frame("The release", frame, name, stored)
        benchmarks = _into_tide_system(benchmarks, tide_system, systems.gauge_latitude)
        _remark(benchmarks, base, reference)
    pinned = replace(systems, transformations=tuple(each.label for each in stored))
    notes = tuple(notice.message for notice in notices)
    return Harmonised(benchmarks, reference, pinned, notes, base.tide_system if base else None)


def _groups(labels: Texts) -> dict[str, Booleans]:
    """Which benchmarks state each label. Spellings of one label are one group."""
    groups: dict[str, Booleans] = {}
    spellings: dict[str, str] = {}
    for label in sorted(set(labels) - {None}):
        first = spellings.setdefault(frame_key(label), label)
        groups[first] = groups.get(first, False) | (labels == label)
    return groups


def _unstated(labels: Texts) -> Booleans:
    return np.array([label is None for label in labels], dtype=bool)


def _listing(benchmarks: Benchmarks, labels: Texts) -> str:
    groups = {**_groups(labels), "not stated": _unstated(labels)}
    return "; ".join(
        f"{label} ({which.sum()}, such as {benchmarks.name[which][0]})"
        for label, which in groups.items()
        if which.any()
    )


def _choose_frame(
    benchmarks: Benchmarks, base: Reference | None, systems: Systems, stored: Stored
) -> str | None:
    if systems.frame is not None:
        return systems.frame
    stated = list(_groups(benchmarks.frame))
    if stored:
        first = stored[0].transformation
        if base and first.touches(base.frame):
            return base.frame
        if first.target.name is None:
            raise BadInput(f"{stored[0].label} does not name its target frame: give `frame=`")
        return first.target.name
    if stated and all(map(realisation, benchmarks.frame)):
        return max(stated, key=lambda name: realisation(name) or 0)
    if len(stated) + _unstated(benchmarks.frame).any() > 1:
        raise BadInput(
            "the ellipsoidal heights are in different frames: "
            f"{_listing(benchmarks, benchmarks.frame)}. Choose one with `frame=`, which those "
            "that state none are taken to be in, and bring the others there with "
            "`transformation=` (see `geoiddb transformations`)"
        )
    return stated[0] if stated else None


def _into_frame(
    benchmarks: Benchmarks, frame: str | None, stored: Stored, known: Stored
) -> Benchmarks:
    if frame is None:
        return benchmarks
    unstated = _unstated(benchmarks.frame)
    if unstated.any() and stored:
        raise BadInput(
            "only benchmarks that state their frame can be transformed, and these state: "
            f"{_listing(benchmarks, benchmarks.frame)}. Load them again with `load frame=`"
        )
    if unstated.any() and not unstated.all():
        sentence = "{count} benchmarks state no frame, and are taken to be in {frame}."
        warn("frame-assumed", sentence, count=unstated.sum(), frame=frame)
    position = np.array([benchmarks.lon, benchmarks.lat, benchmarks.ellipsoidal_height])
    unused, alignment, groups = set(stored), Alignment(), _groups(benchmarks.frame)
    newest = max(groups, key=lambda name: realisation(name) or 0, default=frame)
    for name, which in groups.items():
        if frame_key(name) == frame_key(frame):
            continue
        points = benchmarks.lon[which], benchmarks.lat[which], benchmarks.epoch[which]
        joined = any(each.transformation.joins(name, frame) for each in stored)
        if is_global(name) and is_global(frame) and not joined:
            position[2, which] += alignment.change(*points, name, frame)
            continue
        route = _route(stored, known, name, frame)
        unused.discard(route)
        chosen = route.transformation
        if chosen.joins(newest, frame):  # It takes every realisation as one.
            alignment.neglect(*points, name, newest)
        move = chosen.forward if chosen.leads(name, frame) else chosen.inverse
        lon, lat, height = move(*position[:, which])
        position[:, which] = lon + 360 * np.round((position[0, which] - lon) / 360), lat, height
        sentence = "{count} benchmarks were transformed from {source} to {target} by {by}."
        warn("transformed", sentence, count=which.sum(), source=name, target=frame, by=route.label)
    alignment.tell()
    if unused:
        raise BadInput(
            f"no benchmark needs {unused.pop().label} to be in {frame}: leave it out, "
            "or name the frame that you want with `frame=`"
        )
    lon, lat, height = position
    frames = np.full(len(benchmarks), frame, dtype=object)
    return replace(benchmarks, lon=lon, lat=lat, ellipsoidal_height=height, frame=frames)


def _route(stored: Stored, known: Stored, source: str, target: str) -> StoredTransformation:
    given = [each for each in stored if each.transformation.joins(source, target)]
    if len(given) == 1:
        return given[0]
    fitting = [each.label for each in given or known if each.transformation.joins(source, target)]
    advice = (
        "give " + " or ".join(f"`transformation={label}`" for label in fitting)
        if fitting
        else "store a transformation with `geoiddb transformation add` or `helmert name=`, "
        "and give it with `transformation=`"
    )
    raise BadInput(f"benchmarks must be transformed from {source} to {target}: {advice}")


def _choose_tide_system(benchmarks: Benchmarks, systems: Systems) -> str | None:
    """By default that of the levelling, so that a release gives the country's own heights."""
    if systems.tide_system is not None:
        return systems.tide_system
    for labels in (benchmarks.normal_tide_system, benchmarks.ellipsoidal_tide_system):
        stated = list(_groups(labels))
        if len(stated) > 1:
            raise BadInput(
                f"the heights are in different tide systems: {_listing(benchmarks, labels)}. "
                "Choose the release's with `tide_system=`, and the others are converted"
            )
        if stated:
            return stated[0]
    # A corrector absorbs the base's system, so that says nothing about the result's.
    return None


def _into_tide_system(
    benchmarks: Benchmarks, target: str | None, gauge_latitude: float | None
) -> Benchmarks:
    if target is None:
        return benchmarks
    ellipsoidal, normal = benchmarks.ellipsoidal_height.copy(), benchmarks.normal_height.copy()
    for source, which in _groups(benchmarks.ellipsoidal_tide_system).items():
        change = tides.ellipsoidal_change(benchmarks.lat[which], source, target)
        ellipsoidal[which] += change
        if change.any():
            after = (
                " The release expects {target} ellipsoidal heights, so new ones need the same "
                "conversion."
            )
            _tell_converted(change, "ellipsoidal", source, target, after)
    for source, which in _groups(benchmarks.normal_tide_system).items():
        change = tides.normal_change(benchmarks.lat[which], source, target, gauge_latitude)
        normal[which] += change
        if source != target:
            moved = " This moves the datum's zero: `gauge_latitude=` keeps it at its tide gauge."
            _tell_converted(change, "normal", source, target, moved * (gauge_latitude is None))
    for kind in ("ellipsoidal", "normal"):
        if count := _unstated(getattr(benchmarks, f"{kind}_tide_system")).sum():
            sentence = "The tide system of {count} {kind} heights is unknown; they are taken as "
            warn("tide-system-assumed", sentence + "{to}.", count=count, kind=kind, to=target)
    label = np.full(len(benchmarks), target, dtype=object)
    return replace(
        benchmarks,
        ellipsoidal_height=ellipsoidal,
        normal_height=normal,
        ellipsoidal_tide_system=label,
        normal_tide_system=label,
    )


def _tell_converted(change: Floats, kind: str, source: str, target: str, after: str) -> None:
    sentence = (
        "{count} {kind} heights were converted from {source} to {target}, "
        "by {least:mm+.0f} to {most:mm+.0f} mm."
    )
    facts = {"count": len(change), "least": change.min(), "most": change.max()}
    warn(
        "tide-system-converted", sentence + after, kind=kind, source=source, target=target, **facts
    )


def _choose_vertical_datum(benchmarks: Benchmarks, systems: Systems) -> str | None:
    stated = list(_groups(benchmarks.vertical_datum))
    named = [*stated, systems.vertical_datum] if systems.vertical_datum else stated
    if len({frame_key(name) for name in named}) > 1:
        raise BadInput(
            f"a release has one vertical datum, not {' and '.join(dict.fromkeys(named))}. "
            f"The normal heights state: {_listing(benchmarks, benchmarks.vertical_datum)}"
        )
    return named[-1] if named else None


def _remark(benchmarks: Benchmarks, base: Reference | None, reference: Reference) -> None:
    frame, tides = reference.frame, reference.tide_system
    if unknown := [name for name, value in vars(reference).items() if value is None]:
        named = ", ".join(f"{name.replace('_', ' ')} (`{name}=`)" for name in unknown)
        warn("not-stated", f"Not stated, and recorded as unknown: {named}.", unknown=unknown)
    if base and tides and base.tide_system is None:
        sentence = "The tide system of the base model is unknown; it is taken as {target}."
        warn("base-tide-system-assumed", sentence, target=tides)
    elif base and tides and base.tide_system != tides:
        sentence = "The base model was converted from {source} to {target}."
        warn("base-tide-system-converted", sentence, source=base.tide_system, target=tides)
    if base and clash(base.frame, frame):
        sentence = (
            "The base model is in {base} and the benchmarks are in {frame}, so the misfits "
            "hold the difference between the frames. The corrector absorbs it, and the release "
            "expects heights in {frame}. With `transformation=` it would expect them in {base}, "
            "and heights in {frame} would need that transformation whenever they are converted."
        )
        warn("base-in-other-frame", sentence, base=base.frame, frame=frame)
    if base and base.kind and base.kind != reference.kind:
        _tell_separation(benchmarks, base.kind, reference.kind)
    epochs = benchmarks.epoch[np.isfinite(benchmarks.epoch)]
    if len(epochs) and np.ptp(epochs) > 5:
        sentence = (
            "The ellipsoidal heights are of epochs {first:g} to {last:g}, and no motion between "
            "them is modelled."
        )
        warn("epochs-differ", sentence, first=epochs.min(), last=epochs.max())


def _tell_separation(benchmarks: Benchmarks, base: str, kind: str | None) -> None:
    """N − ζ ≈ Δg·H/γ, where the Bouguer anomaly Δg is about that of the plate, −2πGρ·H."""
    separation = _BOUGUER * np.maximum(benchmarks.normal_height, 0) ** 2
    sentence = (
        "The base model is a {base} and the release a {kind}. By the heights of the benchmarks, "
        "the geoid lies about {least:mm.0f} to {most:mm.0f} mm below the quasigeoid there. The "
        "corrector absorbs that at the benchmarks, but not on higher or lower ground between them."
    )
    facts = {"least": separation.min(), "most": separation.max()}
    note("base-of-other-kind", sentence, base=base, kind=kind, **facts)
