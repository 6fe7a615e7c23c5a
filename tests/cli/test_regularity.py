"""One name for one idea, lists in either form, and former spellings."""

import pytest
import typer

from geoiddb_etl.cli import building
from geoiddb_etl.cli.main import app
from geoiddb_etl.commands import REQUESTS
from geoiddb_etl.jobs.request import Listing


@pytest.fixture
def parsed(cli_for, monkeypatch):
    """The request that some words make. Its job is not run."""
    seen = []
    monkeypatch.setattr(building, "execute", lambda _, request: seen.append(request) or Listing([]))

    def parse(words):
        cli_for(None)(*words.split(), "--json")
        return seen[-1]

    return parse


@pytest.mark.parametrize(
    ("command", "flag", "first", "second"),
    [
        ("helmert p.csv", "exclude", "P1", "P2"),
        ("helmert p.csv", "keep", "P1", "P2"),
        ("helmert p.csv", "hold", "rx=0", "ry=1"),
        ("fit --name n", "check", "A", "B"),
        ("fit --name n", "transformation", "a@1", "b"),
        ("adjust levelling --campaign c", "fix", "A=1", "B=2"),
        ("adjust levelling --campaign c", "fix", "A=1", "B"),
        ("adjust levelling --campaign c", "weight", "A=1,0.01", "B=2,0.02"),
        ("adjust gnss --campaign c", "datum-mark", "A", "B"),
        ("compare a b", "stable", "A", "B"),
        ("carry --campaign c", "benchmark", "A", "B"),
        ("interpolate --campaign c", "between", "A", "B"),
        ("export r a.geojson", "layer", "coverage", "contours"),
        ("load a.csv", "column", "name=Tên", "lon=L"),
        ("load a.gsi", "turning-points", "V*", "TP*"),
    ],
)
def test_a_list_is_repeated_or_has_commas(parsed, command, flag, first, second):
    repeated = parsed(f"{command} --{flag} {first} --{flag} {second}")
    assert repeated == parsed(f"{command} --{flag} {first},{second}")
    if flag != "between":
        assert repeated != parsed(f"{command} --{flag} {second}")


def test_a_name_with_a_comma_is_split_only_if_nothing_has_it(cli, tmp_path):
    file = tmp_path / "sections.csv"
    for campaign, row in (("north", "A;B;1"), ("south", "B;C,D;2"), ("x,y", "C,D;E;4")):
        file.write_text(f"from;to;height_difference;a,b;c\n{row};p;q\n")
        loaded = cli("load", file, "--campaign", campaign, "--ignore", "a,b", "--ignore", "c")
        assert "not read" not in loaded.err

    def heights(*words):
        marks = cli.json("adjust", "levelling", *words)["marks"]
        return {mark["name"]: round(mark["normal_height"], 6) for mark in marks}

    assert heights("--campaign", "north,south", "--fix", "A=0") == {"A": 0, "B": 1, "C,D": 3}
    assert heights("--campaign", "x,y", "--fix", "C,D=1") == {"C,D": 1, "E": 5}
    assert "no value is stored for A" in cli.fails(
        "adjust", "levelling", "--campaign", "north", "--fix", "A,B=1"
    )


def test_helmert_leaves_out_every_point_that_is_excluded(cli_for, tmp_path):
    rows = [(f"P{i}", 6_378_000 - 90 * i, 7000 * i, 900 * i * i) for i in range(6)]
    lines = [f"{name},{x},{y},{z},{x + 5},{y},{z}" for name, x, y, z in rows]
    (file := tmp_path / "p.csv").write_text("\n".join(["name,x1,y1,z1,x2,y2,z2", *lines]))
    found = cli_for(None).json("helmert", file, "--exclude", "P1", "--exclude", "P2")
    assert [point["name"] for point in found["points"] if point["reason"]] == ["P1", "P2"]


@pytest.mark.parametrize(
    ("command", "former", "present"),
    [
        ("load a.csv", "--kind marks", "--table-kind marks"),
        ("carry --campaign c", "--base A,B", "--benchmark A,B"),
        ("adjust levelling --campaign c", "--snoop", "--screen"),
        ("adjust gnss --campaign c", "--datum A", "--datum-mark A"),
        ("assess", "--significance 0", "--no-screen"),
        ("height-difference --from A --to B", "--sigma-ellipsoidal 1", "--sigma-difference 1"),
    ],
)
def test_a_former_spelling_means_the_same(parsed, command, former, present):
    assert parsed(f"{command} {former}") == parsed(f"{command} {present}") != parsed(command)


def test_former_spellings_are_hidden_and_mean_one_thing_where_shown():
    shown = {}
    for request in REQUESTS:
        command = typer.main.get_command(app)
        for word in request.command.split():
            command = command.commands[word]
        for parameter in (p for p in command.params if not getattr(p, "hidden", False)):
            shown.setdefault(parameter.opts[0], set()).add(request.command)
    assert not {"--snoop", "--datum", "--transformations"} & shown.keys()
    assert shown["--base"] == {"assess", "fit", "orient", "adjust differences"}
    assert shown["--kind"] == {"assess", "fit", "orient", "grid import"}


def test_an_option_under_two_names_is_refused(cli_for):
    said = cli_for(None).fails("load", "a.csv", "--kind", "marks", "--table-kind", "sections")
    assert "--table-kind is given twice" in said


def test_json_has_the_notices_in_the_words_of_the_command_line(cli, examples):
    assert "notices" not in cli.json("load", examples / "central_highlands.csv", "--campaign", "c")
    found = cli.json("fit", "--campaign", "c", "--name", "n", "--method", "bias")
    [notice] = [each for each in found["notices"] if each["code"] == "no-base"]
    assert "With no --base," in notice["message"] and notice["message"] in found["notes"]


def test_streamed_json_ends_with_the_notices(cli, examples, tmp_path):
    cli("load", examples / "central_highlands.csv", "--campaign", "c")
    cli("fit", "--campaign", "c", "--name", "n", "--method", "bias")
    cli("publish", "n")
    (file := tmp_path / "p.csv").write_text("lon,lat,ellipsoidal_height\n1,2,3\n")
    found = cli.json("convert", file)
    assert [found["points"][0]["status"], found["counts"]["outside"]] == ["outside", 1]
    assert [notice["code"] for notice in found["notices"]] == ["points-outside"]


def test_an_argument_is_not_called_a_flag(cli_for):
    assert "error: marks: give at least one" in cli_for(None).fails("adjust", "covariance", 1, "")


def test_an_option_of_one_value_is_not_repeated_in_silence(parsed, cli_for):
    words = "convert p.csv --transformation a --transformation b --json"
    assert parsed(words).transformation == "b"
    assert "only the last is used: b" in cli_for(None)(*words.split()).err
    assert "--tie A=1,B=2" in cli_for(None).fails(
        "sea-level", "--campaign", "c", "--tie", "A=1", "--tie", "B=2"
    )


def test_no_switch_is_shown_with_a_value(cli_for):
    for words in {"", "adjust", "grid", "transformation", *(each.command for each in REQUESTS)}:
        shown = cli_for(None)(*words.split(), "--help").out
        assert "--help" in shown and "bool" not in shown, words
