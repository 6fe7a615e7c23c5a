"""Bring ellipsoidal heights that are to be converted into a release's frame and tide system."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from geoiddb.ceilings import MOST_HEIGHT
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.alignment import Alignment
from geoiddb.geodesy.frames.rules import clash, foreign
from geoiddb.geodesy.frames.transformation import StoredTransformation
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import note, warn

#: Years between heights and a release's benchmarks, from which on the ground's motion may count.
_YEARS_APART = 2


@dataclass(frozen=True)
class Origin:
    """What a release's benchmarks stated, as they were loaded."""

    frames: Sequence[str] = ()
    #: The first and the last.
    epochs: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Labels:
    """What each point states of its ellipsoidal height. None where no point states it."""

    frame: Texts | None = None
    epoch: Floats | None = None
    tide_system: Texts | None = None


class Arrival:
    """What points go through before a release takes them. None means not stated."""

    def __init__(
        self,
        release: str,
        reference: Reference,
        known: Sequence[StoredTransformation],
        chosen: StoredTransformation | None,
        tide_system: str | None,
        origin: Origin,
    ) -> None:
        self._release, self._reference, self._origin = release, reference, origin
        self._chosen, self._tide_system, frame = chosen, tide_system, reference.frame
        self._ways_in = [each for each in known if each.transformation.touches(frame)]
        self._advice = f"; {_options(self._ways_in)} leads there" if self._ways_in else ""
        if tide_system and not reference.tide_system:
            raise BadInput(f"{release} states no tide system: leave `tide_system=` out")
        if chosen and chosen not in self._ways_in:
            raise BadInput(
                f"{chosen.label} does not lead to the frame of {release}, which is "
                f"{frame or 'not stated'}{self._advice}"
            )
        self._expected, self._taker = frame, release
        if chosen:
            ends, self._taker = chosen.transformation, chosen.label
            self._expected = (ends.source if ends.target.covers(frame) else ends.target).name
        self._alignment = Alignment()
        #: By system, what points stated that the release does not.
        self._unchecked: dict[str, set[str]] = defaultdict(set)
        #: By tide system, the most that heights were changed by.
        self._tides: dict[str, float] = {}
        self._epochs: list[float] = []
        self._frame_unstated = False

    def warn_if_oriented(self) -> None:
        """Heights from GNSS are never in an oriented frame, unless they are transformed."""
        frame = self._reference.frame
        oriented = [each.transformation.target for each in self._ways_in if each.has_release]
        if not self._chosen and any(target.covers(frame) for target in oriented):
            sentence = (
                "{release} takes heights in the oriented frame {frame}, which are tens of metres "
                "from those of GNSS; {ways} leads there."
            )
            ways = _options(self._ways_in)
            warn("oriented-frame", sentence, release=self._release, frame=frame, ways=ways)

    def apply(
        self, lon: Floats, lat: Floats, height: Floats, labels: Labels
    ) -> tuple[Floats, Floats, Floats]:
        """Degrees and metres in the release's systems. A position off the globe stays as it is."""
        height = height + self.change(lon, lat, labels)
        if self._chosen:
            ends = self._chosen.transformation
            lon, lat = lon.copy(), lat.copy()
            move = ends.forward if ends.target.covers(self._reference.frame) else ends.inverse
            sound = (abs(lon) <= 360) & (abs(lat) <= 90) & (abs(height) <= MOST_HEIGHT)
            lon[sound], lat[sound], height[sound] = move(lon[sound], lat[sound], height[sound])
        return lon, lat, height

    def change(self, lon: Floats, lat: Floats, labels: Labels) -> Floats:
        """The metres that a tide system and a realisation of the global frame add on the way in.

        Points that say that they are in another frame than the one expected are refused.
        """
        epoch = np.full(len(lon), np.nan) if labels.epoch is None else labels.epoch
        if labels.epoch is not None and len(dated := epoch[np.isfinite(epoch)]):
            self._epochs = _span([*self._epochs, dated.min(), dated.max()])
        change = self._tide_change(lat, labels.tide_system)
        frames = {None} if labels.frame is None else set(labels.frame)
        self._frame_unstated |= None in frames
        if frame := foreign(frames, self._expected):
            raise BadInput(
                f"the heights are in {frame}, but {self._taker} takes "
                f"{self._expected}{self._advice}"
            )
        for frame in sorted(filter(None, frames)):
            if self._expected is None:
                self.unchecked("frame", [frame])
                continue
            at = labels.frame == frame
            change[at] += self._alignment.change(lon[at], lat[at], epoch[at], frame, self._expected)
        return change

    def _tide_change(self, lat: Floats, labels: Texts | None) -> Floats:
        given, target = self._tide_system, self._reference.tide_system
        stated = [] if labels is None else sorted(set(labels) - {None})
        if given and (other := next((each for each in stated if each != given), None)):
            raise BadInput(
                f"`tide_system={given}` contradicts the table, which has {other} heights. Leave "
                "that out, or correct the table"
            )
        if given and target:
            return tides.ellipsoidal_change(lat, given, target)
        change = np.zeros(len(lat))
        for source in stated:
            if target is None:
                self.unchecked("tide_system", [source])
                continue
            at = (labels == source) & np.isfinite(lat)
            change[at] = added = tides.ellipsoidal_change(lat[at], source, target)
            if added.any():
                self._tides[source] = max(self._tides.get(source, 0.0), np.abs(added).max())
        return change

    def unchecked(self, system: str, stated: Iterable[str]) -> None:
        """Keep for `tell` what points state of a system that the release does not."""
        self._unchecked[system].update(stated)

    def tell(self) -> None:
        """Say, after the last point, what was converted and what could not be."""
        release, reference = self._release, self._reference
        self._alignment.tell()
        for source, most in self._tides.items():
            sentence = (
                "Ellipsoidal heights were converted between {stated} and the {target} of "
                "{release}, by up to {most:mm.0f} mm."
            )
            facts = {"stated": source, "target": reference.tide_system, "release": release}
            note("tide-system-honoured", sentence, most=most, **facts)
        self._tell_epochs()
        for system, stated in self._unchecked.items():
            sentence = (
                "The heights state their {system} ({stated}), but {release} states none, so "
                "nothing shows that the two agree."
            )
            facts = {"system": system.replace("_", " "), "release": release}
            warn("system-not-checked", sentence, stated=sorted(stated), **facts)
        if self._frame_unstated and not self._chosen:
            for loaded in self._origin.frames:
                warn_of_loaded_frame(release, reference.frame, loaded, self._ways_in)

    def _tell_epochs(self) -> None:
        if not (epochs := self._epochs):
            return
        stated = " to ".join(dict.fromkeys(f"{epoch:.1f}" for epoch in epochs))
        if (own := self._origin.epochs) is None:
            self.unchecked("epoch", [stated])
        elif (years := max(own[0] - epochs[0], epochs[1] - own[1])) >= _YEARS_APART:
            sentence = (
                "The heights are of epoch {stated}, up to {years:.0f} years from the benchmarks of "
                "{release}. They stay at their own epoch: each mm a year that the ground rises or "
                "sinks is {years:.0f} mm between the two."
            )
            warn("epoch-differs", sentence, stated=stated, years=years, release=self._release)


def warn_of_loaded_frame(
    release: str, frame: str | None, loaded: str, known: Iterable[StoredTransformation]
) -> None:
    """Whoever had their benchmarks transformed for a fit still has heights in the old frame."""
    if frame and clash(loaded, frame):
        ways = _options(each for each in known if each.transformation.joins(loaded, frame))
        sentence = (
            "{release} expects ellipsoidal heights in {frame}, though benchmarks of it were loaded "
            "in {loaded}. Heights in {loaded} come out wrong by the difference of the frames, "
            "unless `convert` is given {ways}."
        )
        facts = {"release": release, "frame": frame, "loaded": loaded}
        warn("frame-not-as-loaded", sentence, ways=ways or "a `transformation=`", **facts)


def _options(ways: Iterable[StoredTransformation]) -> str:
    return " or ".join(f"`transformation={each.label}`" for each in ways)


def _span(values: list[float]) -> list[float]:
    return [min(values), max(values)]
