"""Loading benchmark tables: once, with history, all or nothing."""

from geoiddb.store import benchmarks, bulk, campaigns, runs


def count(conn, table):
    return conn.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def heights(conn):
    return dict(conn.execute("SELECT name, normal_height FROM geoid.benchmarks").fetchall())


def select(conn, *names):
    return benchmarks.select(conn, campaigns.ids(conn, names))


def test_the_highlands_table_loads_as_printed(cli, conn, examples):
    loaded = cli.json("load", examples / "central_highlands.csv", "--campaign", "ch")
    assert loaded["files"][0]["records"]["benchmarks"]["added"] == 19
    row = conn.execute(
        "SELECT ST_X(geom), lat, ellipsoidal_height, normal_height FROM geoid.benchmarks"
        " WHERE name = 'CH19'"
    ).fetchone()
    assert row == (108.360935833, 11.767342722, 966.814, 963.3346)


def test_the_same_file_twice_changes_nothing(cli, conn, table):
    path = table("a.csv", "A,105,21,10,12")
    cli("load", path, "--campaign", "c")
    assert "nothing changed" in cli("load", path, "--campaign", "c").out
    assert count(conn, "geoid.runs") == count(conn, "geoid_survey.benchmark_records") == 1


def test_a_changed_value_supersedes_the_old_row_and_keeps_it(cli, conn, table):
    first = table("a.csv", "A,105,21,10,12", "B,106,21,10,13")
    cli("load", first, "--campaign", "c")
    [(between,)] = conn.execute("SELECT clock_timestamp()")
    second = table("b.csv", "A,105,21,10,12.5", "B,106,21,10,13", "C,107,21,10,14")
    counts = cli.json("load", second, "--campaign", "c")["files"][0]["records"]["benchmarks"]
    assert counts == {"added": 1, "superseded": 1, "unchanged": 1}
    assert heights(conn) == {"A": 12.5, "B": 13, "C": 14}
    past = conn.execute("SELECT name, normal_height FROM geoid.benchmarks_at(%s)", [between])
    assert dict(past.fetchall()) == {"A": 12, "B": 13}

    cli("load", first, "--campaign", "c")
    assert heights(conn)["A"] == 12.5
    cli("load", first, "--campaign", "c", "--again")
    assert heights(conn)["A"] == 12


def test_a_bad_second_file_leaves_nothing_of_the_first(cli, conn, table):
    good, bad = table("a.csv", "A,105,21,10,12"), table("b.csv", "B,105,21,10,12", "C,105,21,x,1")
    message = cli.fails("load", good, bad, "--campaign", "c")
    assert "b.csv" in message and "3" in message and "Traceback" not in message
    assert count(conn, "geoid.runs") == count(conn, "geoid.campaigns") == 0


def test_a_missing_file_is_named(cli):
    assert "nowhere.csv" in cli.fails("load", "nowhere.csv", "--campaign", "c")


def test_names_stay_text(cli, conn, table):
    names = ["0012", "12", "1E5", "NA", "Đắk Lắk", "x'); DROP TABLE runs; --", "\\.", "%s"]
    cli("load", table("a.csv", *(f"{n},105,21,10,12" for n in names)), "--campaign", "it's")
    assert sorted(heights(conn)) == sorted(names)


def test_longitudes_past_180_are_stored_as_west(cli, conn, table):
    cli("load", table("a.csv", "A,255,39,10,12"), "--campaign", "c")
    assert conn.execute("SELECT lon FROM geoid.benchmarks").fetchone() == (-105,)


def test_gnss_and_levelling_files_join_by_name(cli, conn, table, caplog):
    gnss = table("g.csv", "A,105,21,10", "B,106,21,11", header="name,lon,lat,ellipsoidal_height\n")
    cli("load", gnss, "--campaign", "gnss", "--frame", "ITRF2014")
    cli("load", table("l.csv", "A,38", header="name,normal_height\n"), "--campaign", "levelling")
    marks = select(conn, "gnss")
    assert (list(marks.name), marks.normal_height[0], marks.frame[0]) == (["A"], 38, "ITRF2014")
    assert "one height: B" in caplog.text and "another campaign for: A" in caplog.text


def test_a_campaign_keeps_its_own_heights_until_an_adjustment_is_accepted(cli, conn, table):
    cli("load", table("a.csv", "A,105,21,10,12"), "--campaign", "old")
    cli("load", table("b.csv", "A,105,21,10,11"), "--campaign", "new")
    assert select(conn, "old").normal_height[0] == 12
    assert select(conn, "old", "new").normal_height[0] == 11
    with conn.transaction():
        run_id = runs.start(conn, "accept")
        benchmarks.append(conn, run_id, {"name": ["A"], "normal_height": [11.5]})
    marks = select(conn, "old")
    assert (marks.normal_height[0], marks.normal_run[0]) == (11.5, run_id)

    with conn.transaction():
        run_id = runs.start(conn, "fit")
        benchmarks.record_inputs(conn, run_id, marks)
    assert benchmarks.recorded_inputs(conn, run_id).normal_height[0] == 11.5


def test_a_name_reused_far_away_is_pointed_out(cli, table):
    cli("load", table("a.csv", "A,105,21,10,12", "B,105,21,10,12"), "--campaign", "north")
    second = table("b.csv", "A,106,10,10,12", "B,105.0001,21,10,12")
    assert "had them (A)" in cli("load", second, "--campaign", "south").err


def test_a_bulk_load_ends_with_the_same_indexes(cli, conn, table, monkeypatch):
    monkeypatch.setattr(bulk, "_BULK_ROWS", 2)
    query = (
        "SELECT indexrelid, pg_get_indexdef(indexrelid), indisprimary FROM pg_index"
        " WHERE indrelid = 'geoid_survey.benchmark_records'::regclass ORDER BY 2"
    )
    before = conn.execute(query).fetchall()
    cli("load", table("a.csv", "A,105,21,10,12", "B,106,21,10,13"), "--campaign", "c")
    after = conn.execute(query).fetchall()
    assert [row[1:] for row in after] == [row[1:] for row in before]
    assert all(new[0] != old[0] for new, old in zip(after, before, strict=True))
    assert heights(conn) == {"A": 12, "B": 13}


def test_a_retracted_campaign_counts_no_more_and_stays_on_record(cli, conn, table):
    cli("load", table("a.csv", "A,105,21,10,12"), "--campaign", "good")
    wrong = table("b.csv", "A,105,21,10,39.4", "B,106,21,10,40")
    cli("load", wrong, "--campaign", "wrong")
    [(between,)] = conn.execute("SELECT clock_timestamp()")
    cli("retract", "wrong", "--reason", "in feet")

    assert heights(conn) == {"A": 12}
    assert count(conn, f"geoid.benchmarks_at('{between}')") == 2
    history = "SELECT campaign, file, file_row, normal_height, retracted_reason"
    assert conn.execute(f"{history} FROM geoid.benchmark_history('A')").fetchall() == [
        ("good", "a.csv", 2, 12, None),
        ("wrong", "b.csv", 2, 39.4, "in feet"),
    ]
    assert "in feet" in cli.fails("retract", "wrong", "--reason", "twice")

    cli("load", wrong, "--campaign", "wrong")
    assert heights(conn) == {"A": 39.4, "B": 40}
    assert [c["retracted_reason"] for c in cli.json("campaigns")] == [None, "in feet", None]
