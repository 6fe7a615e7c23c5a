"""What every job takes and gives.

The package of each topic declares its requests. They import nothing slow, since the help of the
command line is built from them, and each names the function that answers it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

from geoiddb.coercion import Names, texts
from geoiddb.documents import ASIDE
from geoiddb.notices import Notice
from geoiddb.options import REQUIRED, Limit, Options, argument, option
from geoiddb.rows import Row, Rows

if TYPE_CHECKING:
    from geoiddb_etl.jobs.execution import Session


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
@dataclass(frozen=True, eq=False)
class Result:
    """Plain data: each subclass is a frozen dataclass, whose fields are the keys of its JSON."""

    notices: list[Notice] = field(
        default_factory=list, kw_only=True, compare=False, repr=False, metadata=ASIDE
    )

    def __init_subclass__(cls, kw_only: bool = False) -> None:
        dataclass(frozen=True, kw_only=kw_only)(cls)

    @property
    def failure(self) -> str | None:
        """Why the answer is no, for a job that checks something."""
        return None


class Listing(Rows[Row]):
    """A result that is one table."""

    failure = None

    def __init__(self, rows: list[Row], headings: list[str] | None = None) -> None:
        super().__init__(rows)
        self.headings = headings or getattr(rows, "headings", None)
        self.notices: list[Notice] = []


class Request(Options):
    """The docstring of a request is the help of its job."""

    #: Its words on the command line and in recipes.
    command: ClassVar[str]
    _answered_by: ClassVar[str]

    def __init_subclass__(cls, command: str, job: str) -> None:
        """`job` is `module:function`, within the package that declares the request."""
        super().__init_subclass__()
        cls.command, cls._answered_by = command, f"{cls.__module__}.{job}"

    @classmethod
    def method_name(cls) -> str:
        return cls.command.replace(" ", "_").replace("-", "_")

    @classmethod
    def job(cls) -> Callable[["Session", Any], Result | Listing]:
        return resolve_name(cls._answered_by)


# Options that several topics have.


def ending(*suffixes: str) -> Limit:
    advice = f"a name that ends in {' or '.join(suffixes)}"
    return Limit(lambda path: path.suffix.lower() in suffixes, advice)


HTML = ending(".html", ".htm")


def campaigns(help: str, default: object = REQUIRED) -> Names:
    return option(default, "C", help, read=texts, leading=True, recorded=False)


def release_name(default: object = REQUIRED) -> Any:
    return option(default, "N", "The name of the release.", leading=True)


def a_release() -> str:
    return argument("R", "A release: a name, or name@version.")


def report_page() -> Path | None:
    return option(None, "FILE.html", "Also write a page with a map.", limit=HTML, recorded=False)
