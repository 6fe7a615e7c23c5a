"""What the benchmarks share: a scratch server, and ways to time a call or a command."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import environ
from pathlib import Path
from typing import NamedTuple

from geoiddb.store.server.cluster import Cluster
from geoiddb.store.server.connection import open_database

GEOIDDB = str(Path(sys.executable).with_name("geoiddb"))
QUICK = "--quick" in sys.argv
#: A child's peak memory starts at its parent's, so a small process in between reports it.
_MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@contextmanager
def scratch() -> Iterator[Cluster]:
    """A private server with our schemas, which commands then use. Its `home` can take files."""
    with tempfile.TemporaryDirectory(prefix="geoiddb-") as home:
        environ.update(GEOIDDB_HOME=home, GEOIDDB_URL="")
        try:
            open_database(None).close()
            yield Cluster()
        finally:
            Cluster().stop()


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Race(NamedTuple):
    """Seconds in the turn whose ratio is the median, and the range of peer ÷ ours in all turns."""

    ours: float
    peer: float
    lowest: float
    highest: float


def race(ours: Callable[[], object], peer: Callable[[], object], turns: int = 5) -> Race:
    """Time the two back to back, several times.

    A shared machine changes its speed from second to second. Times of one turn mostly share that
    speed, which the best time of each side does not.
    """
    times = sorted(
        ((seconds(ours), seconds(peer)) for _ in range(turns)), key=lambda turn: turn[1] / turn[0]
    )
    return Race(*times[turns // 2], times[0][1] / times[0][0], times[-1][1] / times[-1][0])


def run(*command: object) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)])
    return time.perf_counter() - start, int(peak) / 1024
