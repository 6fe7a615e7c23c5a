"""The forms in which `convert` gives a table back."""

import subprocess

import numpy as np
import openpyxl
import pyogrio
import pytest

import geoiddb
from geoiddb.geodesy.grid import Grid
from geoiddb.store.server import connection
from geoiddb_etl.formats.tables import delimited
from tests.jobs.convert.test_convert import draft

BY_NUMBER = [f"--column={each}" for each in ("name=1", "lon=2", "lat=3", "ellipsoidal_height=4")]
ADDED = "normal_height;height_anomaly;sigma;release;status"
VIETNAMESE = "Tên điểm;Vĩ độ;Kinh độ;Độ cao trắc địa;Sai số\r\n1,2;10,5;100,25;1.471,312;0,02\r\n"


@pytest.fixture(scope="module")
def cli(new_database, cli_for):
    """The anomaly is 10 m everywhere, and has no sigma."""
    with new_database() as url:
        with connection.open_database(url) as conn:
            draft(conn, "g", Grid(100, 10, 1, 1, np.full((2, 2), 10.0)))
        cli_for(url)("publish", "g")
        yield cli_for(url)


@pytest.fixture
def converted(cli, table_file, tmp_path):
    def convert(content, *options):
        cli("convert", table_file(content), "-o", tmp_path / "out.txt", *options)
        return (tmp_path / "out.txt").read_bytes()

    return convert


def test_plain_csv_has_one_decimal_mark_and_names_the_option(cli, table_file):
    outcome = cli("convert", table_file(VIETNAMESE))
    assert (
        outcome.out.splitlines()[1] == '"1,2",10.5,100.25,1471.312,0.02,1461.3120,10.0000,,g@1,ok'
    )
    assert "--keep-layout" in outcome.err
    plain = 'lon,lat,ellipsoidal_height,note\n100.5,10.5,20,"1,2"\n'
    outcome = cli("convert", table_file(plain))
    assert '20,"1,2",10.0000' in outcome.out and "--keep-layout" not in outcome.err


@pytest.mark.parametrize(
    ("start", "encoding"),
    [("\ufeff", "utf-8"), ("", "utf-8"), ("\ufeff", "utf-16-be"), ("", "utf-16-le")],
)
def test_a_spreadsheet_s_file_goes_back_as_it_came(converted, start, encoding):
    top, row, _ = VIETNAMESE.split("\r\n")
    mark = "\ufeff" if encoding == "utf-8" else start
    expected = f"{mark}{top};{ADDED}\r\n{row};1461,3120;10,0000;;g@1;ok\r\n"
    content = (start + VIETNAMESE).encode(encoding)
    assert converted(content, "--keep-layout") == expected.encode(encoding)


