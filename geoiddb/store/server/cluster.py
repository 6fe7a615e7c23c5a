"""The private PostgreSQL server: one a home folder, on a Unix socket that only its owner reaches.

    <home>/server/          closed to everyone but the user
    <home>/server/pg/       the socket, server.log and data/; the server's account owns it

PostgreSQL refuses to run as root, so root runs it under a service account. That account cannot
walk down to a folder under /root, and we do not loosen anyone's permissions for it: it inherits
an open descriptor of `pg/` and names the folder /proc/self/fd/N.
"""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import psycopg

from geoiddb.errors import ServerError
from geoiddb.notices import log
from geoiddb.wording import legible

if TYPE_CHECKING:
    import pwd

USER = DATABASE = "geoiddb"
#: It only names the socket file: the server does not listen on the network.
PORT = 5432
_LONGEST_SOCKET_FOLDER = 85
_START_SECONDS = 120
#: With less than this free, a failure is put down to the disk. A new server takes as much.
_LEAST_FREE_BYTES = 64 << 20
_SETTINGS = """
listen_addresses = ''
unix_socket_permissions = 0700
shared_buffers = 256MB
max_wal_size = 2GB
jit = off
"""
_INSTALL = (
    "Install PostgreSQL 14 or later with PostGIS (Debian, Ubuntu: apt install postgresql "
    "postgresql-postgis), set GEOIDDB_PG_BIN to its bin folder, or give the URL of a server"
)


def default_home() -> Path:
    if home := os.environ.get("GEOIDDB_HOME"):
        return Path(home).expanduser()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / "geoiddb"
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/geoiddb"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "geoiddb"


def find_programs(major: str | None = None) -> Path:
    """The bin folder of PostgreSQL: of the given major version, else the newest with PostGIS."""
    if chosen := os.environ.get("GEOIDDB_PG_BIN"):
        folders = [Path(chosen)]
    else:
        debian = [
            folder
            for folder in Path("/usr/lib/postgresql").glob(f"{major or '[1-9][0-9]'}/bin")
            if Path(
                f"/usr/share/postgresql/{folder.parent.name}/extension/postgis.control"
            ).exists()
        ]
        folders = [*sorted(debian, reverse=True), *sorted(Path("/usr").glob("pgsql-*/bin"))[::-1]]
        if on_path := shutil.which("pg_ctl"):
            folders.append(Path(on_path).resolve().parent)
    for folder in folders:
        if (folder / "initdb").exists():
            return folder
    raise ServerError(f"found no PostgreSQL {major or 'server'} with PostGIS. {_INSTALL}.")


def _require_unix() -> None:
    """All the rest of geoiddb imports this module, and runs without these."""
    try:
        import fcntl  # noqa: F401
        import pwd  # noqa: F401
    except ImportError:
        raise ServerError(
            "the private server does not run on Windows: it needs Linux or macOS. Name a "
            "PostgreSQL server with PostGIS, as postgresql://user@host/database, in --db, in "
            "GEOIDDB_URL or in `connect`"
        ) from None


def _service_account() -> "pwd.struct_passwd | None":
    """Whom the server runs as, where that cannot be the user."""
    import pwd

    if os.geteuid() != 0:
        return None
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


