"""A release travels as one file, and can be rebuilt from its records."""

import json
import random
import zipfile

import psycopg

from geoiddb.store.session import scalar

HEIGHT = "SELECT c::text FROM geoid.convert(108.2, 12.5, 500, 'highlands@1') c"


def records(conn):
    views = ("residuals", "accuracy")
    forget = "'{id, run_id}'::text[]"
    return [
        scalar(
            conn, f"SELECT jsonb_agg(to_jsonb(v) - {forget} ORDER BY v::text) FROM geoid.{view} v"
        )
        for view in views
    ] + conn.execute("SELECT release, frame, checksum, coverage FROM geoid.releases").fetchall()


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    other = path.with_name("changed.geoiddb")
    with zipfile.ZipFile(other, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return other


def test_a_packed_release_arrives_whole(cli, conn, highlands, new_database, cli_for, tmp_path):
    file, report = tmp_path / "highlands.geoiddb", tmp_path / "report.html"
    cli("publish", "highlands")
    cli("pack", "highlands", file)
    with new_database() as url, psycopg.connect(url, autocommit=True) as far:
        there = cli_for(url)
        assert there.json("unpack", file) == {
            "release": "highlands@1",
            "state": "draft",
            "created": True,
        }
        assert not there.json("unpack", file)["created"]
        there("publish", "highlands", "--max-rms", 1)
        assert scalar(far, HEIGHT) == scalar(conn, HEIGHT)
        assert records(far) == records(conn)
        assert scalar(far, "SELECT release FROM geoid.releases_using('CH07')") == "highlands@1"
        there("report", "highlands", report)
        assert report.read_bytes() == zipfile.ZipFile(file).read("report.html")
        assert there.json("doctor")["healthy"]
        assert "another database" in there.fails("rebuild", "highlands")


def test_damage_and_clashes_are_refused(cli, conn, add_draft, tmp_path):
    file = tmp_path / "model.geoiddb"
    add_draft(conn, "model")
    add_draft(conn, "other", 1)
    cli("pack", "model", file)
    assert "another other@1" in cli.fails("unpack", file, "--name", "other")

    def manifest(members):
        members["manifest.json"] = json.dumps({"geoiddb_release": 2})

    for change, cause in (
        (lambda members: members.update({"anomaly.f32": bytes(36)}), "checksum"),
        (lambda members: members.update({"anomaly.f32": bytes(10**7)}), "larger than"),
        (lambda members: members.update({"report.html": b"All is well"}), "checksum"),
        (lambda members: members.pop("release.json"), "damaged"),
        (manifest, "newer geoiddb"),
    ):
        assert cause in cli.fails("unpack", rewritten(file, change), "--name", "new")

    whole, chance, damaged = file.read_bytes(), random.Random(8), tmp_path / "damaged.geoiddb"
    for _ in range(20):
        at = chance.randrange(len(whole) - 400)
        damaged.write_bytes(whole[:at] + chance.choice([b"", bytes(99) + whole[at + 90 :]]))
        assert "damaged.geoiddb" in cli.fails("unpack", damaged, "--name", "new")
    assert len(cli.json("releases")) == 2

    cli("publish", "model")
    cli("withdraw", "model", "--reason", "tilted")
    assert "tilted" in cli.fails("pack", "model@1", file)


def test_rebuild_after_the_benchmarks_were_corrected_and_retracted(cli, conn, highlands, table):
    cli("load", table("fix.csv", "CH01,108.137,12.297,533.791,530"), "--campaign", "ch")
    cli("retract", "ch", "--reason", "all wrong")
    rebuilt = cli.json("rebuild", "highlands")
    assert rebuilt["same"] and rebuilt["anomaly_difference"] < 1e-5

    conn.execute(
        "ALTER TABLE geoid_model.run_benchmarks DISABLE TRIGGER append_only;"
        " UPDATE geoid_model.run_benchmarks SET normal_height = 531.387 WHERE name = 'CH01'"
    )
    assert "not rebuilt the same" in cli.fails("rebuild", "highlands")


def test_rebuild_of_an_imported_grid_rereads_its_file(cli, conn, add_draft, tmp_path):
    add_draft(conn, "source")
    cli("export", "source", tmp_path / "small.gtx")
    cli("grid", "import", tmp_path / "small.gtx", "--name", "small")
    moved = (tmp_path / "small.gtx").rename(tmp_path / "moved.gtx")
    assert "small.gtx" in cli.fails("rebuild", "small")
    assert cli.json("rebuild", "small", "--file", moved)["anomaly_difference"] == 0