@pytest.mark.parametrize("chunk", [40, 1 << 20])
def test_titles_comments_quotes_and_odd_rows_stay(converted, monkeypatch, chunk):
    monkeypatch.setattr(delimited, "CHUNK", chunk)
    lines = [
        ("Levé du pont", ""),
        ("", ""),
        ('"name";lon;lat;ellipsoidal_height;note', f";{ADDED}"),
        (";deg;deg;m;", ";;;;;"),
        ('"é;1";100.5;10.5;20;"a ""b""\r\nc"', ";10.0000;10.0000;;g@1;ok"),
        ("# a remark", ""),
        ("far; 120.5 ;10.5;20", ";;;;;g@1;outside"),
        ("last;100.5;10.5;21;", ";11.0000;10.0000;;g@1;ok"),
    ]
    content = "\r\n".join(own for own, _ in lines).encode("cp1252")
    expected = "\r\n".join(map("".join, lines)).encode("cp1252")
    assert converted(content, "--keep-layout", "--encoding", "cp1252") == expected


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            "0012,100.5,10.5,20,BM\r\n",
            ["--keep-layout", *BY_NUMBER],
            "0012,100.5,10.5,20,BM,10.0000,10.0000,,g@1,ok\r\n",
        ),
        (
            "Mốc,100.5,10.5,20,BM\r2,120.5,10.5,20,\r",
            ["--replace-height", *BY_NUMBER],
            "Mốc,100.5,10.5,10.0000,BM\r2,120.5,10.5,,\r",
        ),
        (
            "# job\n1  100.5  10.5    20.00000 x \n2 120.5 10.5 20.0 y\n",
            ["--replace-height", *BY_NUMBER],
            "# job\n1  100.5  10.5     10.0000 x \n2 120.5 10.5    - y\n",
        ),
        (
            'name lon lat ellipsoidal_height code\n"B 1" 100 30 00  10 30 00    20.00000 x \n',
            ["--replace-height"],
            'name lon lat      normal_height code\n"B 1" 100 30 00  10 30 00     10.0000 x \n',
        ),
        (
            "lon\tlat\tEllipsoidal height (ft)\tstatus\n100.5\t10.5\t1000\tFIX\n",
            ["--replace-height"],
            "lon\tlat\tnormal_height (ft)\tstatus\n100.5\t10.5\t967.1916\tFIX\n",
        ),
        (
            "lon lat normal_height status\n100.5 10.5 1 new\n",
            ["--keep-layout", "--to", "ellipsoidal"],
            "lon lat normal_height input_status ellipsoidal_height height_anomaly sigma release "
            "status\n100.5 10.5 1 new 11.0000 10.0000 - g@1 ok\n",
        ),
    ],
)
def test_a_controller_s_file(converted, content, options, expected):
    assert converted(content, *options).decode() == expected


def test_no_old_height_stays_among_the_new(cli, table_file):
    path = table_file("1,100.5,10.5,20,BM\n2,100.5,10.5,20,BM\nP,3,100.5,10.5,20,BM\n")
    assert "row 3 has 6 cells" in cli.fails("convert", path, "--replace-height", *BY_NUMBER)


def test_standard_output_takes_the_table_s_encoding(cli, command, converted):
    content = VIETNAMESE.encode("utf-16")
    arguments = [command, "convert", "-", "--keep-layout", "--db", cli.url]
    done = subprocess.run(arguments, input=content, capture_output=True)
    assert done.stdout == converted(content, "--keep-layout")


def test_a_layout_needs_a_file_to_go_to(cli, table_file, tmp_path):
    path = table_file(VIETNAMESE)
    assert "--output" in cli.fails("convert", path, "--keep-layout", "--json")
    assert ".csv or .xlsx" in cli.fails("convert", path, "-o", tmp_path / "out.txt")
    assert ".csv or .xlsx" in cli.fails("convert", path, "--keep-layout", "-o", tmp_path / "a.ods")
    with geoiddb.connect(cli.url) as db, pytest.raises(geoiddb.GeoidError, match="output="):
        db.convert(path, replace_height=True)


def test_a_workbook_keeps_its_titles(cli, table_file, tmp_path):
    rows = [["Bảng 1"], [], ["name", "lon", "lat", "ellipsoidal_height"], ["A", 100.5, 10.5, 20]]
    cli("convert", table_file(rows), "--replace-height", "-o", output := tmp_path / "out.xlsx")
    assert list(openpyxl.load_workbook(output).active.values) == [
        ("Bảng 1", None, None, None),
        (None,) * 4,
        ("name", "lon", "lat", "normal_height"),
        ("A", 100.5, 10.5, 10),
    ]


def test_other_programs_read_the_workbook_and_run_no_formula(cli, table_file, tmp_path):
    path = table_file(
        "=1+1;lon;lat;ellipsoidal_height\n=2+2;100,5;10,5;20\n<a&b>_x0041_;100;10;1\n"
    )
    assert "heading =1+1 may be run" in cli("convert", path).err
    cli("convert", path, "-o", output := tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(output).active
    assert [(c.value, c.data_type) for c in sheet["A"][:2]] == [("=1+1", "s"), ("=2+2", "s")]
    assert (sheet["B2"].value, sheet["E2"].number_format) == (100.5, "0.0000")
    assert list(pyogrio.read_dataframe(output).normal_height) == [10, -9]
    assert cli.json("convert", output)["points"][1]["=1+1"] == "<a&b>_x0041_"
