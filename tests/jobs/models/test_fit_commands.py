"""`assess`, `fit`, `report` and `height-difference`, as a user runs them."""

import json

import numpy as np
import pytest

from geoiddb.documents import plain
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.session import dicts, scalar
from geoiddb_etl.jobs.models.model_options import FitSettings

CHECK = ",".join(f"CH{i}" for i in range(13, 20))
PRIORS = ("--sigma-ellipsoidal", 0.02, "--sigma-base", 0.1, "--sigma-normal", 0.015)
HEADER = "name,lon,lat,ellipsoidal_height,normal_height"
FIT = ("fit", "--campaign", "ch", "--name", "model", "--method", "plane")


@pytest.fixture
def loaded(cli, examples):
    cli("load", examples / "central_highlands.csv", "--campaign", "ch", "--frame", "VN-2000")
    return cli


@pytest.fixture
def add_base(conn):
    """The draft `base`, a tilt of 2 m a degree northwards over lon 107 to `east`, lat 11 to 14."""

    def add(east=110):
        values = np.repeat(2 * np.arange(4.0)[:, None], 7, axis=1)
        with conn.transaction():
            run_id = runs.start(conn, "import")
            grid = Grid(107, 11, (east - 107) / 6, 1, values)
            releases.create_draft(conn, "base", grid, run_id=run_id, reference=Reference("WGS 84"))

    return add


@pytest.fixture
def write(tmp_path):
    def table(name, *rows):
        (tmp_path / name).write_text("\n".join(rows) + "\n", encoding="utf-8")
        return tmp_path / name

    return table


def test_assess_gives_the_papers_figures_and_stores_no_release(loaded, conn):
    command = (
        "assess",
        "--campaign",
        "ch",
        "--method",
        "four-parameter",
        "--check",
        CHECK,
        *PRIORS,
    )
    found = loaded.json(*command)
    assert found["parameters"] == pytest.approx([-473.3944, 55.4669, 473.6295, 244.2887], abs=1e-4)
    assert found["variance_factor"] == pytest.approx(1.422289, abs=1e-6)
    assert (found["check_rms"], found["before_rms"]) == pytest.approx((0.142, 2.313), abs=1e-3)
    points = {point["name"]: point for point in found["points"]}
    assert points["CH14"]["error"] - points["CH13"]["error"] == pytest.approx(-0.01594, abs=1e-4)
    assert points["CH01"]["misfit"] == pytest.approx(533.791 - 531.386 - 0.975)
    assert [point["role"] for point in found["points"]] == ["fit"] * 12 + ["check"] * 7
    assert scalar(conn, "SELECT count(*) FROM geoid.releases") == 0
    assert "bears out no class" in loaded(*command).out


def test_sql_gives_the_errors_that_the_fit_reports(loaded, conn, add_base):
    add_base()
    found = loaded.json(
        "fit", "--campaign", "ch", "--name", "model", "--base", "base", "--check", CHECK
    )
    loaded("publish", "model")
    rows = dicts(
        conn,
        "SELECT r.*, b.normal_height - c.normal_height AS by_sql, c.sigma AS sql_sigma"
        " FROM geoid.residuals r JOIN geoid.benchmarks b USING (name),"
        " geoid.convert(b.lon, b.lat, b.ellipsoidal_height) c ORDER BY name",
    )
    assert found["gridding_error"] < 0.001
    for row, point in zip(rows, found["points"], strict=True):
        assert {key: row[key] for key in point} == point
        assert row["by_sql"] == pytest.approx(point["residual"], abs=0.0015)
        if point["role"] == "check":
            assert row["sql_sigma"] == pytest.approx(point["sigma"], rel=0.05)
    accuracy = dict(
        conn.execute("SELECT sample, rms FROM geoid.accuracy WHERE release = 'model@1'")
    )
    assert (accuracy["left_out"], accuracy["check"]) == (found["loo_rms"], found["check_rms"])
    assert scalar(conn, "SELECT frame FROM geoid.releases WHERE name = 'model'") == "VN-2000"
    assert scalar(conn, "SELECT status FROM geoid.convert(109.5, 13.5, 0)") == "outside"


