"""What a table states of its heights is converted, or refused by name, in every job."""

import geopandas
import numpy as np
import pandas
import pytest

import geoiddb
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import releases, runs
from geoiddb.store.server import connection
from tests.geodesy.frames.test_realisations import rise_by_proj

#: Mäkinen's uplift of the crust at latitude 30°, worked by hand.
T = 0.01547375
US_FOOT = 1200 / 3937
ITRF96 = rise_by_proj("ITRF96", "ITRF2014", np.array([101.0]), np.array([30.0]), [2000.0])[0]
COLORADO = "NAD83(2011) / Colorado North"
BACK = ("--to", "ellipsoidal")


@pytest.fixture(scope="module")
def cli(new_database, cli_for):
    """The anomaly is 10 m everywhere. The default release states its systems, and `bare` none."""
    stated = {"bare": Reference(), "full": Reference("ITRF2014", "Hon Dau 1992", "mean-tide")}
    with new_database() as url:
        cli = cli_for(url)
        for name, reference in stated.items():
            with connection.open_database(url) as conn, conn.transaction():
                run_id, grid = (
                    runs.start(conn, "import"),
                    Grid(100, 29, 2, 2, np.full((2, 2), 10.0)),
                )
                releases.create_draft(conn, name, grid, run_id=run_id, reference=reference)
            cli("publish", name)
        yield cli


