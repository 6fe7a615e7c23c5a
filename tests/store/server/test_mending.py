"""Guards refuse damage, `doctor` finds what is done all the same, and `init` mends it."""

import json
import os
from pathlib import Path

import psycopg
import pytest
import shapely

from geoiddb.store.server import connection, engine
from geoiddb.store.session import scalar
from tests.promises.test_promises import layout, restore, run

HEIGHT = "SELECT geoid.normal_height(101, 11, 100, 'model')"


def failed(cli):
    """The detail of each failed check, by its name."""
    outcome = cli.attempt("doctor", "--json")
    checks = json.loads(outcome.out)["checks"]
    found = {check["name"]: check["detail"] for check in checks if check["status"] == "failed"}
    assert outcome.code == bool(found)
    return found


def test_the_owner_cannot_edit_what_is_derived(live):
    conn, _ = live
    for table in ("geoid_model.served", "geoid_survey.placed_records"):
        edits = ("UPDATE {} SET frame = 'x'", "DELETE FROM {}", "TRUNCATE {}")
        for edit in (*edits, "INSERT INTO {0} TABLE {0}"):
            with pytest.raises(psycopg.errors.RestrictViolation), conn.transaction():
                conn.execute("SELECT geoid_model.rebuild_served()")  # It must shut the gate again.
                conn.execute(edit.format(table))
    assert scalar(conn, HEIGHT) == 88


def test_a_withdrawal_needs_no_trigger(live):
    conn, cli = live
    conn.execute("DROP TRIGGER serve ON geoid_model.releases")
    assert scalar(conn, HEIGHT) == 88
    cli("withdraw", "model@2", "--reason", "a blunder")
    assert scalar(conn, HEIGHT) == 89
    with pytest.raises(psycopg.Error, match="was withdrawn"):
        conn.execute("SELECT geoid.height_anomaly(101, 11, 'model@2')")

    conn.execute("""UPDATE geoid_model.releases SET state = 'withdrawn', withdrawn_at = now(),
                    withdrawn_reason = 'by hand' WHERE version = 1""")
    assert set(failed(cli)) == {"guards", "served"}
    cli("init")
    with pytest.raises(psycopg.Error, match="was withdrawn"):
        conn.execute(HEIGHT)


#: Each piece of damage, with the check that finds it and the words that name it.
DAMAGE = {
    "DROP FUNCTION geoid.release_at": ("functions", "release_at"),
    """CREATE OR REPLACE FUNCTION geoid.normal_height(lon float8, lat float8,
       ellipsoidal_height float8, release text DEFAULT '') RETURNS float8 LANGUAGE plpgsql
       AS 'BEGIN RETURN 1; END'""": ("functions", "normal_height"),
    "ALTER FUNCTION geoid.height_sigma IMMUTABLE": ("functions", "height_sigma"),
    "DROP VIEW geoid.closures": ("views", "closures"),
    "ALTER VIEW geoid.runs RENAME actor TO who": ("views", "geoid.runs"),
    """ALTER TABLE geoid_model.releases DISABLE TRIGGER forward_only;
       UPDATE geoid_model.releases SET west = west + 0.5, frame = 'NAD83', coverage = '0,0,0,1,1,1'
       WHERE version = 2""": ("rows", "frame of release model@2"),
    """ALTER TABLE geoid_model.served DISABLE TRIGGER append_only;
       UPDATE geoid_model.served SET west = 100.5, layout.west = 100.5""": ("served", "model@1"),
    "ALTER TABLE geoid_model.tiles DISABLE TRIGGER append_only": ("guards", "tiles"),
    "REVOKE SELECT ON geoid.sections FROM geoiddb_publisher": ("grants", "sections"),
    "GRANT EXECUTE ON FUNCTION geoid_model.publish_release TO PUBLIC": ("grants", "PUBLIC"),
    "DROP INDEX geoid_model.tiles_lookup": ("tables", "tiles_lookup"),
    "ALTER TABLE geoid_model.tiles DROP CONSTRAINT tiles_shape": ("tables", "tiles_shape"),
    "ALTER TABLE geoid_model.runs ALTER actor DROP DEFAULT": ("tables", "runs.actor"),
}


