"""`geoiddb convert`."""

import csv
import io
import subprocess

import numpy as np
import openpyxl
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs, tiles
from geoiddb.store.partial import PartialRelease
from geoiddb.store.server import connection
from geoiddb_etl.formats.tables import delimited

HEADINGS = "name,lon,lat,ellipsoidal_height\n"
ADDED = ["normal_height", "height_anomaly", "sigma", "release", "status"]


def draft(conn, name, grid):
    with conn.transaction():
        run_id = runs.start(conn, "import", inputs={}, settings={})
        return releases.create_draft(
            conn, name, grid, run_id=run_id, reference=Reference("VN-2000")
        )


@pytest.fixture(scope="module")
def cli(new_database, cli_for):
    """`small` is lon − 100 + 10·(lat − 10), without its north-east node."""
    values = np.add.outer([0.0, 10, 20], [0, 1, 2])
    values[2, 2] = np.nan
    grid = Grid(100, 10, 1, 1, values, np.full((3, 3), 0.05))
    with new_database() as url:
        cli = cli_for(url)
        with connection.open_database(url) as conn:
            for name in ("unready", "old", "small"):
                draft(conn, name, grid)
        cli("publish", "old")
        cli("publish", "small")
        cli("withdraw", "old@1", "--reason", "a wrong tide gauge")
        yield cli


def rows_of(outcome):
    return list(csv.reader(io.StringIO(outcome.out)))


def test_every_row_comes_back_with_its_status(cli, table_file):
    rows = ["a,100.25,10.5,100", "b,102.000001,12,1", "c,101.5,11.5,1", "d,100,10 61 0,1"]
    rows += ["e,100,10,", "f,100,10,1,5", "g,100,10,1e300", "h,100,10,-0.00001"]
    outcome = cli("convert", table_file(HEADINGS + "\n".join(rows)))
    assert outcome.out.splitlines() == [
        ",".join([HEADINGS.strip(), *ADDED]),
        "a,100.25,10.5,100,94.7500,5.2500,0.0500,small@1,ok",
        "b,102.000001,12,1,,,,small@1,outside",
        "c,101.5,11.5,1,,,,small@1,nodata",
        "d,100,10 61 0,1,,,,small@1,invalid",
        "e,100,10,,,,,small@1,invalid",
        "f,100,10,1,,,,small@1,invalid,5",
        "g,100,10,1e300,,,,small@1,invalid",
        "h,100,10,-0.00001,0.0000,0.0000,0.0500,small@1,ok",
    ]
    for words in ("(row 3): outside", "(row 4): beside", "(rows 5-8)", "row 5: lat '10 61 0'"):
        assert words in outcome.err


def test_the_way_back_and_a_heading_that_is_also_ours(cli, table_file):
    path = table_file("lon,lat,normal_height (ft),status\n100.25,10.5,100,new\n")
    assert "--to ellipsoidal" in cli.fails("convert", path)
    (point,) = cli.json("convert", path, "--to", "ellipsoidal")["points"]
    assert point["ellipsoidal_height"] == 35.73
    assert (point["input_status"], point["status"]) == ("new", "ok")


AWKWARD = [
    "0012",
    "1E5",
    "NA",
    " Hue\u0302\u0301 ",
    'a,"b"\nc',
    "=1+1",
    "@SUM(A1)",
    "-2+cmd|x",
    "#N/A",
]


def awkward_table():
    rows = [["=name", "B", "L", "Độ cao trắc địa"]]
    rows += [[name, "10°30'00\"N", "100,25", "100,00"] for name in AWKWARD]
    csv.writer(text := io.StringIO(), delimiter=";").writerows(rows)
    return rows, text.getvalue().encode("utf-16")


def test_cells_come_back_as_typed(cli, table_file):
    rows, content = awkward_table()
    outcome = cli("convert", table_file(content))
    pointed = [rows[0], *([*row[:2], "100.25", "100.00"] for row in rows[1:])]
    assert [row[:4] for row in rows_of(outcome)] == pointed
    assert {row[4] for row in rows_of(outcome)[1:]} == {"94.7500"}
    assert "formula" in outcome.err


def test_text_stays_text_in_a_workbook(cli, table_file, tmp_path):
    rows, content = awkward_table()
    summary = cli.json("convert", table_file(content), "--output", tmp_path / "out.xlsx")
    assert summary["counts"]["ok"] == len(AWKWARD)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(r[0], "s") for r in rows]
    assert sheet["E2"].value == 94.75


def test_an_output_file_is_whole_or_absent(cli, table_file, tmp_path):
    output = tmp_path / "out.csv"
    cli.fails("convert", table_file(HEADINGS + 'a,100,10,1\n"b,100'), "-o", output)
    assert not list(tmp_path.iterdir())
    path = table_file(HEADINGS + "a,100,10,1\n")
    cli("convert", path, "-o", output)
    assert output.read_text() == cli("convert", path).out
    assert "being read" in cli.fails("convert", path, "-o", path)


