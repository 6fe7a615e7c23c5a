"""`make demo`, after its set-up."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from geoiddb.store.server import connection
from geoiddb.store.server.cluster import Cluster

ROOT = Path(__file__).resolve().parents[2]


def test_the_demo_twice(command, tmp_path, egm96):
    path = f"{Path(command).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "GEOIDDB_HOME": str(tmp_path), "PATH": path}
    # The demo must not go to a server that the user has named for other work.
    environment["GEOIDDB_URL"] = f"postgresql:///elsewhere?host={tmp_path}"
    cluster = Cluster(tmp_path)

    def demo():
        script = [ROOT / "scripts/demo.sh", tmp_path / "report.html"]
        done = subprocess.run(script, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        with connection.reach(cluster.url()) as conn:
            return done.stdout, conn.execute("TABLE geoid.releases ORDER BY id").fetchall()

    try:
        first, releases = demo()
        second, releases_again = demo()
    finally:
        cluster.stop()
    assert [row[1] for row in releases] == ["egm96@1", "highlands@1"]
    assert releases_again == releases and second.count("unchanged, so skipped") == 3
    assert float(re.search(r"left_out +19 +(\S+)", first)[1]) == pytest.approx(0.19, abs=0.015)
    assert float(re.search(r"Left out.*RMS (\S+)", first)[1]) == pytest.approx(0.11, abs=0.01)
    assert re.search(r"normal_height\n497\.\d+", first) and "VN-2000" in first
    assert (tmp_path / "report.html").stat().st_size > 100_000
