"""When two frames, vertical datums or tide systems count as one, and what is refused if not.

Every job asks here. `harmonisation` applies the rules to the benchmarks of a fit, and `arrival`
to points that are to be converted.
"""

import re
from collections.abc import Iterable
from dataclasses import asdict

from geoiddb.errors import BadInput
from geoiddb.geodesy.frames.realisations import realisation
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import note, warn
from geoiddb.wording import listed


def frame_key(name: str) -> str:
    """What is left of a system's name without case and punctuation.

    >>> frame_key("WGS 84"), frame_key("vn-2000")
    ('wgs84', 'vn2000')
    """
    return re.sub(r"[\s_.()-]", "", name).lower()


def is_global(name: str) -> bool:
    """Whether the name is that of a geocentric frame in which global models are given."""
    return frame_key(name).startswith(("itrf", "igs", "igb", "igc", "wgs84"))


def alike(one: str, other: str) -> bool:
    """Whether a model in one frame serves in the other: global frames differ by centimetres."""
    return frame_key(one) == frame_key(other) or (is_global(one) and is_global(other))


def clash(one: str | None, other: str | None) -> bool:
    """Whether two frames are both stated, and not alike.

    >>> clash("ITRF2014", "VN-2000"), clash("ITRF2014", "WGS 84"), clash("VN-2000", None)
    (True, False, False)
    """
    return bool(one and other and not alike(one, other))


def contradict(one: str, other: str) -> bool:
    """Whether one height cannot be in both frames. A realisation only says more than WGS 84 does.

    >>> contradict("ITRF96", "ITRF2014"), contradict("IGS14", "ITRF2014")
    (True, False)
    """
    return clash(one, other) or len({realisation(one), realisation(other)} - {None}) > 1


def foreign(frames: Iterable[str | None], expected: str | None) -> str | None:
    """The first of these frames that clashes with the one expected, if any does."""
    return min((frame for frame in set(frames) if frame and clash(frame, expected)), default=None)


def agreed(
    what: str, labels: Iterable[str | None], field: str = "", chosen: str | None = None
) -> str | None:
    """The one frame, datum or tide system that the data state, unless one was `chosen`."""
    stated = {frame_key(label): label for label in labels if label}
    if chosen is None and len(stated) > 1:
        advice = f", or give `{field}=` to say that they may be taken as one" if field else ""
        raise BadInput(
            f"the data are in more than one {what}: {listed(sorted(stated.values()))}. Convert "
            f"them first{advice}"
        )
    return chosen or next(iter(stated.values()), None)


def tell_overruled(file: object, field: str, stated: str, given: str) -> None:
    """Warn that a file's own statement is kept, and the user's option is not."""
    facts = {"system": field.replace("_", " "), "stated": stated, "given": given}
    sentence = "{file} gives its {system} as {stated}, which is kept in place of {given}"
    warn("system-overruled", sentence, file=file, **facts)


def completed(stated: Reference, given: Reference, file: object) -> Reference:
    """What a file states, and what the user gives where it is silent."""
    own = asdict(stated)
    for field, value in asdict(given).items():
        if value and own[field] and frame_key(value) != frame_key(own[field]):
            tell_overruled(file, field, own[field], value)
    return stated.completed_by(given)


def reconciled(stated: Reference, given: Reference, source: object) -> Reference:
    """What a table or its CRS states of its heights, and what the user gives. That may name a
    global frame more exactly, but may not contradict it."""
    for field, own in asdict(stated).items():
        if not (own and (other := getattr(given, field))):
            continue
        if contradict(own, other) if field == "frame" else frame_key(own) != frame_key(other):
            raise BadInput(
                f"{source}: `{field}={other}` contradicts the table, whose heights are in {own}. "
                "Leave that out, or correct the table or its CRS"
            )
    exact = stated.frame if realisation(stated.frame) and not realisation(given.frame) else None
    return Reference(exact).completed_by(given).completed_by(stated)


def require_frame(release: str, expected: str | None, frames: Iterable[str | None]) -> None:
    """Refuse ellipsoidal heights, or their differences, in another frame than a release's."""
    if frame := foreign(frames, expected):
        raise BadInput(
            f"release {release} expects ellipsoidal heights in {expected}, and these are in "
            f"{frame}. Frames are tilted against each other, so even differences would be wrong"
        )


def tell_frame(release: str, frame: str | None) -> None:
    """Say which frame a release's ellipsoidal heights are in, if it states one."""
    if frame:
        sentence = "Release {release} relates normal heights to ellipsoidal ones in {frame}."
        note("release-frame", sentence, release=release, frame=frame)


def doubt_crs(source: str, datum: str | None, frame: str | None) -> None:
    """Warn of positions in another datum than a release's frame. One that is named after the
    datum, as VN2000-3D is, shares its positions."""
    if frame and datum and clash(datum, frame) and frame_key(datum) not in frame_key(frame):
        sentence = (
            "{source} is in {datum}, and nothing was shifted to {frame}. Ellipsoidal heights in "
            "the two can differ by metres: check that yours are in {frame}"
        )
        warn("crs-in-other-frame", sentence, source=source, datum=datum, frame=frame)
