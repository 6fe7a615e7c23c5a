"""`import geoiddb`: every job as a method, with DataFrames in and out."""

import inspect
import pickle
import subprocess
import sys

import geopandas
import numpy as np
import pandas
import pyproj
import pytest
import sqlalchemy as sa

import geoiddb
from geoiddb.store.server import connection
from geoiddb_etl.commands import REQUESTS

BOX = (107, 11.5, 109.5, 13.5)


@pytest.fixture
def db(db_url):
    with geoiddb.connect(db_url) as opened:
        yield opened


@pytest.fixture(scope="module")
def marks(examples):
    return pandas.read_csv(examples / "central_highlands.csv")


@pytest.fixture(scope="module")
def served(new_database, marks):
    """A database with the plane through the marks as its default release."""
    with new_database() as url, geoiddb.connect(url) as db:
        db.load(marks, "marks", frame="VN-2000")
        db.fit("marks", "plane", method="plane", screen=False)
        db.publish("plane")
        yield db


@pytest.fixture
def points(marks):
    return marks[["name", "lon", "lat", "ellipsoidal_height"]].head(4)


def test_a_dataframe_gets_the_heights_that_the_command_line_gives_its_file(
    db, marks, examples, egm96, new_database, cli_for
):
    assert db.load(marks, campaign="c").files[0].records["benchmarks"].added == len(marks)
    db.grid_import(egm96, "egm96", bounds=BOX)
    fitted = db.fit("c", "highlands", base="egm96")
    assert db.publish("highlands") == fitted.release == "highlands@1"
    converted = db.convert(marks, release="highlands")

    with new_database() as url:
        cli, file = cli_for(url), examples / "central_highlands.csv"
        cli("load", file, "--campaign", "c")
        cli("grid", "import", egm96, "--name", "egm96", "--bounds", ",".join(map(str, BOX)))
        printed = cli.json("fit", "--campaign", "c", "--name", "highlands", "--base", "egm96")
        cli("publish", "highlands")
        heights = [row["normal_height"] for row in cli.json("convert", file)["points"]]
        checksums = [row["checksum"] for row in cli.json("releases")]
    assert db.releases().to_pandas()["checksum"].tolist() == checksums
    assert fitted.loo_rms == printed["loo_rms"]
    np.testing.assert_array_equal(converted["normal_height"].round(4), np.array(heights, float))
    used = fitted.points.to_pandas().query("role == 'fit'").merge(converted, on="name")
    missed = used["normal_height"] + used["residual"] - used["input_normal_height"]
    assert len(used) > 10 and missed.abs().max(skipna=False) < 0.001
    assert converted["input_normal_height"].equals(marks["normal_height"])


def test_a_converted_frame_keeps_its_rows_index_and_types(served, points):
    given = points.set_axis([7, 7, 3, 1]).astype({"name": "category"})
    given.iloc[1] = np.nan
    given.iloc[2, 1] = 20.0
    before, found = given.copy(), served.convert(given)
    assert given.equals(before) and found[given.columns].equals(before)
    assert found["status"].tolist() == ["ok", "invalid", "outside", "ok"]
    assert set(found["release"]) == {"plane@1"}
    exact = served.release().convert(given["lon"], given["lat"], given["ellipsoidal_height"])
    np.testing.assert_array_equal(found["normal_height"], exact.normal_height)
    assert "points-outside" in [notice["code"] for notice in found.attrs["notices"]]


def test_a_geodataframe_is_placed_by_its_geometry(served, points):
    to_utm = pyproj.Transformer.from_crs(4756, 3405, always_xy=True)
    shapes = geopandas.points_from_xy(*to_utm.transform(points["lon"], points["lat"]), crs=3405)
    found = served.convert(geopandas.GeoDataFrame(points[["ellipsoidal_height"]], geometry=shapes))
    assert isinstance(found, geopandas.GeoDataFrame) and found.crs == 3405
    expected = served.convert(points)["normal_height"]
    assert found["normal_height"].tolist() == pytest.approx(expected.tolist(), abs=1e-6)


def test_a_file_is_converted_into_a_table_or_another_file(served, points, tmp_path):
    points.to_csv(file := tmp_path / "points.csv", index=False)
    table = served.convert(file).points.to_pandas()
    pandas.testing.assert_frame_equal(table, served.convert(points), check_dtype=False)
    assert served.convert(points, output=tmp_path / "out.csv").counts["ok"] == 4
    written = pandas.read_csv(tmp_path / "out.csv")["normal_height"]
    assert written.tolist() == table["normal_height"].round(4).tolist()