class Cluster:
    """The private server under one home folder, running or not."""

    def __init__(self, home: Path | None = None) -> None:
        _require_unix()
        self.home = (home or default_home()).resolve()
        self.folder = self.home / "server" / "pg"
        self.data = self.folder / "data"
        self.log_file = self.folder / "server.log"

    @property
    def socket_folder(self) -> Path:
        """`folder`, or a short link to it where its path would not fit a socket's name."""
        name = str(self.folder)
        usable = "," not in name and legible(name) == name
        if usable and len(bytes(self.folder)) <= _LONGEST_SOCKET_FOLDER:
            return self.folder
        digest = hashlib.sha256(bytes(self.folder)).hexdigest()[:16]
        link = Path(f"/tmp/geoiddb-{os.geteuid()}-{digest}")
        with suppress(FileExistsError):
            link.symlink_to(self.folder)
        if link.lstat().st_uid != os.geteuid() or link.resolve() != self.folder:
            raise ServerError(f"{link} is not ours: remove it, or choose a shorter GEOIDDB_HOME")
        return link

    @property
    def programs(self) -> Path:
        version = self.data / "PG_VERSION"
        return find_programs(version.read_text("ascii").strip() if version.exists() else None)

    def url(self, database: str = DATABASE, user: str = USER) -> str:
        host = quote(str(self.socket_folder))
        return f"postgresql://{quote(user)}@/{quote(database)}?host={host}&port={PORT}"

    def pid(self) -> int | None:
        """The server's process id while it runs."""
        try:
            pid = int((self.data / "postmaster.pid").read_bytes().split()[0])
            os.kill(pid, 0)
            if Path("/proc/self").exists():
                # After a crash the id may be a zombie's, or have gone to another program.
                stat = Path(f"/proc/{pid}/stat").read_text("latin-1")
                return pid if re.search(r"\(post(gres|master)\) [^Z]", stat) else None
        except (OSError, ValueError, IndexError):
            return None
        return pid

    def start(self) -> None:
        """Create the server and its database if need be, and return once it answers."""
        with self._locked():
            if not self.data.exists():
                self._create()
            with self._wait_for_connection() as conn:
                if not conn.execute(
                    "SELECT FROM pg_database WHERE datname = %s", [DATABASE]
                ).rowcount:
                    conn.execute(f"CREATE DATABASE {DATABASE}")

    def stop(self) -> bool:
        """Stop the server; False if it was not running."""
        if self.pid() is None:
            return False
        with self._locked():
            if self.pid() is not None and not self._run("pg_ctl", "stop", "-mfast", "-D{}/data"):
                raise self._failure("did not stop")
        return True

    @contextmanager
    def _locked(self) -> Iterator[None]:
        import fcntl

        closed = self.folder.parent
        closed.mkdir(mode=0o700, parents=True, exist_ok=True)
        closed.chmod(0o700)
        with (closed / "lock").open("wb") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            self.log_file.touch(mode=0o600)
            self._hand_over()
            yield

    def _hand_over(self) -> None:
        """Give the folder to the service account, also after root has copied it from a backup."""
        account = _service_account()
        tops = [path for path in (self.folder, self.data, self.log_file) if path.exists()]
        if account and any(path.stat().st_uid != account.pw_uid for path in tops):
            for path in (self.folder, *self.folder.rglob("*")):
                os.chown(path, account.pw_uid, account.pw_gid, follow_symlinks=False)

    def _create(self) -> None:
        """Build the data folder under another name, so that it is either whole or absent."""
        log.info("creating a private PostgreSQL server in %s", self.home)
        for unfinished in self.folder.glob("unfinished-*"):
            shutil.rmtree(unfinished, ignore_errors=True)
        name = f"unfinished-{uuid.uuid4().hex[:8]}"
        options = ["--no-locale", "-EUTF8", "--auth-local=trust", "--auth-host=reject"]
        try:
            if not self._run("initdb", "-D{}/" + name, f"-U{USER}", "--data-checksums", *options):
                raise self._failure("could not be created")
            with (self.folder / name / "postgresql.conf").open("a", encoding="ascii") as conf:
                conf.write(_SETTINGS)
            (self.folder / name).rename(self.data)
        finally:
            shutil.rmtree(self.folder / name, ignore_errors=True)

    def _wait_for_connection(self) -> psycopg.Connection[Any]:
        deadline = time.monotonic() + _START_SECONDS
        failures = 0
        while time.monotonic() < deadline and failures < 10:
            if self.pid() is None and not self._launch():
                # The workers of a killed server hold its shared memory for a moment.
                failures += 1
                time.sleep(0.5)
                continue
            try:
                return psycopg.connect(self.url("postgres"), autocommit=True)
            except psycopg.OperationalError:
                time.sleep(0.1)
        raise self._failure("did not start")

    def _launch(self) -> bool:
        # The server is dead, but PostgreSQL would believe a lock file whose id is in use again.
        for stale in (self.data / "postmaster.pid", self.folder / f".s.PGSQL.{PORT}.lock"):
            stale.unlink(missing_ok=True)
        socket = "{}" if _service_account() else str(self.socket_folder)
        return self._run(
            "pg_ctl", "start", "-D{}/data", "-o", f"-p {PORT} -k {shlex.quote(socket)}"
        )

    def _run(self, program: str, *arguments: str) -> bool:
        """Run a PostgreSQL program as the server's account; `{}` stands for `folder`."""
        account = _service_account()
        descriptor = os.open(self.folder, os.O_RDONLY)
        folder = f"/proc/self/fd/{descriptor}" if account else str(self.folder)
        try:
            with self.log_file.open("ab") as output:
                process = subprocess.Popen(
                    [self.programs / program, *(word.replace("{}", folder) for word in arguments)],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    cwd="/",
                    env={k: v for k, v in os.environ.items() if not k.startswith(("PG", "GEOID"))},
                    pass_fds=[descriptor],
                    start_new_session=True,
                    user=account.pw_uid if account else None,
                    group=account.pw_gid if account else None,
                    extra_groups=[] if account else None,
                )
        finally:
            os.close(descriptor)
        try:
            return process.wait() == 0
        except KeyboardInterrupt:
            process.terminate()  # If killed, initdb would leave a child that goes on writing.
            process.wait()
            raise

    def _failure(self, what: str) -> ServerError:
        tail = "\n".join(self.log_file.read_text("utf-8", "replace").splitlines()[-8:])
        if (free := shutil.disk_usage(self.folder).free) < _LEAST_FREE_BYTES:
            what += f": its disk has only {free >> 20} MiB free. Make room, or move GEOIDDB_HOME"
        return ServerError(f"the private server {what}. {self.log_file} ends with:\n{tail}")