def points(options, headings, *rows):
    """Rows at 101°, 30° with a height of 100. A heading may start with a remark on the height."""
    height = "normal_height" if "--to" in options else "ellipsoidal_height"
    top = f"name,lon,lat,{height}{'' if headings.startswith(' (') else ','}{headings}\n"
    return top + "".join(f"P{n},101,30,100,{row}".rstrip(",") + "\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("options", "headings", "rows", "heights"),
    [
        ((), "tide_system", ["tide-free", "zero-tide", "", "Mean Tide"], [90 + T, 90, 90, 90]),
        ((), "Hệ triều", ["non-tidal"], [90 + T]),
        ((), "Permanent tide", ["tide_free"], [90 + T]),
        ((), " (tide-free)", [""], [90 + T]),
        (("--tide-system", "tide-free"), "tide_system", ["tide-free", ""], [90 + T] * 2),
        (("--column", "tide_system=TS"), "TS", ["tide-free"], [90 + T]),
        (("--ignore", "tide_system"), "tide_system", ["tide-free"], [90]),
        ((), "tide,epoch", ["1.25,300", "low,10:15"], [90, 90]),
        ((), "frame,epoch", ["ITRF96,2000.0", "IGS14,2000.0"], [90 + ITRF96, 90]),
        ((), "Hệ quy chiếu,Thời điểm", ["ITRF 96,2000-01-01"], [90 + ITRF96]),
        ((), "datum,Reference epoch", ["ITRF96,2000"], [90 + ITRF96]),
        ((), "frame,epoch", ["EPSG:7907,2000"], [90 + ITRF96]),
        ((), "crs,epoch", ["EPSG:7907,2000"], [90 + ITRF96]),
        ((), " (ITRF96),epoch", ["2000"], [90 + ITRF96]),
        ((), "Datum", ["2024", "Feb 2024"], [90, 90]),
        (BACK, "Datum", ["2019", "Jan 2024", "yes"], [110] * 3),
        (BACK, "Height reference,System", ["top of bolt,GPS", "ground,GLONASS"], [110] * 2),
        ((), "Mốc độ cao gốc,Realization", ["I(HN-HP)5,1"], [90]),
        ((), "height system", ["ellipsoidal", "WGS84"], [90, 90]),
        ((), "Height unit", ["ft", "m", "ftUS"], [20.48, 90, 100 * US_FOOT - 10]),
        (("--column", "height_unit=unit"), "unit", ["feet", "metres"], [20.48, 90]),
        (("--column", "height_unit=CS"), "CS", [f"{COLORADO} (ftUS)"], [100 * US_FOOT - 10]),
        ((), " (US survey ft),CS name", [f"{COLORADO} (ftUS)"], [100 * US_FOOT - 10]),
        ((), "Đơn vị,CS name", ["m,WGS 84 / UTM zone 47N + EGM96 height"], [90]),
        ((), "CS name", [f"{COLORADO} (ftUS) + NAVD88 height"], [90]),
        ((), "CS name", [f"{COLORADO} (ftUS) + Site height (m)", "Ft. Collins grid"], [90, 90]),
        (
            BACK,
            "vertical_datum",
            ["Hon Dau 1992", "hon dau hai phong", "Hòn Dấu", "EPSG:5727"],
            [110] * 4,
        ),
        (BACK, "Hệ độ cao", ["Hòn Dấu - Hải Phòng", "Hon Dau 1992 height", "5126"], [110] * 3),
        (BACK, "tide_system", ["mean-tide"], [110]),
        (BACK, "ellipsoidal_tide_system", ["tide-free"], [110 - T]),
        (BACK, "frame,epoch", ["ITRF96,2000"], [110 - ITRF96]),
        (BACK, "Đơn vị độ cao", ["cm"], [11]),
    ],
)
def test_convert_honours(cli, table_file, options, headings, rows, heights):
    found = cli.json("convert", table_file(points(options, headings, *rows)), *options)
    added = "ellipsoidal_height" if options == BACK else "normal_height"
    assert [point[added] for point in found["points"]] == pytest.approx(heights, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "headings", "rows", "named"),
    [
        (BACK, "vertical_datum", ["Hon Dau", "Ha Tien"], ("row 3", "Ha Tien", "Hon Dau 1992")),
        (BACK, "Hệ cao độ", ["EPSG:5726"], ("5726", "Hon Dau 1992")),
        (BACK, "vertical_datum", ["Hon Dau 2007"], ("2007", "1992")),
        (BACK, "datum", ["Mui Nai"], ("Mui Nai", "Hon Dau")),
        (BACK, " (NAVD88)", [""], ("NAVD88", "Hon Dau")),
        (BACK, "crs", ["EPSG:4326+5726"], ("Ha Tien", "Hon Dau")),
        ((*BACK, "--crs", "EPSG:4326+5726"), "note", [""], ("Ha Tien", "Hon Dau")),
        ((*BACK, "--crs", "EPSG:4326+6360"), "note", [""], ("US survey ft",)),
        (BACK, "tide_system", ["tide-free"], ("tide-free", "mean-tide")),
        (BACK, "frame", ["VN-2000"], ("VN-2000", "ITRF2014")),
        ((), "vertical_datum", ["Ha Tien"], ("Ha Tien", "Hon Dau 1992")),
        ((), "Geodetic datum", ["VN-2000"], ("VN-2000", "ITRF2014")),
        ((), " (VN-2000)", [""], ("VN-2000", "ITRF2014")),
        ((), " (ITRF96),frame", ["ITRF2008"], ("ITRF96", "ITRF2008")),
        (("--tide-system", "mean-tide"), "tide_system", ["tide-free"], ("contradicts",)),
        ((), "unit", ["m"] * 300 + ["ft"], ("ft", "--column height_unit=unit")),
        ((), "Elev_UOM", ["ft"], ("speaks of ft",)),
        ((), "Zone", ["Colorado North ftUS"], ("US survey ft",)),
        (BACK, "Elev datum", ["Ha Tien"], ("Ha Tien", "Hon Dau")),
        (BACK, "Height reference", ["NAVD88"], ("NAVD88", "Hon Dau")),
        ((), "UOM", ["US survey foot"], ("US survey foot",)),
        ((), " (ft),unit", ["m"], ("ft", "says m")),
        ((), " (m),height_unit", ["ft"], ("says ft",)),
        ((), "CS name", [f"{COLORADO} (ftUS) + NAVD88(GEOID18) height (ftUS)"], ("US survey ft",)),
        ((), "Zone", ["NAD83 / Arizona East (ft)"], ("speaks of ft",)),
        ((), "Coordinate system", ["Colorado North 0501 US Survey Feet"], ("US survey ft",)),
        ((), "SRS", ["ESRI:102653"], ("US survey ft",)),
        ((), "SRS", ["NAD_1983_StatePlane_Colorado_North_FIPS_0501_Feet"], ("US survey ft",)),
        ((), "SRID", ["2231"], ("US survey ft",)),
        ((), "Hệ tọa độ", ["EPSG:26953+8228"], ("speaks of ft",)),
        ((), " (ft),crs", ["EPSG:2231", "EPSG:26953"], ("US survey ft and m",)),
    ],
)
def test_convert_refuses(cli, table_file, options, headings, rows, named):
    outcome = cli.attempt("convert", table_file(points(options, headings, *rows)), *options)
    assert outcome.code and not outcome.out
    assert all(words in outcome.err for words in named), outcome.err


