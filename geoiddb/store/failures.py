"""Which failures are the input's or the server's, and how to say them."""

import re

import psycopg

from geoiddb.errors import BadInput, Conflict, GeoidError, NotFound, OutsideCoverage, ServerError

_ROLES = (
    "Reading needs the role geoiddb_reader, loading and fitting geoiddb_loader, publishing "
    "geoiddb_publisher, and `init` the owner of the schemas."
)
_WRONG_PATH = (IsADirectoryError, NotADirectoryError, FileExistsError, PermissionError)
_DISK = "The server's disk is full. Nothing was changed: make room there, and try again."
_DAMAGE = "`geoiddb doctor` says whether part of the installation is missing."
#: The first pattern to match `SQLSTATE message` decides. Some of our errors share a SQLSTATE.
_KINDS = {
    "22023 release .*: it is (outside the coverage|beside a nodata node)": OutsideCoverage,
    "42704 release .* is a draft|55000|23": Conflict,
    "42704": NotFound,
    "42501|42804 the native kernel": ServerError,
    "22|42": BadInput,
}


def translated(error: Exception) -> GeoidError | None:
    """The failure as the user should get it; None for a fault of ours."""
    if isinstance(error, GeoidError):
        return error
    if isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        if isinstance(error, FileNotFoundError):
            return NotFound(message)
        return BadInput(message) if isinstance(error, _WRONG_PATH) else ServerError(message)
    if isinstance(error, MemoryError):
        return ServerError("out of memory; nothing was changed")
    if not isinstance(error, psycopg.Error):
        return None
    # A value that psycopg itself refuses to send has no SQLSTATE.
    state = error.sqlstate or ("22000" if isinstance(error, psycopg.DataError) else "")
    primary, hint = error.diag.message_primary, error.diag.message_hint
    if state == "53100":
        hint = _DISK
    elif re.match(r"(42P01|42883|42703|3F000) .*\bgeoid(_\w+)?\b", f"{state} {primary}"):
        hint = f"{hint or ''} {_DAMAGE}".strip()
    parts = (primary, error.diag.message_detail, hint or (_ROLES if state == "42501" else None))
    kinds = (kind for pattern, kind in _KINDS.items() if re.match(pattern, f"{state} {primary}"))
    return next(kinds, ServerError)("\n".join(filter(None, parts)) or str(error))
