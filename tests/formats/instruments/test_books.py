"""Levelling books, and tables that only look like levelling."""

from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from geoiddb.errors import GeoidError
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.survey import read_survey
from tests.formats.instruments.conftest import Found
from tests.formats.instruments.test_levels import brief

FILES = Path(__file__).parents[1] / "field_files"
BOOK = (FILES / "levelling_book.csv").read_text()
PAIRS = (FILES / "levelling_book_two_pairs.csv").read_text()
SECTIONS = [("BM1", "BM2", 0.041), ("BM2", "BM3", 1.04)]
RISE_AND_FALL = """\
Point,B.S.,I.S.,F.S.,RL,Date
BM1,1.523,,,50.000,2024-03-12
kerb,,2.105,,49.418,
CP1,0.987,,1.211,50.312,
,1.402,,1.884,49.415,
BM2,,,0.776,50.041,
BM2,1.655,,,,2024-03-13
TP 1,1.318,,1.092,50.604,
BM3,,,0.841,51.081,
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = content if isinstance(content, Path) else tmp_path / "book.csv"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Found(read_survey(path, ReadOptions(**options)))

    return read


@pytest.mark.parametrize(
    "content",
    [
        BOOK,
        BOOK.replace(",", ";").replace(".", ",").replace("\n", " \r\n").encode("utf-8-sig"),
        BOOK.replace(",", "\t").encode("utf-16"),
        "Điểm,Mia sau,Mia trước,Khoảng cách sau,Khoảng cách trước\n" + BOOK.partition("\n")[2],
        BOOK + "Total,6.885,5.804,142.5,142.5\n",
        BOOK + ",6.885,5.804,,\n,1.081,,,\n",
    ],
)
def test_a_row_for_each_point(read, content):
    found = read(content)
    assert brief(found) == SECTIONS
    assert [s["length_km"] for s in found["sections"]] == approx([0.1625, 0.1225])
    assert [s["setups"] for s in found["sections"]] == [3, 2]


def test_a_workbook_in_millimetres(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Station", "BS (mm)", "FS (mm)"])
    for line in BOOK.splitlines()[1:]:
        name, *readings = line.split(",")[:3]
        book.active.append([name, *(round(1000 * float(r)) if r else None for r in readings)])
    book.save(tmp_path / "book.xlsx")
    assert brief(read(tmp_path / "book.xlsx")) == SECTIONS


def test_intermediate_sights_levels_and_dates(read):
    for heading in ("Reduced level", "Elevation (m)", "Height"):
        assert brief(read(RISE_AND_FALL.replace("RL", heading))) == SECTIONS
    found = read(RISE_AND_FALL)
    assert brief(found) == SECTIONS
    assert [s["date"] for s in found["sections"]] == ["2024-03-12", "2024-03-13"]
    assert found.skipped == {"intermediate sights": 1}


def test_a_book_of_two_lines(read):
    assert brief(read(BOOK + "X,1.0,,,\n1,1.5,0.5,,\nY,,1.0,,\n")) == [*SECTIONS, ("X", "Y", 1.0)]


def test_a_row_for_each_setup_with_two_pairs(read, caplog):
    [section] = read(PAIRS)["sections"]
    assert (section["height_difference"], section["length_km"]) == approx((0.041, 0.1625))
    assert read(PAIRS.replace("From,To", "Back point,Fore point"))["sections"] == [section]
    assert not caplog.text
    assert brief(read(PAIRS.replace("1.611", "1.621"))) == [("BM1", "BM2", 0.046)]
    assert "differ by 8.0 mm" in caplog.text


def test_setups_with_their_differences_stay_sections(read):
    text = "from,to,BS,FS,dh\nA,1,1.5,1.2,0.3\n1,B,1.0,1.1,-0.1\n"
    assert brief(read(text)) == [("A", "1", 0.3), ("1", "B", -0.1)]
    assert brief(read(text, turning_points="1")) == [("A", "B", 0.2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOOK.replace("0.987,1.211", "0.987,"), "row 2: the back reading of BM1 has no fore"),
        (BOOK.replace("0.987,1.211", ",1.211"), "row 4: the fore reading has no back"),
        (BOOK.replace("1.523,,", "1.523,1.2,"), "row 2: .* needs the columns"),
        (BOOK.replace("1.523", "15.23"), "row 2: a staff cannot read 15.23 m"),
        (BOOK.replace("0.841", ""), "row 6: the back reading of 3 has no fore"),
        (BOOK.replace("BM3", ""), "must end on a mark"),
        (BOOK + "Sum,6.885,5.904,,\n", "row 8: the readings above add up to"),
        (RISE_AND_FALL.replace("1.884", "1.984"), "row 4: the readings give"),
        (PAIRS.replace("1.611", "1.711"), "row 2: the two pairs of readings differ by 98.0 mm"),
        (PAIRS.replace("1.611,", ","), "row 2: the set-up has 1 back and 2 fore"),
        (PAIRS.replace("\n2,BM2", "\n3,BM2"), "row 4: the line has reached 2"),
    ],
)
def test_faults(read, text, cause):
    with pytest.raises(GeoidError, match=cause):
        read(text)


def test_vietnamese_headings_of_sections(read):
    found = read(FILES / "sections_vietnamese_headings.csv")
    assert found["sections"] == read(FILES / "sections_by_setups.csv")["sections"]


@pytest.mark.parametrize(
    "headings",
    ["dE,dN,dH", "ΔN (m),ΔE (m),Δh (m)", "Delta Easting,Delta Northing,Delta H", "dX,dY,dH"],
)
def test_the_height_of_a_vector_is_not_levelling(read, headings):
    text = f"from,to,{headings}\nK1,K2,812.4031,1204.7712,14.3182\n"
    with pytest.raises(GeoidError, match="GNSS vectors and not levelling"):
        read(text)
    *plane, rise = headings.split(",")
    assert list(
        read(text, kind="differences", columns={"ellipsoidal_difference": rise}).records
    ) == ["differences"]
    assert brief(read(text, kind="sections")) == brief(read(text, ignore=tuple(plane)))


def test_vectors_are_named_in_every_refusal(read):
    for content in (FILES / "vectors_east_north_up.csv", "from,to,dE,dN,dU\nA,B,1.5,2.5,3.5\n"):
        with pytest.raises(GeoidError, match="GNSS vectors"):
            read(content)