def test_without_a_base_the_whole_anomaly_is_fitted_and_it_says_so(loaded, conn):
    outcome = loaded(*FIT, "--json")
    assert "whole anomaly" in outcome.err and "base_anomaly column" in outcome.err
    assert json.loads(outcome.out)["points"][0]["misfit"] == pytest.approx(533.791 - 531.386)
    before = scalar(conn, "SELECT count(*) FROM geoid.runs")
    assert "nothing was stored" in loaded(*FIT).out
    assert scalar(conn, "SELECT count(*) FROM geoid.runs") == before


def test_bounds_and_spacing_override_with_warnings(loaded, conn):
    told = loaded(*FIT[:-1], "spline", "--bounds", "107,11,110,14", "--spacing", 0.25).err
    assert "extrapolated" in told and "not under 1 mm" in told
    grid = "SELECT west, south, lon_step, row_count, column_count FROM geoid.releases"
    assert conn.execute(grid).fetchall() == [(107, 11, 0.25, 13, 13)]
    loaded("publish", "model")
    far, near = (
        scalar(conn, f"SELECT geoid.height_sigma({at})") for at in ("110, 14", "108.2, 12.5")
    )
    assert far > 2 * near


def test_marks_that_moved_or_lie_off_the_base_stay_out_and_are_named(loaded, conn, add_base, write):
    add_base(east=108.6)
    more = write(
        "more.csv", f"{HEADER},status", "M1,108.1,12.1,10,7,moved", "M2,108.2,12.2,10,7.5,ok"
    )
    loaded("load", more, "--campaign", "more", "--frame", "VN-2000")
    outcome = loaded(*FIT, "--campaign", "more", "--base", "base", "--json")
    assert "status is moved: M1" in outcome.err and "no value there: CH03" in outcome.err
    names = {point["name"] for point in json.loads(outcome.out)["points"]}
    assert "M2" in names and not names & {"M1", "CH03"}
    east = "SELECT ST_XMax(ST_Transform(coverage, 4756)) FROM geoid.releases WHERE name = 'model'"
    assert scalar(conn, east) == pytest.approx(108.6)


def test_refusals_leave_the_database_as_it_was(loaded, conn, add_base, write):
    add_base()
    far = write("far.csv", HEADER, "A,10,50,50,1", "B,11,50,50,1", "C,10,51,50,1")
    loaded("load", far, "--campaign", "far")
    loaded(
        "load", write("one.csv", HEADER, "D,108,12,3,1"), "--campaign", "one", "--frame", "VN-2000"
    )
    before = scalar(conn, "SELECT count(*) FROM geoid.runs")
    for arguments, words in (
        (("assess",), "--campaign"),
        (("assess", "--campaign", "one"), "too few"),
        (("assess", "--campaign", "far", "--base", "base"), "no benchmark lies within"),
        (("assess", "--campaign", "ch", "--campaign", "one"), "but not D"),
        (("assess", "--campaign", "ch", "--method", "ellipsoidal"), "changes sign"),
        (("assess", "--campaign", "ch", "--method", "kriging"), "use one of"),
        (("assess", "--campaign", "ch", "--method", "idw", "--power", 5), "from 1 to 4"),
        ((*FIT, "--tension", 0.2), "goes with --method minimum-curvature"),
        ((*FIT, "--sigma-normal", 15), "give metres"),
        ((*FIT, "--sigma-normal", "nan"), "give metres"),
        ((*FIT, "--spacing", 0), "give degrees"),
        ((*FIT, "--check", "CH20"), "CH20"),
        ((*FIT, "--terrain", "hilly"), "flat or mountain"),
        ((*FIT, "--base", "base", "--bounds", "0,0,1,1"), "outside the base"),
        (("report", "base", "base.csv"), ".html"),
    ):
        assert words in loaded.fails(*arguments), arguments
    assert scalar(conn, "SELECT count(*) FROM geoid.runs") == before


def test_the_report_of_a_draft_and_of_a_grid_without_benchmarks(loaded, add_base, write, tmp_path):
    add_base()
    limits = write("limits.csv", "class,terrain,limit", "rough,flat,900")
    loaded(*FIT, "--base", "base", "--check", CHECK, "--exclude", "CH05", "--limits", limits)
    loaded("report", "model", tmp_path / "model.html")
    page = (tmp_path / "model.html").read_text("utf-8")
    for words in ("model@1", "base@1", "excluded by the user", "Check points", "rough", "spline"):
        assert words in page
    loaded("report", "base", tmp_path / "base.html")
    assert "Left out one at a time" not in (tmp_path / "base.html").read_text("utf-8")


