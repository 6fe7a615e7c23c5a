"""A method from a request: its options become arguments, and messages name them so."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import replace
from inspect import Parameter
from typing import Any

from geoiddb.errors import GeoidError
from geoiddb.options import REQUIRED, Option
from geoiddb.wording import spelled
from geoiddb_etl.jobs.execution import execute
from geoiddb_etl.jobs.request import Request


def method_of(
    kind: type[Request], shaped: Callable[[Any, Any], object] | None
) -> Callable[..., Any]:
    """`shaped(result, request)` is what the method returns, where that is not the result."""
    options = [option for option in kind.options() if not option.hidden]
    signature = _signature(options)
    keywords = {option.name: option.keyword for option in options}

    def in_python(message: str) -> str:
        def spell(job: str, field: str, value: str) -> str:
            if field == "column" and "=" in value:
                value = repr(dict([value.split("=", 1)]))
            return f"`{job} {field}={value}`" if job else f"`{keywords.get(field, field)}={value}`"

        return spelled(message, spell)

    def method(*arguments: Any, **named: Any) -> object:
        given = signature.bind_partial(*arguments, **named).arguments
        session = given.pop("self")._session
        try:
            request = kind.of(given.pop("options", {}) | given)
            result = execute(session, request)
        except GeoidError as error:
            error.args = (in_python(str(error)),)
            raise
        result.notices[:] = [replace(n, message=in_python(n.message)) for n in result.notices]
        return shaped(result, request) if shaped else result

    lines = (f"{option.keyword}: {in_python(option.explained)}" for option in options)
    helps = (textwrap.fill(line, 88, subsequent_indent="    ") for line in lines)
    method.__doc__ = "\n".join([in_python(kind.__doc__ or ""), "", *helps]).strip()
    method.__name__, method.__qualname__ = kind.method_name(), f"Database.{kind.method_name()}"
    method.__signature__ = signature  # type: ignore[attr-defined]
    return method


def _signature(options: list[Option]) -> inspect.Signature:
    """`**options` takes former names, and lets an unknown one be refused like any bad input."""
    leading, named = [Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)], []
    for option in options:
        default = Parameter.empty if option.default is REQUIRED else option.default
        if not (option.argument or option.leading or option.default is REQUIRED):
            named.append(Parameter(option.keyword, Parameter.KEYWORD_ONLY, default=default))
            continue
        if option.default is REQUIRED and leading[-1].default is not Parameter.empty:
            default = None
        leading.append(Parameter(option.keyword, Parameter.POSITIONAL_OR_KEYWORD, default=default))
    return inspect.Signature([*leading, *named, Parameter("options", Parameter.VAR_KEYWORD)])
