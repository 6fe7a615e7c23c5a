"""An ordinary text file gives the same result as a clean one, or a refusal with its cause."""

import csv
import io
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoiddb_etl.formats.tables import delimited
from geoiddb_etl.formats.tables.cells import Block, Extent

CLEAN = """name,lat,lon,ellipsoidal_height,normal_height
Đà Lạt,11.9404,108.4583,1503.25,1500.125
Buôn Hồ,12.9,108.25,-3.5,0.75
"""
EXPECTED = {
    "name": ["Đà Lạt", "Buôn Hồ"],
    "lon": [108.4583, 108.25],
    "lat": [11.9404, 12.9],
    "ellipsoidal_height": [1503.25, -3.5],
    "normal_height": [1500.125, 0.75],
}
HEADINGS, BODY = CLEAN.split("\n", 1)
VIETNAMESE = "Tên điểm,Vĩ độ,Kinh độ,Độ cao trắc địa (m),Độ cao thủy chuẩn (m)\n"


def windows_1258(text):
    """The code page has letters with a hat or a horn, and puts most tones after them."""
    apart = {"ể": "ê\u0309", "ĩ": "i\u0303", "ộ": "ô\u0323", "ắ": "ă\u0301", "ị": "i\u0323"}
    apart |= {"ủ": "u\u0309", "ẩ": "â\u0309", "ạ": "a\u0323", "ồ": "ô\u0300"}
    return text.translate(str.maketrans(apart)).encode("cp1258")


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
ORDINARY = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1258": windows_1258(VIETNAMESE + BODY),
    "decomposed": unicodedata.normalize("NFD", VIETNAMESE + BODY),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r").rstrip(),
    "decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1503", "1.503").replace("1500", "1\xa0500"),
    "titles": "BẢNG TỌA ĐỘ, 2024\nName: survey 3\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n , ,,,\n") + "-,-,-,-,-\n# checked, twice\n",
    "capitals": "NAME, Lat, LON, Ellipsoidal Height, Normal-Height\n" + BODY,
    "letters": "Điểm,B,L,Height (ellipsoidal),Độ cao thuỷ chuẩn h (m)\n" + BODY,
    "units row": HEADINGS + "\n-,°,deg,(m),m\n" + BODY,
    "two rows": "Tên điểm,Tọa độ,,Độ cao (m),\n,B,L,trắc địa,thủy chuẩn\n" + BODY,
    "numbered columns": HEADINGS + "\n(1),(2),(3),(4),(5)\n" + BODY,
    "trailing separators": HEADINGS + "\n" + BODY.replace("\n", ",\n"),
    "quotes": CLEAN.replace("Đà Lạt,11.9404", '"Đà Lạt", "11.9404"'),
    "typography": CLEAN.replace("-3.5", "−３.５ m"),
    "spaces": CLEAN.replace(",", " ").replace("Đà Lạt", '"Đà Lạt"').replace("Buôn Hồ", '"Buôn Hồ"'),
    "aligned": (VIETNAMESE + BODY).replace(",", "   "),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(read, form):
    assert read(ORDINARY[form]) == EXPECTED


@pytest.mark.parametrize("name", ["Ærøskøbing", "São João", "Niccolò", "Žižkov", "Þórshöfn"])
def test_windows_1252(read, name):
    assert read(f"name,normal_height\n{name},1.5\n".encode("cp1252"))["name"] == [name]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("北京", "gbk"), ("Sơn", "cp1258")]
)
def test_an_encoding_in_doubt_must_be_given(read, refusal, name, encoding):
    content = f"name,normal_height\n{name},1.5\n".encode(encoding)
    assert "line 2" in refusal(content) and "--encoding" in refusal(content)
    assert read(content, encoding=encoding)["name"] == [name]


def test_names_stay_text(read):
    names = ["0012", "12", "1E5", "NA", "I(HN-VL)6-1", "#7", "=A1", "nan"]
    assert read("name,normal_height\n" + "".join(f"{n},1\n" for n in names))["name"] == names


def test_composed_and_decomposed_accents_name_the_same_mark(refusal):
    message = refusal("name,normal_height\nHu\u1ebf,1.5\nHue\u0302\u0301,2.5\n")
    assert "row 2" in message and "row 3" in message


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("C,12,5,108,1.5,2.5", "more cells"),
        ("C,12,5,108,1.5,", "more cells"),
        ("C,12.5,108,1", "fewer cells"),
        ('"C,12.5,108,1.5,2.5', "quotation mark"),
        ('C,12.5,108,1.5,"\nD,12.5,108,1.5,"', "quotation mark"),
        ("C\x1b[0m,12.5,108,1.5,2.5", "control character"),
    ],
)
def test_a_row_out_of_shape_is_refused(refusal, row, cause):
    message = refusal(f"{CLEAN}{row}\n")
    assert "row 4" in message and cause in message


def test_decimal_commas_between_commas_are_refused_in_every_row(refusal):
    assert "2 bad rows" in refusal("name,lat,lon\nA,21,03,105,85\nB,21,04,105,86\n")


def test_a_missing_cell_between_spaces_is_refused(refusal):
    assert "row 3" in refusal("name normal_height role sigma\nA 1.5 fixed 0.1\nB free 0.1\n")


def test_rows_that_look_like_data_are_never_left_out_in_silence(read, caplog):
    assert read("A,1,2\nname,lon,lat\n# B,3,4\nC,5,6\n")["name"] == ["C"]
    assert "above the headings: row 1" in caplog.text and "'# ': row 3" in caplog.text


def test_remarks_may_be_left_off_a_row(read):
    assert read("name,normal_height,note\nA,1.5\nB,2.5,new\n")["normal_height"] == [1.5, 2.5]


@given(
    st.lists(st.lists(st.text('a1"\n,é', max_size=4), min_size=3, max_size=3), max_size=12),
    st.integers(1, 60),
)
def test_chunks_of_any_size_give_the_cells_that_were_written(table_file, rows, size):
    rows = [["x", "y", "z"], *([c.replace(",", "") if "\n" in c else c for c in r] for r in rows)]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "CHUNK", size)
        sheet = delimited.text_sheets(table_file(text.getvalue()), None, bool)[0]
        block = Block.joined(list(sheet.blocks(Extent(1, 3))))
    assert [list(row) for row in zip(*(c.to_pylist() for c in block.columns), strict=True)] == rows
    lines = [1 + "".join(row).count("\n") for row in rows]
    assert block.rows.tolist() == [1 + sum(lines[:index]) for index in range(len(rows))]


@given(st.lists(st.floats(-4000, 8000), min_size=1, max_size=20))
def test_the_fast_and_the_careful_path_give_the_same_bits(read, heights):
    def table(suffix):
        rows = (f"P{i},{height:.17f}{suffix}\n" for i, height in enumerate(heights))
        return "name,normal_height\n" + "".join(rows)

    expected = [float(f"{height:.17f}") for height in heights]
    assert read(table(""))["normal_height"] == expected
    assert read(table(" m\n"))["normal_height"] == expected
    assert read(table("").replace(",", ";").replace(".", ","))["normal_height"] == expected
