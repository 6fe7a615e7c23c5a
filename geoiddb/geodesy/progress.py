"""Progress of long loops, told to the log."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
SECONDS_BETWEEN_MESSAGES = 3.0


def with_progress(items: Sequence[Item], task: str) -> Iterator[Item]:
    """The items, with a message every few seconds. A quick loop says nothing."""
    last = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last > SECONDS_BETWEEN_MESSAGES:
            logging.getLogger("geoiddb").info("%s: %d%%", task, 100 * done // len(items))
            last = time.monotonic()
        yield item
