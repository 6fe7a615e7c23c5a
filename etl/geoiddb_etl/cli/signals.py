"""Being told to end, which unwinds a command as Ctrl-C does."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

#: Windows has no SIGHUP, and it alone has SIGBREAK.
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def ending_tidily() -> Iterator[None]:
    """Exit with 128 plus the signal's number. One that is ignored, as under `nohup`, stays so."""
    received: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:  # A second must not cut the tidying short.
            # Nor may the last of the output wait for a reader that has stalled.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            # Nothing else makes every version of psycopg cancel the query that it waits for.
            raise KeyboardInterrupt

    known = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    allowed = threading.current_thread() is threading.main_thread()
    taken = [each for each in known if allowed and signal.getsignal(each) == signal.SIG_DFL]
    for each in taken:
        signal.signal(each, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
        if received:
            sys.exit(128 + received[0])
