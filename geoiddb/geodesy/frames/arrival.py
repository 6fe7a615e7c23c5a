"""Bring ellipsoidal heights that are to be converted into a release's frame and tide system."""

from collections.abc import Iterable, Sequence

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.rules import foreign
from geoiddb.geodesy.frames.transformation import StoredTransformation
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import warn


class Arrival:
    """What points go through before a release takes them. None means not stated."""

    def __init__(
        self,
        release: str,
        reference: Reference,
        known: Sequence[StoredTransformation],
        chosen: StoredTransformation | None,
        tide_system: str | None,
    ) -> None:
        self._release, self._reference = release, reference
        self._chosen, self._tide_system, frame = chosen, tide_system, reference.frame
        ways_in = [each for each in known if each.transformation.touches(frame)]
        ways = " or ".join(f"`transformation={each.label}`" for each in ways_in)
        self._advice = f"; {ways} leads there" if ways else ""
        if tide_system and not reference.tide_system:
            raise BadInput(f"{release} states no tide system: leave `tide_system=` out")
        if chosen and chosen not in ways_in:
            raise BadInput(
                f"{chosen.label} does not lead to the frame of {release}, which is "
                f"{frame or 'not stated'}{self._advice}"
            )
        oriented = [each.transformation.target for each in ways_in if each.has_release]
        if not chosen and any(target.covers(frame) for target in oriented):
            sentence = (
                "{release} takes heights in the oriented frame {frame}, which are tens of metres "
                "from those of GNSS; {ways} leads there."
            )
            warn("oriented-frame", sentence, release=release, frame=frame, ways=ways)

    def check_frames(self, stated: Iterable[str | None]) -> None:
        """Refuse points that say that they are in another frame than the one expected."""
        expected, taker = self._reference.frame, self._release
        if self._chosen:
            ends, taker = self._chosen.transformation, self._chosen.label
            expected = (ends.source if ends.target.covers(expected) else ends.target).name
        if frame := foreign(stated, expected):
            raise BadInput(
                f"the heights are in {frame}, but {taker} takes {expected}{self._advice}"
            )

    def apply(self, lon: Floats, lat: Floats, height: Floats) -> tuple[Floats, Floats, Floats]:
        """Degrees and metres in the release's systems. A position off the globe stays as it is."""
        reference = self._reference
        if self._tide_system and reference.tide_system:
            height = height + tides.ellipsoidal_change(
                lat, self._tide_system, reference.tide_system
            )
        if self._chosen:
            ends = self._chosen.transformation
            lon, lat, height = lon.copy(), lat.copy(), height.copy()
            move = ends.forward if ends.target.covers(reference.frame) else ends.inverse
            sound = (abs(lon) <= 360) & (abs(lat) <= 90) & (abs(height) <= 1e6)
            lon[sound], lat[sound], height[sound] = move(lon[sound], lat[sound], height[sound])
        return lon, lat, height
