"""What people run: file formats, jobs, reports, and the doors onto the jobs.

`import geoiddb` is the public API. The names in `__all__` here are older, and stay. Every module
below this package is private.
"""

from pkgutil import resolve_name
from typing import Any

_HOMES = {
    "Assessment": "geoiddb.geodesy.assessment.figures:Assessment",
    "Database": "geoiddb:Database",
    "GeoidError": "geoiddb:GeoidError",
    "Release": "geoiddb:Release",
    "connect": "geoiddb_etl.api.database:connect_to_current",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    """Import the API on first use, so that the command line does not wait for NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(_HOMES[name])
