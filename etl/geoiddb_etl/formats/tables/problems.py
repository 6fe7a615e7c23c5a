"""Bad rows, gathered so that all of them are reported at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

#: For each cause, this many rows are spelled out, and this many runs of the others are numbered.
_SPELLED_OUT, _RUNS = 10, 1000


class BadCell(ValueError):
    """A cell that cannot be read. The message completes a sentence about the cell."""


@dataclass
class RowList:
    """Row numbers in rising order, kept in bounded memory."""

    runs: list[list[int]] = field(default_factory=list)
    unlisted: int = 0
    limit: int = _RUNS

    def extend(self, rows: Iterable[int]) -> None:
        for row in rows:
            if self.runs and self.runs[-1][1] == row - 1:
                self.runs[-1][1] = row
            elif len(self.runs) < self.limit:
                self.runs.append([row, row])
            else:
                self.unlisted += 1

    def __str__(self) -> str:
        text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in self.runs)
        more = f" and {self.unlisted:,} more" if self.unlisted else ""
        return f"{'row' if text.isdecimal() else 'rows'} {text}{more}"


class Problems:
    def __init__(self) -> None:
        self._examples: dict[str, list[tuple[int, str]]] = {}
        self._others: dict[str, RowList] = {}
        #: The bad rows since this set was last cleared.
        self.rows: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._examples)

    def add(self, row: int, subject: str, cause: str, detail: str = "") -> None:
        """Record that in `row`, `subject` (perhaps with a `detail`, its cell) has `cause`."""
        row = int(row)
        self.rows.add(row)
        examples = self._examples.setdefault(key := f"{subject} {cause}", [])
        if len(examples) < _SPELLED_OUT:
            examples.append((row, " ".join(filter(None, (subject, detail, cause)))))
        else:
            self._others.setdefault(key, RowList()).extend([row])

    def __str__(self) -> str:
        examples = sorted(example for group in self._examples.values() for example in group)
        lines = [f"  row {row}: {text}" for row, text in examples]
        return "\n".join(lines + [f"  {rows}: {cause}" for cause, rows in self._others.items()])


def quoted(cell: str) -> str:
    """A cell as a message shows it: short, and with control characters made visible."""
    text = cell if len(cell) <= 40 else cell[:39] + "…"
    return f"'{text}'" if text.isprintable() else repr(text)
