"""Tables of benchmarks that have no names, or nothing but names and a status."""

NAMELESS = "Latitude,Longitude,Ellipsoidal height,Normal height\n"


def marks(conn):
    query = "SELECT name, normal_height, status FROM geoid.benchmarks ORDER BY normal_height"
    return conn.execute(query).fetchall()


def test_marks_with_no_names_are_known_by_their_places(cli, conn, table):
    first = table("a.csv", "12.61,108.02,471,470", "12.74,108.11,523,522", header=NAMELESS)
    assert "named after their positions" in cli("load", first, "--campaign", "a").err
    cli("load", first, "--campaign", "again")
    cli("load", table("a.csv", "12.740,108.11,523,521", header=NAMELESS), "--campaign", "a")
    rows = ("-12.61,108.02,1,2", "-12.61,108.02,1,3", "-12.61,108.02,1,2")
    cli("load", table("b.csv", *rows, header=NAMELESS), "--campaign", "a")
    assert [mark[:2] for mark in marks(conn)] == [
        ("12.61S_108.02E", 2),
        ("12.61S_108.02E_2", 3),
        ("12.61N_108.02E", 470),
        ("12.74N_108.11E", 521),
    ]
    unplaced = table("c.csv", "12,108,1,2", ",,1,2", header=NAMELESS)
    assert "row 3: the position is empty" in cli.fails("load", unplaced, "--campaign", "a")


def test_a_status_alone_changes_no_height_and_makes_no_mark(cli, conn, table):
    cli("load", table("a.csv", "A,108,12,5,1", "B,108,13,5,2", "C,109,12,5,3"), "--campaign", "a")
    header = "Tên mốc,Tình trạng\n"
    cli("load", table("s.csv", "A,destroyed", "B,dịch chuyển", header=header), "--campaign", "s")
    mistyped = table("t.csv", "C,moved", "Cc,moved", header=header)
    assert "t.csv: there is no benchmark Cc" in cli.fails("load", mistyped, "--campaign", "s")
    assert marks(conn) == [("A", 1, "destroyed"), ("B", 2, "moved"), ("C", 3, "ok")]


def test_a_status_does_not_make_benchmarks_of_another_kind(cli_for, table):
    path = table("m.csv", "A,fixed,ok", header="name,role,status\n")
    assert cli_for(None).json("load", path, "--dry-run")["files"][0]["records"] == {"marks": 1}
