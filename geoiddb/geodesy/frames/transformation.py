"""Reference frames, and transformations of geodetic coordinates between two of them."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.ellipsoid import WGS84, Ellipsoid
from geoiddb.geodesy.frames.helmert import Helmert
from geoiddb.geodesy.frames.rules import frame_key


@dataclass(frozen=True)
class Frame:
    """One end of a transformation. None means not stated."""

    name: str | None = None
    ellipsoid: Ellipsoid = WGS84
    #: The EPSG code of its longitudes and latitudes.
    srid: int | None = None

    def covers(self, name: str | None) -> bool:
        """Whether `name` is this frame. A bare `ITRF` covers each of its realisations."""
        if self.name is None or name is None:
            return False
        own, other = frame_key(self.name), frame_key(name)
        return own == other or (own == "itrf" and other.startswith(("itrf", "igs", "igb")))


@dataclass(frozen=True)
class Transformation:
    """A Helmert transformation between two frames, each on its own ellipsoid."""

    helmert: Helmert
    source: Frame
    target: Frame

    def leads(self, source: str, target: str) -> bool:
        """Whether the forward direction takes the first named frame to the second."""
        return self.source.covers(source) and self.target.covers(target)

    def joins(self, one: str, other: str) -> bool:
        """Whether it leads between the two named frames, in either direction."""
        return self.leads(one, other) or self.leads(other, one)

    def touches(self, frame: str | None) -> bool:
        """Whether the named frame is one of its two ends."""
        return self.source.covers(frame) or self.target.covers(frame)

    def forward(
        self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike
    ) -> tuple[Floats, Floats, Floats]:
        """Degrees and ellipsoidal metres in the source frame to those in the target, by X, Y, Z."""
        xyz = self.source.ellipsoid.to_geocentric(lon, lat, height)
        return self.target.ellipsoid.to_geodetic(self.helmert.forward(xyz))

    def inverse(
        self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike
    ) -> tuple[Floats, Floats, Floats]:
        """Degrees and ellipsoidal metres in the target frame to those in the source, by X, Y, Z."""
        xyz = self.target.ellipsoid.to_geocentric(lon, lat, height)
        return self.source.ellipsoid.to_geodetic(self.helmert.inverse(xyz))


@dataclass(frozen=True)
class StoredTransformation:
    """A transformation under a name and a version, which are never used again."""

    name: str
    version: int
    transformation: Transformation
    #: Whether `orient` made it, along with the release of the same name and version.
    has_release: bool

    @property
    def label(self) -> str:
        """`name@version`."""
        return f"{self.name}@{self.version}"
