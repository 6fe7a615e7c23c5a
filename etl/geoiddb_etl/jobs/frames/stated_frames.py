"""What tables of common points and of national positions say of their frames, epochs and tides."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames import rules, tides
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.frames.transformation import Frame
from geoiddb.notices import note, warn
from geoiddb_etl.formats.named_systems import frame_named, known_frame, system_named
from geoiddb_etl.formats.records import Records
from geoiddb_etl.jobs.frames import TwoFrames, stored_parameters


def of_both_sides(path: object, records: Records, given: TwoFrames) -> list[Frame | None]:
    """The frames as the options describe them, by the table's names where they give none."""
    frames = list(stored_parameters.described(given))
    for index, end in enumerate(("source", "target")):
        stated = sorted(
            map(frame_named, set(records.columns.get(f"frame{index + 1}", ())) - {None})
        )
        if not stated:
            continue
        if others := [name for name in stated if rules.contradict(name, stated[0])]:
            raise BadInput(
                f"{path}: a transformation has one {end} frame, not {stated[0]} and {others[0]}"
            )
        frame, named = frames[index], getattr(given, f"{end}_frame")
        if (name := named or (frame and frame.name)) and rules.contradict(name, stated[0]):
            raise BadInput(
                f"{path}: the table gives the {end} frame as {stated[0]}, and "
                f"`{end}_{'frame' if named else 'crs'}=` as {name}. Correct one, or give "
                f"`{end}_frame={stated[0]}`"
            )
        if frame and not named:
            frames[index] = replace(frame, name=stated[0])
    return frames


def require_national(path: object, labels: Iterable[str | None], crs: str | None) -> None:
    """The positions that an orientation is fitted to are in one frame, which is that of `crs`."""
    if not (stated := sorted(frame_named(label) for label in set(labels) if label)):
        return
    if other := rules.foreign(stated, stated[0]):
        raise BadInput(f"{path}: national positions have one frame, not {stated[0]} and {other}")
    own = system_named(crs).datum if crs else None
    if rules.clash(own, known_frame(stated[0])):
        raise BadInput(
            f"{path}: the table gives its frame as {stated[0]}, but {crs} is in {own}. Correct "
            "one, or leave the column out with `ignore=`"
        )
    if rules.is_global(stated[0]):
        sentence = (
            "{file}: the national positions are said to be in {frame}, which is a global frame, so "
            "the new frame will follow that and no national one"
        )
        warn("national-positions-global", sentence, file=path, frame=stated[0])


def doubt_epochs(records: Records) -> None:
    epochs = np.concatenate([records.columns.get(f"epoch{side}", []) for side in "12"])
    if len(epochs := epochs[np.isfinite(epochs)]) and np.ptp(epochs) >= 1:
        sentence = (
            "The coordinates are of epochs {first:g} to {last:g}. The parameters hold the motion "
            "of the ground in between, so they serve only for coordinates of the same epochs."
        )
        warn("common-epochs-differ", sentence, first=epochs.min(), last=epochs.max())


def in_one_tide_system(records: Records, source: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Geocentric points, with each target in its source's tide system where both state one."""
    ours, theirs = (records.columns.get(f"tide_system{side}") for side in "12")
    if ours is None or theirs is None:
        return source, target
    lon, lat, height = WGS84.to_geodetic(target)
    change = np.zeros(len(records))
    for one, other in set(zip(ours, theirs, strict=True)):
        if one and other:
            at = (ours == one) & (theirs == other)
            change[at] = tides.ellipsoidal_change(lat[at], other, one)
    if not change.any():
        return source, target
    sentence = "The target heights were put in the source's tide system, by up to {most:mm.0f} mm."
    note("target-tides-converted", sentence, most=np.abs(change).max())
    return source, WGS84.to_geocentric(lon, lat, height + change)
