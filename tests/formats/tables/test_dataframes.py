"""DataFrames and GeoDataFrames, read as files are."""

import datetime
import os
import subprocess
import sys
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiPoint, Point

from geoiddb import notices
from geoiddb.errors import BadInput
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.kinds.point_table import points_with
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.survey import read_survey
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.dataframe import MemoryTable
from geoiddb_etl.formats.tables.opening import open_table

pytestmark = pytest.mark.filterwarnings("error")
ELLIPSOIDAL, NORMAL = "ellipsoidal_height", "normal_height"
HANOI = (105.85, 21.03)


def records(frame, needing=None, **options):
    """The frame as a survey, or as points that need one height."""
    table = MemoryTable(pd.DataFrame(frame) if isinstance(frame, dict) else frame)
    if needing:
        return read_table(table, [points_with(needing)], ReadOptions(**options)).records[0]
    return read_survey(table, ReadOptions(**options)).records[0]


def as_lists(found):
    return {name: [v if v == v else None for v in x.tolist()] for name, x in found.columns.items()}


def read(frame, needing=None, **options):
    return as_lists(records(frame, needing, **options))


def refusal(frame, needing=None, **options):
    with pytest.raises(BadInput) as refused:
        records(frame, needing, **options)
    return str(refused.value)


def heights(values, heading=NORMAL):
    return {"name": [f"P{n}" for n in range(len(values))], heading: values}


def placed(crs, *shapes, **columns):
    shapes = [Point(shape) if isinstance(shape, tuple) else shape for shape in shapes]
    names = [f"P{n}" for n in range(len(shapes))]
    return geopandas.GeoDataFrame({"name": names, **columns}, geometry=shapes, crs=crs)


def projected(crs, lon, lat):
    crs = pyproj.CRS(crs)
    return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(lon, lat)


_MARK = st.fixed_dictionaries(
    {
        "name": st.from_regex(r"[A-Z0-9Đé][A-Za-z0-9 ,.]{0,5}[0-9]", fullmatch=True),
        "Longitude": st.floats(-180, 180),
        "lat": st.floats(-90, 90),
        "normal_height (ft)": st.none() | st.floats(-900, 900),
        "sigma_normal": st.none() | st.floats(0, 1),
        "date": st.none() | st.dates(datetime.date(1900, 1, 1)),
    }
)


@given(st.lists(_MARK, min_size=1, max_size=8, unique_by=lambda mark: mark["name"]))
def test_a_frame_reads_as_its_csv(table_file, marks):
    frame = pd.DataFrame(marks)
    [expected] = read_survey(table_file(frame.to_csv(index=False))).records
    for same in (frame, frame.astype(object), frame.set_index("name")):
        assert read(same) == as_lists(expected)
    assert records(frame).rows.tolist() == (expected.rows - 1).tolist()


@pytest.mark.parametrize("dtype", [float, object, "Float64", "double[pyarrow]", "category"])
@pytest.mark.parametrize("decimal", [None, "comma"])
def test_floats_arrive_bit_for_bit(dtype, decimal):
    drawn = np.random.default_rng(1).integers(0, 2**64, 2000, np.uint64).view(float)
    values = np.r_[drawn[np.isfinite(drawn)], 1.234, 1e-5, 5e-324, -0.0, 0.1 + 0.2, 1e22]
    frame = {"lon": 105, "lat": 21, NORMAL: pd.Series(values).astype(dtype)}
    assert records(frame, NORMAL, decimal=decimal).columns[NORMAL].tobytes() == values.tobytes()


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float[pyarrow]"])
def test_float32_is_its_shortest_decimal(dtype):
    assert read(heights(pd.array([1.1, 512.3], dtype)))[NORMAL] == [1.1, 512.3]


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_numbers_beside_text_with_commas_are_not_in_doubt(decimal):
    frame = heights([1.234, 1e-5], "normal_height (mm)") | {
        ELLIPSOIDAL: ["5,25", "7,125"],
        "base_anomaly": [1.234, "2,5"],
    }
    columns = read(frame, decimal=decimal)
    assert columns[NORMAL] == [1.234 * 0.001, 1e-5 * 0.001]
    assert (columns[ELLIPSOIDAL], columns["base_anomaly"]) == ([5.25, 7.125], [1.234, 2.5])


def test_text_that_is_in_doubt_is_refused():
    assert "`decimal=`" in refusal(heights(["1,234"]))


