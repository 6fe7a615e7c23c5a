"""What the benchmarks share: a scratch server, and ways to time a call or a command."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import environ
from pathlib import Path

from geoiddb.store.cluster import Cluster
from geoiddb.store.connection import open_database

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


def race(*ways: Callable[[], object], turns: int = 5) -> list[float]:
    """The best seconds of each way, over turns that they take alternately."""
    return [min(times) for times in zip(*(map(seconds, ways) for _ in range(turns)), strict=True)]


def run(*command: object) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)])
    return time.perf_counter() - start, int(peak) / 1024
