"""A fit over a base that holds its benchmarks, and one whose heights are years apart."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from benchmarks.honesty import field
from geoiddb.geodesy.assessment import blunders

SURVEYS = Path(__file__).with_name("surveys")
HEADER = "name,lon,lat,ellipsoidal_height,normal_height\n"


def codes(result):
    return {notice["code"]: notice["facts"] for notice in result["notices"]}


def converted(cli, path, release):
    """The errors against the column true_height, and the sigmas."""
    rows = csv.DictReader(io.StringIO(cli("convert", path, "--release", release).out))
    rows = [row for row in rows if row["status"] == "ok"]
    found, true, sigmas = (
        np.array([float(row[key]) for row in rows])
        for key in ("normal_height", "true_height", "sigma")
    )
    return found - true, sigmas


def fit(cli, campaign, name, *more):
    result = cli.json("fit", "--campaign", campaign, "--name", name, *more)
    cli("publish", name)
    return result


@pytest.fixture
def first(cli):
    cli("load", SURVEYS / "refit_marks.csv", "--campaign", "marks")
    return fit(cli, "marks", "first", "--method", "collocation")


def test_a_refit_claims_no_more_than_its_base_however_deep(cli, first):
    errors, sigmas = converted(cli, SURVEYS / "refit_truth.csv", "first")
    for name, base in (("second", "first"), ("third", "second")):
        again = cli.json("fit", "--campaign", "marks", "--base", base, "--name", name)
        assert again["loo_rms"] == pytest.approx(first["loo_rms"], rel=0.05)
        assert min(each["loo_rms"] or 1 for each in again["methods"]) > 0.02
        assert len(codes(again)["benchmarks-in-base"]["names"]) == 40
        assert "above --max-rms 0.01" in cli.fails("publish", name, "--max-rms", 0.01)
        cli("publish", name)
        carried = converted(cli, SURVEYS / "refit_truth.csv", name)[1]
        assert carried == pytest.approx(sigmas, rel=0.05)
        cli("rebuild", name)
    assert np.sqrt(np.mean(errors**2)) < 1.5 * again["loo_rms"]


def test_marks_are_followed_by_position_and_as_check_points(cli, first, table):
    """Under other names, and 200 m away, as in another frame."""
    rows = [row.split(",") for row in (SURVEYS / "refit_marks.csv").read_text().split()[1:]]
    moved = (f"N{name},{float(lon) + 0.0018:.5f},{','.join(rest)}" for name, lon, *rest in rows)
    cli("load", table("renamed.csv", *moved), "--campaign", "renamed")
    check = ",".join(f"NM{i:02}" for i in range(10))
    found = cli.json("assess", "--campaign", "renamed", "--base", "first", "--check", check)
    assert codes(found)["benchmarks-in-base"]["count"] == 40
    assert 0.02 < found["loo_rms"] < 0.04 and 0.01 < found["check_rms"] < 0.05


def test_the_lineage_travels_with_a_packed_release(cli, first, new_database, cli_for, tmp_path):
    cli("pack", "first", tmp_path / "first.geoiddb")
    with new_database() as url:
        other = cli_for(url)
        other("unpack", tmp_path / "first.geoiddb")
        other("load", SURVEYS / "refit_marks.csv", "--campaign", "same")
        assert other.json("assess", "--campaign", "same", "--base", "first")["loo_rms"] > 0.025


def test_an_exported_grid_is_known_again(cli, first, tmp_path):
    cli("export", "first", tmp_path / "first.gtx")
    cli("grid", "import", tmp_path / "first.gtx", "--name", "bare")
    found = fit(cli, "marks", "over", "--base", "bare")
    assert codes(found)["benchmarks-in-base"]["releases"] == ["first@1"]
    assert found["loo_rms"] > 0.025
    assert converted(cli, SURVEYS / "refit_truth.csv", "over")[1].mean() > 0.02


def test_elsewhere_its_flattery_is_named(cli, first, new_database, cli_for, tmp_path):
    cli("export", "first", tmp_path / "first.tif")
    with new_database() as url:
        other = cli_for(url)
        other("grid", "import", tmp_path / "first.tif", "--name", "bare")
        other("load", SURVEYS / "refit_marks.csv", "--campaign", "same")
        found = other.json("fit", "--campaign", "same", "--name", "over", "--base", "bare")
        for result in (found, other.json("publish", "over")):
            assert codes(result)["accuracy-implausible"]["base"] == "bare@1"
        assert converted(other, SURVEYS / "refit_truth.csv", "over")[1].mean() > 0.02


class Country:
    """A rough anomaly, surveyed to 5 mm."""

    def __init__(self, cli, table):
        self.cli, self.table, self.random = cli, table, np.random.default_rng(3)

    def rows(self, prefix, count, reach):
        lon, lat = self.random.uniform(-reach, reach, (2, count))
        anomaly = 0.1 * field(np.random.default_rng(0), lon, lat, 25)
        anomaly += self.random.normal(0, 0.005, count)
        places = zip(lon + 105, lat + 10, anomaly + 10, strict=True)
        return [f"{prefix}{i},{x:.6f},{y:.6f},{h:.4f},10" for i, (x, y, h) in enumerate(places)]

    def fit(self, name, rows, *more):
        self.cli("load", self.table(f"{name}.csv", *rows), "--campaign", name)
        return fit(self.cli, name, name, *more)

    def judged(self, release, reach):
        header = HEADER.replace("normal_height", "true_height")
        truth = self.table("truth.csv", *self.rows("T", 600, reach), header=header)
        return converted(self.cli, truth, release)


def test_new_marks_among_those_of_the_base(cli, table):
    country = Country(cli, table)
    old = country.rows("A", 45, 1)
    country.fit("national", old)
    found = country.fit("denser", old + country.rows("B", 45, 1), "--base", "national")
    errors, sigmas = country.judged("denser", 1)
    assert 45 <= codes(found)["benchmarks-in-base"]["count"] <= 47
    assert "benchmarks-rejected" not in codes(found)
    assert 0.90 <= np.mean(np.abs(errors) < 1.96 * sigmas) <= 0.99
    assert 1 / 1.5 < np.sqrt(np.mean(errors**2)) / found["loo_rms"] < 1.5


def test_independent_marks_lower_sigma_near_them_and_nowhere_else(cli, table):
    country = Country(cli, table)
    country.fit("national", country.rows("A", 30, 1))
    bounds = ("--bounds", "104.2,9.2,105.8,10.8")
    found = country.fit("town", country.rows("B", 25, 0.05), "--base", "national", *bounds)
    assert "benchmarks-in-base" not in codes(found)
    assert np.median(country.judged("town", 0.04)[1]) < 0.009
    assert np.median(country.judged("national", 0.04)[1]) > 0.015
    errors, sigmas = country.judged("town", 0.8)
    assert np.median(sigmas) > 0.9 * np.median(country.judged("national", 0.8)[1])
    assert np.mean(np.abs(errors) < 1.96 * sigmas) > 0.9


def test_a_release_is_rebuilt_from_its_decisions_without_screening(cli, table, monkeypatch):
    random = np.random.default_rng(2)
    lon, lat = random.uniform(0, 1, (2, 200))
    anomaly = np.where(lon < 0.5, 0.005, 0.03) * random.standard_t(2, 200) + np.pad([9], (0, 199))
    places = enumerate(zip(lon, lat, anomaly, strict=True))
    rows = (f"M{i},{x:.5f},{y:.5f},{h + 20:.4f},10" for i, (x, y, h) in places)
    cli("load", table("marks.csv", *rows), "--campaign", "c")
    found = cli.json("fit", "--campaign", "c", "--name", "m", "--spacing", 0.02)
    assert {"tail-heavy", "benchmarks-rejected"} <= codes(found).keys()
    monkeypatch.delattr(blunders, "screen")
    assert cli.json("rebuild", "m")["same"]


def test_ten_years_between_levelling_and_gnss_are_said_three_times(cli, tmp_path):
    files = (SURVEYS / f"sinking_{name}.csv" for name in ("gnss_2024", "levelling_2014"))
    cli("load", *files, "--campaign", "delta")
    found = cli.json("fit", "--campaign", "delta", "--name", "delta", "--method", "plane")
    assert codes(found)["dates-apart"]["years"] == 10
    assert found["dates"]["levelling"] == {"count": 40, "first": 2014.5, "last": 2014.5}
    assert codes(cli.json("publish", "delta"))["dates-apart"]["count"] == 40
    cli("report", "delta", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("10 years lie between", "2014-07-02", "2024-07-02"))


@pytest.mark.parametrize(("levelled", "years"), [("2009-03-01", 15.34), ("2023-09-01", None)])
def test_an_accepted_height_has_the_date_of_its_sections(cli, table, levelled, years):
    places = ("A,105,10,5.01", "B,105.1,10,6.02", "C,105.1,10.1,6.99", "D,105,10.1,8")
    gnss = (f"{place},2024.5" for place in places)
    sections = (f"{start},{end},1,10,{levelled}" for start, end in ("AB", "BC", "CD"))
    cli(
        "load",
        table("gnss.csv", *gnss, header="name,lon,lat,ellipsoidal_height,epoch\n"),
        table("lines.csv", *sections, header="from,to,height_difference,length_km,date\n"),
        "--campaign",
        "c",
    )
    cli("adjust", "levelling", "--campaign", "c", "--fix", "A=1", "--accept")
    found = cli.json("assess", "--campaign", "c")
    assert found["dates"]["levelling"]["count"] == found["dates"]["gnss"]["count"] == 4
    assert codes(found).get("dates-apart", {}).get("years") == years


def test_a_report_says_that_no_dates_are_stated(cli, highlands, tmp_path):
    cli("report", "highlands", tmp_path / "report.html")
    after = (tmp_path / "report.html").read_text("utf-8").split("Levelling observed")[1]
    assert "not stated" in after[:60]


def test_the_reports_of_networks_show_their_dates(cli, table, tmp_path):
    header, page = "from,to,height_difference,length_km,date\n", tmp_path / "report.html"
    for name, year in (("old", 2009), ("new", 2021)):
        rows = (f"A,B,1,2,{year}-03-01", f"B,C,1,2,{year}-12-31", "C,A,-2.001,2,")
        cli("load", table(f"{name}.csv", *rows, header=header), "--campaign", name)
    cli("adjust", "levelling", "--campaign", "old", "--fix", "A=1", "--report", page)
    assert "2009-03-01 to 2009-12-31, for 2 of 3 sections" in page.read_text("utf-8")
    cli("compare", "old", "new", "--report", page)
    assert all(f"{year}-03-01 to" in page.read_text("utf-8") for year in (2009, 2021))


def test_one_table_may_date_each_height(cli, conn, table):
    rows = [f"M{i},105.{i},10.{i * i % 7},5.0{i},1,2004-05-06,2024-05-06" for i in range(6)]
    header = HEADER.replace("\n", ",Leveling date,GPS date\n")
    assert "6 added" in cli("load", table("marks.csv", *rows, header=header), "--campaign", "c").out
    assert codes(cli.json("assess", "--campaign", "c"))["dates-apart"]["years"] == 20
    query = "SELECT ellipsoidal_height, normal_height FROM geoid.benchmarks WHERE name = 'M1'"
    assert conn.execute(query).fetchall() == [(5.01, 1)]