@pytest.mark.parametrize(
    ("options", "headings", "row", "code", "words"),
    [
        ((), "frame", "ITRF96", "realisation-neglected", " mm"),
        (("--crs", "EPSG:8995"), "note", "", "realisation-neglected", "ITRF96"),
        ((), "crs", "EPSG:4756", "crs-in-other-frame", "VN-2000"),
        ((), "System", "VN-2000", "crs-in-other-frame", "VN-2000"),
        ((), "Solved in", "ITRF96", "realisation-neglected", "ITRF96"),
        ((), "Datum", "Site 1960", "system-unknown", "Site 1960"),
        (BACK, "Height reference", "harbour zero", "system-unknown", "harbour zero"),
        ((), "Elevation (ft)", "63", "metres-assumed", "Elevation (ft)"),
        (BACK, "release", "bare@1", "release-differs", "bare@1"),
        (("--column", "height_unit=crs"), "crs", "EPSG:2231", "crs-in-other-frame", "NAD83"),
        ((), "epoch", "2000.0", "system-not-checked", "epoch (2000.0)"),
        ((), "tide_system", "spring", "points-invalid", "'spring' is not one of"),
        ((), "height_unit", "cubits", "points-invalid", "'cubits' is no unit"),
        (("--release", "bare"), "frame", "VN-2000", "system-not-checked", "VN-2000"),
        (("--release", "bare"), "tide_system", "tide-free", "system-not-checked", "tide-free"),
        (("--release", "bare", *BACK), "vertical_datum", "Ha Tien", "system-not-checked", "Ha T"),
    ],
)
def test_convert_warns(cli, table_file, options, headings, row, code, words):
    found = cli.json("convert", table_file(points(options, headings, row)), *options)
    assert words in {notice["code"]: notice["message"] for notice in found["notices"]}[code]


def test_a_title_states_as_a_column_does(cli, table_file):
    table = points(BACK, "note", "")
    assert "Hà Tiên" in cli.fails("convert", table_file(f"Hệ độ cao: Hà Tiên\n{table}"), *BACK)
    assert "110.0000" in cli("convert", table_file(f"Hệ độ cao: Nhà nước\n{table}"), *BACK).out
    assert "US survey ft" in cli.fails("convert", table_file(f"# CRS: EPSG:2231\n{table}"), *BACK)


@pytest.mark.parametrize(
    ("title", "named"),
    [
        ("All heights are US survey feet", "US survey feet"),
        ("Distance Units: International Feet", "International Feet"),
        ("Vertical units,US Survey Feet", "US Survey Feet"),
        ("Vertical datum,Ha Tien", "is Ha Tien"),
        ("Hệ tọa độ VN-2000, hệ độ cao Hà Tiên", "is Hà Tiên"),
    ],
)
def test_titles_as_people_write_them(cli, table_file, title, named):
    assert named in cli.fails("convert", table_file(f"{title}\n{points(BACK, 'note', '')}"), *BACK)


def test_a_title_that_names_an_unknown_datum(cli, table_file):
    table = table_file(f"Vertical datum: Mui Nai\n{points(BACK, 'note', '')}")
    assert "row 1 says 'Mui Nai'" in cli("convert", table, *BACK).err


def test_networks_with_systems_and_units_beside_them(cli, table_file):
    def tried(text):
        return cli("load", table_file(text), "--dry-run")

    marks = tried("name,role,x,y,z,frame,epoch\nA,fixed,-1054836,5426665,3170424,ITRF2014,2014.5\n")
    assert "marks: 1" in marks.out and "keeps no epoch, so 2014.5" in marks.err
    assert "keeps no epoch" in tried(BASELINES.format(",epoch", ",2014.5")).err
    assert "keeps no epoch" not in tried(SOLUTION.format(",epoch", ",2014.5")).err
    assert "sections: 1" in tried("from,to,dh,length_km,Unit\nA,B,1,2,km\n").out