@pytest.mark.parametrize(
    "values",
    [
        [1.5, np.nan],
        pd.array([1.5, pd.NA], "Float64"),
        pd.array(["1.5", pd.NA], "string"),
        pd.array(["1.5", None], "string[pyarrow]"),
        pd.Categorical([1.5, None]),
        pd.arrays.SparseArray([1.5, np.nan]),
        np.array([1.5, np.nan], np.float16),
        pd.arrays.ArrowExtensionArray(pa.chunked_array([[1.5], [float("nan")]])),
        pd.arrays.ArrowExtensionArray(pa.array([Decimal("1.50"), None])),
        pd.arrays.ArrowExtensionArray(pa.array(["1.5", None]).dictionary_encode()),
        *(pd.Series([1.5, blank], dtype=object) for blank in (None, np.nan, pd.NA, pd.NaT)),
    ],
)
def test_every_blank_is_blank(values):
    assert read(heights(values) | {ELLIPSOIDAL: 1})[NORMAL] == [1.5, None]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([12, 13], ["12", "13"]),
        ([12.0, 12345678901234.0, None], ["12", "12345678901234"]),
        (pd.array([2**62 + 1, None], "Int64"), [str(2**62 + 1)]),
        ([12.0, 1.234, "A"], ["12", "1.234", "A"]),
        (["0012", "12", "1E5", "NA", "# 5", "nan", "-"], None),
        (pd.Categorical(["0012", "Hòn Dấu"]), None),
    ],
)
def test_names_stay_as_typed(names, expected):
    expected = expected or list(names)
    frame = {"name": names, NORMAL: [5 if n < len(expected) else None for n in range(len(names))]}
    assert read(frame, decimal="comma")["name"] == expected


@pytest.mark.parametrize(
    "dates",
    [
        pd.to_datetime(["2024-02-01", None]),
        pd.to_datetime(["2024-02-01 23:59:59.123456789", None]),
        pd.to_datetime(["2024-02-01 01:00", None]).tz_localize("Asia/Ho_Chi_Minh"),
        pd.to_datetime(["2024-02-01 23:00-08:00", None]),
        pd.to_datetime(["2024-02-01", None]).tz_localize("UTC"),
        [datetime.date(2024, 2, 1), None],
        pd.array([datetime.date(2024, 2, 1), None], "date32[pyarrow]"),
        [20240201, None],
    ],
)
def test_dates_are_those_of_their_own_clock(dates):
    assert read(heights([1, 2]) | {"date": dates})["date"] == ["2024-02-01", None]


@pytest.mark.parametrize(
    "values", [[True], pd.to_timedelta([5]), pd.to_datetime(["2024-01-01"]), [np.inf], [[1]], [1j]]
)
def test_what_is_no_number_is_no_height(values):
    frame = pd.DataFrame(heights(values) | {ELLIPSOIDAL: 1})
    assert "row 1: normal_height" in refusal(frame)


def test_columns_of_any_type_may_stand_by():
    extra = {"ok": [True], "blob": [b"\xff"], "tags": [{"a": 1}], 7: [Point(0, 0)], None: [1]}
    with notices.gathered() as told:
        assert read(heights([5]) | extra) == {"name": ["P0"], NORMAL: [5]}
    assert told[0].facts["file"] == "DataFrame" and told[0].facts["headings"][:2] == ["ok", "blob"]


def test_rows_count_by_position():
    frame = pd.DataFrame({"name": ["A", None, "B"], NORMAL: [1, None, 3]}, index=[9, 9, 0])
    assert records(frame).rows.tolist() == [1, 3]
    assert "row 3: normal_height '99999'" in refusal(frame.replace(3, 99999))
    assert read_survey(MemoryTable(frame)).format == "dataframe"


def test_the_labels_are_always_the_headings():
    frame = pd.DataFrame([["name", NORMAL], ["A", "5"]])
    assert "the headings are '0', '1'" in refusal(frame)
    assert read(frame[1:], columns={"name": "0", NORMAL: "1"}) == {"name": ["A"], NORMAL: [5]}


def test_a_named_index_is_a_column():
    frame = pd.DataFrame({"from": ["A"], "to": ["B"], "dh": [1.5]})
    assert read(frame.set_index(["from", "to"])) == read(frame)
    assert read(frame.set_index("to", drop=False)) == read(frame)
    assert "could both be to" in refusal(frame.set_index("to").assign(to="C"))


