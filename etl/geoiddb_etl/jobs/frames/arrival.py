"""Bring ellipsoidal heights that are to be converted into a release's frame and tide system."""

import logging
from collections.abc import Iterable

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.transformation import alike
from geoiddb.geodesy.reference import Reference
from geoiddb.store import transformations
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection

log = logging.getLogger("geoiddb")


def tell_frame(release: ReleaseInfo) -> None:
    if frame := release.reference.frame:
        log.info(f"Release {release.label} relates normal heights to ellipsoidal ones in {frame}.")


class Arrival:
    """What points go through before a release takes them. None means not stated."""

    def __init__(
        self,
        conn: Connection,
        release: ReleaseInfo,
        transformation: str | None = None,
        tide_system: str | None = None,
    ) -> None:
        self._release, self._tide_system = release, Reference(tide_system=tide_system).tide_system
        frame = release.reference.frame
        self._ways_in = [
            each
            for each in transformations.every(conn)
            if each.transformation.source.covers(frame) or each.transformation.target.covers(frame)
        ]
        if tide_system and not release.reference.tide_system:
            raise GeoidError(f"{release.label} states no tide system: leave --tide-system out")
        self._chosen = transformations.resolve(conn, transformation) if transformation else None
        if self._chosen and self._chosen not in self._ways_in:
            raise GeoidError(
                f"{self._chosen.label} does not lead to the frame of {release.label}, which is "
                f"{frame or 'not stated'}{self._advice()}"
            )
        oriented = [each.transformation.target for each in self._ways_in if each.has_release]
        if not self._chosen and any(target.covers(frame) for target in oriented):
            log.warning(
                f"{release.label} takes heights in the oriented frame {frame}, which are tens of "
                f"metres from those of GNSS{self._advice()}."
            )

    def check_frames(self, stated: Iterable[str | None]) -> None:
        """Refuse points that say that they are in another frame than the one expected."""
        expected, taker = self._release.reference.frame, self._release.label
        if self._chosen:
            ends, taker = self._chosen.transformation, self._chosen.label
            expected = (ends.source if ends.target.covers(expected) else ends.target).name
        for frame in sorted(filter(None, set(stated))):
            if expected and not alike(frame, expected):
                raise GeoidError(
                    f"the heights are in {frame}, but {taker} takes {expected}{self._advice()}"
                )

    def apply(self, lon: Floats, lat: Floats, height: Floats) -> tuple[Floats, Floats, Floats]:
        """A position that is not on the globe stays as it is, for the release to refuse."""
        reference = self._release.reference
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

    def _advice(self) -> str:
        labels = " or ".join(each.label for each in self._ways_in)
        return f"; --transformation {labels} leads there" if labels else ""