def test_a_replaced_height_has_no_rival(cli, table_file):
    out = cli("convert", table_file(points((), "normal_height", "3")), "--replace-height").out
    assert out.startswith("name,lon,lat,normal_height,input_normal_height")


def test_a_column_states_under_a_heading_that_spans_it(cli, table_file):
    table = "Place;;Values;;;\nlon;lat;ellipsoidal_height;tide_system;frame;epoch\n"
    (point,) = cli.json("convert", table_file(table + "101;30;100;tide-free;ITRF96;2.000,0"))[
        "points"
    ]
    assert point["normal_height"] == pytest.approx(90 + T + ITRF96, abs=1e-4)


def test_dataframes_state_as_files_do(cli):
    frame = pandas.DataFrame({"lon": 101, "lat": 30, "ellipsoidal_height": [100, 100]})
    frame = frame.assign(frame="ITRF96", epoch=2000.0, tide_system=["tide-free", None])
    placed = geopandas.points_from_xy([101], [30], [100], crs="EPSG:4326+5726")
    with geoiddb.connect(cli.url) as db:
        heights = db.convert(frame).normal_height - 90 - ITRF96
        assert list(heights) == pytest.approx([T, 0], abs=1e-5)
        with pytest.raises(geoiddb.GeoidError, match=r"Ha Tien 1960.*Hon Dau 1992"):
            db.convert(geopandas.GeoDataFrame(geometry=placed), to="ellipsoidal")


def test_a_receivers_own_datum_draws_a_warning_beside_ellipsoidal_heights(cli, table_file):
    found = cli.json("convert", table_file(points((), "Vertical datum", "EGM96", "MSL")))
    assert [point["normal_height"] for point in found["points"]] == [90, 90]
    [facts] = (each["facts"] for each in found["notices"] if each["code"] == "datum-differs")
    assert facts == {"stated": ["EGM96", "MSL"], "own": "Hon Dau 1992"}
    assert "EGM96" in cli.fails(
        "convert", table_file(points(BACK, "Vertical datum", "EGM96")), *BACK
    )


def test_a_height_passes_between_releases_in_two_tide_systems():
    grid = Grid(100, 29, 2, 2, np.full((2, 2), 10.0))
    free, mean = (
        Release("r@1", grid, None, Reference(tide_system=t)) for t in ("tide-free", "mean-tide")
    )
    assert free.migrate_height(101, 30, 90, mean) == pytest.approx(90 + T, abs=1e-9)


BENCHMARK = "name,lon,lat,ellipsoidal_height,normal_height{}\nA,101,30,100,90{}\n"
SOLUTION = "name,x,y,z{}\nA,-1054836,5426665,3170424{}\n"
BASELINES = "from,to,dx,dy,dz{}\nA,B,1,2,3{}\n"
MARKS = "name,role,normal_height{}\nA,fixed,5{}\n"


@pytest.mark.parametrize(
    ("table", "heading", "cell", "column", "stored"),
    [
        (BENCHMARK, ",Geodetic datum", ",VN-2000", "benchmark_records.frame", "VN-2000"),
        (BENCHMARK, ",frame", ",EPSG:7912", "benchmark_records.frame", "ITRF2014"),
        (BENCHMARK, ",Coordinate epoch", ",2010.5", "benchmark_records.epoch", 2010.5),
        (BENCHMARK, " (NAVD88)", "", "benchmark_records.vertical_datum", "NAVD88"),
        (BENCHMARK, ",crs", ",EPSG:4326+5726", "benchmark_records.vertical_datum", "Ha Tien 1960"),
        (BENCHMARK, ",normal_tide_system", ",mean", "benchmark_records.normal_tide_system",
         "mean-tide"),
        (BENCHMARK, ",height unit", ",dm", "benchmark_records.normal_height", 9),
        (SOLUTION, ",tide_system", ",tide-free", "network_files.tide_system", "tide-free"),
        (BASELINES, ",frame", ",ITRF2008", "network_files.frame", "ITRF2008"),
        (MARKS, ",Hệ độ cao", ",Ha Tien", "network_files.vertical_datum", "Ha Tien"),
    ],
)  # fmt: skip
def test_load_records(cli, table_file, request, table, heading, cell, column, stored):
    campaign = f"c{abs(hash(request.node.name))}"
    assert (
        "not read"
        not in cli("load", table_file(table.format(heading, cell)), "--campaign", campaign).err
    )
    relation, name = column.split(".")
    order = "id" if relation == "benchmark_records" else "file_id"
    with connection.open_database(cli.url) as conn:
        query = f"SELECT {name} FROM geoid_survey.{relation} ORDER BY {order} DESC"
        assert conn.execute(query).fetchone() == (stored,)