def test_damage_is_named_to_a_reader_and_mended(live, server, cli_for):
    conn, cli = live
    reader = f"reader_{conn.info.dbname}"
    conn.execute(f"""CREATE USER {reader} IN ROLE geoiddb_reader;
                     ALTER USER {reader} SET default_transaction_read_only = on;
                     GRANT SELECT ON geoid.runs, geoid.releases TO {reader};
                     CREATE VIEW mine AS {HEIGHT}, name FROM geoid.releases""")
    before, as_reader = layout(server, cli.url), cli_for(server.url(conn.info.dbname, reader))
    assert failed(as_reader) == {}
    conn.execute(";".join(DAMAGE))
    found, result = failed(as_reader), cli.json("init")
    assert result["outcome"] == "mended"
    for check, words in DAMAGE.values():
        assert words in found[check]
        assert words in " ".join(result["mended"])
    assert (failed(cli), scalar(conn, "TABLE mine")) == ({}, 88)
    assert layout(server, cli.url) == before


@pytest.mark.parametrize(
    "loss",
    [
        "DROP SCHEMA geoid CASCADE; DELETE FROM geoid_model.alembic_version",
        "DROP TABLE geoid_model.alembic_version, geoid_model.served CASCADE",
    ],
)
def test_what_held_no_data_is_made_again(live, server, loss):
    conn, cli = live
    before, was_on = layout(server, cli.url), engine.current(conn)
    conn.execute(loss)
    assert "geoiddb init" in cli.fails("releases")
    assert "schema" in failed(cli)
    assert cli.json("init")["outcome"] == "mended"
    assert (failed(cli), scalar(conn, HEIGHT), engine.current(conn)) == ({}, 88, was_on)
    assert layout(server, cli.url) == before


def test_a_changed_transformation_is_put_back(cli, conn):
    shifts = ("--tx", "1.25", "--ty", "2", "--tz", "3", "--convention", "position_vector")
    ends = ("--source-crs", "EPSG:4756", "--target-crs", "EPSG:4326")
    cli("transformation", "add", "t", *shifts, *ends)
    rows = "SELECT jsonb_agg(t ORDER BY name) FROM geoid_model.transformations t"
    before = scalar(conn, rows)
    conn.execute("SET session_replication_role = replica")
    conn.execute("UPDATE geoid_model.transformations SET tx = 9, covariance = '{1}'")
    assert "tx of transformation t@1 is changed" in failed(cli)["rows"]
    assert "tx of transformation t@1 was changed" in cli.json("init")["mended"]
    assert (failed(cli), scalar(conn, rows)) == ({}, before)

    # A damaged copy is not taken for the truth.
    conn.execute("""UPDATE geoid_model.seals SET facts = facts || '{"tx": 9}'""")
    conn.execute("DROP VIEW geoid.closures")
    cli("init")
    assert scalar(conn, rows) == before

    conn.execute("DELETE FROM geoid_model.transformations WHERE name = 't'")
    assert "transformation t@1 is missing: restore a backup" in failed(cli)["rows"]
    assert cli.attempt("init").code == 1


def test_a_choice_that_sql_would_not_follow_is_refused(live):
    conn, cli = live
    conn.execute("DROP TRIGGER serve ON geoid_model.default_choices")
    assert "geoiddb init" in cli.fails("default", "model@1")
    cli("init")
    cli("default", "model@1")
    assert scalar(conn, "SELECT geoid.normal_height(101, 11, 100)") == 89


def test_the_roles_may_call_what_public_may_not(cli, conn):
    may = "SELECT has_function_privilege(%s, 'geoid.convert'::regproc, 'EXECUTE')"
    conn.execute("REVOKE EXECUTE ON FUNCTION geoid.convert FROM PUBLIC")
    assert "geoid.convert" in failed(cli)["grants"]
    cli("init")
    assert failed(cli) == {}
    assert [scalar(conn, may, role) for role in ("geoiddb_reader", "public")] == [True, False]


def test_rules_and_row_security_are_named(cli, conn):
    conn.execute("""CREATE RULE deaf AS ON UPDATE TO geoid_model.releases DO INSTEAD NOTHING;
                    ALTER TABLE geoid_model.served ENABLE ROW LEVEL SECURITY""")
    [added] = (c["detail"] for c in cli.json("doctor")["checks"] if c["name"] == "additions")
    assert "rule deaf on geoid_model.releases" in added
    assert "row security on geoid_model.served" in added


def test_places_that_a_lost_trigger_missed_are_worked_out(cli, conn, table):
    for name in "AB":
        marks = table("m.csv", f"{name},105.85,21.03,5,30")
        cli("load", marks, "--campaign", name, "--frame", "VN-2000")
        conn.execute("DROP TRIGGER IF EXISTS place ON geoid_survey.benchmark_records")
    cli("init")
    assert scalar(conn, "SELECT count(*) FROM geoid_survey.placed_records") == 2


