"""The three roles that `sql/950_roles.sql` sets up."""

from geoiddb.store.session import Connection, scalar

ROLES = ("geoiddb_reader", "geoiddb_loader", "geoiddb_publisher")


def unready(conn: Connection) -> list[str]:
    """The roles that the server lacks, or that have no rights in this database yet."""
    query = "SELECT has_schema_privilege(to_regrole(%s), 'geoid', 'USAGE')"
    return [role for role in ROLES if not scalar(conn, query, role)]
