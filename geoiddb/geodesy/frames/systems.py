"""The options that state or choose a frame, a vertical datum and a tide system."""

from geoiddb.coercion import Names
from geoiddb.geodesy.conventions import LOVE_NUMBER
from geoiddb.geodesy.reference import KINDS, TIDE_SYSTEMS, Reference
from geoiddb.options import Options, between, option


class Stated(Options):
    """The systems of some heights, where their files do not say."""

    frame: str | None = option(None, "NAME", "Of the ellipsoidal heights, such as ITRF2014.")
    vertical_datum: str | None = option(None, "NAME", "The datum of the normal heights.")
    tide_system: str | None = option(None, "NAME", "Of the heights.", choices=TIDE_SYSTEMS)
    kind: str | None = option(None, "NAME", "The kind of model.", choices=KINDS)

    def as_reference(self) -> Reference:
        """What was stated, with None for the rest."""
        return Reference(self.frame, self.vertical_datum, self.tide_system, self.kind)


class Systems(Options, kw_only=False):
    """The systems wanted of a fitted model. None leaves the choice to the data."""

    frame: str | None = option(None, "NAME", "The frame to fit in. By default, the benchmarks'.")
    vertical_datum: str | None = option(None, "NAME", "Of normal heights that state none.")
    tide_system: str | None = option(
        None, "NAME", "Convert all to this. By default, the levelling's.", choices=TIDE_SYSTEMS
    )
    transformations: Names = option(
        (), "NAME", "Stored ones, into that frame.", name="transformation", was=("transformations",)
    )
    gauge_latitude: float | None = option(
        None, "DEGREES", "Of the vertical datum's tide gauge.", limit=between(-90, 90, "degrees")
    )
    love_number: float = option(LOVE_NUMBER, "K", "Of a tide-free base model.", limit=between(0, 1))
    kind: str = option(
        "quasigeoid", "NAME", "geoid, if the levelled heights are orthometric.", choices=KINDS
    )