def test_overloads_of_our_names_stop_no_upgrade(server, new_database, cli_for, db_url):
    with connection.reach(db_url) as conn:
        query = "SELECT proname FROM pg_proc WHERE pronamespace = 'geoid'::regnamespace"
        names = [name for (name,) in conn.execute(query)]
    with new_database("template0") as url, connection.reach(url) as conn:
        restore(server, url, "0.1.0")
        for name in names:
            conn.execute(f"""CREATE FUNCTION geoid.{name}(own date) RETURNS int LANGUAGE plpgsql
                             AS 'BEGIN RETURN 7; END'""")
        cli_for(url)("init")
        assert failed(cli_for(url)) == {}
        assert {scalar(conn, f"SELECT geoid.{name}(current_date)") for name in names} == {7}


def test_the_table_of_another_role_stops_no_mend(server, new_database, cli_for):
    with new_database("template0") as url, connection.reach(url) as conn:
        owner = f"owner_{conn.info.dbname}"
        conn.execute(f"""CREATE USER {owner}; CREATE EXTENSION postgis;
                         GRANT CREATE ON DATABASE {conn.info.dbname} TO {owner}""")
        cli = cli_for(server.url(conn.info.dbname, owner))
        cli("init")
        conn.execute("CREATE TABLE geoid.theirs (); DROP VIEW geoid.closures")
        assert cli.json("init")["outcome"] == "mended"


def test_a_restored_dump_is_as_installed(live, server, new_database, cli_for):
    """A definition must be worded alike after a dump: `a BETWEEN b AND c AND d` is not."""
    dump = run(server, "pg_dump", "--format=custom", live[1].url)
    with new_database("template0") as url:
        run(server, "pg_restore", "-d", url, given=dump)
        assert failed(cli_for(url)) == {}


def test_an_older_database_that_has_lost_its_revision(server, new_database, cli_for):
    with new_database("template0") as url, connection.reach(url) as conn:
        restore(server, url, "0.1.0")
        conn.execute("DROP TABLE geoid_model.alembic_version")
        cli_for(url)("init")
        assert failed(cli_for(url)) == {}


def test_lost_data_are_not_papered_over(cli, conn):
    conn.execute("ALTER TABLE geoid_survey.tide_series ALTER level TYPE real")
    assert "not mended: column geoid_survey.tide_series.level" in cli.attempt("init").out
    assert "tide_series.level" in failed(cli)["tables"]
    conn.execute("DROP TABLE geoid_survey.tide_series")
    assert "restore a backup" in failed(cli)["tables"]
    assert "lost table geoid_survey.tide_series, and" in cli.fails("init")


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE geoid_model.tiles SET inner_cells = ~(inner_cells # inner_cells)",
        "UPDATE geoid_model.territory_pieces SET piece = polygon(box(piece))",
    ],
)
def test_doctor_checks_the_coverage_that_sql_uses(cli, conn, table, tmp_path, edit):
    nodes = (f"{lon} {lat} 1" for lat in range(10, 14) for lon in range(100, 104))
    land = tmp_path / "land.geojson"
    land.write_text(shapely.to_geojson(shapely.Polygon([(100, 10), (103, 10), (100, 13)])))
    grid = table("g.xyz", *nodes, header="")
    cli("grid", "import", grid, "--name", "g", "--axes", "lon,lat", "--coverage", land)
    assert failed(cli) == {}
    conn.execute(f"SET session_replication_role = replica; {edit}")
    assert "coverage" in failed(cli)["release g@1"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_on_the_server(cli, conn, server, table):
    """The file of one empty table is swapped for a device on which no write finds room."""
    path = server.data / scalar(conn, "SELECT pg_relation_filepath('geoid_model.run_results')")
    load = ("load", table("a.csv", "A,101,11,10,12"), "--campaign", "c")
    kept = path.rename(path.with_suffix(".kept"))
    try:
        os.symlink("/dev/full", path)
        assert "disk is full" in cli.fails(*load)
    finally:
        kept.replace(path)
    assert scalar(conn, "SELECT count(*) FROM geoid_model.runs") == 0
    assert "1 added" in cli(*load).out


def test_a_full_disk_during_an_upgrade(server, new_database, cli_for):
    with new_database("template0") as url, connection.reach(url) as conn:
        restore(server, url, "0.1.0")
        conn.execute("""
            CREATE FUNCTION fill() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
                IF to_regclass('geoid_model.territory_pieces') > 0 THEN RAISE disk_full; END IF;
            END $$; CREATE EVENT TRIGGER fill ON ddl_command_end EXECUTE FUNCTION fill()""")
        before = layout(server, url)
        assert "disk is full" in cli_for(url).fails("init")
        assert layout(server, url) == before
