"""What a height is measured from."""

from dataclasses import dataclass, fields

from geoiddb.errors import BadInput

TIDE_SYSTEMS = ("mean-tide", "zero-tide", "tide-free")
#: A quasigeoid gives normal heights, a geoid orthometric ones.
KINDS = ("quasigeoid", "geoid")


@dataclass(frozen=True)
class Reference:
    """The systems that a model or a set of heights belongs to. None means not stated."""

    #: The frame of the ellipsoidal heights, such as ITRF2014 or VN-2000.
    frame: str | None = None
    vertical_datum: str | None = None
    tide_system: str | None = None
    kind: str | None = None

    def __post_init__(self) -> None:
        for what, value, known in (
            ("tide system", self.tide_system, TIDE_SYSTEMS),
            ("kind of model", self.kind, KINDS),
        ):
            if value is not None and value not in known:
                raise BadInput(f"unknown {what} {value!r}: use one of {', '.join(known)}")

    def completed_by(self, other: "Reference") -> "Reference":
        """This reference, with what it leaves unstated taken from `other`."""
        names = [field.name for field in fields(self)]
        return Reference(**{name: getattr(self, name) or getattr(other, name) for name in names})
