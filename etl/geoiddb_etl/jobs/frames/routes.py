"""Bring benchmarks and their base model into one frame and one tide system, or refuse."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.transformation import alike, frame_key
from geoiddb.geodesy.reference import Reference
from geoiddb.store import transformations
from geoiddb.store.session import Connection
from geoiddb.store.transformations import StoredTransformation

log = logging.getLogger("geoiddb")


@dataclass(frozen=True)
class Systems:
    """The systems wanted of the result. None leaves the choice to the data."""

    frame: str | None = None
    vertical_datum: str | None = None
    tide_system: str | None = None
    #: The stored transformations that may be applied, in either direction.
    transformations: tuple[str, ...] = ()
    #: The latitude of the tide gauge at which the vertical datum is zero.
    gauge_latitude: float | None = None
    #: The Love number k of a tide-free base model.
    love_number: float = tides.LOVE_NUMBER
    #: `geoid` where the levelled heights are orthometric. The base's kind says nothing of this.
    kind: str = "quasigeoid"

    def __post_init__(self) -> None:
        Reference(tide_system=self.tide_system, kind=self.kind)
        if not abs(self.gauge_latitude or 0) <= 90:
            raise GeoidError(f"--gauge-latitude {self.gauge_latitude} is not between -90 and 90")
        if not 0 <= self.love_number <= 1:
            raise GeoidError(f"--love-number {self.love_number}: k is near 0.3, and from 0 to 1")

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "Systems":
        return cls(**{**values, "transformations": tuple(values.get("transformations", ()))})


@dataclass(frozen=True, eq=False)
class Harmonised:
    benchmarks: Benchmarks
    #: What a release made from them expects and gives.
    reference: Reference
    #: The request, with its transformations pinned to their versions.
    systems: Systems
    #: What was converted or assumed, and what is unknown.
    notes: tuple[str, ...]
    base_tide_system: str | None

    def base_shift(self, lat: ArrayLike) -> Floats:
        """The metres to add to the base model's anomalies."""
        source, target = self.base_tide_system, self.reference.tide_system
        if source is None or target is None:
            return np.zeros(np.shape(lat))
        return tides.anomaly_change(lat, source, target, self.systems.love_number)


def harmonise(
    conn: Connection, benchmarks: Benchmarks, base: Reference | None, systems: Systems
) -> Harmonised:
    """`base` is None where there is no base release. Positions may move: sample it afterwards."""
    notes: list[str] = []
    stored = [transformations.resolve(conn, name, drafts=True) for name in systems.transformations]
    frame = _choose_frame(benchmarks, base, systems, stored)
    benchmarks = _into_frame(conn, benchmarks, frame, stored, notes)
    tide_system = _choose_tide_system(benchmarks, systems)
    benchmarks = _into_tide_system(benchmarks, tide_system, systems.gauge_latitude, notes)
    datum = _choose_vertical_datum(benchmarks, systems)
    reference = Reference(frame, datum, tide_system, systems.kind)
    notes += _remarks(benchmarks, base, reference)
    for note in notes:
        log.warning(note)
    base_tide_system = base.tide_system if base else None
    pinned = replace(systems, transformations=tuple(each.label for each in stored))
    return Harmonised(benchmarks, reference, pinned, tuple(notes), base_tide_system)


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
    benchmarks: Benchmarks,
    base: Reference | None,
    systems: Systems,
    stored: Sequence[StoredTransformation],
) -> str | None:
    if systems.frame is not None:
        return systems.frame
    stated = list(_groups(benchmarks.frame))
    if stored:
        first = stored[0].transformation
        if base and (first.source.covers(base.frame) or first.target.covers(base.frame)):
            return base.frame
        if first.target.name is None:
            raise GeoidError(f"{stored[0].label} does not name its target frame: give --frame")
        return first.target.name
    if len(stated) + _unstated(benchmarks.frame).any() > 1:
        raise GeoidError(
            "the ellipsoidal heights are in different frames: "
            f"{_listing(benchmarks, benchmarks.frame)}. Choose one with --frame, which those "
            "that state none are taken to be in, and bring the others there with "
            "--transformation (see `geoiddb transformations`)"
        )
    return stated[0] if stated else None


def _into_frame(
    conn: Connection,
    benchmarks: Benchmarks,
    frame: str | None,
    stored: Sequence[StoredTransformation],
    notes: list[str],
) -> Benchmarks:
    if frame is None:
        return benchmarks
    unstated = _unstated(benchmarks.frame)
    if unstated.any() and stored:
        raise GeoidError(
            "only benchmarks that state their frame can be transformed, and these state: "
            f"{_listing(benchmarks, benchmarks.frame)}. Load them again with `load --frame`"
        )
    if unstated.any() and not unstated.all():
        notes.append(f"{unstated.sum()} benchmarks state no frame, and are taken to be in {frame}.")
    position = np.array([benchmarks.lon, benchmarks.lat, benchmarks.ellipsoidal_height])
    unused = set(stored)
    for name, which in _groups(benchmarks.frame).items():
        if frame_key(name) == frame_key(frame):
            continue
        route = _route(conn, stored, name, frame)
        unused.discard(route)
        chosen = route.transformation
        move = chosen.forward if chosen.leads(name, frame) else chosen.inverse
        lon, lat, height = move(*position[:, which])
        position[:, which] = lon + 360 * np.round((position[0, which] - lon) / 360), lat, height
        notes.append(
            f"{which.sum()} benchmarks were transformed from {name} to {frame} by {route.label}."
        )
    if unused:
        raise GeoidError(
            f"no benchmark needs {unused.pop().label} to be in {frame}: leave it out, "
            "or name the frame that you want with --frame"
        )
    lon, lat, height = position
    frames = np.full(len(benchmarks), frame, dtype=object)
    return replace(benchmarks, lon=lon, lat=lat, ellipsoidal_height=height, frame=frames)


