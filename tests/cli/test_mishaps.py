"""Full disks, closed streams, signals, names that are not UTF-8, and nesting without end."""

import json
import os
import resource
import shutil
import signal
import subprocess
import threading
import time
import zipfile
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import shapely
from pyogrio import raw

from geoiddb.errors import BadInput, ServerError
from geoiddb.store.server import cluster
from geoiddb.store.session import scalar
from geoiddb_etl.commands import REQUESTS
from geoiddb_etl.jobs.convert import points as converting

LATIN = os.fsdecode(b"caf\xe9")
POINT = "P,101,11,100\n"
POINTS = "name,lon,lat,ellipsoidal_height\n"


@pytest.fixture
def points(cli, conn, add_draft, tmp_path):
    """A table, in the coverage of the published release `r`."""
    add_draft(conn, "r")
    cli("publish", "r")
    (file := tmp_path / "points.csv").write_text(POINTS + POINT * 3)
    return file


@pytest.fixture
def shell(command, db_url):
    """Runs the program with some words and redirections, and makes sure of a plain ending."""

    def run(line, *words, **more):
        program = ["sh", "-c", f'exec "$0" "$@" {line}', command, "--db", db_url, *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        done = subprocess.run(program, text=True, **pipes | more)
        assert "Traceback" not in done.stderr and "Exception" not in done.stderr
        return done

    return run


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def campaigns(cli):
    return cli.json("campaigns")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_no_writer_leaves_part_of_a_file(cli, highlands, examples, tmp_path):
    cli("publish", "highlands")
    grids = ["gtx", "tif", "ggf", "byn", "bin", "grd", "isg", "gri", "xyz", "geojson"]
    convert = ["convert", examples / "new_points.csv", "-o"]
    writers = [(["export", "highlands"], suffix) for suffix in grids]
    writers += [(convert, "csv"), (convert, "xlsx"), (["pack", "highlands"], "geoiddb")]
    for words, suffix in [*writers, (["report", "highlands"], "html")]:
        cli(*words, file := tmp_path / f"a.{suffix}")
        size = file.stat().st_size
        file.write_text("before")
        for room in (10, size - 40):
            with room_for(room):
                said = cli.fails(*words, file)
            assert f"{file}: File too large" in said
            assert os.listdir(tmp_path) == [file.name] and file.read_text() == "before"
        file.unlink()


def test_a_job_whose_page_has_no_room_stores_nothing(cli, conn, examples, tmp_path):
    cli("load", examples / "levelling_*.csv", "--campaign", "c")
    runs = scalar(conn, "SELECT count(*) FROM geoid.runs")
    import geoiddb_etl.reports.network_page  # noqa: F401

    with room_for(100):
        said = cli.fails("adjust", "levelling", "--campaign", "c", "--report", tmp_path / "a.html")
    assert "a.html: File too large" in said and not os.listdir(tmp_path)
    assert scalar(conn, "SELECT count(*) FROM geoid.runs") == runs


def test_a_download_with_no_room_does_not_blame_the_mirror(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("GEOIDDB_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "a.gtx").write_bytes(bytes(50_000))
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as mirror:
        threading.Thread(target=mirror.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{mirror.server_port}/a.gtx"
        with room_for(1000):
            said = cli.fails("grid", "fetch", "egm96", "--url", url)
    assert "grids has no room" in said and not os.listdir(tmp_path / "grids")


def test_a_private_server_with_no_room_leaves_no_data(tmp_path):
    private = cluster.Cluster(tmp_path)
    with room_for(100_000), pytest.raises(ServerError, match="could not be created"):
        private.start()
    assert os.listdir(private.folder) == ["server.log"]


def test_a_job_that_is_stored_but_not_printed_says_so(shell, cli, table):
    done = shell("--campaign c >/dev/full", "load", table("a.csv", "A,105,21,10,12"))
    assert done.returncode == 3 and len(campaigns(cli)) == 1
    assert "No space left on device. `load` was done" in done.stderr


def test_a_reader_that_has_gone(shell, points):
    reading, writing = os.pipe()
    os.close(reading)
    for words, status in ((["releases"], 3), (["convert", points], 1), (["--help"], 1)):
        done = shell("", *words, stdout=writing)
        assert done.returncode == status and "its reader has gone" in done.stderr
    os.close(writing)


def test_with_no_standard_output_nothing_is_done(shell, cli, table):
    done = shell("--campaign c >&-", "load", table("a.csv", "A,105,21,10,12"))
    assert done.returncode == 1 and "is closed" in done.stderr and not campaigns(cli)


@pytest.mark.parametrize("words", ["sql", "convert -"])
def test_with_no_standard_input(shell, words):
    done = shell(f"{words} <&-")
    assert done.returncode == 1 and "standard input is closed" in done.stderr


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_lost_warning_shows_in_the_status_and_not_in_the_table(shell, cli, points, redirection):
    points.write_text(POINTS + POINT + "Q,1,1,1\n")
    done = shell(f"{redirection} <&-", "convert", points)
    assert (done.returncode, done.stdout) == (3, cli("convert", points).out)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT])
def test_a_signal_leaves_no_temporary_folder(command, db_url, conn, points, tmp_path, ending):
    """The table that `convert` reads from is locked, once it has both of its folders."""
    (folder := tmp_path / "out").mkdir()
    words = [command, "convert", "-", "-o", folder / "a.csv", "--db", db_url]
    with conn.transaction(), points.open() as table:
        conn.execute("LOCK geoid_model.tiles")
        process = subprocess.Popen(
            words,
            stdin=table,
            stderr=subprocess.PIPE,
            env=os.environ | {"TMPDIR": str(folder)},
            preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL),
        )
        wait_for(lambda: scalar(conn, "SELECT bool_or(NOT granted) FROM pg_locks"))
        assert len(os.listdir(folder)) == 2
        process.send_signal(ending)
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, said, os.listdir(folder)) == (128 + ending, b"", [])