def test_a_height_difference_is_better_than_its_ends(loaded, conn):
    loaded(*FIT[:-1], "collocation")
    loaded("publish", "model")
    to = "108.147,12.297,540"
    found = loaded.json(
        "height-difference", "--from", "CH01", "--to", to, "--sigma-ellipsoidal", 0.01
    )
    ends = [
        dicts(conn, f"SELECT * FROM geoid.convert({at})")[0]
        for at in ("108.136990306, 12.297146611, 533.791", to)
    ]
    assert found["normal_difference"] == pytest.approx(
        ends[1]["normal_height"] - ends[0]["normal_height"]
    )
    assert found["variance"] == pytest.approx(0.01**2 + found["sigma_anomaly"] ** 2)
    assert found["correlation"] > 0.5
    assert found["sigma_anomaly"] < 0.7 * np.hypot(ends[0]["sigma"], ends[1]["sigma"])
    assert "neither a benchmark" in loaded.fails("height-difference", "--from", "X", "--to", to)
    assert "outside" in loaded.fails("height-difference", "--from", "100,10,0", "--to", to)


def test_an_adjusted_network_brings_its_covariance(cli, write):
    """A line from a fixed mark. The GNSS heights state no sigma, yet are not taken as flawless."""
    random = np.random.default_rng(0)
    places = np.column_stack([108 + np.arange(8) / 50, 12 + random.uniform(0, 0.1, 8)])
    marks = [
        f"M{i},{lon},{lat},{20 + random.normal(0, 0.01)}" for i, (lon, lat) in enumerate(places)
    ]
    sections = [f"M{i},M{i + 1},0,0.01" for i in range(7)]
    cli(
        "load",
        write("gnss.csv", "name,lon,lat,ellipsoidal_height", *marks),
        write("datum.csv", "name,normal_height,role", "M0,10,fixed"),
        write("sections.csv", "from,to,height_difference,sigma", *sections),
        *("--campaign", "net"),
    )
    cli("adjust", "levelling", "--campaign", "net", "--accept")
    options = ("--method", "bias", "--significance", 0)
    found = cli.json("assess", "--campaign", "net", *options)
    assert found["assumed_sigmas"] == {"ellipsoidal": 0.02}
    misfits = np.array([point["misfit"] for point in found["points"]])
    total = 0.01**2 * np.minimum.outer(np.arange(8), np.arange(8)) + 0.02**2 * np.eye(8)
    weights = np.linalg.solve(total, np.ones(8))
    assert found["parameters"] == pytest.approx([weights @ misfits / weights.sum()], abs=1e-7)


def test_corrections_from_differences_are_gridded_onto_their_base(cli, conn, add_base, write):
    add_base()
    marks = ["A,108,12", "B,108.1,12", "C,108.1,12.1", "D,108,12.1"]
    lines = ["A,B,5.03,5", "B,C,1.2,1", "C,D,-2.02,-2"]
    cli(
        "load",
        write("marks.csv", "name,lon,lat", *marks),
        write("lines.csv", "from,to,ellipsoidal_difference,normal_difference", *lines),
        *("--campaign", "mine"),
    )
    adjusted = cli.json("adjust", "differences", "--campaign", "mine", "--base", "base")
    cli("fit", "--corrections", adjusted["run"], "--method", "idw", "--name", "local")
    cli("publish", "local")
    a, b, c = (scalar(conn, f"SELECT geoid.height_anomaly({mark[2:]})") for mark in marks[:3])
    assert (b - a, c - b) == pytest.approx((0.03, 0.2), abs=0.002)
    assert cli.json("rebuild", "local")["same"]


def test_settings_pass_through_json():
    systems = Systems(frame="VN-2000", transformations=("t@1",))
    settings = FitSettings(method="idw", power=3, check=("A",), bounds="1,2,3,4", systems=systems)
    assert FitSettings.from_json(json.loads(json.dumps(plain(settings)))) == settings


def test_over_egm2008_collocation_is_within_twelve_centimetres(loaded, shared):
    loaded("grid", "import", shared / "grids" / "egm2008_vietnam.gtx", "--name", "egm2008")
    found = loaded.json(
        "assess", "--campaign", "ch", "--base", "egm2008", "--method", "collocation"
    )
    assert found["loo_rms"] < 0.12
