"""Add what is new to surface.txt, and keep what this version stores if that is not yet kept.

Run it as `python -m tests.promises.record`.
"""

import contextlib
import json
import lzma
import pickle
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from geoiddb import __version__
from geoiddb.store.server import connection
from scripts.reference import scratch_server
from tests.conftest import Cli
from tests.promises import recipe, scenario
from tests.promises.pickles import pickled
from tests.promises.surface import SNAPSHOT, surface

RELEASED = Path(__file__).with_name("released")


def dump(cluster):
    text = subprocess.check_output(
        [cluster.programs / "pg_dump", "--no-owner", "--no-privileges", cluster.url()]
    )
    # Older versions of psql do not know these two commands.
    return re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", text)


def followed_recipe():
    """The recipe's files as they are now, and the database that it leaves."""
    files = recipe.files()
    with scratch_server() as cluster:
        Cli(cluster.url())("run", recipe.lay_out(files, Path("recipe")))
        return {"files": files, "database": dump(cluster).decode()}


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
            kept = {
                "database.sql.xz": dump(cluster),
                "answers.json.xz": json.dumps(scenario.answers(conn)).encode(),
                "objects.pickle.xz": pickle.dumps(pickled(cluster.url())),
                "recipe.json.xz": json.dumps(followed_recipe()).encode(),
            }
            folder.mkdir(parents=True)
            for name, content in kept.items():
                (folder / name).write_bytes(lzma.compress(content))
            shutil.copy("national.geoiddb", folder)


if __name__ == "__main__":
    main()