def test_a_signal_undoes_the_job_unless_it_is_ignored(command, cli, conn, table):
    file = table("a.csv", "A,105,21,10,12")
    for ending, status, stored in ((signal.SIGTERM, 143, 0), (signal.SIGHUP, 0, 1)):
        with conn.transaction():
            conn.execute("LOCK geoid_survey.benchmark_records IN SHARE MODE")
            process = subprocess.Popen(
                [command, "load", file, "--campaign", "c", "--db", cli.url],
                preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
            )
            wait_for(lambda: scalar(conn, "SELECT bool_or(NOT granted) FROM pg_locks"))
            process.send_signal(ending)
            if status:
                process.wait(60)
        assert (process.wait(60), len(campaigns(cli))) == (status, stored)


def test_a_signal_does_not_wait_for_a_reader_that_has_stalled(command, db_url, points):
    points.write_text(POINTS + POINT * 5000)
    words = [command, "convert", points, "--json", "--db", db_url]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        assert process.stdout.read(1) == b"{"
        time.sleep(0.3)  # For the pipe to fill.
        process.terminate()
        assert process.wait(60) == 143


def test_a_signal_while_the_private_server_is_made(command, tmp_path):
    folder = cluster.Cluster(tmp_path).folder
    process = subprocess.Popen([command, "init"], env=os.environ | {"GEOIDDB_HOME": str(tmp_path)})
    wait_for(lambda: any(folder.glob("unfinished-*")))
    process.terminate()
    assert process.wait(60) == 143 and os.listdir(folder) == ["server.log"]


def test_streamed_json_that_fails_midway_is_closed(cli, points, monkeypatch):
    def first_block_only(table, blocks=converting.Table.blocks):
        yield next(iter(blocks(table)))
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(converting.Table, "blocks", first_block_only)
    outcome = cli.attempt("convert", points, "--json")
    found = json.loads(outcome.out)
    assert outcome.code == 1 and list(found) == ["points", "error"]
    assert len(found["points"]) == 3 and "Input/output error" in found["error"]


