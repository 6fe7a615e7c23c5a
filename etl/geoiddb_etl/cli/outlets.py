"""Standard output and error: the same bytes on every system, and a refusal when they fail."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from geoiddb.errors import ServerError
from geoiddb.wording import legible

#: The exit status of a job that was done, but whose result or messages could not be printed.
UNPRINTED = 3


class OutputLost(ServerError):
    """Standard output is full, or its reader has gone."""


class Outlet:
    """A stream that swallows whatever follows a failure. That is raised once, if it is `vital`."""

    def __init__(self, stream: TextIO | None, *, vital: bool) -> None:
        self._stream, self._vital = stream or io.StringIO(), vital
        self._absent, self.failed = stream is None, False
        if isinstance(stream, io.TextIOWrapper):
            # Names need UTF-8 whatever the locale, and a cell's own line ends must stay.
            stream.reconfigure(encoding="utf-8", newline="\n")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self.failed |= self._absent and bool(text)
        try:
            return len(text) if self.failed else self._stream.write(legible(text))
        except OSError as error:
            self._fail(error)
            return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        try:
            if not self.failed:
                self._stream.flush()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failed = True
        # Python would try the rest of the buffer again as it exits, and complain.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())
        if self._vital:
            cause = "its reader has gone" if isinstance(error, BrokenPipeError) else error.strerror
            raise OutputLost(f"standard output is cut short: {cause or error}") from None


@contextmanager
def outlets() -> Iterator[tuple[Outlet, Outlet]]:
    """In the place of `sys.stdout` and `sys.stderr`, within the block."""
    # A file or a connection would take a closed one's number, and get what a library prints.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(spare)
    out: Any = Outlet(sys.stdout, vital=True)
    err: Any = Outlet(sys.stderr, vital=False)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield out, err
        finally:
            with suppress(OutputLost):
                out.flush()
            err.flush()
