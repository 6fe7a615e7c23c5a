"""Running a job: in one transaction, with its notices gathered and its failures named."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from geoiddb.errors import BadInput, GeoidError
from geoiddb.notices import gathered
from geoiddb.rows import head_tables
from geoiddb_etl.jobs.request import Listing, Request, Result

if TYPE_CHECKING:
    from geoiddb.store.server.connection import Address
    from geoiddb.store.session import Connection


class Session:
    """A database, which is neither reached nor imported until a job asks for it."""

    def __init__(self, address: "Address" = None, conn: "Connection | None" = None) -> None:
        self.address, self._conn = address, conn
        self._checked = self._in_transaction = False
        self._job: ExitStack | None = None

    def server(self) -> "Connection":
        """The connection, whatever the state of the schemas, and outside the job's transaction."""
        from geoiddb.store.server import connection

        self._conn = self._conn or connection.reach(self.address)
        return self._conn

    def database(self) -> "Connection":
        """As `server`, once the schemas are known to match this software."""
        from geoiddb.store.server import connection

        if not self._checked:
            connection.require_current(self.server(), self.address)
            self._checked = True
        return self.server()

    @property
    def conn(self) -> "Connection":
        """As `database`, in the job's transaction, which begins at the first use."""
        if self._job is not None and not self._in_transaction:
            from geoiddb.store.session import exact_transaction

            self._job.enter_context(exact_transaction(self.database()))
            self._in_transaction = True
        return self.database()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commits if the block ends well. Within another such block, it is part of that one."""
        if self._job is not None:
            yield
            return
        try:
            with ExitStack() as self._job:
                yield
        finally:
            self._job, self._in_transaction = None, False

    def close(self) -> None:
        if self._conn:
            self._conn.close()

    def forget(self) -> None:
        """Close, and connect again when next asked."""
        self.close()
        self._conn = None


@contextmanager
def refusals() -> Iterator[None]:
    """Raise as a `GeoidError` whatever is the fault of the input, the machine or the server."""
    try:
        yield
    except GeoidError:
        raise
    except RecursionError as error:
        raise BadInput("the input nests too deeply to be read") from error
    except Exception as error:
        from geoiddb.store.failures import translated

        if refusal := translated(error):
            raise refusal from error
        raise


def execute(session: Session, request: Request) -> Result | Listing:
    """The way in for every door. A job that fails leaves the database as it was."""
    with refusals(), gathered() as notices, session.transaction():
        result = request.job()(session, request)
    result.notices.extend(notices)
    head_tables(result)
    return result