def test_a_packed_release_converts_with_no_database(served, tmp_path):
    served.pack("plane", tmp_path / "plane.geoiddb")
    release = geoiddb.open_release(tmp_path / "plane.geoiddb")
    height = release.normal_height(108.2, 12.5, 500)
    [row] = served.sql("SELECT geoid.normal_height(108.2, 12.5, 500) AS height")
    assert type(height) is float and height == pytest.approx(row.height, abs=1e-9)
    assert (release.label, release.frame) == ("plane@1", "VN-2000")


def test_a_packed_draft_opens_with_a_warning(served, tmp_path, caplog):
    served.fit("marks", "trial", method="bias")
    served.pack("trial", tmp_path / "trial.geoiddb")
    geoiddb.open_release(tmp_path / "trial.geoiddb")
    assert "trial@1 was a draft" in caplog.text


def test_advice_is_in_the_words_of_python(served, points):
    with pytest.raises(geoiddb.BadInput, match=r"`columns={'ellipsoidal_height': 'HEADING'}`"):
        served.convert(points.rename(columns={"ellipsoidal_height": "foo"}))
    shapes = geopandas.points_from_xy(points["lon"], points["lat"], 500, crs=4326)
    notices = served.convert(geopandas.GeoDataFrame(geometry=shapes)).attrs["notices"]
    assert "The geometry is in WGS 84" in [notice["message"][:25] for notice in notices]


def test_tables_within_an_assessment_turn_into_dataframes(served):
    found = served.assess("marks", method="plane", check="CH01,CH02,CH03")
    assert len(found.pairs.lines.to_pandas()) == 3
    assert "factor" in found.variance_components.components.to_pandas()


def test_a_loop_is_adjusted_from_a_dataframe(db):
    loop = {"from": list("ABC"), "to": list("BCA"), "height_difference": [1.0, 2.0, -2.997]}
    db.load(pandas.DataFrame(loop).assign(length_km=1), campaign="c")
    found = db.adjust_levelling(campaign="c", fix={"A": 10})
    heights = found.marks.to_pandas().set_index("name")["normal_height"]
    assert heights.to_dict() == pytest.approx({"A": 10, "B": 10.999, "C": 12.998})
    assert found.marks[1].name == "B" and found.residuals["residual"] == pytest.approx(-0.001)
    [assumed] = [each for each in found.notices if each.code == "section-sigma-assumed"]
    assert (assumed.level, assumed.facts) == ("warning", {"count": 3, "mm_per_km": 1.0})
    assert "`levelling_class=`" in assumed.message
    assert pickle.loads(pickle.dumps(found)).marks.tolist() == found.marks.tolist()


def test_columns_are_mapped_in_any_form(served, points):
    renamed, expected = points.rename(columns={"lon": "a", "lat": "b"}), served.convert(points)
    for columns in ({"lon": "a", "lat": "b"}, [("lon", "a"), ("lat", "b")], "lon=a,lat=b"):
        found = served.convert(renamed, columns=columns)
        assert found["normal_height"].equals(expected["normal_height"])


def placed(marks, height, crs):
    shapes = geopandas.points_from_xy(marks["lon"], marks["lat"], marks[height], crs=crs)
    return geopandas.GeoDataFrame(marks.drop(columns=["lon", "lat", height]), geometry=shapes)


@pytest.mark.parametrize(
    ("height", "crs", "given", "stored"),
    [
        ("ellipsoidal_height", 4979, {}, ("WGS 84", None)),
        ("ellipsoidal_height", 4979, {"frame": "ITRF2014"}, ("ITRF2014", None)),
        ("ellipsoidal_height", 4979, {"frame": "VN-2000"}, "heights are in WGS 84"),
        ("normal_height", "EPSG:4756+5727", {"frame": "VN-2000"}, ("VN-2000", "Hon Dau 1992")),
        ("normal_height", "EPSG:4326+5773", {"vertical_datum": "Hon Dau"}, "are in EGM96 geoid"),
    ],
)
def test_what_a_crs_says_of_a_height_is_kept_or_refused(db, marks, height, crs, given, stored):
    if isinstance(stored, str):
        with pytest.raises(geoiddb.BadInput, match=stored):
            db.load(placed(marks, height, crs), "c", **given)
    else:
        db.load(placed(marks, height, crs), "c", **given)
        [row] = db.sql("SELECT DISTINCT frame, vertical_datum FROM geoid.benchmarks")
        assert tuple(row.values()) == stored


def test_heights_in_a_geometry_of_another_frame_are_not_converted(served, points):
    shapes = placed(points, "ellipsoidal_height", 4979)
    with pytest.raises(geoiddb.BadInput, match="in WGS 84, but plane@1 takes VN-2000"):
        served.convert(shapes)
    moved = served.convert(shapes.rename_geometry("status"), transformation="vn2000-to-wgs84")
    assert moved.geometry.name == "input_status" and set(moved["status"]) == {"ok"}


