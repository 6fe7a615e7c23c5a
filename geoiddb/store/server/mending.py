"""From how a database differs from a whole installation to the statements that make it whole."""

import re
from contextlib import suppress

import psycopg

from geoiddb.errors import ServerError
from geoiddb.store.server import inventory, locks
from geoiddb.store.server.inventory import Inventory, Item
from geoiddb.store.session import Connection, scalar
from geoiddb.wording import listed

#: These hold nothing that cannot be worked out again.
_DERIVED = (
    "geoid_model.alembic_version",
    "geoid_model.installations",
    "geoid_model.seals",
    "geoid_model.served",
    "geoid_survey.placed_records",
)
#: What migrations make. `sql/` makes the rest.
_STRUCTURE = (
    *("schema", "type", "table", "column", "default of", "NOT NULL of"),
    *("constraint", "index"),
)
_GRANTS = """
SELECT format('GRANT %%s ON %%s TO %%s %%s', privilege_type, %(object)s::text,
              CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
              CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
FROM aclexplode(({acl}))"""
_ACL = {
    "view": "SELECT relacl FROM pg_class WHERE oid = %(name)s::regclass",
    "function": "SELECT proacl FROM pg_proc WHERE oid = %(name)s::regprocedure",
}


def differing(wanted: Inventory, found: Inventory) -> list[Item]:
    return [wanted[key] for key in inventory.faults(inventory.digests(wanted), found)]


def needs_only_bodies(items: list[Item], found: Inventory) -> bool:
    """Whether they are all functions that can be replaced as they stand, which takes no lock."""
    return all(i.kind == "function" and i.key in found and _fits(i, found) for i in items)


def locks_for(wanted: Inventory, found: Inventory) -> list[locks.Lock]:
    """Readers are kept only from what changes: outer views first, as they lock them themselves."""
    items = differing(wanted, found)
    tables = [item.name for item in wanted.values() if item.kind == "table" and item.key in found]
    views = [item.name for item in items if item.kind == "view" and item.key in found]
    altered = {
        item.relation
        for item in items
        if item.kind in _STRUCTURE and (item.kind != "index" or item.key in found)
    }
    if "geoid_model.served" in altered:
        # A conversion that waited only there would already expect the old form of its rows.
        altered.add("geoid_model.tiles")
    return [
        *locks.on_writers(tables),
        *map(locks.on_view, reversed(views)),
        *(locks.on_table(table) for table in tables if table in altered),
    ]


def lost(keys: list[str]) -> list[str]:
    """Of some missing objects, those that took data with them."""
    gone = [k for k in keys if k.startswith(("table ", "column "))]
    tables = tuple(f"column {k.split()[1]}." for k in gone if k.startswith("table "))
    derived = tuple(f"{table}." for table in _DERIVED)
    return [k for k in gone if not (k.startswith(tables) or f"{k.split()[1]}.".startswith(derived))]


def mend_tables(conn: Connection, wanted: Inventory) -> None:
    """Make again what migrations made. What the stored rows do not allow is left as it is."""
    found = inventory.present(conn)
    items = [item for item in differing(wanted, found) if item.kind in _STRUCTURE]
    if gone := lost([item.key for item in items if item.key not in found]):
        raise ServerError(
            f"this database has lost {listed(gone)}, and what was stored there, so nothing was "
            "changed. Restore it from a backup"
        )
    hindrances = (psycopg.IntegrityError, psycopg.errors.DependentObjectsStillExist)
    for item in items:
        with suppress(*hindrances), conn.transaction():
            _mend(conn, item, exists=item.key in found)


def _mend(conn: Connection, item: Item, exists: bool) -> None:
    if exists and item.kind in ("type", "column"):
        return  # Values may have been rounded or cut, which changing it back would hide.
    if exists and item.kind == "constraint":
        conn.execute(f"ALTER TABLE {item.relation} DROP CONSTRAINT {item.name.split()[0]}")
    elif exists and item.kind == "index":
        conn.execute(f"DROP INDEX {item.name}")
    elif item.kind == "column" and item.relation.endswith((".served", ".placed_records")):
        conn.execute(f"SET LOCAL geoid.deriving = on; DELETE FROM {item.relation}")
        conn.execute("SET LOCAL geoid.deriving = ''")
    conn.execute(item.definition)
    if item.kind == "schema":
        owner = "SELECT nspowner::regrole FROM pg_namespace WHERE nspname = 'geoid_model'"
        conn.execute(f"ALTER SCHEMA {item.name} OWNER TO {scalar(conn, owner)}")


def drop_misshapen(conn: Connection, items: list[Item], found: Inventory) -> list[str]:
    """Drop the functions and views that cannot be replaced; give the grants that went with them."""
    grants = list[str]()
    for item in reversed(items):
        if item.kind in _ACL and item.key in found and not _fits(item, found):
            named = {"name": item.name, "object": item.key.removeprefix("view ")}
            rows = conn.execute(_GRANTS.format(acl=_ACL[item.kind]), named)
            grants += [grant for (grant,) in rows]
            try:
                conn.execute(f"DROP {item.key}")
            except psycopg.errors.DependentObjectsStillExist as error:
                raise ServerError(
                    f"{item.key} has been given another form and must be made afresh, but "
                    f"{error.diag.message_detail}. Nothing was changed. Drop that, then run "
                    "`geoiddb init` again"
                ) from None
    return grants


def grant_calls(conn: Connection, wanted: Inventory) -> None:
    """Let the roles call what has been revoked from PUBLIC, which stays revoked."""
    for item in differing(wanted, inventory.present(conn)):
        if item.kind == "grant" and item.definition:
            conn.execute(item.definition)


def keeps_places(item: Item) -> bool:
    """Whether `placed_records` may have gone wrong while this was."""
    return item.kind == "trigger" and (
        item.name.startswith("place on ") or item.relation == "geoid_survey.placed_records"
    )


def _fits(item: Item, found: Inventory) -> bool:
    """A view may gain columns at its end, and a function's defaults may change."""
    new, old = item.shape, found[item.key].shape
    if item.kind == "view":
        return f"{new},".startswith(f"{old},")
    return _without_defaults(new) == _without_defaults(old) and (
        new.count(" DEFAULT ") >= old.count(" DEFAULT ")
    )


def _without_defaults(shape: str) -> str:
    return re.sub(r" DEFAULT [^,]*(?=,|\) )", "", shape)
