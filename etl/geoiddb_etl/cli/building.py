"""A command from a request: its options become flags, and its result is printed."""

import glob
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import Annotated, Any

import typer

from geoiddb.coercion import main_type
from geoiddb.errors import Conflict
from geoiddb.notices import log, warn
from geoiddb.options import REQUIRED, Option
from geoiddb_etl.cli.outlets import UNPRINTED, OutputLost
from geoiddb_etl.cli.output import as_flags, print_json, print_text
from geoiddb_etl.cli.streams import with_streams
from geoiddb_etl.jobs.execution import Session, execute
from geoiddb_etl.jobs.request import Listing, Request, Result

Db = Annotated[
    str | None,
    typer.Option(
        "--db", metavar="URL", help="The server. By default GEOIDDB_URL, else the private one."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON, in metres.")]
_SHORT = {"output": ["-o"]}


def flags(option: Option, name: str = "") -> list[str]:
    """As Typer takes them: `--exact`, or `--screen/--no-screen` where off is not the default."""
    flag = (name or option.name).replace("_", "-")
    negated = option.is_switch and option.default is not False and not name
    return [f"--{flag}" + f"/--no-{flag}" * negated, *_SHORT.get(flag, ())]


def _parameters(option: Option) -> Iterator[inspect.Parameter]:
    """One for its name, and a hidden one for each former name. The request fills in defaults."""
    kind: Any = main_type(option.type)
    kind = kind if kind in (bool, int, float) else str
    kind = list[kind] if option.many or not (option.is_switch or option.argument) else kind
    default = inspect.Parameter.empty if option.default is REQUIRED else None
    shown: Any = {"help": as_flags(option.explained), "show_default": False}
    shown |= {"metavar": option.metavar or " ", "rich_help_panel": option.heading or None}
    for former in ("", *option.was):
        if option.argument:
            declared = typer.Argument(**shown)
        else:
            declared = typer.Option(*flags(option, former), hidden=bool(former), **shown)
        annotation = Annotated[kind | None, declared]
        yield _parameter(f"{former or option.name}_", annotation, None if former else default)


def _parameter(name: str, annotation: object, default: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def _given(kind: type[Request], typed: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    """Of an option that takes one value and is repeated, the last holds, and that is said."""
    lists = {name for option in kind.options() if option.many for name in option.spellings}
    for name, value in ((name[:-1], value) for name, value in typed.items() if value != []):
        if isinstance(value, list) and name not in lists:
            if len(set(value)) > 1:
                sentence = f"`{name}=` takes one value, so only the last is used: {{value}}"
                warn("option-repeated", sentence, value=value[-1])
            value = value[-1]
        elif name == "files":
            value = [file for pattern in value for file in _matching(pattern)]
        yield name, value


def _matching(pattern: str) -> list[str]:
    """The files that `*` and `?` stand for, by name: the shells of Windows leave that to us."""
    if os.path.lexists(pattern) or not {"*", "?"} & set(pattern):
        return [pattern]
    return sorted(glob.glob(os.path.expanduser(pattern).replace("[", "[[]"))) or [pattern]


def _print(result: Result | Listing, request: Request, as_json: bool) -> None:
    """The job has committed, so a failure here must not pass for a refusal."""
    streamed = bool(getattr(request, "stream", None))
    kept = f"`{request.command}` was done, and whatever it stored or wrote is kept"
    try:
        if as_json:
            print_json(result, begun=streamed)
        else:
            print_text(result, request)
        sys.stdout.flush()
    except OutputLost as lost:
        if streamed:
            raise
        log.error("%s. %s", lost, kept)
        if not result.failure:
            raise typer.Exit(UNPRINTED) from None
    except KeyboardInterrupt:
        if not streamed:
            log.error("stopped while printing. %s", kept)
        raise


def command_of(kind: type[Request]) -> Callable[..., None]:
    def command(db: str | None, as_json: bool, **typed: object) -> None:
        given = dict(_given(kind, typed))
        with (
            closing(Session(db)) as session,
            with_streams(kind.of(given, typed=True), db, as_json) as request,
        ):
            result = execute(session, request)
        _print(result, request, as_json)
        if result.failure:
            raise Conflict(result.failure)

    own = [each for option in kind.options() if not option.hidden for each in _parameters(option)]
    parameters = [*own, _parameter("db", Db, None), _parameter("as_json", Json, False)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    command.__doc__ = as_flags(kind.__doc__ or "")
    return command