@pytest.mark.parametrize("request_kind", REQUESTS, ids=lambda kind: kind.command)
def test_no_option_takes_text_that_is_not_utf8(request_kind):
    for option in request_kind.options():
        for given in (LATIN, f"{LATIN}=1"):
            try:
                value = option.checked(given)
            except BadInput:
                continue
            # The spline checks its own.
            assert "Path" in repr(value) or option.name == "smoothing", option.name


def test_an_argument_that_is_not_utf8_is_spelled_out(shell, table):
    done = shell("", "load", table("a.csv", "A,105,21,10,12"), "--campaign", LATIN)
    assert done.returncode == 1 and r"caf\xe9': give text in UTF-8" in done.stderr


def test_files_whose_names_are_not_utf8_work(cli, conn, points, examples, tmp_path):
    (folder := tmp_path / LATIN).mkdir()

    def named(suffix, source=None):
        file = folder / f"{LATIN}{suffix}"
        return shutil.copy(source, file) if source else file

    def run(*words):
        outcome = cli(*words)
        (outcome.out + outcome.err).encode()

    for suffix, file in (("1.csv", "levelling_marks.csv"), ("2.csv", "levelling_sections.csv")):
        run("load", named(suffix, examples / file), "--campaign", "c")
    run("load", named(".xlsx", examples / "twelve_benchmarks.xlsx"), "--dry-run")
    run("load", named(".xlsx"), "--campaign", "x", "--json")
    run("convert", named(".csv", points), "-o", named("out.xlsx"))
    run("adjust", "levelling", "--campaign", "c", "--report", named(".html"))
    run("report", "r", named(".html"))
    run("export", "r", named(".tif"))
    box = np.array([shapely.box(100, 10, 101, 11).wkb], object)
    raw.write(str(tmp_path / "a.shp"), box, [], [], geometry_type="Polygon", crs="EPSG:4326")
    for file in tmp_path.glob("a.*"):
        named(file.suffix, file)
    run("grid", "import", named(".tif"), "--name", "g", "--coverage", named(".shp"))
    run("rebuild", "g")
    run("pack", "g", named(".geoiddb"))
    run("unpack", named(".geoiddb"), "--name", "again")
    named(".toml").write_text("[[step]]\ndo='load'\nfile='b.csv'\ncampaign='b'\n")
    shutil.copy(examples / "central_highlands.csv", folder / "b.csv")
    run("run", named(".toml"))
    run("run", named(".toml"))
    assert scalar(
        conn, "SELECT inputs->>'file' FROM geoid.runs WHERE kind = 'load' ORDER BY id"
    ) == (r"caf\xe91.csv")


@pytest.mark.parametrize("depth", [30, 400, 5000])
def test_nesting_without_end(cli, points, tmp_path, depth):
    lists, step = "[" * depth + "]" * depth, "[[step]]\ndo = 'fit'\n"
    for text in (f"a = {lists}", f"a = {'{a=' * depth}1{'}' * depth}", "a." * depth + "a = 1"):
        (file := tmp_path / "a.toml").write_text(step + text)
        assert "a.toml: lists and tables nest deeper" in cli.fails("run", file)
    (file := tmp_path / "a.xml").write_text(f"<gama-local>{'<a>' * depth}{'</a>' * depth}")
    assert "nest deeper" in cli.fails("load", file, "--dry-run")
    cli("export", "r", grid := tmp_path / "a.gtx")
    collection = '{"type": "GeometryCollection", "geometries": ['
    for text in (
        f'{{"type": "Polygon", "coordinates": {lists}}}',
        collection * depth + "]}" * depth,
    ):
        (file := tmp_path / "a.geojson").write_text(text)
        assert "a.geojson" in cli.fails("grid", "import", grid, "--name", "g", "--coverage", file)
    with zipfile.ZipFile(file := tmp_path / "a.geoiddb", "w") as archive:
        archive.writestr("manifest.json", lists)
    assert "damaged" in cli.fails("unpack", file)
    assert cli.attempt("sql", f"SELECT '{lists}'::jsonb", "--json").code == (depth > 400)