def test_an_empty_frame_comes_back_empty(served, points):
    assert list(served.convert(points.head(0))) == list(served.convert(points))


def test_empty_tables_keep_their_columns(db):
    assert "retracted_reason" in db.campaigns().to_pandas()
    db.load(pandas.DataFrame({"from": ["1"], "to": ["5"], "height_difference": [1.0]}), "c")
    found = db.adjust_levelling("c", fix=[("1", 5)])
    assert found.marks["normal_height"].tolist() == [5, 6]
    assert found.rejected.to_pandas()["from"].empty


def test_a_query_with_no_rows_keeps_its_columns(served):
    assert list(served.sql("SELECT 1 AS a, 2 AS b WHERE false").to_pandas()) == ["a", "b"]


def test_a_label_carries_what_was_published(served):
    label = pickle.loads(pickle.dumps(served.publish("plane")))
    assert (label, label.already_published, label.default) == ("plane@1", True, "plane@1")


@pytest.mark.parametrize(
    ("kind", "attempt"),
    [
        (geoiddb.BadInput, lambda db: db.fit("marks", "x", spacing=-1)),
        (geoiddb.BadInput, lambda db: db.fit("marks")),
        (geoiddb.BadInput, lambda db: db.load(pandas.Series([1.0]), "c")),
        (geoiddb.BadInput, lambda db: db.load({"lon": [1.0]}, "c")),
        (geoiddb.BadInput, lambda db: db.load("a.csv", ["c", "d"])),
        (geoiddb.BadInput, lambda db: db.adjust_levelling("marks", fix=pandas.Series({"1": 5}))),
        (geoiddb.BadInput, lambda db: db.adjust_levelling("marks", fix=("1", 5))),
        (geoiddb.BadInput, lambda db: db.fit("marks", np.nan)),
        (geoiddb.BadInput, lambda db: db.assess("marks", screen=pandas.NA)),
        (geoiddb.BadInput, lambda db: db.assess("marks", screen=False, significance=0.1)),
        (geoiddb.BadInput, lambda db: geoiddb.open_release(None)),
        (geoiddb.NotFound, lambda db: db.release(2008)),
        (geoiddb.BadInput, lambda db: db.sql("SELEC 1")),
        (geoiddb.NotFound, lambda db: db.assess("nobody")),
        (geoiddb.NotFound, lambda db: db.load("absent.csv", "c")),
        (geoiddb.NotFound, lambda db: db.adjust_accept(10**6)),
        (geoiddb.NotFound, lambda db: geoiddb.open_release("absent.geoiddb")),
        (geoiddb.OutsideCoverage, lambda db: db.release().normal_height(0, 0, 0)),
        (geoiddb.OutsideCoverage, lambda db: db.sql("SELECT geoid.normal_height(0, 0, 0)")),
        (geoiddb.OutsideCoverage, lambda db: db.height_difference("CH01", (0, 0, 0))),
        (geoiddb.Conflict, lambda db: db.publish("plane", max_rms=0)),
        (geoiddb.ServerError, lambda db: geoiddb.connect("postgresql:///x?host=/no/such/folder")),
    ],
)
def test_refusals_can_be_told_apart(served, kind, attempt):
    runs = len(served.sql("TABLE geoid.runs"))
    with pytest.raises(geoiddb.GeoidError) as refused:
        attempt(served)
    assert type(refused.value) is kind and " --" not in str(refused.value)
    assert len(served.sql("TABLE geoid.runs")) == runs


def test_a_refusal_names_its_fields(served):
    with pytest.raises(geoiddb.BadInput) as refused:
        served.fit("marks", "x", bounds=BOX, margin=3)
    assert refused.value.fields == ["bounds", "margin"]


def test_an_engine_reaches_an_empty_database_and_sets_it_up(new_database):
    with new_database("template0") as url:
        engine = sa.create_engine("postgresql+psycopg://", creator=lambda: connection.reach(url))
        with geoiddb.connect(engine) as db:
            assert not db.doctor().healthy
            with pytest.raises(geoiddb.ServerError, match="init"):
                db.campaigns()
            assert db.init().outcome == "created"
            assert db.campaigns() == [] and db.doctor().healthy
        engine.dispose()


@pytest.mark.parametrize("request_type", REQUESTS, ids=lambda each: each.command)
def test_every_command_is_a_method_with_its_options(request_type):
    method = getattr(geoiddb.Database, "_".join(request_type.command.replace("-", " ").split()))
    for option in (each for each in request_type.options() if not each.hidden):
        assert option.keyword in inspect.signature(method).parameters
        assert f"{option.keyword}: " in method.__doc__


def test_importing_the_package_loads_no_library():
    code = "import sys, geoiddb; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "psycopg", "sqlalchemy", "pandas", "typer", "geoiddb_etl"} & set(loaded)
