"""The wheel, and an install from git, run the main job away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


def run(*arguments, **options):
    done = subprocess.run([*map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git])
def test_an_installed_copy_runs_the_main_job(source, tmp_path, new_database, examples):
    site = tmp_path / "site"
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, source(tmp_path))
    # With -S no .pth file is read, so the dependencies are found but the checkout is not.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])

    with new_database("template0") as url:

        def geoiddb(*arguments):
            environment = {**os.environ, "PYTHONPATH": path, "GEOIDDB_URL": url}
            program = [sys.executable, "-S", site / "bin" / "geoiddb"]
            return run(*program, *arguments, cwd=tmp_path, env=environment)

        geoiddb("init")
        geoiddb("load", examples / "central_highlands.csv", "--campaign", "ch")
        geoiddb("fit", "--campaign", "ch", "--name", "highlands", "--method", "bias")
        geoiddb("publish", "highlands")
        query = "SELECT geoid.normal_height(108.2, 12.5, 500) AS height"
        [row] = json.loads(geoiddb("sql", query, "--json"))
    marks = np.genfromtxt(examples / "central_highlands.csv", delimiter=",", names=True)
    mean_anomaly = np.mean(marks["ellipsoidal_height"] - marks["normal_height"])
    assert row["height"] == pytest.approx(500 - mean_anomaly, abs=1e-6)
    for packed in (
        "geoiddb/_resources/sql/native/Makefile",
        "geoiddb_etl/reports/templates/page.html",
    ):
        assert (site / packed).exists()
