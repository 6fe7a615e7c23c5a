"""After an upgrade, a recipe that a released version ran has nothing to do until a file changes."""

import json
import lzma
import subprocess

import pytest

from tests.promises.recipe import lay_out
from tests.promises.record import RELEASED


@pytest.mark.parametrize("version", sorted(folder.name for folder in RELEASED.iterdir()))
def test_a_recipe_stays_done(version, server, new_database, cli_for, tmp_path, monkeypatch):
    kept = json.loads(lzma.decompress((RELEASED / version / "recipe.json.xz").read_bytes()))
    recipe = lay_out(kept["files"], tmp_path / "moved")
    monkeypatch.chdir(tmp_path)

    def done(path):
        steps = cli.json("run", path)["steps"]
        assert len(steps) == kept["files"]["recipe.toml"].count("[[step]]")
        return [step["step"] for step in steps if not step["skipped"]]

    with new_database("template0") as url:
        psql = [server.programs / "psql", "--set=ON_ERROR_STOP=1", "--no-psqlrc", url]
        subprocess.run(psql, input=kept["database"].encode(), capture_output=True, check=True)
        cli = cli_for(url)
        cli("init")
        runs = cli.json("sql", "SELECT count(*) FROM geoid.runs")
        assert done(recipe) == []
        assert done(recipe.relative_to(tmp_path)) == []
        assert cli.json("sql", "SELECT count(*) FROM geoid.runs") == runs

        with (recipe.parent / "data" / "limits.csv").open("a") as limits:
            limits.write("IV,flat,20\n")
        assert done(recipe) == ["adjust levelling [lines, 2024]", "fit model"]
