"""How a kind of table is declared."""

from dataclasses import dataclass
from typing import Literal

#: `length` is metres, with a unit in the heading honoured, and `sigma` a length of at least zero;
#: `kilometres` is the same in km; `area` is m²; `number` is taken as written.
ColumnType = Literal[
    "text", "longitude", "latitude", "length", "sigma", "kilometres", "area", "number", "date"
]


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    #: Other headings that mean this column.
    aliases: tuple[str, ...] = ()
    #: For text: the only values allowed.
    choices: tuple[str, ...] = ()
    #: For numbers: the least and the greatest that can be meant.
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Kind:
    name: str
    columns: tuple[Column, ...]
    #: A table is of this kind if it has every column of one of these sets.
    signatures: tuple[tuple[str, ...], ...]
    #: Columns that may not be blank in any row, where the table has them.
    filled: tuple[str, ...] = ()
    #: Columns that identify a row: two rows that agree in them must agree in all.
    key: tuple[str, ...] = ()
    #: More advice for a user whose table lacks a column of the signature.
    hint: str = ""
    #: Signatures that count only where a table fits no other, of any kind.
    last_resorts: tuple[tuple[str, ...], ...] = ()


def columns(type: ColumnType, names: str) -> tuple[Column, ...]:
    """Plain columns of one type, from their space-separated names."""
    return tuple(Column(name, type) for name in names.split())