def test_heights_in_another_frame_are_refused(cli, table_file):
    table = "lon,lat,ellipsoidal_height,frame\n100,10,1,{}\n"
    assert "takes VN-2000" in cli.fails("convert", table_file(table.format("ITRF2014")))
    path = table_file(table.format("VN-2000"))
    assert ",ok" in cli("convert", path).out
    assert "only with" in cli.fails("convert", path, "--to", "ellipsoidal", "--transformation", "t")


def test_only_published_releases_convert(cli, table_file):
    path = table_file(HEADINGS + "a,100,10,1\n")
    assert "is a draft" in cli.fails("convert", path, "--release", "unready")
    assert "small@1" in cli.fails("convert", path, "--release", "unknown")
    assert "a wrong tide gauge" in cli.fails("convert", path, "--release", "old@1")
    assert "old@1,ok" in cli("convert", path, "--release", "old@1", "--allow-withdrawn").out


def test_swapped_positions_and_unspecific_heights_write_nothing(cli, table_file):
    for content, cause in (
        (HEADINGS + "a,10,100,1", "swapped"),
        ("lon,lat,h\n100,10,1", "--column"),
    ):
        outcome = cli.attempt("convert", table_file(content))
        assert outcome.code and not outcome.out and cause in outcome.err


def test_blocks_of_any_size_give_the_same_table(cli, table_file, monkeypatch):
    rows = (f"p{n};{100 + n / 40};10,5;{'x' if n % 7 == 0 else '1,234'}\n" for n in range(100))
    path = table_file(HEADINGS.replace(",", ";") + "".join(rows).replace(".", ","))
    whole = cli("convert", path)
    monkeypatch.setattr(delimited, "CHUNK", 200)
    assert cli("convert", path) == whole


def test_standard_input_under_an_ascii_locale(cli, command):
    done = subprocess.run(
        [command, "convert", "-", "--db", cli.url],
        input=(HEADINGS + "Huế,100,10,1\n").encode(),
        capture_output=True,
        env={"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    assert "Huế,100,10,1,1.0000" in done.stdout.decode(), done.stderr


@pytest.mark.parametrize(
    ("west", "step", "shape"),
    [(0, 1.25, (145, 288)), (-180, 1.25, (145, 289)), (170, 0.1, (129, 257))],
)
def test_a_grid_fetched_in_pieces_converts_as_the_whole(conn, monkeypatch, west, step, shape):
    chance = np.random.default_rng(3)
    grid = Grid(west, -90, step, step, chance.uniform(1, 9, shape), chance.uniform(1, 2, shape))
    info = draft(conn, "g", grid)
    whole = releases.open_release(conn, info)
    fetches, read_grid = [], tiles.read_grid
    monkeypatch.setattr(tiles, "read_grid", lambda *given: fetches.append(1) or read_grid(*given))
    rows, columns = [0, 127.5, 128, shape[0] - 1], [0, 127.5, 128, shape[1] - 1, shape[1] - 0.5]
    for row, column in ((row, column) for row in rows for column in columns):
        point = [
            np.array([x]) for x in ((west + column * step + 180) % 360 - 180, row * step - 90, 0)
        ]
        fetches.clear()
        found, expected = PartialRelease(conn, info).convert(*point), whole.convert(*point)
        np.testing.assert_array_equal(found.normal_height, expected.normal_height)
        np.testing.assert_array_equal(found.sigma, expected.sigma)
        assert len(fetches) == (expected.status[0] == "ok")


def test_a_controller_file_without_headings_takes_the_options_of_load(cli, table_file):
    columns = ("name=1", "lon=2", "lat=3", "ellipsoidal_height=4")
    options = [word for column in columns for word in ("--column", column)]
    outcome = cli("convert", table_file("0012,100.5,10.5,20,peg\n"), *options)
    assert rows_of(outcome)[1][:6] == ["0012", "100.5", "10.5", "20", "peg", "14.5000"]


@pytest.mark.parametrize(("crs", "warned"), [("EPSG:4326", True), ("EPSG:4756", False)])
def test_a_system_on_another_datum_than_the_release_draws_a_warning(cli, table_file, crs, warned):
    outcome = cli("convert", table_file(HEADINGS + "A,100.5,10.5,20\n"), "--crs", crs)
    assert ("check that yours are in VN-2000" in outcome.err) == warned


@pytest.mark.parametrize("title", ["Monday's points,,,", "sep=,"])
def test_a_title_does_not_become_part_of_a_heading(cli, table_file, title):
    outcome = cli("convert", table_file(f"{title}\n{HEADINGS}A,100.5,10.5,20\n"))
    assert rows_of(outcome)[0][0] == "name"
