"""Results on standard output: JSON for programs, aligned text for people."""

import json
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from geoiddb.documents import Document, members, plain
from geoiddb.rows import Table
from geoiddb.wording import spelled
from geoiddb_etl.jobs.request import Listing, Request, Result

_NUMBER = re.compile(r"[-+−]?[\d,]*\.?\d+(e[-+]?\d+)?|")
_CHOICES = re.compile(r"[\w-]+(\|[\w-]+)+")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def as_flags(message: str) -> str:
    """A message with the fields that it names spelled as options of the command line."""

    def spell(job: str, field: str, value: str) -> str:
        flag = f"--{'no-' * (value == 'False')}{field.replace('_', '-')}"
        if value not in ("", "True", "False"):
            typed = value if _CHOICES.fullmatch(value) else _quoted(value)
            flag += ("=" if value.startswith("-") else " ") + typed
        return f"`{job} {flag}`" if job else flag

    return spelled(message, spell)


def _quoted(value: str) -> str:
    """For the shell. `cmd.exe` knows only double quotes."""
    quoted = shlex.quote(value)
    return f'"{value}"' if sys.platform == "win32" and quoted != value else quoted


def print_json(result: Result | Listing, *, begun: bool = False) -> None:
    """NaN becomes null, and `notices` are there only if there are any. A stream has `begun` it."""
    if isinstance(result, Listing):
        print(json.dumps(plain(result), indent=2, ensure_ascii=False))
        return
    document: Document = members(result)
    tables = {key: document.pop(key) for key in list(document) if isinstance(document[key], Table)}
    if "notes" in document:
        document["notes"] = list(map(as_flags, document["notes"]))
    if result.notices:
        document["notices"] = [replace(n, message=as_flags(n.message)) for n in result.notices]
    text = json.dumps(plain(document), indent=2, ensure_ascii=False).removesuffix("\n}")
    print(text.removeprefix("{" * begun), end="")
    for key, table in tables.items():
        from geoiddb_etl.cli.long_tables import print_json_table

        print_json_table(key, table.columns)
    print("\n}")


def print_text(result: Any, request: Request) -> None:
    topic = type(request).__module__.rpartition(".")[2]
    texts = import_module(f"geoiddb_etl.cli.{topic}_text")
    text = getattr(texts, request.method_name(), None)
    if isinstance(text, str):
        print(printable(text.format_map(vars(result))))
    elif text:
        text(result, request)
    else:
        print_json(result)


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
