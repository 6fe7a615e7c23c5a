"""`geoiddb orient` on small made-up surveys."""

import csv
import json

import numpy as np
import psycopg
import pyproj
import pytest

from geoiddb.documents import plain
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.server.connection import open_database
from geoiddb_etl.jobs.models.model_options import OrientSettings

BASE = Grid(100, 5, 1, 1, np.add.outer(-1.5 * np.arange(21), 3.0 * np.arange(13)))
ORIENT = ("orient", "--base", "global", "--campaign", "few")


def write(path, heading, *columns):
    rows = [f"P{i}," + ",".join(map(str, row)) for i, row in enumerate(zip(*columns, strict=True))]
    path.write_text("\n".join([f"name,{heading}", *rows, ""]))
    return path


def survey(path, lon, lat, misfit):
    height = 100 + BASE.sample(lon, lat) + misfit
    return write(path, "lon,lat,ellipsoidal_height,normal_height", lon, lat, height, 0 * lon + 100)


@pytest.fixture(scope="module")
def few():
    return np.random.default_rng(0).uniform([105.5, 20.5, 0.85], [106, 21, 0.95], (8, 3)).T


@pytest.fixture(scope="module")
def url(new_database, cli_for, few, tmp_path_factory):
    with new_database() as url:
        with open_database(url) as conn, conn.transaction():
            reference = Reference("WGS 84", tide_system="tide-free")
            releases.create_draft(
                conn, "global", BASE, run_id=runs.start(conn, "test"), reference=reference
            )
        path = survey(tmp_path_factory.mktemp("few") / "few.csv", *few)
        cli_for(url)("load", path, "--campaign", "few", "--frame", "ITRF2014")
        cli_for(url)("load", path, "--campaign", "old", "--frame", "VN-2000")
        yield url


@pytest.fixture
def cli(cli_for, url):
    return cli_for(url)


def test_the_differences_of_vigac2017_give_its_figures(cli, examples, tmp_path):
    differences = np.loadtxt(examples / "vigac2017_differences.csv", delimiter=",", skiprows=1)[
        :, 1
    ]
    lon, lat = np.random.default_rng(1).uniform([103, 9], [109, 23], (164, 2)).T
    path = survey(tmp_path / "paper.csv", lon, lat, 0.890 - 0.023 + differences)
    path.write_text(path.read_text().replace("\nP", "\nV"))
    cli("load", path, "--campaign", "paper")
    found = cli.json(*ORIENT[:4], "paper", "--name", "paper", "--w0-local", 62636847.2911)
    assert found["d0"] == pytest.approx(0.890, abs=5e-4)
    assert found["mean_difference"] == pytest.approx(-0.023, abs=5e-4)
    assert 164 * found["difference_rms"] ** 2 == pytest.approx(1.2648, abs=1e-4)
    assert found["double_observation"] == pytest.approx(0.0621, abs=5e-5)
    assert found["difference_rms"] == pytest.approx(0.0878, abs=5e-5)
    assert (found["within_limit"], found["benchmarks"]) == (160, 164)
    assert "recorded as unknown" in found["notes"][0]


def test_d0_is_estimated_in_the_releases_tide_system_and_a_small_area_is_warned_of(cli, few):
    found = cli.json(*ORIENT, "--name", "small", "--tide-system", "mean-tide")
    tide = 1.3 * (0.0994 - 0.29541 * np.sin(np.radians(few[1])) ** 2)
    assert found["d0"] == pytest.approx(np.mean(few[2] - tide), abs=1e-4)
    assert found["d0_sigma"] == pytest.approx(np.std(few[2] - tide, ddof=1) / 8**0.5, rel=1e-3)
    assert found["mean_difference"] == 0
    assert np.shape(found["covariance"]) == (7, 7)
    assert any("too small" in note for note in found["notes"])
    assert cli.json("rebuild", "small")["same"]


def test_a_transformation_lives_and_dies_with_its_release(cli, url):
    def height(name):
        with open_database(url) as conn:
            return conn.execute(
                "SELECT geoid.normal_height(ST_X(p), ST_Y(p), ST_Z(p), %(name)s)"
                " FROM geoid.transform('SRID=4326;POINT(105.75 20.75 50)', %(name)s) p",
                {"name": name},
            ).fetchone()[0]

    first = cli.json(*ORIENT, "--name", "pair")
    assert not cli.json(*ORIENT, "--name", "pair")["created"]
    with pytest.raises(psycopg.Error, match=r"(?s)no published transformation.*pair@1 \(draft\)"):
        height("pair")
    cli("publish", "pair")
    second = cli.json(*ORIENT, "--name", "pair", "--exclude", "P1,P4")
    assert (first["frame"], second["frame"]) == ("pair@1", "pair@2")
    one, two = (50 - BASE.sample(105.75, 20.75) - each["d0"] for each in (first, second))
    assert abs(one - two) > 2e-3
    assert height("pair") == pytest.approx(one, abs=5e-4)
    cli("publish", "pair@2")
    assert height("pair") == pytest.approx(two, abs=5e-4)
    cli("withdraw", "pair@2", "--reason", "a trial")
    assert height("pair") == height("pair@1")
    entered = ("--convention=coordinate_frame", "--tx=1", "--ty=1", "--tz=1")
    frames = ("--source-crs=4326", "--target-crs=4756")
    assert "came from `orient`" in cli.fails("transformation", "add", "pair", *entered, *frames)


