"""Add what is new to surface.txt, and keep a populated database of this version if there is none.

Run it as `python -m tests.promises.record`.
"""

import contextlib
import json
import lzma
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from geoiddb import __version__
from geoiddb.store.server import connection
from scripts.reference import scratch_server
from tests.conftest import Cli
from tests.promises import scenario
from tests.promises.surface import SNAPSHOT, surface

RELEASED = Path(__file__).with_name("released")


def main():
    with (
        scratch_server() as cluster,
        connection.reach(cluster.url()) as conn,
        tempfile.TemporaryDirectory() as work,
        contextlib.chdir(work),
    ):
        lines = surface(conn, scenario.play(Cli(cluster.url())))
        promised = SNAPSHOT.read_text("utf-8").splitlines() if SNAPSHOT.exists() else []
        SNAPSHOT.write_text("\n".join(sorted({*promised, *lines})) + "\n", "utf-8")

        folder = RELEASED / __version__
        if not folder.exists():
            folder.mkdir(parents=True)
            dump = subprocess.check_output(
                [cluster.programs / "pg_dump", "--no-owner", "--no-privileges", cluster.url()]
            )
            # Older versions of psql do not know these two commands.
            dump = re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump)
            answers = json.dumps(scenario.answers(conn)).encode()
            (folder / "database.sql.xz").write_bytes(lzma.compress(dump))
            (folder / "answers.json.xz").write_bytes(lzma.compress(answers))
            shutil.copy("national.geoiddb", folder)


if __name__ == "__main__":
    main()
