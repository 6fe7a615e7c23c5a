"""Corrections, retractions and edited recipes must reach all that rests on them."""

import shutil

import psycopg
import pytest

from geoiddb.store.session import scalar

STALE = "are out of date"
FIT = ("fit", "--campaign", "gnss", "--method", "plane", "--spacing", 0.1)
GRID = "name,lon,lat,ellipsoidal_height,normal_height\n"
RECIPE = """step = [
  { do = "load", file = "datum.csv", campaign = "datum" },
  { do = "load", file = "levelling_2024.csv", campaign = "lines" },
  { do = "adjust levelling", campaign = "lines", fix = "D01", limits = "limits", accept = true },
  { do = "load", file = "gnss_2024.csv", campaign = "gnss", frame = "ITRF2014" },
  { do = "fit", campaign = "gnss", name = "wide", method = "plane", spacing = 0.1, margin = 60 },
  { do = "orient", campaign = "gnss", base = "wide", name = "national", margin = 30, spacing = 0.1 },
  { do = "fit", campaign = "gnss", base = "national", transformation = "national", name = "top", method = "bias", spacing = 0.1 },
]"""  # noqa: E501


@pytest.fixture
def delta(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples / "delta", tmp_path / "delta"))
    return tmp_path / "delta"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def ran(cli, recipe):
    """The numbers of the steps that ran. Straight afterwards, none has anything to do."""
    first, second = (cli.json("run", recipe)["steps"] for _ in range(2))
    assert all(step["skipped"] for step in second)
    return [number for number, step in enumerate(first, 1) if not step["skipped"]]


@pytest.fixture
def recipe(delta):
    (delta / "datum.csv").write_text(GRID + "D01,105.2614987,9.7076452,,2.4396\n")
    (delta / "limits").write_text("class,terrain,limit\nII,flat,4\n")
    (delta / "delta.toml").write_text(RECIPE)
    return delta / "delta.toml"


def test_heights_accepted_before_a_correction_or_retraction_are_not_used_in_silence(cli, delta):
    load = ("load", "datum.csv", "levelling_2024.csv", "--campaign", "lines")
    adjust = ("adjust", "levelling", "--campaign", "lines", "--accept")
    cli("load", "gnss_2024.csv", "--campaign", "gnss")
    cli(*load)
    cli(*adjust)
    edit(delta / "levelling_2024.csv", "-0.4781,0.4827", "-0.4791,0.4837")
    assert STALE in cli(*load).err
    assert STALE in cli(*FIT, "--name", "first").err
    assert STALE in cli("publish", "first").err
    edit(delta / "levelling_2024.csv", "-0.4791,0.4837", "-0.4781,0.4827")
    assert "give --again" in cli(*load).err

    cli("load", "levelling_2026.csv", "--campaign", "wrong")
    cli(*adjust, "--campaign", "wrong")
    assert STALE not in cli(*FIT, "--name", "joint").err
    cli(*adjust)
    assert STALE not in cli(*FIT, "--name", "upper", "--base", "joint").err
    retracted = cli("retract", "wrong", "--reason", "another year").err
    assert STALE in retracted and "withdrawing: joint@1, upper@1" in retracted
    assert "retracted campaign: wrong" in cli("publish", "upper").err


def test_a_recipe_follows_its_own_drafts_and_all_that_its_steps_read(cli, conn, delta, recipe):
    assert ran(cli, recipe) == [1, 2, 3, 4, 5, 6, 7]
    for name in ("wide", "national", "top"):
        cli("publish", name)
    edit(delta / "datum.csv", "2.4396", "2.5396")
    assert ran(cli, recipe) == [1, 3, 5, 6, 7]
    query = "SELECT base, frame FROM geoid.releases WHERE release = 'top@2'"
    assert conn.execute(query).fetchall() == [("national@2", "national@2")]
    assert cli.json("rebuild", "top@1")["same"]

    # Newer heights reach the models, and the recipe does not accept its old ones over them.
    cli("load", "levelling_2026.csv", "--campaign", "later")
    cli("adjust", "levelling", "--campaign", "later", "--fix", "D01", "--accept")
    assert ran(cli, recipe) == [5, 6, 7]
    edit(delta / "limits", "4", "5")
    assert ran(cli, recipe) == [3, 5, 6, 7]


def test_a_recipe_that_goes_back_to_an_earlier_file_loads_it_again(cli, conn, table, tmp_path):
    table("first.csv", "A,105,21,10,38")
    table("second.csv", "A,105,21,10,39")
    for file, height in (("first.csv", 38), ("second.csv", 39), ("first.csv", 38)):
        path = tmp_path / "site.toml"
        path.write_text(f'step = [{{ do = "load", file = "{file}", campaign = "site" }}]')
        assert ran(cli, path) == [1]
        assert scalar(conn, "SELECT normal_height FROM geoid.benchmarks") == height


def test_a_recipe_grids_its_own_corrections(cli, conn, add_draft, table, tmp_path):
    add_draft(conn, "base")
    marks = ["A,100.5,10.5,,1", "B,100.6,10.5,,2", "C,100.5,10.6,,3", "D,100.6,10.6,,4"]
    cli("load", table("marks.csv", *marks), "--campaign", "marks")
    rows = "A,B,1.11", "B,C,1.88", "C,D,1.12"
    table("rises.csv", *rows, header="from,to,ellipsoidal_difference\n")
    path = tmp_path / "local.toml"
    path.write_text("""step = [
      { do = "load", file = "rises.csv", campaign = "rises" },
      { do = "adjust differences", campaign = "rises", base = "base" },
      { do = "fit", corrections = "previous", method = "idw", name = "local", spacing = 0.02 },
    ]""")
    assert ran(cli, path) == [1, 2, 3]
    cli("load", table("mended.csv", "D,100.6,10.6,,4.01"), "--campaign", "marks")
    assert ran(cli, path) == [2, 3]
    assert cli.json("retract", "rises", "--reason", "a trial")["used_by"] == ["local@1", "local@2"]
    assert cli.json("rebuild", "local@1")["same"]


def test_a_fit_in_an_oriented_frame_travels_with_its_transformation(
    cli, conn, delta, recipe, new_database, cli_for
):
    height = (
        "SELECT ST_Z(geoid.to_normal(geoid.transform('SRID=4326;POINT(105.6 10 0)', %s), 'top@1'))"
    )
    cli("run", recipe)
    assert "expects ellipsoidal heights in ITRF2014" in cli("publish", "wide").out
    assert "`geoiddb default wide@1` goes back" in cli("publish", "top").err
    cli("pack", "top", "top.geoiddb")
    edit(delta / "datum.csv", "2.4396", "3.4396")
    edit(recipe, 'name = "top"', 'name = "theirs"')
    with new_database() as url, psycopg.connect(url, autocommit=True) as far:
        there = cli_for(url)
        there("run", recipe)
        assert "defined otherwise here, by national@1" in there("unpack", "top.geoiddb").err
        assert not there.json("unpack", "top.geoiddb")["created"]
        there("publish", "top")
        assert scalar(far, height, "top@1") == scalar(conn, height, "national@1")
        convert = ("convert", "gnss_2024.csv", "--release", "top", "--transformation", "national@1")
        assert "does not lead to the frame" in there.fails(*convert)