@pytest.mark.parametrize(
    ("table", "heading", "cell", "options", "named"),
    [
        (BENCHMARK, " (NAVD88)", "", ("--vertical-datum", "NGVD29"), "in NAVD88"),
        (BENCHMARK, ",CS name", f",{COLORADO} (ftUS)", (), "US survey ft"),
        ("name,ell ht,Elevation{}\nA,5,6{}", ",CRS", ",EPSG:2231", (), "US survey ft"),
        (MARKS, ",vertical_datum", ",Ha Tien", ("--vertical-datum", "Hon Dau"), "in Ha Tien"),
        (BASELINES, ",frame", ",ITRF96\nB,C,1,2,3,VN-2000", (), "not ITRF96 and VN-2000"),
        (
            "name,easting,northing,normal_height{}\nA,510393.926,2326169.001,5{}",
            ",EPSG",
            ",9209",
            ("--crs", "EPSG:9210"),
            "105-30",
        ),
    ],
)
def test_load_refuses(cli, table_file, table, heading, cell, options, named):
    path = table_file(table.format(heading, cell))
    assert named in cli.fails("load", path, "--campaign", "refused", *options)
    assert named in cli.fails("load", path, "--dry-run", *options)


@pytest.mark.parametrize(
    ("column", "stated", "given"),
    [
        ("frame", "ITRF96", "ITRF2014"),
        ("tide_system", "tide-free", "mean-tide"),
        ("vertical_datum", "Ha Tien", "Hon Dau"),
    ],
)
def test_on_load_a_column_holds_against_an_option(cli, table_file, column, stated, given):
    path = table_file(BENCHMARK.format(f",{column}", f",{stated}"))
    told = cli("load", path, "--dry-run", f"--{column.replace('_', '-')}", given).err
    assert f"as {stated}, which is kept in place of {given}" in told


def test_another_spelling_of_a_datum_contradicts_nothing(cli, table_file):
    path = table_file(BENCHMARK.format(" (NAVD88),vertical_datum", ",EPSG:5703"))
    cli("load", path, "--dry-run", "--vertical-datum", "North American Vertical Datum 1988")


def test_differences_and_carried_heights_take_each_mark_s_systems(cli, table_file):
    rows = "name,lon,lat,ellipsoidal_height,normal_height,frame,epoch,tide_system\n"
    rows += "D1,101,30,100,90,ITRF2014,2000,mean-tide\nD2,101,30,100,,ITRF2014,2000,tide-free\n"
    cli("load", table_file(rows), "--campaign", "tides")
    (carried,) = cli.json("carry", "--campaign", "tides")["points"]
    assert carried["normal_height"] == pytest.approx(90 + T)
    older = rows.replace("D", "E").replace("ITRF2014,2000,tide", "ITRF96,2000,tide")
    cli("load", table_file(older), "--campaign", "older")
    ends = ("height-difference", "--from", "E1", "--to", "E2")
    assert cli.json(*ends)["normal_difference"] == pytest.approx(T + ITRF96, abs=1e-5)
    assert "more than one frame" in cli.fails(*ends, "--release", "bare")


