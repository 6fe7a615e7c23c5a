"""A height database on PostGIS. `connect` reaches one, and `open_release` needs none.

The names in `__all__` and the module `geoiddb.orm` are the public API. Every other module is
private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from geoiddb.errors import BadInput, Conflict, GeoidError, NotFound, OutsideCoverage, ServerError
from geoiddb.version import __version__ as __version__

if TYPE_CHECKING:
    from geoiddb.geodesy.release import Release
    from geoiddb.notices import Notice
    from geoiddb_etl.api.database import Database, connect, open_release

__all__ = [
    "BadInput",
    "Conflict",
    "Database",
    "GeoidError",
    "NotFound",
    "Notice",
    "OutsideCoverage",
    "Release",
    "ServerError",
    "connect",
    "open_release",
]

_HOMES = {"Release": "geoiddb.geodesy.release", "Notice": "geoiddb.notices"}


def __getattr__(name: str) -> object:
    """Import the API on first use, so that `import geoiddb` waits for no other library."""
    if name == "orm":
        return import_module("geoiddb.orm")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "geoiddb_etl.api.database")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "orm"]
