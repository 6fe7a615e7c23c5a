"""The reference of the jobs, from their requests and the results that their functions declare."""

import dataclasses
import inspect
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Any, get_args, get_origin

from geoiddb.documents import ASIDE
from geoiddb.options import REQUIRED, Option
from geoiddb.rows import Rows, Table
from geoiddb_etl.api.methods import method_of
from geoiddb_etl.cli.building import flags
from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.commands import REQUESTS, TOPICS
from geoiddb_etl.jobs.request import Listing, Request
from geoiddb_etl.recipes.steps import STEPS

_INTRODUCTION = """\
# Commands and methods

<!-- Written by `make reference` from the requests in etl/geoiddb_etl/jobs/. -->

Each job is a command and a [Python method](python.md), and some are [recipe steps](recipes.md),
whose keys are the flags without their dashes. A job that is refused leaves the database as it was.

- `--db URL`, before or after the command, or else `GEOIDDB_URL`, names the server. With neither,
  geoiddb uses its [private server](../how-to/run-a-server.md#the-private-server).
- Results go to standard output, and progress and warnings to standard error. Both are UTF-8.
  [Running commands](command-line.md) has the exit statuses, and what a failure leaves.
- `--json` prints the fields of the result, in metres, and a key [`notices`](notices.md) when there
  are any. A list of rows has its notices on standard error only.
- An option marked "list" can be repeated or comma-separated. In Python it takes a list, or a dict
  where its items are `NAME=VALUE`. A switch takes `True` or `False`. Of any other option that is
  repeated, the last holds, with a warning.
- In a result, † marks a table, which in Python has [`to_pandas()`](python.md#results).
"""
#: Fewer options than this are given again, rather than linked to.
_WORTH_A_LINK = 3


def commands_page() -> str:
    #: The first job to show each option and each result. Later ones link to it.
    shown: dict[object, str] = {}
    contents = [
        f"| {topic} | {', '.join(_link(each.command) for each in requests)} |"
        for topic, requests in TOPICS.items()
    ]
    parts = [_INTRODUCTION, _table("| Topic | Jobs |", contents)]
    for topic, requests in TOPICS.items():
        parts.append(f"## {topic}\n")
        for request in requests:
            parts += _entry(request, shown)
    return "\n".join([*parts, *_former_names()])


def _entry(request: type[Request], shown: dict[object, str]) -> Iterator[str]:
    options = [option for option in request.options() if not option.hidden]
    step = [f'do = "{request.command}"  # in a recipe'] * (request in STEPS)
    yield f"### {request.command}\n"
    yield _filled(as_flags(inspect.getdoc(request) or ""))
    yield "\n".join(["```", _usage(request, options), _call(request), *step, "```", ""])
    rows, links = [], []
    for heading in dict.fromkeys(["", *(option.heading for option in options)]):
        own = []
        under = (option for option in options if option.heading == heading)
        for first, run in groupby(under, lambda option: shown.get(_row(option))):
            alike = list(run)
            if heading and first and len(alike) >= _WORTH_A_LINK:
                names = ", ".join(f"`{_flag(option)}`" for option in alike)
                links.append(_filled(f"{heading}, as for {_link(first)}: {names}."))
            else:
                own += map(_row, alike)
        rows += [f"| **{heading}** | | |"] * bool(heading and own) + own
    for row in rows:
        shown.setdefault(row, request.command)
    if rows:
        yield _table("| Command line | Python | Meaning |", rows)
    yield from links
    yield _filled(_result(request, shown))


def _usage(request: type[Request], options: list[Option]) -> str:
    words = ["geoiddb", request.command]
    for option in sorted(options, key=lambda option: not option.argument):
        if option.default is REQUIRED:
            words.append(_typed(option))
        elif option.argument:
            words.append(f"[{_typed(option)}]")
    optional = any(not option.argument and option.default is not REQUIRED for option in options)
    return " ".join(words + ["[OPTIONS]"] * optional)


def _call(request: type[Request]) -> str:
    """The arguments that may go without their names. The table has the others."""
    _, *parameters, _ = inspect.signature(method_of(request, None)).parameters.values()
    leading = [str(each) for each in parameters if each.kind is not each.KEYWORD_ONLY]
    rest = ["**options"] * (len(leading) < len(parameters))
    return f"db.{request.method_name()}({', '.join(leading + rest)})"


def _flag(option: Option) -> str:
    return ", ".join(flags(option)).replace("/", " / ")


def _typed(option: Option) -> str:
    return option.metavar if option.argument else f"{_flag(option)} {option.metavar}".strip()


def _row(option: Option) -> str:
    meaning = as_flags(option.explained)
    meaning += " On by default." * (option.is_switch and option.default is True)
    meaning += " Required." * (option.default is REQUIRED)
    typed = f"`{_typed(option)}`" + " (list)" * (option.many and not option.argument)
    cells = (cell.replace("|", "\\|") for cell in (typed, f"`{option.keyword}`", meaning))
    return f"| {' | '.join(cells)} |"


def _result(request: type[Request], shown: dict[object, str]) -> str:
    declared = inspect.signature(request.job(), eval_str=True).return_annotation
    if declared is Listing:
        return "Result: a list of rows†."
    if (first := shown.setdefault(declared, request.command)) != request.command:
        return f"Result: as for {_link(first)}."
    return f"Result: {'. Or: '.join(map(_fields, get_args(declared) or [declared]))}."


def _fields(record: Any, nested: bool = False) -> str:
    """Those of a result, and in brackets those of the records in it."""
    described = []
    for field in dataclasses.fields(record):
        if field.name == "notices":
            continue
        text = f"`{field.name.removesuffix('_')}`"
        kinds = (field.type, *get_args(field.type))
        text += "†" * any(kind is Table or get_origin(kind) is Rows for kind in kinds)
        if field.metadata == ASIDE:
            text += " in Python only"
        elif not nested and (inner := next(filter(dataclasses.is_dataclass, kinds), None)):
            text += f" ({_fields(inner, nested=True)})"
        described.append(text)
    return ", ".join(described)


def _former_names() -> Iterator[str]:
    jobs: dict[tuple[str, str], list[str]] = {}
    for request in REQUESTS:
        for option in request.options():
            for former in option.was:
                renaming = flags(option, former)[0], flags(option)[0].partition("/")[0]
                jobs.setdefault(renaming, []).append(_link(request.command))
    rows = [f"| `{old}` | `{new}` | {', '.join(links)} |" for (old, new), links in jobs.items()]
    yield "## Former names\n\nThese are accepted too, and help does not show them.\n"
    yield _table("| Former name | Name | Of |", rows)


def _link(command: str) -> str:
    return f"[{command}](#{command.replace(' ', '-')})"


def _table(head: str, rows: list[str]) -> str:
    return "\n".join([head, "|---" * (head.count("|") - 1) + "|", *rows, ""])


def _filled(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False) + "\n"
