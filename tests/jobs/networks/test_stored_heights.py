"""Which stored height an adjustment holds a mark at, as every released version chose it."""

import pytest

SECTIONS = "from,to,height_difference,length_km\nA,B,1,1\nB,C,1,1\nC,A,-2,1\n"
BENCHMARK = "name,lon,lat,normal_height\nA,108,12,20\n"


@pytest.fixture
def load(cli, tmp_path):
    def load(campaign, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
            cli("load", tmp_path / f"{name}.csv", "--campaign", campaign)

    return load


def heights(cli, *options):
    marks = cli.json("adjust", "levelling", "--campaign", "line", *options)["marks"]
    return {mark["name"]: mark["normal_height"] for mark in marks}


def test_a_named_mark_takes_its_own_campaigns_benchmark_over_the_marks_table(cli, load):
    marks = "name,role,normal_height\nA,fixed,10\n"
    load("line", marks=marks, benchmarks=BENCHMARK, sections=SECTIONS)
    assert heights(cli, "--fix", "A") == pytest.approx({"A": 20, "B": 21, "C": 22})


def test_a_named_mark_takes_the_marks_table_over_another_campaigns_benchmark(cli, load):
    load("other", benchmarks=BENCHMARK)
    load("line", marks="name,role,normal_height\nA,fixed,10\n", sections=SECTIONS)
    assert heights(cli, "--fix", "A") == pytest.approx({"A": 10, "B": 11, "C": 12})


def test_what_is_borrowed_from_another_campaign_is_said(cli, load):
    load("other", benchmarks=BENCHMARK)
    load("line", sections=SECTIONS)
    said = cli("adjust", "levelling", "--campaign", "line", "--fix", "A").err
    assert "positions from other campaigns: A" in said