def test_convert_brings_a_file_into_the_frame_and_tide_system(cli, tmp_path):
    found = cli.json(*ORIENT, "--name", "mean", "--tide-system", "mean-tide")
    cli("publish", "mean")
    columns = [105.75, 105.75], [20.75, 159.25], [50, 50], ["ITRF2020"] * 2
    path = write(tmp_path / "gnss.csv", "lon,lat,ellipsoidal_height,frame", *columns)
    convert = ("convert", path, "--release", "mean")
    assert "--transformation mean@1" in cli.fails(*convert)
    assert "does not lead" in cli.fails(*convert, "--transformation", "vn2000-to-wgs84")
    outcome = cli.attempt(*convert, "--transformation", "mean", "--tide-system", "tide-free")
    good, bad = csv.DictReader(outcome.out.splitlines())
    sine2 = np.sin(np.radians(20.75)) ** 2
    tide = (0.06034 - 0.17901 * sine2) - 1.3 * (0.0994 - 0.29541 * sine2)
    expected = 50 + tide - BASE.sample(105.75, 20.75) - found["d0"]
    assert float(good["normal_height"]) == pytest.approx(expected, abs=5e-4)
    assert bad["status"] == "invalid"


def test_projected_national_positions_on_another_ellipsoid(cli, url, few, tmp_path):
    lon, lat, _ = few
    grid = pyproj.Transformer.from_crs(4326, 2044, always_xy=True)  # Hanoi 1972, on Krassowsky
    path = write(tmp_path / "old.csv", "easting,northing", *grid.transform(lon, lat))
    found = cli.json(*ORIENT, "--name", "krass", "--national", path, "--crs", "EPSG:2044")
    assert found["national_anomaly_rms"] < 0.1
    cli("publish", "krass")
    with open_database(url) as conn:
        *place, height = conn.execute(
            "SELECT ST_X(p), ST_Y(p), ST_Z(geoid.to_normal(p, 'krass')) FROM ST_Transform("
            " geoid.transform('SRID=4326;POINT(105.75 20.75 50)', 'krass'), 2044) p"
        ).fetchone()
    assert place == pytest.approx(grid.transform(105.75, 20.75), abs=0.2, rel=0)
    assert height == pytest.approx(50 - BASE.sample(105.75, 20.75) - found["d0"], abs=1e-3)
    assert cli.json("rebuild", "krass")["same"]


def test_the_frame_that_national_positions_state(cli, few, tmp_path):
    def orient(frames, *more):
        path = write(tmp_path / "national.csv", "lon,lat,frame", *few[:2], frames)
        return cli.attempt(*ORIENT, "--name", "stated", "--national", path, *more)

    count = len(few[0])
    assert "not Hanoi 1972 and VN-2000" in orient(["Hanoi 1972"] + ["VN-2000"] * (count - 1)).err
    other = orient(["Hanoi 1972"] * count, "--national-crs", "EPSG:4756")
    assert other.code and "Hanoi 1972, but EPSG:4756 is in VN-2000" in other.err
    assert not orient(["VN2000"] * count, "--national-crs", "EPSG:4756").code
    assert "a global frame" in orient(["ITRF2014"] * count).err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--d0", 0.89, "--w0-local", 62636847), "give one"),
        (("--w0-local", 47.29), "near 62636856"),
        (("--national-crs", "EPSG:4756"), "without --national"),
        (("--exclude", "P0,P1,P2,P3,P4"), "at least 4"),
        (("--campaign", "old"), "--transformation"),
        (("--name", "global"), "another --name"),
    ],
)
def test_refusals(cli, flags, said):
    assert said in cli.fails(*ORIENT, "--name", "refused", *flags)


def test_settings_pass_through_json():
    settings = OrientSettings(d0=0.89, keep=("A",), systems=Systems(transformations=("t@1",)))
    assert OrientSettings.from_json(json.loads(json.dumps(plain(settings)))) == settings
