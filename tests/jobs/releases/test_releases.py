"""Publishing, withdrawing, the default, and comparing."""

import numpy as np
import psycopg
import pytest

from geoiddb.geodesy.change import overlap
from geoiddb.geodesy.grid import Bounds
from geoiddb.store.session import scalar


def anomaly(conn, release=""):
    return scalar(conn, "SELECT geoid.height_anomaly(100, 10, %s)", release)


@pytest.fixture
def two_versions(cli, conn, add_draft):
    for offset in (1, 1.25):
        add_draft(conn, "model", offset)
        published = cli.json("publish", "model")
    return published


def test_publish_shows_the_change_from_the_version_it_replaces(conn, two_versions):
    assert (two_versions["release"], two_versions["replaces"]) == ("model@2", "model@1")
    assert two_versions["change"]["mean"] == two_versions["change"]["rms"] == 0.25
    assert (anomaly(conn), anomaly(conn, "model"), anomaly(conn, "model@1")) == (1.25, 1.25, 1)


def test_the_same_draft_and_publish_twice_change_nothing(cli, conn, add_draft, two_versions):
    assert add_draft(conn, "model", 1.25).label == "model@2"
    assert cli.json("publish", "model")["already_published"]
    assert len(cli.json("releases")) == 2


def test_a_draft_older_than_the_published_version_is_refused(cli, conn, add_draft):
    add_draft(conn, "model", 1)
    add_draft(conn, "model", 2)
    cli("publish", "model")
    assert "older than model@2" in cli.fails("publish", "model@1")


def test_an_unknown_release_is_named_with_what_there_is(cli, two_versions):
    message = cli.fails("publish", "modle")
    assert "modle" in message and "model@1" in message


@pytest.mark.parametrize(
    ("results", "refusal"),
    [
        ({"loo_rms": 0.11}, "0.1100"),
        ({"loo_rms": 0.09, "check_rms": 0.2}, "check points"),
        ({}, "not measured"),
    ],
)
def test_the_gate_holds_back_a_poor_or_unmeasured_draft(cli, conn, add_draft, results, refusal):
    add_draft(conn, "model", results=results)
    assert refusal in cli.fails("publish", "model", "--max-rms", 0.1)
    assert cli.json("releases")[0]["state"] == "draft"
    add_draft(conn, "model", 1, results={"loo_rms": 0.09, "check_rms": None})
    cli("publish", "model", "--max-rms", 0.1)


def test_withdrawing_falls_back_and_tells_pinned_users_why(cli, conn, two_versions):
    [(before,)] = conn.execute("SELECT clock_timestamp()")
    assert cli.json("withdraw", "model", "--reason", "wrong datum")["falls_back_to"] == "model@1"
    assert anomaly(conn) == anomaly(conn, "model") == 1
    with pytest.raises(psycopg.Error, match="wrong datum"):
        anomaly(conn, "model@2")
    conn.execute("SET geoid.allow_withdrawn = on")
    assert anomaly(conn, "model@2") == 1.25
    assert "for good" in cli.fails("publish", "model@2")

    assert scalar(conn, "SELECT geoid.release_at('model', %s)", before) == "model@2"
    assert scalar(conn, "SELECT geoid.release_at('model', now())") == "model@1"
    with pytest.raises(psycopg.Error, match="was in force"):
        conn.execute("SELECT geoid.release_at('model', '2000-01-01')")


def test_the_default_is_the_last_published_until_somebody_chooses(cli, conn, add_draft):
    def default():
        label = cli.json("default")["default"]
        assert scalar(conn, "SELECT release FROM geoid.convert(100, 10, 0)") == label
        return label

    def publish(name, offset):
        add_draft(conn, name, offset)
        cli("publish", name)

    publish("a", 1)
    publish("b", 2)
    assert default() == "b@1"
    cli("default", "a")
    publish("a", 3)
    publish("b", 4)
    assert default() == "a@2"
    cli("default", "a@1")
    assert default() == "a@1"

    # Another model must not step in for the chosen one in silence.
    assert cli.json("withdraw", "a@1", "--reason", "tilted")["default"] is None
    with pytest.raises(psycopg.Error):
        anomaly(conn)
    cli("default", "--clear")
    assert default() == "b@2"


def test_coverage_is_cut_at_the_antimeridian(conn, add_draft):
    add_draft(conn, "fiji", west=179)
    shape = "ST_NumGeometries(coverage), ST_Area(coverage), ST_XMin(coverage), ST_XMax(coverage)"
    assert conn.execute(f"SELECT {shape} FROM geoid.releases").fetchone() == (2, 4, -180, 180)


def test_boxes_overlap_whichever_way_longitudes_are_written():
    assert overlap(Bounds(170, 0, 190, 9), Bounds(-175, 5, -160, 20)) == Bounds(-175, 5, -170, 9)
    assert overlap(Bounds(0, -90, 360, 90), Bounds(-5, 0, 5, 9)) == Bounds(-5, 0, 5, 9)
    assert overlap(Bounds(0, 0, 5, 5), Bounds(6, 0, 9, 5)) is None


def test_diff_of_releases_far_apart_has_no_statistics(cli, conn, add_draft):
    add_draft(conn, "here")
    add_draft(conn, "there", west=10)
    assert cli.json("diff", "here", "there")["statistics"] is None


def test_diff_names_the_benchmarks_and_settings_that_differ(cli, conn, highlands, table, tmp_path):
    rows = "CH01,108.136990306,12.297146611,533.791,531.486", "<b>N</b>,108.3,12.3,500,497.4"
    cli("load", table("more.csv", *rows), "--campaign", "ch", "--frame", "VN-2000")
    cli("fit", "--campaign", "ch", "--name", "highlands", "--method", "plane")
    page = tmp_path / "change.html"
    found = cli.json("diff", "highlands@1", "highlands@2", "--report", page)

    marks = {mark["name"]: mark for mark in found["benchmarks"]}
    assert marks["<b>N</b>"]["change"] == "added"
    assert {"name": "normal_height", "old": 531.386, "new": 531.486} in marks["CH01"]["values"]
    assert {"name": "method", "old": "quadratic", "new": "plane"} in found["settings"]
    html = page.read_text("utf-8")
    assert "&lt;b&gt;N" in html and "<b>N" not in html

    statistics = found["statistics"]
    cli("publish", "highlands@1")
    cli("publish", "highlands@2")
    change = scalar(
        conn,
        "SELECT geoid.migrate_height(%s, %s, 0, 'highlands@2', 'highlands@1')",
        *(statistics["largest_lon"], statistics["largest_lat"]),
    )
    assert np.isclose(change, max(statistics["minimum"], statistics["maximum"], key=abs), atol=1e-5)
