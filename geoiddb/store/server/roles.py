"""The three roles that `sql/950_roles.sql` sets up."""

from geoiddb.store.session import Connection, scalar

ROLES = ("geoiddb_reader", "geoiddb_loader", "geoiddb_publisher")


def advice(conn: Connection) -> str | None:
    """How to finish setting up the roles in this database; None if they are ready."""
    query = "SELECT has_schema_privilege(to_regrole(%s), 'geoid', 'USAGE')"
    ready = {role: scalar(conn, query, role) for role in ROLES}
    if missing := [role for role in ROLES if ready[role] is None]:
        statements = " ".join(f"CREATE ROLE {role};" for role in missing)
        return (
            "the roles that let others use this database are not set up: have an administrator "
            f"run `{statements}`, then run `geoiddb init`"
        )
    return None if all(ready.values()) else "the roles have no rights here yet: run `geoiddb init`"
