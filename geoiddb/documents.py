"""Typed records to and from JSON, in which runs keep their inputs, settings and results."""

import dataclasses
import math
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar, get_args, get_origin

from geoiddb.wording import legible

Record = TypeVar("Record")

#: JSON as it is stored, whose keys depend on the job and the version that wrote it.
Document = dict[str, Any]

#: The metadata of a field that is no part of its record's JSON.
ASIDE = {"aside": True}
#: And of one that is left out where it is None.
IF_STATED = {"if stated": True}


def key_of(field: dataclasses.Field[Any]) -> str:
    """In JSON and in tables: `from_` has the key `from`."""
    return field.name.removesuffix("_")


def members(record: Any) -> dict[str, object]:
    """A dataclass's values by their JSON keys."""
    return {
        key_of(each): value
        for each in dataclasses.fields(record)
        if "aside" not in each.metadata
        and ((value := getattr(record, each.name)) is not None or "if stated" not in each.metadata)
    }


def plain(value: object) -> Any:
    """Dataclasses, arrays, dates and paths as what JSON can hold; NaN becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return legible(value)
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return plain(members(value))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return value.isoformat() if isinstance(value, date) else legible(str(value))


def restored(kind: type[Record], document: Mapping[str, Any]) -> Record:
    """The dataclass that `plain` made a document of. A key that it lacks takes its default."""
    values = {
        each.name: _restored(each.type, document[key])
        for each in dataclasses.fields(kind)  # type: ignore[arg-type]
        if (key := key_of(each)) in document
    }
    return kind(**values)


def _restored(kind: Any, value: Any) -> Any:
    if isinstance(value, list) and get_origin(kind) and issubclass(get_origin(kind), list | tuple):
        return get_origin(kind)(_restored(get_args(kind)[0], item) for item in value)
    for each in (kind, *get_args(kind)) if isinstance(value, dict) else ():
        if isinstance(each, type) and dataclasses.is_dataclass(each):
            return restored(each, value)
    return value
