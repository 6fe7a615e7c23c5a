"""How an option is declared, once: its type, default, limits and help.

A class of `Options` is a frozen dataclass that checks its values as it is made. Its fields are
`option`s, or `group`s of further options. The doors show them all as one flat list.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, NamedTuple, Self, dataclass_transform, get_origin

from geoiddb import coercion
from geoiddb.documents import ASIDE, restored
from geoiddb.errors import BadInput

#: The default of an option that must be given.
REQUIRED: Any = MISSING


class Limit(NamedTuple):
    holds: Callable[[Any], bool]
    #: What to give, such as "metres, from 0 up".
    advice: str


def between(low: float, high: float, what: str = "a number") -> Limit:
    """Both ends included."""
    reach = "up" if high == math.inf else f"to {high:.12g}"
    return Limit(lambda x: low <= x <= high and x != math.inf, f"{what}, from {low:.12g} {reach}")


ABOVE_ZERO = Limit(lambda value: 0 < value < math.inf, "a number above zero")


@dataclass(frozen=True)
class Option:
    #: What stands for the value in help, such as `METRES`.
    metavar: str
    help: str
    #: In messages and recipes, and with hyphens on the command line. By default, the field's.
    name: str = ""
    #: In Python, where `name` will not do.
    keyword: str = ""
    #: Former names, which every door still takes and none shows.
    was: tuple[str, ...] = ()
    choices: Sequence[object] = ()
    #: What one of the choices is, where the name does not say.
    noun: str = ""
    limit: Limit | None = None
    #: Reads what was given, where the field's type does not say enough.
    read: Callable[[Any], object] | None = None
    #: It is given without its name, on the command line as in Python.
    argument: bool = False
    #: It may be given without its name in Python. Those that are required always may.
    leading: bool = False
    #: It may be repeated. Tuples and mappings always may.
    many: bool = False
    #: Python alone takes it, and does not show it.
    hidden: bool = False
    #: The heading that help shows it under.
    heading: str = ""
    #: From the field.
    type: Any = None
    default: Any = None

    @property
    def spellings(self) -> set[str]:
        return {self.name, self.keyword, *self.was}

    @property
    def is_switch(self) -> bool:
        return coercion.main_type(self.type) is bool

    @property
    def explained(self) -> str:
        """The help, with the choices and the default."""
        *others, last = map(str, self.choices or [""])
        choices = f" One of {', '.join(others)} or {last}." if others else ""
        stated = self.default not in (None, (), REQUIRED) and not self.is_switch
        return self.help + choices + (f" By default {_shown(self.default)}." if stated else "")

    def named(self, value: object = "") -> str:
        """As a message names it. An argument has no flag that a door could spell."""
        shown = _shown(value)
        return f"{self.name} {shown}".strip() if self.argument else f"`{self.name}={shown}`"

    def checked(self, given: object) -> object:
        try:
            value = self.read(given) if self.read else coercion.to_type(self.type, given)
        except ValueError as wanted:
            raise BadInput(f"{self.named(given)}: give {wanted}") from None
        if self.limit and not self.limit.holds(value):
            raise BadInput(f"{self.named(value)}: give {self.limit.advice}")
        for item in value if isinstance(value, tuple) else [value]:
            if self.choices and item not in self.choices:
                what, known = (
                    f"{self.noun or self.name.replace('_', ' ')} {item!r}",
                    map(str, self.choices),
                )
                if len(self.choices) > 6:
                    raise BadInput(f"unknown {what}: use one of {', '.join(known)}")
                raise BadInput(f"there is no {what}: {self.named()} takes {' or '.join(known)}")
        return value


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        value = [f"{key}={_shown(item)}".removesuffix("=") for key, item in value.items()]
    values = value if isinstance(value, list | tuple) else [value]
    text = ",".join(f"{each:.12g}" if isinstance(each, float) else str(each) for each in values)
    return text.partition("\n")[0][:80]


def option(default: object, metavar: str, help: str, *, recorded: bool = True, **more: Any) -> Any:
    """A field that is an option; `more` is as in `Option`. Runs keep those `recorded`."""
    metadata = {"option": Option(metavar, help, **more)} | ({} if recorded else ASIDE)
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata, compare=recorded)


def argument(metavar: str, help: str, default: object = REQUIRED, **more: Any) -> Any:
    return option(default, metavar, help, argument=True, **more)


def box_of_degrees(help: str = "Keep only this box, in degrees.", **more: Any) -> Any:
    return option(None, "W,S,E,N", help, read=coercion.joined, **more)


def group(
    kind: type["Options"],
    heading: str = "",
    *,
    without: Sequence[str] = (),
    hidden: Sequence[str] = (),
) -> Any:
    """A field that holds more options, of which those `without` are not offered here."""
    return field(default_factory=kind, metadata={"group": (heading, without, hidden)})


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Options:
    """None stands for an option that was not given."""

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        super().__init_subclass__()
        dataclass(frozen=True, kw_only=kw_only)(cls)

    def __post_init__(self) -> None:
        for each in _fields(type(self)):
            if "option" in each.metadata and (value := getattr(self, each.name)) is not None:
                self._settle(each.name, _declared(each).checked(value))

    def _settle(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @classmethod
    def options(cls) -> Iterator[Option]:
        """Every option, those of groups too."""
        for each in _fields(cls):
            if "option" in each.metadata:
                yield _declared(each)
            elif "group" in each.metadata:
                heading, without, hidden = each.metadata["group"]
                for inner in (o for o in each.type.options() if o.name not in without):
                    unseen = inner.hidden or inner.name in hidden
                    yield replace(inner, heading=inner.heading or heading, hidden=unseen)

    @classmethod
    def of(cls, given: Mapping[str, object], *, typed: bool = False) -> Self:
        """From a flat mapping, in any spelling. The items of `typed` lists may hold commas."""
        known = {spelling: each for each in cls.options() for spelling in each.spellings}
        values: dict[str, Any] = {}
        for key, value in given.items():
            if key not in known:
                names = ", ".join(each.keyword for each in cls.options() if not each.hidden)
                raise BadInput(f"there is no setting {key!r}; there are: {names or 'none'}")
            each = known[key]
            if value is None or (value is False and key in each.was):
                continue
            if each.name in values:
                raise BadInput(f"`{each.name}=` is given twice, under two of its names")
            if typed and isinstance(value, list) and each.many:
                value = [str(item) for item in value] if each.read else ",".join(map(str, value))
            values[each.name] = value
        for each in cls.options():
            if each.default is REQUIRED and each.name not in values:
                raise BadInput(f"give {each.named()}")
        return cls._nested(values)

    @classmethod
    def _nested(cls, values: Mapping[str, object]) -> Self:
        own = {}
        for each in _fields(cls):
            if "group" in each.metadata:
                offered = {k: v for k, v in values.items() if k not in each.metadata["group"][1]}
                own[each.name] = each.type._nested(offered)
            elif "option" in each.metadata and (name := _declared(each).name) in values:
                own[each.name] = values[name]
        return cls(**own)

    @classmethod
    def from_json(cls, document: Mapping[str, object]) -> Self:
        """The settings that a run recorded."""
        return restored(cls, document)


def _fields(kind: Any) -> tuple[Any, ...]:
    return fields(kind)


def _declared(each: dataclasses.Field[Any]) -> Option:
    declared: Option = each.metadata["option"]
    name = declared.name or each.name
    return replace(
        declared,
        name=name,
        keyword=declared.keyword or name,
        many=declared.many or get_origin(each.type) in (tuple, Mapping),
        type=each.type,
        default=each.default if each.default_factory is MISSING else None,
    )
