"""Workbooks, and the limits that hostile ones meet."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

ROWS = [["name", "normal_height"], ["A", 1.5]]


def repacked(path, old, new, part="xl/worksheets/sheet1.xml"):
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as out:
        assert old in source.read(part)
        for name in source.namelist():
            content = source.read(name)
            out.writestr(name, content.replace(old, new) if name == part else content)
    return packed.getvalue()


def test_names_stay_as_typed_or_shown(read, table_file):
    rows = [ROWS[0], *([name, 1.5] for name in ("0012", 12, "1E5", "NA", 34, 1.1))]
    book = openpyxl.load_workbook(table_file(rows))
    book.active["A6"].number_format, book.active["A7"].number_format = "0000", "0.00"
    assert read(book)["name"] == ["0012", "12", "1E5", "NA", "0034", "1.10"]


def test_a_name_that_the_spreadsheet_retyped_is_refused(refusal, table_file):
    book = openpyxl.load_workbook(table_file([*ROWS, [datetime.date(2024, 1, 2), 1], [1e5, 1]]))
    book.active["A4"].number_format = "0.00E+00"
    assert "2 bad rows" in refusal(book) and "as text" in refusal(book)


def test_titles_spanning_headings_dates_and_hours_as_degrees(read):
    rows = [
        ["Bảng 1"],
        [],
        [None, "Tên điểm", "Ngày đo", "Kinh độ", "Độ cao thủy chuẩn", "Vĩ độ"],
        [
            None,
            "A",
            datetime.date(2024, 2, 1),
            datetime.timedelta(hours=108.25),
            0.1 + 0.2,
            12,
            30,
            0,
        ],
    ]
    assert read(rows) == {
        "name": ["A"],
        "lon": [108.25],
        "lat": [12.5],
        "normal_height": [0.3],
        "date": ["2024-02-01"],
    }


def test_numbers_beside_text_with_decimal_commas(read):
    rows = [ROWS[0], ["A", 1.234], ["B", "1,234"]]
    assert read(rows, decimal="comma")["normal_height"] == [1.234, 1.234]


def test_several_sheets(read, refusal, table_file):
    book = openpyxl.load_workbook(table_file(ROWS))
    book.create_sheet("Notes", 0).append(["Surveyed in May"])
    assert read(book)["name"] == ["A"]
    second = book.create_sheet("2024")
    second.append(ROWS[0])
    second.append(["B", 2.5])
    assert "--sheet" in refusal(book)
    assert read(book, sheet="2024")["name"] == ["B"]
    assert "only Notes, Sheet, 2024" in refusal(book, sheet="2025")


def test_a_formula_gives_its_value_and_is_never_an_empty_cell(read, refusal, table_file):
    rows = [["name", "normal_height", "class"], ["A", "=1+2", "I"]]
    assert "'=1+2' is not a number" in refusal(rows)
    assert read(repacked(table_file(rows), b"</f><v />", b"</f><v>3</v>"))["normal_height"] == [3]


@pytest.mark.parametrize("claim", [b"A1:A1", b"A1:XFD1048576"])
def test_the_size_that_a_sheet_claims_is_not_believed(read, table_file, claim):
    assert read(repacked(table_file(ROWS), b"A1:B2", claim))["normal_height"] == [1.5]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 5_000_000, "zip bomb"),
        (
            b"<worksheet",
            b'<!DOCTYPE w [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><worksheet',
            "entities",
        ),
        (b'<row r="2"', b'<row r="99999999999"', "1,048,576 rows"),
        (b'r="B2"', b'r="XFD2"', "1,000 columns"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=["zip bomb", "entity bomb", "far row", "far column", "broken"],
)
def test_hostile_workbooks(refusal, table_file, old, new, cause):
    assert cause in refusal(repacked(table_file(ROWS), old, new))


def test_an_old_excel_file_is_refused_by_name(refusal):
    assert "xls" in refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500))


def test_subheadings_and_signatures_are_left_out_and_listed(read, caplog):
    rows = [
        ["STT", "Tên điểm", "B", "L", "Độ cao trắc địa"],
        ["I", "Điểm gốc"],
        [1, "GPS-01", "N21 01 48", 105.85, 5.25],
        [None, None, None, "Hà Nội, ngày 5 tháng 3 năm 2024"],
        [None, "Người lập", None, "Người kiểm tra"],
    ]
    assert read(rows)["name"] == ["GPS-01"]
    assert "left out for holding no number: rows 2, 4" in caplog.text


def test_an_error_is_never_an_empty_cell(refusal):
    assert "'#REF!' is not a number" in refusal([[*ROWS[0], "class"], ["A", "#REF!", "I"]])


def test_cells_need_no_places_and_elements_may_have_a_prefix(read, table_file):
    book = openpyxl.load_workbook(table_file([*ROWS, [12, 2.5]]))
    book.active["A3"].number_format = "0000"
    with zipfile.ZipFile(path := table_file(book)) as archive:
        old = archive.read("xl/worksheets/sheet1.xml")
    new = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", re.sub(rb' r="\w+"', b"", old))
    assert read(repacked(path, old, new.replace(b"xmlns=", b"xmlns:x="))) == {
        "name": ["A", "0012"],
        "normal_height": [1.5, 2.5],
    }


def test_a_stray_cell_does_not_fill_the_memory(refusal, table_file):
    book = openpyxl.load_workbook(table_file(ROWS))
    book.active.cell(1_000_000, 900, "x")
    assert "stray" in refusal(book)


def test_an_xls_workbook(read, refusal):
    """It also has a hidden sheet."""
    content = Path(__file__).with_name("benchmarks.xls").read_bytes()
    assert "sheets Mốc, Faulty:" in refusal(content)
    assert read(content, sheet="Mốc") == {
        "name": ["0012", "Đà Lạt"],
        "lon": [108.25, 108.5],
        "lat": [12.5, 12],
        "normal_height": [470.105, 5],
        "date": ["2024-02-01", None],
    }
    said = refusal(content, sheet="Faulty")
    assert "row 2: normal_height '#REF!'" in said and "row 3: name '100000' was made" in said


ODS = Path(__file__).with_name("benchmarks.ods")


def ods(*rows, repeated=1):
    """Each cell is text, or its attributes and what it shows."""
    with zipfile.ZipFile(ODS) as archive:
        content = archive.read("content.xml")
    old = re.search(rb"<table:table-row.*</table:table-row>", content, re.S)[0]
    new = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    for number, row in enumerate(rows):
        new += f'<table:table-row table:number-rows-repeated="{repeated if number else 1}">'
        for cell in [("", ""), *row]:
            said, text = ('office:value-type="string"', cell) if isinstance(cell, str) else cell
            shown = f"<text:p>{text}</text:p>" * bool(text)
            new += f"<table:table-cell {said}>{shown}</table:table-cell>"
        new += "</table:table-row>"
    return repacked(ODS, old, new.encode(), "content.xml")


def number(value, shown):
    return f'office:value-type="float" office:value="{value}"', shown


def test_an_ods_workbook(read):
    found = read(ODS.read_bytes())
    assert (found["name"][0], found["normal_height"]) == ("BM1", [470.105, 522.541, 496.713])
    hours = 'office:value-type="time" office:time-value="PT108H15M00S"', "108:15"
    day = 'office:value-type="date" office:date-value="2024-02-01"', "01/02/24"
    row = [number(12, "0012"), number(1.23456, "1,23"), hours, number(12.5, "12,50"), day]
    assert read(ods([*ROWS[0], "lon", "lat", "date"], row)) == {
        "name": ["0012"],
        "lon": [108.25],
        "lat": [12.5],
        "normal_height": [1.23456],
        "date": ["2024-02-01"],
    }


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["A", ('table:formula="of:=1+2"', "")], "row 4: normal_height '=1+2'"),
        ([number(1e5, "1.00E+05"), "1"], "as text"),
        (
            [
                "A",
                (
                    'office:value-type="string" office:string-value="" table:formula="of:=1/0"',
                    "#DIV/0!",
                ),
            ],
            "'#DIV/0!'",
        ),
    ],
)
def test_what_an_ods_cell_only_seems_to_hold_is_refused(refusal, row, cause):
    assert cause in refusal(ods([*ROWS[0], "class"], [*row, "I"]))


def test_an_ods_row_repeated_without_end_is_refused(refusal):
    assert "1,048,576 rows" in refusal(ods(ROWS[0], ["A", "1"], repeated=10**9))