def _route(
    conn: Connection, stored: Sequence[StoredTransformation], source: str, target: str
) -> StoredTransformation:
    given = [each for each in stored if each.transformation.joins(source, target)]
    if len(given) == 1:
        return given[0]
    fitting = [
        each.label
        for each in given or transformations.every(conn)
        if each.transformation.joins(source, target)
    ]
    advice = (
        f"give --transformation {' or '.join(fitting)}"
        if fitting
        else "store a transformation with `geoiddb transformation add` or `geoiddb helmert "
        "--name`, and give it with --transformation"
    )
    raise GeoidError(f"benchmarks must be transformed from {source} to {target}: {advice}")


def _choose_tide_system(benchmarks: Benchmarks, systems: Systems) -> str | None:
    """By default that of the levelling, so that a release gives the country's own heights."""
    if systems.tide_system is not None:
        return systems.tide_system
    for labels in (benchmarks.normal_tide_system, benchmarks.ellipsoidal_tide_system):
        stated = list(_groups(labels))
        if len(stated) > 1:
            raise GeoidError(
                f"the heights are in different tide systems: {_listing(benchmarks, labels)}. "
                "Choose the release's with --tide-system, and the others are converted"
            )
        if stated:
            return stated[0]
    # A corrector absorbs the base's system, so that says nothing about the result's.
    return None


def _into_tide_system(
    benchmarks: Benchmarks, target: str | None, gauge_latitude: float | None, notes: list[str]
) -> Benchmarks:
    if target is None:
        return benchmarks
    ellipsoidal, normal = benchmarks.ellipsoidal_height.copy(), benchmarks.normal_height.copy()
    for source, which in _groups(benchmarks.ellipsoidal_tide_system).items():
        change = tides.ellipsoidal_change(benchmarks.lat[which], source, target)
        ellipsoidal[which] += change
        if change.any():
            notes.append(
                f"{_converted(change, 'ellipsoidal', source, target)} The release expects "
                f"{target} ellipsoidal heights, so new ones need the same conversion."
            )
    for source, which in _groups(benchmarks.normal_tide_system).items():
        change = tides.normal_change(benchmarks.lat[which], source, target, gauge_latitude)
        normal[which] += change
        if source != target:
            moved = " This moves the datum's zero: --gauge-latitude keeps it at its tide gauge."
            notes.append(
                _converted(change, "normal", source, target) + moved * (gauge_latitude is None)
            )
    for kind in ("ellipsoidal", "normal"):
        if count := _unstated(getattr(benchmarks, f"{kind}_tide_system")).sum():
            notes.append(
                f"The tide system of {count} {kind} heights is unknown; they are taken as {target}."
            )
    label = np.full(len(benchmarks), target, dtype=object)
    return replace(
        benchmarks,
        ellipsoidal_height=ellipsoidal,
        normal_height=normal,
        ellipsoidal_tide_system=label,
        normal_tide_system=label,
    )


def _converted(change: Floats, kind: str, source: str, target: str) -> str:
    return (
        f"{len(change)} {kind} heights were converted from {source} to {target}, "
        f"by {change.min() * 1000:+.0f} to {change.max() * 1000:+.0f} mm."
    )


def _choose_vertical_datum(benchmarks: Benchmarks, systems: Systems) -> str | None:
    stated = list(_groups(benchmarks.vertical_datum))
    named = [*stated, systems.vertical_datum] if systems.vertical_datum else stated
    if len({frame_key(name) for name in named}) > 1:
        raise GeoidError(
            f"a release has one vertical datum, not {' and '.join(dict.fromkeys(named))}. "
            f"The normal heights state: {_listing(benchmarks, benchmarks.vertical_datum)}"
        )
    return named[-1] if named else None


def _remarks(benchmarks: Benchmarks, base: Reference | None, reference: Reference) -> list[str]:
    frame, tide_system = reference.frame, reference.tide_system
    wanted = {
        "frame (--frame)": frame,
        "vertical datum (--vertical-datum)": reference.vertical_datum,
        "tide system (--tide-system)": tide_system,
    }
    remarks = []
    if unknown := [what for what, value in wanted.items() if value is None]:
        remarks.append(f"Not stated, and recorded as unknown: {', '.join(unknown)}.")
    if base and tide_system and base.tide_system != tide_system:
        remarks.append(
            f"The base model was converted from {base.tide_system} to {tide_system}."
            if base.tide_system
            else f"The tide system of the base model is unknown; it is taken as {tide_system}."
        )
    if base and base.frame and frame and not alike(base.frame, frame):
        remarks.append(
            f"The base model is in {base.frame} and the benchmarks are in {frame}, so the misfits "
            "hold the difference between the frames. --transformation takes it out first."
        )
    epochs = benchmarks.epoch[np.isfinite(benchmarks.epoch)]
    if len(epochs) and np.ptp(epochs) > 5:
        remarks.append(
            f"The ellipsoidal heights are of epochs {epochs.min():g} to {epochs.max():g}, "
            "and no motion between them is modelled."
        )
    return remarks
