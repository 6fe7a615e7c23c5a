"""Rows of releases and transformations that were changed past their guards."""

from contextlib import suppress

import psycopg
from psycopg import sql

from geoiddb.store.server import locks
from geoiddb.store.session import Connection

_BROKEN = "SELECT kind, label, changed FROM geoid_model.broken_seals()"
_RESTORE = """
UPDATE {table} t SET ({columns}) = (SELECT {columns} FROM jsonb_populate_record(t, s.facts))
FROM geoid_model.broken_seals() s
WHERE (s.kind, s.label) = ({kind}, {label}) AND t.name || '@' || t.version = s.label"""
_TRIGGERS = {"release": ("forward_only", "serve"), "transformation": ("append_only",)}


def faults(conn: Connection) -> dict[str, str]:
    """By what it is, whether each is `missing` or `changed`."""
    found = dict[str, str]()
    for kind, label, changed in conn.execute(_BROKEN):
        found |= {f"{column} of {kind} {label}": "changed" for column in changed or ()}
        if changed is None:
            found[f"{kind} {label}"] = "missing"
    return found


def restore(conn: Connection) -> None:
    """Give changed columns their first values, where the other stored rows allow."""
    for kind, label, changed in conn.execute(f"{_BROKEN} WHERE changed IS NOT NULL").fetchall():
        table = f"geoid_model.{kind}s"
        switch = "; ".join(f"ALTER TABLE {table} {{0}} TRIGGER {name}" for name in _TRIGGERS[kind])
        columns = sql.SQL(", ").join(map(sql.Identifier, changed))
        update = sql.SQL(_RESTORE).format(
            table=sql.SQL(table), columns=columns, kind=kind, label=label
        )
        locks.take(conn, locks.on_writers([table]))
        with suppress(psycopg.IntegrityError), conn.transaction():
            conn.execute(switch.format("DISABLE"))
            conn.execute(update)
            conn.execute(switch.format("ENABLE"))
