"""The tables in results. Each is a sequence of rows, and turns into a pandas DataFrame."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from geoiddb.documents import key_of, members, plain

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame

Item = TypeVar("Item")


class Row(dict[str, Any]):
    """A row of a view, a query or a `Table`, by key or by attribute."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Rows(list[Item]):
    """A short table, as a list of records."""

    #: Where they are known although there may be no row.
    headings: list[str] | None = None

    def to_pandas(self) -> "DataFrame":
        import pandas

        rows = [members(row) if is_dataclass(row) else row for row in self]
        return pandas.DataFrame(rows, columns=self.headings)


def head_tables(result: object) -> None:
    """Give the empty `Rows` of a dataclass the headings that its declaration has for them."""
    for each in fields(result) if is_dataclass(result) else ():
        rows = getattr(result, each.name)
        if isinstance(rows, Rows) and not rows:
            rows.headings = [key_of(column) for column in fields(get_args(each.type)[0])]


class Table(Sequence[Row]):
    """A table that may be long, kept as arrays: `table["name"]` is a column, `table[0]` a row."""

    def __init__(self, columns: Mapping[str, "NDArray[Any]"]) -> None:
        self.columns = dict(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, which: Any) -> Any:
        if isinstance(which, str):
            return self.columns[which]
        chosen = {name: values[which] for name, values in self.columns.items()}
        return Row(plain(chosen)) if isinstance(which, Integral) else Table(chosen)

    def __iter__(self) -> Iterator[Row]:
        for values in zip(*plain(list(self.columns.values())), strict=True):
            yield Row(zip(self.columns, values, strict=True))

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {', '.join(self.columns)}>"

    def tolist(self) -> list[Row]:
        """The rows, with None for a blank."""
        return list(self)

    def to_pandas(self) -> "DataFrame":
        import pandas

        return pandas.DataFrame(self.columns)
