"""Options that several commands share, gathered into one argument."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def option_group(parameter: str, gather: Callable[..., object]) -> Callable[[Command], Command]:
    """A decorator that gives a command the options of `gather`, and its result in `parameter`."""
    shared = inspect.signature(gather).parameters

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != parameter]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]

        @functools.wraps(command)
        def with_options(**arguments: Any) -> None:
            gathered = gather(**{name: arguments.pop(name) for name in shared})
            command(**arguments, **{parameter: gathered})

        with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_options

    return decorate