def test_angles_in_several_columns():
    frame = {"name": ["A"], "lon": [105.5], "lat_deg": [-0.0], "lat_min": [30], "lat_sec": [1e-7]}
    assert read(frame)["lat"] == [-(0.5 + 1e-7 / 3600)]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(), "DataFrame is empty"),
        (pd.DataFrame(columns=["name", NORMAL]), "no rows"),
        (pd.DataFrame({"name": [None], NORMAL: [np.nan]}), "no rows"),
        (placed(4326), "no rows"),
        (pd.Series([1.0]), "to_frame"),
        ([1.0], "not a list"),
        (pd.DataFrame([["A", 1, 2]], columns=["name", NORMAL, NORMAL]), "could both be"),
        (pd.DataFrame({("name", ""): ["A"], (NORMAL, "m"): [1]}), "several levels"),
        (pd.DataFrame({"name": ["A"], "H": [1]}), "ellipsoidal or normal"),
    ],
)
def test_unusable_frames(frame, cause):
    assert cause in refusal(frame)


def test_the_frame_is_not_changed():
    frame = placed(4979, (*HANOI, 5), Point(), lon=[HANOI[0], None], lat=[HANOI[1], None])
    before, table = frame.copy(deep=True), MemoryTable(frame)
    read_survey(table), table.digest()
    pd.testing.assert_frame_equal(frame, before)
    assert table.frame is frame and frame.geometry[1].is_empty
    assert (table.name, str(table), len(table)) == ("DataFrame", "DataFrame", 2)


def test_digests_tell_content_apart():
    frame = placed(4326, HANOI, None, a=["ab", "c"], b=[1.234, 2])
    others = [
        frame,
        frame[::-1],
        frame.assign(a=["a", "bc"]),
        frame.assign(b=[np.nextafter(1.234, 2), 2]),
        frame.rename(columns={"a": "c"}),
        frame.set_crs(4756, allow_override=True),
        frame.set_geometry(frame.force_3d()),
        frame.drop(columns="geometry"),
        frame[:0],
    ]
    digests = [file_digest(MemoryTable(other)) for other in others]
    assert len(set(digests)) == len(others)
    assert MemoryTable(pd.concat([frame, frame])[2:]).digest() == digests[0]


def test_digests_hold_across_processes_and_files_need_no_pandas():
    script = (
        "import sys, geoiddb_etl.formats.survey as s; assert 'pandas' not in sys.modules\n"
        "import pandas; print(s.MemoryTable(pandas.DataFrame({'a': ['x', 1.5]})).digest())"
    )
    seeded = os.environ | {"PYTHONHASHSEED": "5"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=seeded, text=True)
    assert printed.strip() == MemoryTable(pd.DataFrame({"a": ["x", 1.5]})).digest()


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        (4326, *HANOI),
        ("OGC:CRS84", *HANOI),
        (9210, *HANOI),  # northing first
        (pyproj.CRS(9210).to_wkt("WKT1_ESRI"), *HANOI),
        (32648, *HANOI),
        (2229, -118.2, 34.05),  # US survey feet
        (2053, 29.1, -26.2),  # westing and southing
        (5513, 14.4, 50.1),  # southing and westing
        (3031, 60.0, -75.0),
        ("+proj=tmerc +lon_0=105 +ellps=WGS84 +towgs84=-191,-39,-111", *HANOI),
    ],
)
def test_positions_agree_with_pyproj(crs, lon, lat):
    columns = read(placed(crs, projected(crs, lon, lat)))
    assert columns["lon"] + columns["lat"] == pytest.approx([lon, lat], abs=1e-8)


@pytest.mark.parametrize("crs", [4807, 27572])
def test_grads_from_paris(crs):
    columns = read(placed(crs, projected(crs, 1, 52)))
    assert columns["lon"] + columns["lat"] == pytest.approx([0.9 + 2.33722917, 46.8], abs=1e-8)


def test_degrees_arrive_exactly_and_are_never_packed():
    assert read(placed(4326, HANOI), packed_angles=True)["lon"] == [HANOI[0]]


def test_geocentric_points():
    xyz = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(*HANOI, 25)
    axes = {name: [value] for name, value in zip("xyz", xyz, strict=True)}
    for frame in (placed(4978, xyz), placed(4978, xyz, **axes), placed(4326, HANOI, **axes)):
        assert records(frame).kind == "solutions" and read(frame).items() >= axes.items()
    for frame in (placed(4978, xyz), placed(4978, xyz, **axes)):
        found = read(frame, ELLIPSOIDAL, packed_angles=True)
        assert found["lon"] + found["lat"] == pytest.approx(HANOI, abs=1e-9)
        assert found[ELLIPSOIDAL] == pytest.approx([25], abs=1e-5)
    assert read(placed(4978, xyz, normal_height=[53]))[ELLIPSOIDAL] == pytest.approx([25])
    assert "Z is ellipsoidal_height" in refusal(placed(4978, xyz), NORMAL)
    assert "x and y and z must agree" in refusal(placed(4979, (*HANOI, 26), **axes))
    assert "row 2: the geometry is no x, y and z" in refusal(placed(4978, xyz, xyz[:2]))


