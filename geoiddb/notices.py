"""What a job has to say beside its result: a code, the facts, and a sentence.

A notice goes to the logger `geoiddb` at once, and into the result of the job that is running.
Progress is no notice, and goes to the logger alone.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from string import Formatter
from typing import Any, Literal

from geoiddb.documents import plain
from geoiddb.wording import counted, listed

log = logging.getLogger("geoiddb")


@dataclass(frozen=True)
class Notice:
    #: What kind of thing happened, such as `benchmarks-rejected`. Programs may rely on it.
    code: str
    #: A warning asks for a look. A note says what was done.
    level: Literal["warning", "note"]
    #: The names and numbers of the message, as JSON would hold them. Lists are whole.
    facts: dict[str, Any]
    message: str


_gathering: ContextVar[tuple[list[Notice], bool] | None] = ContextVar("notices", default=None)


class _Sentence(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list):
            return listed(value, int(format_spec or 12))
        if format_spec.startswith("of "):
            return counted(value, format_spec.removeprefix("of "))
        if format_spec.startswith("mm"):
            return format(1000 * value, format_spec.removeprefix("mm"))
        return format(value, format_spec)


def warn(code: str, sentence: str, /, **facts: object) -> Notice:
    """Give a warning, whose sentence is a format of its facts. Text from users must be a fact.

    A list is cut short at 12 items, or with `{names:30}` at 30. `{count:of mark}` gives `1 mark`
    or `2 marks`, and `{length:mm.1f}` gives metres as millimetres.

    >>> with gathered(quietly=True) as notices:
    ...     _ = warn("moved", "{names} moved by {by:mm.0f} mm", names=("A", "B"), by=0.02)
    >>> notices[0].message, notices[0].facts
    ('A, B moved by 20 mm', {'names': ['A', 'B'], 'by': 0.02})
    """
    return _tell(code, "warning", sentence, facts)


def note(code: str, sentence: str, /, **facts: object) -> Notice:
    """As `warn`, for what needs no second look."""
    return _tell(code, "note", sentence, facts)


def _tell(
    code: str, level: Literal["warning", "note"], sentence: str, facts: dict[str, object]
) -> Notice:
    held = plain(facts)
    # NaN has no place in JSON, but has one in a sentence.
    shown = {key: facts[key] if value is None else value for key, value in held.items()}
    notice = Notice(code, level, held, _Sentence().vformat(sentence, (), shown))
    notices, quietly = _gathering.get() or ([], False)
    notices.append(notice)
    if not quietly:
        log.log(logging.WARNING if level == "warning" else logging.INFO, "%s", notice.message)
    return notice


@contextmanager
def gathered(*, quietly: bool = False) -> Iterator[list[Notice]]:
    """The notices of the block. Unless `quietly`, the log and any block around it get them too."""
    outer, muted = _gathering.get() or ([], False)
    notices: list[Notice] = []
    token = _gathering.set((notices, quietly or muted))
    try:
        yield notices
    finally:
        _gathering.reset(token)
        outer.extend(() if quietly else notices)
