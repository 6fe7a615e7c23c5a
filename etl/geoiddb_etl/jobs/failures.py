"""Which failures are the input's or the server's, and how to say them."""

import psycopg

from geoiddb.errors import GeoidError

_ROLES = (
    "Reading needs the role geoiddb_reader, loading and fitting geoiddb_loader, publishing "
    "geoiddb_publisher, and `init` the owner of the schemas."
)


def explain(error: Exception) -> str | None:
    """The message for the user; None for a fault of ours."""
    if isinstance(error, GeoidError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "out of memory; nothing was changed"
    if isinstance(error, psycopg.Error):
        hint = error.diag.message_hint
        if isinstance(error, psycopg.errors.InsufficientPrivilege):
            hint = hint or _ROLES
        parts = (error.diag.message_primary, error.diag.message_detail, hint)
        return "\n".join(part for part in parts if part) or str(error)
    return None
