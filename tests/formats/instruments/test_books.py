"""Levelling books, and tables that only look like levelling."""

import re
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
        BOOK + "Check,6.885,5.804,,\nDifference,,1.081,,\n",
        BOOK.replace("1.523,,", "1.523,0,").replace("BM3,,", "BM3,0,"),
        BOOK.replace("1.523,,", "1.523,–,"),
        re.sub(r"(?m)^([^,]*,[^,]*,)(?=\d)", r"\1-", BOOK),
        BOOK.replace(
            "BM2,1.655,0.776,35.0,", "BM2,,0.776,,21.5\nSum,3.912,3.871,,\nBM2,1.655,,35.0,"
        )
        + "Sum,2.973,1.933,,\nTotal,6.885,5.804,,\n",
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
        (PAIRS.replace("1.211,1.611", ","), "row 2: the set-up has half of each pair"),
        (PAIRS.replace("\n1,2,", "\n1,,"), "row 3: the set-up needs both its points"),
        (PAIRS + "Total,,3.912,3.971,,,,\n", "row 5: the readings above add up to"),
        (BOOK.replace("Back reading", "BS (ft)"), "speaks of ft, but no unit .* Fore reading"),
        (BOOK.replace("Back reading", "BS (cm)"), "speaks of cm, but no unit .* Fore reading"),
        (BOOK.replace("Back distance", "HI (ft)"), "'HI .ft.' speaks of ft"),
        ("From,To,Back,Forward\nA,1,1.523,1.211\n1,B,0.987,1.884\n", "as staff readings are"),
        (PAIRS.replace("\n2,BM2", "\n3,BM2"), "row 4: the line has reached 2"),
    ],
)
def test_faults(read, text, cause):
    with pytest.raises(GeoidError, match=cause):
        read(text)


SETUPS = "From,To,BS,FS,dh\nA,1,1.523,1.211,0.312\n1,B,0.987,1.884,-0.897\n"


@pytest.mark.parametrize("sums", ["Total,,", ",Σ,", ",,", "Cộng,,"])
def test_sums_under_a_row_for_each_setup(read, sums):
    assert brief(read(f"{PAIRS}{sums}3.912,3.871,3.994,3.953,81.5,81\n")) == SECTIONS[:1]
    found = read(f"{SETUPS}{sums}2.510,3.095,-0.585\n")
    assert brief(found) == [("A", "1", 0.312), ("1", "B", -0.897)]


def test_a_setup_that_happens_to_equal_the_sums_above_it(read):
    text = "From,To,BS,FS\nA,1,1.0,0.5\n1,2,0.5,0.7\n2,B,1.5,1.2\n"
    assert brief(read(text)) == [("A", "B", 0.6)]


def test_differences_beside_the_readings(read, caplog):
    assert brief(read(SETUPS.replace("0.312", ""))) == [("A", "B", -0.585)]
    assert not caplog.text
    read(SETUPS.replace("-0.897", "0.897"))
    assert "row 3: the difference is not back minus fore" in caplog.text
    read(SETUPS + "B,1,1.5,1.0,0.5\n1,C,1.5,1.0,0.5\n")
    assert "1: taken as marks" in caplog.text


def test_columns_that_only_sound_like_readings(read):
    assert brief(read("From,To,dh,BS,FS\nA,B,1.5,staff 1,staff 2\n")) == [("A", "B", 1.5)]


def test_zeros_beside_an_intermediate_sight(read):
    text = "Point,BS,IS,FS\nA,1.523,0,0\nkerb,0,1.5,0\nB,0,0,1.884\n"
    assert brief(read(text)) == [("A", "B", -0.361)]


def test_an_inverted_staff(read, caplog):
    text = "Point,BS,FS\nA,1.5,\nTP1,-2.0,-2.1\nB,,1.2\n"
    assert brief(read(text)) == [("A", "B", 0.4)]
    assert "row 3: a negative reading" in caplog.text


def test_known_heights_on_rows_of_their_own(read):
    text = "Sta,BS,FS,Elev\nA,,,50\n,1.5,,\nB,,1.2,50.3\nC,,,70\n,1.0,,\nD,,1.4,69.6\n"
    assert brief(read(text)) == [("A", "B", 0.3), ("C", "D", -0.4)]


def test_the_unit_of_a_book_that_states_none(read):
    text = "Sta,BS,FS,Elev\nA,14.5,,100\nB,,4.5,110\n"
    assert brief(read(text, level_unit="ft")) == [("A", "B", 3.048)]


def test_vietnamese_headings_of_sections(read):
    found = read(FILES / "sections_vietnamese_headings.csv")
    assert found["sections"] == read(FILES / "sections_by_setups.csv")["sections"]


@pytest.mark.parametrize(
    "headings",
    [
        "dE_mm,dN_mm,dH_mm",
        "Ratio,Solution type,dH",
        "dE,dN,dH",
        "ΔN (m),ΔE (m),Δh (m)",
        "Delta Easting,Delta Northing,Delta H",
        "dX,dY,dH",
    ],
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
