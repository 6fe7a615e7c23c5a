"""Opening a release for heights that come from GNSS."""

from collections.abc import Iterable

from geoiddb.errors import GeoidError
from geoiddb.geodesy.frames.transformation import alike
from geoiddb.geodesy.release import Release
from geoiddb.store import releases
from geoiddb.store.session import Connection


def open_model(conn: Connection, text: str, frames: Iterable[str | None]) -> Release:
    """The release, unless it expects ellipsoidal heights in another frame than the data's."""
    info = releases.resolve(conn, text)
    expected = info.reference.frame
    for frame in frames:
        if frame and expected and not alike(frame, expected):
            raise GeoidError(
                f"release {info.label} expects ellipsoidal heights in {expected}, and these are in "
                f"{frame}. Frames are tilted against each other, so even differences would be wrong"
            )
    return releases.open_release(conn, info)
