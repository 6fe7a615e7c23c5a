"""Headings: the kind of table, units, and what is refused as ambiguous."""

import pytest

from geoiddb.errors import GeoidError
from geoiddb_etl.formats.kinds import SURVEY_KINDS
from geoiddb_etl.formats.kinds.aliases import HEADINGS
from geoiddb_etl.formats.kinds.common_points import COMMON_POINTS
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.headings import fold

KINDS = (*SURVEY_KINDS, COMMON_POINTS)
EARTH = "3902726.7,1136008.1,4899383.8"


def kind_of(path):
    return read_table(path, KINDS).records[0].kind


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("name,lon,lat\nA,1,2", "benchmarks"),
        ("name,normal_height,role,class,date\nA,1,fixed,I,", "marks"),
        (f"name,x,y,z,role\nA,{EARTH},fixed", "marks"),
        (f"name,x,y,z\nA,{EARTH}", "solutions"),
        ("name,lon,lat,ellipsoidal_height,cuu\nA,1,2,3,1e-4", "solutions"),
        ("Điểm đầu,Điểm cuối,Chênh cao (m),Chiều dài (km)\nA,B,1,2", "sections"),
        ("from,to,forward,back\nA,B,1,-1", "sections"),
        ("from,to,ΔX,ΔY,ΔZ\nA,B,1,2,3", "baselines"),
        ("from,to,ellipsoidal_difference\nA,B,1", "differences"),
        ("name_1,name_2,covariance\nA,B,1", "prior_covariances"),
        ("time,level\n1990.5,7", "tide_series"),
        (f"name,x1,y1,z1,x2,y2,z2\nA,{EARTH},{EARTH}", "common_points"),
    ],
)
def test_the_most_specific_signature_wins(table_file, content, kind):
    assert kind_of(table_file(content)) == kind


def test_the_examples_are_told_apart(examples):
    assert kind_of(examples / "central_highlands.csv") == "benchmarks"
    assert kind_of(examples / "cam_pha_differences.csv") == "differences"
    with pytest.raises(GeoidError, match="'number', 'difference'"):
        kind_of(examples / "vigac2017_differences.csv")


def test_the_shared_tables_are_told_apart(shared):
    patterns = {
        "points/*.csv": "benchmarks",
        "helmert/*.csv": "common_points",
        "networks/*/marks.csv": "marks",
        "networks/*/sections.csv": "sections",
        "networks/*/baselines.csv": "baselines",
        "networks/*/prior_covariance.csv": "prior_covariances",
    }
    for pattern, kind in patterns.items():
        assert {kind_of(path) for path in shared.glob(pattern)} == {kind}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_no_heading_means_two_columns_of_a_kind(kind):
    meant = {}
    for column in kind.columns:
        for word in (column.name, *column.aliases, *HEADINGS.get(column.name, ())):
            assert meant.setdefault(fold(word), column.name) == column.name


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("normal_height (US survey ft)", 3048.0061),
        ("normal_height (ft)", 3048.0),
        ("Normal height [mm]", 10.0),
        ("normal_height_ftUS", 3048.0061),
        ("Orthometric height in feet", 3048.0),
        ('"Orthometric Height (NAVD88, ft)"', 3048.0),
        ("normal_height\n,cm", 100.0),
    ],
)
def test_units_in_the_heading(read, heading, metres):
    assert read(f"name,{heading}\nA,10000")["normal_height"] == [pytest.approx(metres, abs=5e-5)]


def test_a_unit_follows_a_mapped_column(read):
    assert read("name,Z_ft\nA,100", columns={"normal_height": "Z_ft"})["normal_height"] == [30.48]
    assert read("name,Z\nA,100", columns={"normal_height (ft)": "Z"})["normal_height"] == [30.48]


def test_lengths_of_sections_need_their_unit(read, refusal):
    table = "from,to,dh,{}\nA,B,1.5,250"
    assert read(table.format("distance (m)"))["length_km"] == [0.25]
    assert read(table.format("length_km"))["length_km"] == [250]
    assert "metres or kilometres" in refusal(table.format("distance"))


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("name,lat,lon,H,h\nA,12,108,5,3", "--column ellipsoidal_height=H"),
        ("name,lat,lon,normal_height,Elevation\nA,12,108,5,3", "--ignore"),
        ("name,normal_height (cubits)\nA,5", "no unit"),
        ("name,normal_height (°)\nA,5", "no unit"),
        ("name,normal_height,Normal height\nA,5,6", "--column normal_height=2"),
        ("Heights in feet\nname,normal_height\nA,5", "--column 'normal_height (feet)="),
        (",Heights (ft)\nname,normal_height\nA,5", "row 1 speaks of ft"),
        ("name,normal_height,unit\nA,5,ft", "'unit' speaks of ft"),
        ("name,lat,a,b,lon,c,d\nA,12,17,49.7,108,8,13", "--column lat_min=a"),
        ("name,lat,normal_height\nA,12,5", "only one of lon and lat"),
        ("name,X,Y,normal_height\nA,2326169,510393,5", "--crs"),
        ("name,X,Y,Z\nA,2326169,510393,5", "--crs"),
        ("name,breadth,lon\nA,12,108", "only one of"),
        ("from,to,rise\nA,B,1", "--column height_difference=HEADING"),
        ("A,12.5,108.2\n", "--column NAME=NUMBER"),
        ("name,lat,lon\n", "no rows"),
        ("\n \n", "is empty"),
    ],
)
def test_what_is_ambiguous_is_refused_with_advice(refusal, content, advice):
    assert advice in refusal(content)


def test_column_tells_capital_h_from_small(read):
    mapping = {"ellipsoidal_height": "H", "normal_height": "h"}
    columns = read("name,h (m),H (m)\nA,3,5", columns=mapping)
    assert (columns["ellipsoidal_height"], columns["normal_height"]) == ([5], [3])


def test_column_outranks_the_headings(read):
    columns = read("name,lat,lon\nA,108,12", columns={"lat": "lon", "lon": "lat"})
    assert (columns["lon"], columns["lat"]) == ([108], [12])


@pytest.mark.parametrize("headings", ["", "p q r\n"])
def test_columns_by_number(read, headings):
    columns = read(f"{headings}A 12.5 108.2\n", columns={"name": "1", "lat": "2", "lon": "3"})
    assert columns == {"name": ["A"], "lon": [108.2], "lat": [12.5]}


def test_a_wrong_column_option_is_refused(refusal):
    table = "name,lat,lon,h\nA,12,108,5"
    assert "goes first" in refusal(table, columns={"h": "normal_height"})
    assert "no such heading" in refusal(table, columns={"normal_height": "hh"})


def test_unknown_columns_are_noted_and_never_guessed(read, caplog):
    table = "id,name,normal_height,normal_height_old,sigma_n,N,antenna\n1,A,5,6,7,8,9"
    assert read(table, ignore=("antenna",)) == {"name": ["A"], "normal_height": [5]}
    assert "'id', 'normal_height_old', 'sigma_n', 'N'." in caplog.text


@pytest.mark.parametrize("ignore", [("H,Elev",), ("H, 4",), ("H", "Elev")])
def test_ignore_takes_lists(read, ignore):
    assert read("name,normal_height,H,Elev\nA,5,6,7", ignore=ignore)["normal_height"] == [5]


def test_ignore_takes_a_heading_with_a_comma_whole(read):
    table = 'name,normal_height,epoch,"normal_height, epoch"\nA,5,2020,x'
    columns = read(table, ignore=("normal_height, epoch",))
    assert columns == {"name": ["A"], "normal_height": [5], "epoch": [2020]}
