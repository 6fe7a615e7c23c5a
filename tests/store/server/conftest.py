"""A database that serves a release, on each engine."""

import pytest

from geoiddb.store import releases
from geoiddb.store.server import connection, engine, schema


@pytest.fixture(scope="session", params=["portable", "native"])
def serving(request, new_database, add_draft):
    """A database to copy, in which model@2 gives 88 at (101, 11, 100) and model@1 89."""
    with new_database() as url:
        with connection.reach(url) as conn, conn.transaction():
            if request.param == "native":
                if not engine.available(conn):
                    pytest.skip("the native kernel is not installed")
                schema.install(conn, "native")
            for offset in (0, 1):
                releases.publish(conn, add_draft(conn, "model", offset).id)
            name = conn.info.dbname
        yield name


@pytest.fixture
def live(serving, new_database, cli_for):
    """A connection to a copy of it, and the command line there."""
    with new_database(serving) as url, connection.reach(url) as conn:
        yield conn, cli_for(url)
