"""A real PostgreSQL with PostGIS for the session, and a fresh database for each test that asks."""

import io
import itertools
import json
import os
import secrets
import shutil
import sys
import tempfile
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from pytest_postgresql.janitor import DatabaseJanitor

from geoiddb.errors import GeoidError
from geoiddb.store.server import cluster, connection, schema
from geoiddb_etl.cli.main import main
from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.jobs.execution import Session

pytest_plugins = ["tests.fixtures"]

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

_numbers = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No test may reach the developer's own database."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PG") or name == "GEOIDDB_URL"]:
            patch.delenv(name)
        home = tmp_path_factory.mktemp("unused-home")
        patch.setenv("GEOIDDB_HOME", str(home))
        yield
        cluster.Cluster(home).stop()


@pytest.fixture(scope="session")
def server():
    """The running `Cluster`. It is ours because pytest-postgresql's own cannot start as root."""
    # In digits, since tests look for scraps of a password in messages that hold this path.
    home = Path(tempfile.gettempdir(), f"geoiddb-test-{secrets.randbelow(10**8)}")
    home.mkdir(mode=0o700)
    started = cluster.Cluster(home)
    started.start()
    with connection.reach(started.url()) as conn:
        conn.execute("ALTER SYSTEM SET fsync = off")
        conn.execute("SELECT pg_reload_conf()")
        with conn.transaction():
            schema.install(conn)
    yield started
    started.stop()
    shutil.rmtree(home)


@pytest.fixture(scope="session")
def new_database(server):
    """`with new_database() as url`: a database with our schemas, or a copy of `template`."""

    @contextmanager
    def create(template=cluster.DATABASE):
        name = f"test_{next(_numbers)}"
        with DatabaseJanitor(
            user=cluster.USER,
            host=str(server.socket_folder),
            port=cluster.PORT,
            dbname=name,
            template_dbname=template,
        ):
            yield server.url(name)

    return create


@pytest.fixture
def db_url(new_database):
    with new_database() as url:
        yield url


@pytest.fixture
def conn(db_url):
    """An autocommit connection to the test's database. Jobs need `with conn.transaction()`."""
    with connection.open_database(db_url) as opened:
        yield opened


def run_job(conn, request):
    """On a connection of the test's own, and within whatever transaction it has open."""
    session = Session(conn=conn)
    return request.job()(session, request)


@contextmanager
def spelling_flags():
    """Raise a refusal in the words of the command line."""
    try:
        yield
    except GeoidError as error:
        raise type(error)(as_flags(str(error))) from None


@dataclass
class Outcome:
    code: int
    out: str
    err: str


class Cli:
    """The command line, run in this process against one database."""

    def __init__(self, url):
        self.url = url

    def attempt(self, *arguments):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
            main([*(["--db", self.url] if self.url else []), *map(str, arguments)])
        return Outcome(ended.value.code or 0, out.getvalue(), err.getvalue())

    def __call__(self, *arguments):
        """Run a command that must succeed."""
        outcome = self.attempt(*arguments)
        assert outcome.code == 0, outcome.err
        return outcome

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def fails(self, *arguments):
        """Run a command that must be refused, and return what it says."""
        outcome = self.attempt(*arguments)
        assert outcome.code != 0, outcome.out
        return outcome.err


@pytest.fixture(scope="session")
def cli_for():
    """`cli_for(url)`; with None, for commands that need no database."""
    return Cli


@pytest.fixture
def cli(db_url):
    return Cli(db_url)


@pytest.fixture(scope="session")
def command():
    """The installed program, for tests that need a process of their own."""
    return str(Path(sys.executable).with_name("geoiddb"))


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def shared():
    """The folder of other projects' sample files, which are not part of this repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the sample files of other projects (../shared/data) are absent")
    return folder


@pytest.fixture(scope="session")
def egm96():
    path = Path("/usr/share/proj/egm96_15.gtx")
    if not path.exists():
        pytest.skip("EGM96, from the package proj-data, is absent")
    return path