@pytest.mark.parametrize("shape", [LineString([HANOI, (106, 21)]), MultiPoint([HANOI])])
def test_other_shapes_are_refused_with_their_row(shape):
    assert "row 2: the geometry is not a point" in refusal(placed(4326, HANOI, shape))


def test_a_kind_without_positions_leaves_the_geometry_unread():
    frame = placed(4326, LineString([HANOI, (106, 21)]), **{"from": ["A"], "to": ["B"], "dh": [1]})
    with notices.gathered() as told:
        assert records(frame).kind == "sections"
    assert told[0].code == "geometry-not-read"


def test_an_empty_or_missing_geometry_is_a_blank_position():
    frame = placed(4326, None, HANOI, Point(), normal_height=[1, 2, 3])
    assert read(frame)["lat"] == [None, HANOI[1], None]


def test_impossible_places_are_refused():
    assert "look swapped" in refusal(placed(4326, HANOI[::-1]))
    assert "look swapped" in refusal(placed(9210, projected(9210, *HANOI)[::-1]))
    far = placed(9210, projected(9210, *HANOI), (84126742, 2326169))
    assert "row 2: geometry.x and geometry.y" in refusal(far)
    rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +ellps=WGS84"
    assert "no true latitudes" in refusal(placed(rotated, (1, 2)))


def test_the_crs_option_supplies_or_repeats_the_system():
    xy = projected(9210, *HANOI)
    expected = read(placed(9210, xy))
    assert "`crs=`" in refusal(placed(None, xy))
    for own in (None, 9210, pyproj.CRS(9210).to_wkt("WKT1_ESRI")):
        assert read(placed(own, xy), crs="EPSG:9210")["lat"] == pytest.approx(expected["lat"])
    assert "contradicts" in refusal(placed(9210, xy), crs="EPSG:9209")
    assert "contradicts" in refusal(placed(4326, HANOI), crs="EPSG:4756")
    assert "contradicts" in refusal(placed(4326, HANOI), crs="EPSG:4978")
    assert "contradicts" in refusal(placed(4979, (*HANOI, 5)), crs="EPSG:4326+5773")
    assert read(placed(4326, (*HANOI, 5)), crs="EPSG:4326+5773")[NORMAL] == [5]
    assert read(placed(4979, (*HANOI, 5)), crs="EPSG:4326")[ELLIPSOIDAL] == [5]
    assert read({"name": ["P0"], "X": xy[1:], "Y": xy[:1]}, crs="EPSG:9210") == expected


@pytest.mark.parametrize(("crs", "datum"), [(9210, "VN-2000"), (4326, "WGS 84"), (4978, "WGS 84")])
def test_the_table_has_the_frames_datum(crs, datum):
    table = MemoryTable(placed(crs, None, normal_height=[1]))
    with open_table(table, [points_with(NORMAL)], ReadOptions()) as opened:
        assert opened.datum == datum


def test_position_columns_must_agree_with_the_geometry():
    east, north = xy = projected(9210, *HANOI)
    expected = read(placed(9210, xy))
    for columns in (
        {"lon": [105.8500004], "lat": ["21°01'48\"N"]},
        {"X": [north], "Y": [east], "L": [105.85], "B": [21.03]},
        {"easting (km)": [east / 1000], "northing": [round(north, 1)]},
        {"lon": [None], "lat": [None]},
    ):
        with notices.gathered() as told:
            assert read(placed(9210, xy, **columns)) == expected and not told
    mapped = placed(9210, xy, a=[105.85], b=[21.03])
    assert read(mapped, columns={"lon": "a", "lat": "3"}) == expected
    moved = placed(9210, xy, xy, lon=[105.85, 105.851], lat=[21.03, 21.03])
    assert "row 2: lon and lat must agree with geometry" in refusal(moved)
    assert read(moved, ignore=("lon,lat",))["lon"] == 2 * expected["lon"]
    assert read(moved, ignore=("geometry",))["lon"] == [105.85, 105.851]
    assert "must agree" in refusal(placed(9210, xy, easting=[north], northing=[east]))
    assert "must agree" in refusal(placed(9210, None, lon=[105.85], lat=[21.03]))
    assert "only one of" in refusal(placed(9210, xy, lat=[5]))


