"""The client where there is no fcntl, no pwd and no UTF-8, and where open files cannot be moved."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.formats.atomic import write_text_whole

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="open files are found in /proc")

CHAIN = """
import shlex, sys
import geoiddb
from geoiddb_etl.cli.main import main

def run(line):
    try:
        main(["--db", sys.argv[1], *shlex.split(line)])
    except SystemExit as ended:
        assert not ended.code, line

for line in '''init
load --help
load central_highlands.csv --campaign "Tây Nguyên" --frame VN-2000
load twelve_benchmarks.xlsx --dry-run
load levelling_*.csv --campaign hanoi
adjust levelling --campaign hanoi --report hanoi.html
fit --campaign "Tây Nguyên" --name h --method plane
report h h.html
publish h
export h h.tif
export h h.isg
export h h.gri
export h h.geojson
grid import h.tif --name copy --coverage area.geojson
rebuild copy
run recipe.toml
pack h h.geoiddb
unpack h.geoiddb --name again
convert points.csv -o out.xlsx
convert points.csv -o out.csv
convert points.csv -o out.csv
convert -
campaigns
doctor'''.splitlines():
    run(line)
with geoiddb.connect(sys.argv[1]) as db:
    served = db.release("h").normal_height(108.2, 12.5, 500)
assert served == geoiddb.open_release("h.geoiddb").normal_height(108.2, 12.5, 500)
"""
AREA = '{"type": "Polygon", "coordinates": [[[108, 12], [108.5, 12], [108.5, 13], [108, 12]]]}'


def on_windows(*arguments, **more):
    python = [sys.executable, "-X", "warn_default_encoding"]
    program = Path(__file__).with_name("like_windows.py")
    return subprocess.run([*python, program, *arguments], capture_output=True, **more)


def test_the_chain_of_commands_and_python(new_database, examples, tmp_path):
    shutil.copytree(examples, folder := tmp_path / "Đo đạc")
    points = 'name,lon,lat,ellipsoidal_height\n"Mốc\n1″",108.2,12.5,500\n'.encode()
    (folder / "points.csv").write_bytes(points)
    (folder / "area.geojson").write_text(AREA)
    (folder / "recipe.toml").write_text("[[step]]\ndo='grid import'\nfile='h.isg'\nname='r'\n")
    (script := tmp_path / "chain.py").write_text(CHAIN, "utf-8")
    with new_database("template0") as url:
        done = on_windows(script, url, cwd=folder, input=points)
    assert done.returncode == 0, done.stderr.decode()
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    assert "Tây Nguyên".encode() in done.stdout
    written = (folder / "out.csv").read_bytes()
    assert '"Mốc\n1″"'.encode() in written and written in done.stdout
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize("word", ["campaigns", "stop"])
def test_the_private_server_says_that_it_cannot_run(command, word):
    done = on_windows(command, word)
    assert done.returncode == 1 and b"Traceback" not in done.stderr
    assert b"does not run on Windows" in done.stderr and b"--db" in done.stderr


def test_a_piped_query_is_not_read_in_the_code_page(command, db_url):
    query = "\ufeffSELECT length('Hòn Dấu') AS n".encode()
    assert on_windows(command, "sql", "--db", db_url, input=query).stdout.split() == [b"n", b"7"]


def test_wildcards_stand_for_files_in_order_of_name(cli, table, tmp_path):
    (tmp_path / "[a]").mkdir()
    files = [table(f"[a]/{day}.csv", f"A,105,21,10,1{day}") for day in (2, 3, 1)]
    loaded = cli.json("load", tmp_path / "[a]" / "?.csv", "--campaign", "c")["files"]
    assert [each["file"] for each in loaded] == sorted(map(str, files))
    assert "*.gsi: No such file" in cli.fails("load", tmp_path / "*.gsi", "--campaign", "c")


@pytest.mark.parametrize("path", [r"C:\Users\a.csv", r"survey\new.csv"])
def test_backslashes_in_a_recipe_get_advice(cli_for, tmp_path, path):
    (recipe := tmp_path / "r.toml").write_text(f'[[step]]\ndo = "load"\nfile = "{path}"\n')
    assert "in single quotes" in cli_for(None).fails("run", recipe)


def test_a_file_that_a_spreadsheet_holds_open_is_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(Exception, match=r"a\.csv cannot be replaced.*open in another program"):
        write_text_whole(tmp_path / "a.csv", "new")
    assert not os.listdir(tmp_path)


def test_advice_is_quoted_for_cmd(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_flags("`frame=WGS 84` `crs=EPSG:9210`") == '--frame "WGS 84" --crs EPSG:9210'
