"""Results on standard output: JSON for programs, aligned text for people."""

import json
import re
import shlex
from collections.abc import Iterable, Sequence

from geoiddb.wording import spelled

_NUMBER = re.compile(r"[-+−]?[\d,]*\.?\d+(e[-+]?\d+)?|")
_CHOICES = re.compile(r"[\w-]+(\|[\w-]+)+")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def as_flags(message: str) -> str:
    """A message with the fields that it names spelled as options of the command line."""

    def spell(job: str, field: str, value: str) -> str:
        flag = f"--{'no-' * (value == 'False')}{field.replace('_', '-')}"
        if value not in ("", "True", "False"):
            typed = value if _CHOICES.fullmatch(value) else shlex.quote(value)
            flag += ("=" if value.startswith("-") else " ") + typed
        return f"`{job} {flag}`" if job else flag

    return spelled(message, spell)


def print_json(result: object) -> None:
    """Print mappings, lists, dataclasses and arrays; NaN becomes null."""
    from geoiddb.documents import plain

    print(json.dumps(plain(result), indent=2, ensure_ascii=False))


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot steer the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, numbers to the right. None is blank, and nothing is cut short."""
    cells = [["" if cell is None else printable(str(cell)) for cell in row] for row in rows]
    layout = []
    for heading, *column in zip(headings, *cells, strict=True):
        align = ">" if all(_NUMBER.fullmatch(cell) for cell in column) else "<"
        layout.append(f"{align}{max(len(cell) for cell in (heading, *column))}")
    for row in (headings, *cells):
        print("  ".join(map(format, row, layout)).rstrip())