@pytest.mark.parametrize(
    ("crs", "height", "metres"),
    [
        (4979, ELLIPSOIDAL, 100),
        (pyproj.CRS(32611).to_3d(), ELLIPSOIDAL, 100),
        ("+proj=utm +zone=11 +datum=WGS84 +vunits=ft", ELLIPSOIDAL, 30.48),
        ("EPSG:4326+5773", NORMAL, 100),
        ("EPSG:2229+6360", NORMAL, 100 * 1200 / 3937),
        ("EPSG:2229+5703", NORMAL, 100),
        ("EPSG:4326+5715", NORMAL, -100),  # a depth
    ],
)
def test_z_is_the_height_that_the_system_states(crs, height, metres):
    frame = placed(crs, (*projected(crs, -118.2, 34.05), 100))
    other = NORMAL if height == ELLIPSOIDAL else ELLIPSOIDAL
    with notices.gathered() as told:
        assert read(frame)[height] == pytest.approx([metres], rel=1e-14) and not told
    assert read(frame, height)[height] == read(frame, columns={height: "geometry.z"})[height]
    assert f"Z is {height}" in refusal(frame, other)
    assert "contradicts" in refusal(frame, other, columns={other: "geometry.z"})
    assert "contradicts" in refusal(frame, columns={f"{height} (cm)": "geometry.z"})
    assert read(frame.assign(**{other: 7}), other)[other] == [7]


def test_a_height_column_must_agree_with_a_stated_z():
    frame = placed(4979, (*HANOI, 5.0004), (*HANOI, 6), ellipsoidal_height=[5, 6.1])
    assert read(frame[:1])[ELLIPSOIDAL] == [5.0004]
    assert "row 2: ellipsoidal_height must agree with geometry.z" in refusal(frame)
    assert read(frame, ignore=("geometry.z",))[ELLIPSOIDAL] == [5, 6.1]
    assert read(frame, ignore=(ELLIPSOIDAL,))[ELLIPSOIDAL] == [5.0004, 6]
    assert read(placed(4979, HANOI, ellipsoidal_height=[5]))[ELLIPSOIDAL] == [5]


def test_an_unstated_z_of_benchmarks_is_asked_about():
    frame = placed(4326, (*HANOI, 5))
    assert "`column=normal_height=z`" in refusal(frame)
    assert read(frame, columns={"normal_height (ft)": "z"})[NORMAL] == [5 * 0.3048]
    assert read(frame, ignore=("z",)).keys() == {"name", "lon", "lat"}


@pytest.mark.parametrize("height", [ELLIPSOIDAL, NORMAL])
def test_an_unstated_z_is_the_one_height_that_points_need(height):
    frame = placed(4326, (*HANOI, 5), HANOI)
    with notices.gathered() as told:
        assert read(frame, height)[height] == [5, None]
    assert (told[0].code, told[0].level) == ("z-read-as-height", "note")
    assert read(frame.assign(**{height: 7}), height)[height] == [7, 7]
    assert f"needs {height}" in refusal(frame, height, ignore=("z",))


def test_an_unstated_z_is_not_taken_against_the_tables_own_word():
    frame = placed(4326, (*HANOI, 5))
    assert "'elevation'" in refusal(frame.assign(elevation=9), ELLIPSOIDAL)
    assert "'z'" in refusal(frame.assign(z=9), ELLIPSOIDAL)
    assert "Z is normal_height" in refusal(frame.assign(normal_height=5), ELLIPSOIDAL)
    assert read(frame.assign(normal_height=33), ELLIPSOIDAL)[ELLIPSOIDAL] == [5]


def test_an_unstated_z_in_a_system_of_feet_draws_a_warning():
    with notices.gathered() as told:
        found = read(placed(2229, (*projected(2229, -118.2, 34.05), 100)), NORMAL)
    assert found[NORMAL] == [100] and "metres-assumed" in [notice.code for notice in told]


def test_only_the_active_geometry_counts():
    frame = placed(4326, HANOI).rename_geometry("place")
    frame["other"] = geopandas.GeoSeries([Point(0, 0)])
    assert read(frame)["lon"] == [HANOI[0]]
    assert read(geopandas.GeoDataFrame(heights([5])))[NORMAL] == [5]
