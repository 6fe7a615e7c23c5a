"""The Python API, from files to heights on arrays."""

import pickle

import numpy as np
import pytest

import geoiddb_etl
from geoiddb.store.session import scalar


def test_from_a_file_to_heights_that_agree_with_sql(db_url, conn, examples, egm96):
    with geoiddb_etl.connect(db_url) as db:
        assert db.import_grid(egm96, "egm96", bounds="102,8,112,24") == "egm96@1"
        db.load(examples / "central_highlands.csv", "ch", frame="VN-2000")
        assert round(db.assess("ch", method="four-parameter").loo_rms, 3) == 0.128
        fitted = db.fit("ch", "highlands", base="egm96", method="plane", check=["CH18"])
        assert [point.name for point in fitted.points if point.role == "check"] == ["CH18"]
        with pytest.raises(geoiddb_etl.GeoidError, match="draft"):
            db.release("highlands")
        assert db.publish("highlands") == "highlands@1"
        release = pickle.loads(pickle.dumps(db.release()))

    lon, lat = np.array([108.2, 108.0]), np.array([12.5, 12.0])
    in_sql = [
        scalar(conn, "SELECT geoid.normal_height(%s, %s, 500)", *point)
        for point in zip(lon.tolist(), lat.tolist(), strict=True)
    ]
    assert isinstance(release, geoiddb_etl.Release)
    np.testing.assert_allclose(release.normal_height(lon, lat, 500), in_sql, atol=1e-9, rtol=0)


def test_a_refusal_leaves_the_connection_usable(db_url, table):
    with geoiddb_etl.connect(db_url) as db:
        good = table("good.csv", "A,105,21,10,12")
        with pytest.raises(geoiddb_etl.GeoidError, match=r"bad\.csv"):
            db.load([good, table("bad.csv", "B,105,21,ten,12")], "c")
        with pytest.raises(geoiddb_etl.GeoidError, match="no setting 'methd'"):
            db.assess("c", methd="plane")
        assert db.load(good, "c").files[0].records["benchmarks"].added == 1


def test_options_are_those_of_the_commands(db_url, conn, examples, egm96):
    with geoiddb_etl.connect(db_url) as db:
        db.import_grid(egm96, "egm96", bounds=np.array([102, 8, 112, 24]), frame="WGS 84")
        db.load(examples / "central_highlands.csv", "ch", frame="VN-2000")
        options = {"frame": "WGS 84", "transformation": "vn2000-to-wgs84", "check": "CH01, CH02"}
        fitted = db.fit("ch", "moved", base="egm96", method="bias", **options)
        assert [point.name for point in fitted.points if point.role == "check"] == ["CH01", "CH02"]
        assert db.release(db.publish("moved"), bounds=(108, 12, 108.5, 13)).frame == "WGS 84"
        with pytest.raises(geoiddb_etl.GeoidError, match="no setting 'units'"):
            db.import_grid(egm96, "other", units="mm")


def test_failures_of_files_and_of_the_server_are_refusals_too(db_url, tmp_path):
    with geoiddb_etl.connect(db_url) as db, pytest.raises(geoiddb_etl.GeoidError, match="absent"):
        db.load(tmp_path / "absent.csv", "c")
    with pytest.raises(geoiddb_etl.GeoidError, match="connection is closed"):
        db.release()


def test_a_masked_value_is_no_height(db_url, conn, add_draft):
    add_draft(conn, "model")
    with geoiddb_etl.connect(db_url) as db:
        release = db.release(db.publish("model"))
    heights = np.ma.masked_equal([100, -9999], -9999)
    np.testing.assert_array_equal(release.normal_height(101, 11, heights), [89, np.nan])
    assert list(release.convert(101, 11, heights).status) == ["ok", "invalid"]
