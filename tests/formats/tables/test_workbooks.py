"""xlsx files, and the limits that hostile ones meet."""

import datetime
import io
import zipfile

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
