"""Numbers, angles, dates, positions, and rows that contradict each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

ANGLE = 12 + 17 / 60 + 49.7278 / 3600


def latitudes(*cells):
    return "name;lon;lat\n" + "".join(f"P{i};108.25;{cell}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("12 17 49.7278", ANGLE),
        ("12°17'49.7278\"N", ANGLE),
        ("S 12º 17′ 49,7278″", -ANGLE),
        ("12:17:49.7278", ANGLE),
        ("12d17m49.7278s", ANGLE),
        ("12d17m49.7278S", -ANGLE),
        ("12°17'49.7278''", ANGLE),
        ("12° 30.6'", 12.51),
        ("12.5° S", -12.5),
        ("-0 30 00", -0.5),
    ],
)
def test_spelled_out_angles(read, cell, degrees):
    assert read(latitudes(cell))["lat"] == [pytest.approx(degrees, abs=1e-13)]


@pytest.mark.parametrize(
    "cell", ["11 56 11/9678", "12 61 00", "12 17 60", "12.5 17", "-12 30 S", "12 30 E", "91", "inf"]
)
def test_bad_angles_are_refused_with_their_row(refusal, cell):
    assert "row 3: " in refusal(latitudes("12.25", cell))


@pytest.mark.parametrize(
    "headings",
    [
        "name,lat_deg,lat_min,lat_sec,lon_d,lon_m,lon_s",
        "name,lat,,,lon,,",
        "name,lat,min,sec,lon,min,sec",
        "Tên điểm,Vĩ độ,,,Kinh độ,,\n,độ,phút,giây,độ,phút,giây",
        "name,B,,,L,,\n,°,',″,°,',″",
    ],
)
def test_angles_in_three_columns(read, refusal, headings):
    columns = read(f"{headings}\nA,12,17,49.7278,-0,30,0\n")
    assert (columns["lat"], columns["lon"]) == ([pytest.approx(ANGLE, abs=1e-13)], [-0.5])
    assert "not an angle" in refusal(f"{headings}\nA,12,17,49,1,2,3\nB,12,,49,1,2,3\n")


def test_the_parts_of_an_angle_can_be_mapped(read):
    parts = {"lat": "a", "lat_min": "b", "lat_sec": "c"}
    assert read("name,lon,a,b,c\nA,108.5,12,30,36\n", columns=parts)["lat"] == [12.51]


def test_angles_with_spaces_among_spaces(read):
    columns = read("Tên điểm Vĩ độ Kinh độ Độ cao trắc địa (m)\nA 12 30 00 108 15 00 5.5\n")
    assert columns == {"name": ["A"], "lon": [108.25], "lat": [12.5], "ellipsoidal_height": [5.5]}


def test_hemispheres_in_a_column_or_the_heading(read):
    assert read("name,lat,ns,lon,ew\nA,12.5,S,70.25,W\n")["lon"] == [-70.25]
    assert read("name,lat,Longitude (W)\nA,12.5,70.25\n")["lon"] == [-70.25]


def test_packed_angles(read, refusal):
    found = read(latitudes("12.17497278", "20.2", "0.15", "-0.3"), packed_angles=True)["lat"]
    assert found == pytest.approx([12.297146611, 20.333333333, 0.25, -0.5], abs=5e-10)
    assert "row 2" in refusal(latitudes("12.61"), packed_angles=True)
    assert "--packed-angles" in refusal("name,lon,lat (dms)\nA,108,12.1749\n")


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599_999))
def test_packed_and_spelled_out_angles_agree(read, degrees, minutes, seconds):
    packed = read(latitudes(f"{degrees}.{minutes:02}{seconds:06}"), packed_angles=True)["lat"]
    spelled = read(latitudes(f"{degrees} {minutes} {seconds / 1e4:.4f}"))["lat"]
    assert packed == pytest.approx(spelled, abs=1e-12)


def test_undeclared_packed_angles_get_a_warning(read, caplog, examples):
    read((examples / "central_highlands.csv").read_text())
    assert not caplog.text
    read(latitudes(*(f"12.{3 * n:02}{59 - 2 * n:02}7278" for n in range(16))))
    assert "--packed-angles" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        'name,normal_height\nA,"1,234"\n',
        "name;normal_height (mm)\nA;1,234\n",
        "name;normal_height\nA;1,234\nB;12.5\n",
    ],
)
def test_a_mark_that_may_part_thousands(read, refusal, content):
    assert "--decimal" in refusal(content)
    unit = 1e-3 if "mm" in content else 1
    assert read(content, decimal="point")["normal_height"][0] == pytest.approx(1234 * unit)


def test_dates(read, refusal):
    def dated(*cells):
        return "name;normal_height;date\n" + "".join(f"{c};1;{c}\n" for c in cells)

    forms = ("2024-02-01", "2024/2/1 08:30", "1 Feb 2024", "February 1, 2024", "20240201")
    assert set(read(dated(*forms))["date"]) == {"2024-02-01"}
    assert "--date-order" in refusal(dated("01/02/2024"))
    assert read(dated("01/02/2024"), date_order="mdy")["date"] == ["2024-01-02"]
    assert read(dated("01/02/2024", "13/02/2024"))["date"] == ["2024-02-01", "2024-02-13"]
    assert "--date-order" in refusal(dated("02/13/2024", "13/02/2024"))
    assert "2 bad rows" in refusal(dated("2023-02-29", "1/2/24"))


@pytest.mark.parametrize(
    "table",
    [
        "X,Y\nA,2326169.001,510393.926",
        "X,Y\nA,510393.926,2326169.001",
        "E,N\nA,510393.926,2326169.001",
        "Northing (km),Easting (km)\nA,2326.169001,510.393926",
    ],
)
def test_projected_coordinates_stay_in_their_datum(read, table):
    columns = read(f"name,{table}", crs="EPSG:9210")
    assert columns["lon"] + columns["lat"] == pytest.approx([105.85, 21.03], abs=1e-8)


#: The central meridian, and a latitude within the zone.
ZONES = {5896: (102, 21), 5897: (105, 10), 5898: (108, 12), 5899: (107.75, 21), 9205: (103, 22)}
ZONES |= {9206: (104, 21), 9207: (104.5, 10), 9208: (104.75, 10), 9209: (105.5, 10)}
ZONES |= {9210: (105.75, 11), 9211: (106, 21), 9212: (106.25, 12), 9213: (106.5, 21)}
ZONES |= {9214: (107, 16), 9215: (107.25, 22), 9216: (107.5, 14), 9217: (108.25, 13)}
ZONES |= {9218: (108.5, 12)}


@pytest.mark.parametrize("code", ZONES)
def test_x_is_the_northing_in_every_provincial_zone(read, code):
    meridian, lat = ZONES[code]
    columns = read(f"name,X,Y\nA,{lat * 110_650},500000", crs=f"EPSG:{code}")
    assert columns["lon"] == [pytest.approx(meridian, abs=1e-9)]
    assert columns["lat"] == [pytest.approx(lat, abs=0.02)]


def test_a_zone_beyond_its_province_gets_a_warning(read, caplog):
    assert read("name,X,Y\nA,2326169,500000", crs="EPSG:9207")["lon"] == [pytest.approx(104.5)]
    assert "right zone" in caplog.text


def test_a_system_in_feet_or_grads(read, caplog):
    origin = read("name,X,Y,normal_height\nA,6561666.667,1640416.667,5", crs="EPSG:2229")
    assert origin["lon"] + origin["lat"] == pytest.approx([-118, 33.5], abs=1e-8)
    assert "read as metres" in caplog.text
    paris = read("name,E,N\nA,600000,2200000", crs="EPSG:27572")
    assert paris["lon"] + paris["lat"] == pytest.approx([2.33722917, 46.8], abs=1e-7)


@pytest.mark.parametrize(
    ("content", "crs", "cause"),
    [
        ("name,lat,lon\nA,108.2,12.5", None, "look swapped"),
        ("name,lat,lon\nA,10.5,60.5", "EPSG:25832", "look swapped"),
        ("name,E,N\nA,2326169,510393", "EPSG:9210", "look swapped"),
        ("name,X,Y\nA,600000,700000", "EPSG:32648", "--column northing=X --column easting=Y"),
        ("name,X,Y\nA,100,200", "EPSG:9210", "do not fit"),
        ("name,X,Y\nA,100,200", "EPSG:99999", "unknown"),
        ("name,X,Y\nA,100,200", "EPSG:5703", "no horizontal"),
    ],
)
def test_positions_in_doubt(refusal, content, crs, cause):
    assert cause in refusal(content, crs=crs)


def test_a_lost_decimal_point(refusal):
    table = "name,X,Y\nA,1360000.5,841267.42\nB,1360100.5,84126742\nC,1360200.5,841290.1\n"
    assert "1 bad row:\n  row 3" in refusal(table, crs="EPSG:3405")
    table = "from,to,dh\nA,B,1.234\nB,C,-2456\nC,D,0.517\n"
    assert "1 bad row:\n  row 3" in refusal(table)


def test_the_same_mark_twice(read, refusal):
    table = "name,normal_height,base_anomaly\nA,1.5,\nB,2.5,\nA,{},\n"
    message = refusal(table.format("1.6"))
    assert "row 2" in message and "row 4" in message
    assert read(table.format("1.50"))["name"] == ["A", "B"]


def test_all_bad_rows_are_reported_at_once(refusal):
    rows = [f"P{n},12,108,{'x' if n < 30 else 5}" for n in range(40)]
    rows += [",12,108,5", "Q,12,,5", "R,12,108,533791", "Surveyed by us,,,", "Total,,,5"]
    message = refusal("title\nname,lat,lon,normal_height\n" + "\n".join(rows))
    assert "34 bad rows" in message and "rows 13-32" in message
    assert all(f"row {number}:" in message for number in (*range(3, 13), 43, 44, 45, 47))


def test_the_order_of_rows_changes_nothing(read, examples):
    headings, *rows = (examples / "central_highlands.csv").read_text().splitlines()
    order = np.random.default_rng(1).permutation(len(rows))
    plain, shuffled = (
        read("\n".join([headings, *(rows[i] for i in o)])) for o in (range(len(rows)), order)
    )
    assert shuffled == {name: [values[i] for i in order] for name, values in plain.items()}
