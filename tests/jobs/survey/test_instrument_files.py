"""From a file, through `load` and `adjust`, to the results that its own software printed."""

import csv

import pytest
from pytest import approx

from tests.formats.instruments.specimens import LINES, STARNET, dini, gsi


@pytest.mark.parametrize(
    ("file", "network", "command", "freedom", "variance_factor", "a_priori"),
    [
        ("gama_levelling.gkf", "stroner", "levelling", 8, 0.467791, True),
        (
            "starnet_levelling.dat",
            "starnet_levelling",
            "levelling --mm-per-km 1.5",
            49,
            0.819514,
            True,
        ),
        ("gama_vectors.gkf", "ghilani_gnss", "gnss", 27, 0.500536, False),
    ],
)
def test_published_results(cli, shared, file, network, command, freedom, variance_factor, a_priori):
    cli("load", shared / "instruments" / file, "--campaign", "c")
    result = cli.json("adjust", *command.split(), "--campaign", "c")
    assert result["degrees_of_freedom"] == freedom
    assert result["variance_factor"] == approx(variance_factor, abs=1e-6)
    marks = {mark["name"]: mark for mark in result["marks"]}
    with (shared / "networks" / network / "expected.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert len(rows) >= 4
    for row in rows:
        mark = marks[row.pop("name")]
        for column, printed in row.items():
            ours = mark[f"{column}_a_priori" if a_priori and column == "sigma" else column]
            last_digit = 10.0 ** -len(printed.partition(".")[2])
            assert ours == approx(float(printed), abs=0.51 * last_digit)


@pytest.mark.parametrize("write", [gsi, dini])
def test_a_levels_file_gives_heights(cli, tmp_path, write):
    (tmp_path / "day").write_text(write(*LINES, [("C", 1.75, "V1", 1), ("V1", 1, "A", 1)]))
    cli("load", tmp_path / "day", "--campaign", "c", "--turning-points", "V*,[0-9]")
    result = cli.json("adjust", "levelling", "--campaign", "c", "--fix", "A=10")
    heights = {mark["name"]: mark["normal_height"] for mark in result["marks"]}
    assert heights == approx({"A": 10, "B": 11.5, "C": 9.25})


def test_load_reports_what_it_did_not_use(cli, tmp_path):
    (tmp_path / "net.dat").write_text(STARNET)
    assert "1 D records" in cli("load", tmp_path / "net.dat", "--campaign", "c").out
