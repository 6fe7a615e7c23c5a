"""`geoiddb run`: what it runs, what it skips, and what it refuses."""

import pytest

from geoiddb.store.session import scalar

RECIPE = """
[[step]]
do = "load"
file = "marks.csv"
campaign = "site"
column = { normal_height = "levelled" }

[[step]]
do = "load"
files = ["corrections.csv"]
campaign = "site"

[[step]]
do = "fit"
campaign = "site"
name = "site"
method = "bias"
bounds = [104.9, 20.9, 105.2, 21.2]
"""
MARKS = ["A,105,21,10,38.01", "B,105.1,21,10,38", "C,105,21.1,10,37.99", "D,105.1,21.1,10,39"]
HEADER = "name,lon,lat,ellipsoidal_height,levelled\n"


@pytest.fixture
def recipe(tmp_path, table):
    table("marks.csv", *MARKS, header=HEADER)
    table("corrections.csv", "D,105.1,21.1,10,38")
    path = tmp_path / "site.toml"
    path.write_text(RECIPE)
    return path


def test_only_what_changed_is_run_again(cli, conn, recipe, table):
    def ran():
        return [not step["skipped"] for step in cli.json("run", recipe)["steps"]]

    def height(name):
        return scalar(conn, "SELECT normal_height FROM geoid.benchmarks WHERE name = %s", name)

    assert ran() == [True, True, True]
    runs = scalar(conn, "SELECT count(*) FROM geoid.runs")
    assert ran() == [False, False, False]
    assert scalar(conn, "SELECT count(*) FROM geoid.runs") == runs
    cli("publish", "site")
    assert scalar(conn, "SELECT geoid.height_anomaly(104.91, 20.91)") == pytest.approx(-28)

    recipe.write_text(RECIPE.replace('"bias"', '"idw"'))
    assert ran() == [False, False, True]

    # An edit of the first file does not undo the corrections, and neither does taking it back.
    for first, expected in (("A,105,21,10,38.02", 38.02), (MARKS[0], 38.01)):
        table("marks.csv", first, *MARKS[1:], header=HEADER)
        assert ran() == [True, True, True]
        assert (height("A"), height("D")) == (expected, 38)

    cli("load", table("late.csv", "B,105.1,21,10,38.005"), "--campaign", "site")
    assert ran() == [False, False, True]
    assert {release["state"] for release in cli.json("releases")[1:]} == {"draft"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('method = "bias"', 'method = "magic"', "step 3: unknown method"),
        ('method = "bias"', 'metod = "bias"', "step 3: fit has no option metod"),
        ('method = "bias"', 'spacing = "fine"', "step 3"),
        ('name = "site"', "", "--name"),
        ('do = "fit"', 'do = "publish"', "step 3: a step does one of"),
        ('do = "fit"', "", "step 3: name its command"),
        ("corrections.csv", "absent.csv", "absent.csv"),
        ("corrections.csv", "${NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE is not set"),
        ("[[step]]", "[step]", "not TOML"),
        ("[[step]]", "[[steps]]", "and not steps"),
    ],
)
def test_a_bad_recipe_is_refused_and_leaves_nothing(cli, conn, recipe, old, new, cause):
    recipe.write_text(RECIPE.replace(old, new))
    assert cause in cli.fails("run", recipe)
    assert scalar(conn, "SELECT count(*) FROM geoid.runs") == 0


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('method = "bias"', "sigma-normal = 0.1\nsigma_normal = 0.2", "given twice"),
        ('campaign = "site"', 'campaign = ["site", "other"]', "give one text"),
        ('method = "bias"', 'limits = ["absent.csv"]', "/absent.csv"),
    ],
)
def test_no_value_of_a_step_is_dropped_or_joined(cli, recipe, old, new, cause):
    recipe.write_text(RECIPE.replace(old, new))
    assert cause in cli.fails("run", recipe)


def test_a_name_that_is_a_number_means_the_newest_draft(cli, recipe, table):
    on_top = '[[step]]\ndo = "fit"\ncampaign = "site"\nname = "top"\nbase = 2008\nmethod = "bias"'
    recipe.write_text(RECIPE.replace('name = "site"', "name = 2008") + on_top)
    cli("run", recipe)
    cli("publish", "2008")
    table("corrections.csv", "D,105.1,21.1,10,38.03")
    cli("run", recipe)
    assert cli.json("releases")[-1]["base"] == "2008@2"
