"""The simulated example of docs/tutorials/national-datum.md, run as it is written."""

import contextlib
import re
import runpy
import shlex

import numpy as np
import psycopg
import pytest

from geoiddb.store.server.connection import open_database

BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
ROW = re.compile(r"^\| `(\w+)`[^|]*\| (\S+) \| (-?[\d.]+) \| (\S+) \|$", re.MULTILINE)


@pytest.fixture(scope="module")
def page(examples):
    return (examples.parent / "docs" / "tutorials" / "national-datum.md").read_text("utf-8")


@pytest.fixture(scope="module")
def example(page, examples, new_database, cli_for, tmp_path_factory):
    """The database, the folder, and the true global anomaly as a function."""
    folder = tmp_path_factory.mktemp("simulated")
    script = "".join(text for language, text in BLOCK.findall(page) if language == "sh")
    simulation, *commands = map(shlex.split, script.replace("\\\n", " ").splitlines())
    anomaly = runpy.run_path(examples.parent / simulation[1])["simulate"](folder)
    with new_database() as url, contextlib.chdir(folder), open_database(url) as conn:
        for _, *arguments in commands:
            cli_for(url)(*arguments)
        yield conn, cli_for(url), anomaly


@pytest.fixture(scope="module")
def results(example):
    return example[0].execute("SELECT results FROM geoid.runs WHERE kind = 'orient'").fetchone()[0]


def test_the_published_parameters_come_back_within_their_sigmas(page, results):
    found = results["orientation"]
    sigmas = {**found["sigmas"], "mean_difference": found["mean_difference_sigma"], "d0": 5e-4}
    rows = ROW.findall(page)
    assert len(rows) == 9
    for name, published, printed, printed_sigma in rows:
        assert abs(found[name] - float(published)) < sigmas[name], name
        digits = len(printed.partition(".")[2])
        assert f"{found[name]:.{digits}f}" == printed
        assert printed_sigma in (f"{sigmas[name]:.{digits}f}", "given")


def test_the_sunken_marks_are_rejected_and_the_accuracy_is_the_noise(example, results):
    rejected = example[0].execute(
        "SELECT name FROM geoid.residuals WHERE release = 'national@1' AND role = 'rejected'"
    )
    assert sorted(rejected) == [("S007",), ("S058",), ("S131",)]
    assert results["loo_rms"] == pytest.approx(0.0878, rel=0.12)
    assert not any("too small" in note for note in results["notes"])


def test_the_documented_query_gives_the_true_normal_height(page, example):
    conn, _, anomaly = example
    [query] = [text for language, text in BLOCK.findall(page) if language == "sql"]
    [(height,)] = conn.execute(query)
    assert height == pytest.approx(3.0 - anomaly(105.8, 9.6), abs=0.02)


def test_no_second_shift_enters_by_any_way_of_asking(example, results):
    conn, cli, _ = example
    cli("publish", "global")
    cli("publish", "refined")
    mixed, scalar, whole, projected, refined = np.array(
        conn.execute(
            """SELECT geoid.normal_height(lon, lat, ellipsoidal_height, 'global'),
                      geoid.normal_height(ST_X(p), ST_Y(p), ST_Z(p), 'national'),
                      ST_Z(geoid.to_normal(p, 'national')),
                      ST_Z(geoid.to_normal(ST_Transform(p, 3405), 'national')),
                      ST_Z(geoid.to_normal(p, 'refined'))
               FROM geoid.benchmarks,
                    geoid.transform(ST_Force3D(geom, ellipsoidal_height), 'national') p"""
        ).fetchall()
    ).T
    found = results["orientation"]
    assert scalar == pytest.approx(mixed - found["d0"] - found["mean_difference"], abs=1e-3, rel=0)
    assert whole == pytest.approx(scalar, abs=1e-9, rel=0)
    assert projected == pytest.approx(scalar, abs=1e-6, rel=0)
    assert refined == pytest.approx(scalar, abs=0.05, rel=0)


def test_a_global_geometry_is_refused_until_it_is_transformed(example):
    with pytest.raises(psycopg.Error, match=r"(?s)oriented frame.*geoid.transform"):
        example[0].execute("SELECT geoid.to_normal('SRID=4326;POINT(105.8 9.6 3)', 'national')")


def test_the_report_has_the_orientation(example):
    with open("national.html", encoding="utf-8") as file:
        text = file.read()
    assert all(words in text for words in ("local W0", "rz (coordinate_frame)", "Hon Dau"))