def test_a_fit_takes_mixed_realisations_and_spellings_as_one(cli, table_file):
    lon, lat = np.random.default_rng(1).uniform((9, 59), (11, 61), (8, 2)).T.copy()
    old = 100 + rise_by_proj("ITRF2014", "ITRF93", lon, lat, np.full(8, 2020.0))
    rows = ["name,lon,lat,ellipsoidal_height,normal_height,frame,epoch,vertical_datum"]
    rows += [f"F{n},{lon[n]},{lat[n]},100,60,ITRF2014,2020,NN2000" for n in range(4)]
    rows += [f"F{n},{lon[n]},{lat[n]},{old[n]},60,ITRF93,2020,EPSG:5941" for n in range(4, 8)]
    cli("load", table_file("\n".join(rows)), "--campaign", "mixed")
    found = cli.json("fit", "--campaign", "mixed", "--name", "mixed", "--method", "bias")
    assert np.abs(old - 100).min() > 0.03 and found["frame"] == "ITRF2014"
    assert [point["misfit"] for point in found["points"]] == pytest.approx([40] * 8, abs=1e-4)
    cli("publish", "mixed")
    point = f"lon,lat,ellipsoidal_height,epoch\n{lon.mean()},{lat.mean()},100,2000\n"
    assert "20 years" in cli("convert", table_file(point), "--release", "mixed").err


def test_a_release_says_when_it_expects_another_frame_than_was_loaded(
    db_url, cli_for, egm96, examples, tmp_path
):
    cli, new = cli_for(db_url), examples / "new_points.csv"
    stated = ("--frame", "WGS 84", "--kind", "geoid", "--bounds", "106,10,110,16")
    cli("grid", "import", egm96, "--name", "egm96", *stated)
    cli("load", examples / "central_highlands.csv", "--campaign", "ch", "--frame", "VN-2000")
    fit = ("fit", "--campaign", "ch", "--base", "egm96", "--method", "plane", "--name")
    own, way = cli.json(*fit, "own"), ("--transformation", "vn2000-to-wgs84@1")
    notices = {notice["code"]: notice for notice in own["notices"]}
    assert own["frame"] == "VN-2000" and "frame-not-as-loaded" not in notices
    # A plate of rock 1 km thick draws 112 mGal.
    highest = pandas.read_csv(examples / "central_highlands.csv").normal_height.max()
    assert notices["base-of-other-kind"]["facts"]["most"] == pytest.approx(
        112e-8 * highest**2 / 9.8, rel=0.01
    )
    moved = cli(*fit, "moved", *way)
    assert "expects ellipsoidal heights in WGS 84" in moved.out and " ".join(way) in moved.err
    cli("publish", "own")
    cli("publish", "moved")
    cli("report", "moved", page := tmp_path / "moved.html")
    assert "loaded in VN-2000" in page.read_text()

    right, wrong = (cli.json("convert", new, "--release", name) for name in ("own", "moved"))
    (warning,) = (n for n in wrong["notices"] if n["code"] == "frame-not-as-loaded")
    assert " ".join(way) in warning["message"] and wrong["frame"] == "WGS 84"
    mended = cli.json("convert", new, "--release", "moved", *way)
    assert "frame-not-as-loaded" not in str(mended["notices"])
    first = [each["points"][0]["normal_height"] for each in (right, wrong, mended)]
    assert abs(first[1] - first[0]) > 1 and first[2] == pytest.approx(first[0], abs=0.02)


def test_common_points_state_their_frames(cli, table_file):
    def table(frames):
        rows = ["name,lon1,lat1,height1,lon2,lat2,height2,source_frame,tide_system1,tide_system2"]
        for n, frame in enumerate(frames):
            rows.append(f"C{n},{n},30,{T},{n},30,0,{frame},mean-tide,tide-free")
        return table_file("\n".join(rows))

    command = ("helmert", "--source-ellipsoid", "GRS80", "--target-crs", "EPSG:4326")
    assert "not ITRF96 and VN-2000" in cli.fails(*command, table(["ITRF96", "VN-2000"] * 2))
    assert "as ITRF96" in cli.fails(*command, table(["ITRF96"] * 4), "--source-frame", "ITRF2014")
    found = cli.json(*command, table(["ITRF96"] * 4), "--parameters", "3", "--name", "common")
    assert [found[axis] for axis in ("tx", "ty", "tz")] == pytest.approx([0] * 3, abs=2e-4)
    assert "ITRF96" in cli("transformations").out
