"""What import-linter cannot see: SQL, flags and errors in the wrong place, and repeated names."""

import ast
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from geoiddb.wording import fields_in
from geoiddb_etl.commands import REQUESTS
from geoiddb_etl.jobs.request import Listing, Result

ROOT = Path(__file__).resolve().parents[1]
SOURCE = sorted(path for top in ("geoiddb", "etl") for path in (ROOT / top).rglob("*.py"))


def texts(skipping):
    """Every string of the source, with its file, but for the folders and files named."""
    for path in (path for path in SOURCE if not set(skipping) & set(path.relative_to(ROOT).parts)):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield path.name, node.value


def test_no_file_name_repeats():
    counts = Counter(path.name for path in SOURCE if path.name != "__init__.py")
    assert [name for name, count in counts.items() if count > 1] == []


def test_sql_is_written_in_the_store_alone():
    sql = re.compile(r"\b(SELECT|INSERT INTO|DELETE FROM|geoid_(model|survey)\.)")
    assert sum(bool(sql.search(text)) for _, text in texts([])) > 10
    assert [each for each in texts(["store", "orm.py"]) if sql.search(each[1])] == []


def test_nothing_beneath_the_command_line_spells_a_flag():
    # The private server is run through PostgreSQL's own programs, which have theirs.
    beneath = texts(["cli", "cluster.py"])
    assert [each for each in beneath if re.search(r"(?<![\w-])--[a-z{]", each[1])] == []


def test_messages_name_only_options_that_exist():
    known = {option.name for request in REQUESTS for option in request.options()}
    named = {field for _, text in texts(["wording.py", "coercion.py"]) for field in fields_in(text)}
    assert len(named) > 40 and named - known == set()


def test_only_subclasses_of_the_error_are_raised():
    assert [path.name for path in SOURCE if "raise GeoidError" in path.read_text("utf-8")] == []


@pytest.mark.parametrize("request_type", REQUESTS, ids=lambda each: each.command)
def test_a_job_takes_its_request_and_gives_a_result(request_type):
    *_, taken, given = get_type_hints(request_type.job()).values()
    assert taken is request_type and is_dataclass(taken)
    assert all(issubclass(kind, Result | Listing) for kind in get_args(given) or [given])
    spellings = [name for option in request_type.options() for name in option.spellings]
    assert len(spellings) == len(set(spellings))


TRIAL = """
import geoiddb
from geoiddb_etl.cli.main import main
from geoiddb_etl.jobs.survey import load
from geoiddb_etl.jobs.request import Listing
from scripts import reference

print(*(line for line in reference.commands_page().splitlines() if "--lamp" in line))
load.load = lambda session, request: print("lamp", request.lamp) or Listing([])
with geoiddb.connect() as db:
    db.load("a.csv", "c")
    db.load("a.csv", "c", lamp=1)
    db.run("recipe.toml")
main(["load", "a.csv", "--lamp", "3", "--json"])
"""


def test_a_new_option_is_one_edit(tmp_path, db_url):
    shutil.copytree(ROOT / "etl/geoiddb_etl", tmp_path / "geoiddb_etl")
    declaration = tmp_path / "geoiddb_etl/jobs/survey/__init__.py"
    new = '    lamp: float = option(40.0, "WATTS", "Of the lamp.")\n    again: bool'
    declaration.write_text(declaration.read_text("utf-8").replace("    again: bool", new), "utf-8")
    (tmp_path / "a.csv").touch()
    (tmp_path / "recipe.toml").write_text('[[step]]\ndo = "load"\nfile = "a.csv"\nlamp = 2')
    environment = {"GEOIDDB_URL": db_url, "PYTHONPATH": f"{tmp_path}:{ROOT}"}
    output = subprocess.check_output(
        [sys.executable, "-c", TRIAL], cwd=tmp_path, env=environment, encoding="utf-8"
    )
    assert re.findall(r"^lamp (.*)", output, re.M) == ["40.0", "1.0", "2.0", "3.0"]
    assert re.search(r"--lamp WATTS.*Of the lamp\.", output)
