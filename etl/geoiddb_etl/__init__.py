"""What people run: file formats, jobs, reports, the command line and the Python API.

The names in `__all__` are the public API. Every module below this package is private.
"""

from typing import TYPE_CHECKING

from geoiddb.errors import GeoidError

if TYPE_CHECKING:
    from geoiddb_etl.api import Assessment, Database, Release, connect

__all__ = ["Assessment", "Database", "GeoidError", "Release", "connect"]


def __getattr__(name: str) -> object:
    """Import the API on first use, so that the command line does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from geoiddb_etl import api

    return getattr(api, name)
