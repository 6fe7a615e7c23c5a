"""The manual is true: its commands run, its references are current, and its links work."""

import csv
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from geoiddb.store.server import connection
from geoiddb.store.session import scalar
from scripts import reference

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "examples/README.md"]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


@pytest.fixture
def follow(cli_for, tmp_path, monkeypatch, egm96):
    """Run the `sh` and `sql` blocks of a page in an empty folder, and return all their output."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)

    def run(page, url):
        cli, output = cli_for(url), []
        for language, code in blocks(page):
            if language == "sql":
                commands = [["sql", line] for line in re.findall(r"[A-Z][^;]+;", code)]
            else:
                lines = code.replace("\\\n", " ").splitlines()
                commands = [shlex.split(line, comments=True)[1:] for line in lines]
            output += [cli(*command).out for command in commands]
        return "".join(output)

    return run


def test_the_surveyor_gets_a_controller_file_and_heights(follow, db_url, cli, conn, examples):
    follow("docs/tutorial-surveyor.md", db_url)
    with (examples / "central_highlands.csv").open() as table:
        levelled = {row["name"]: float(row["normal_height"]) for row in csv.DictReader(table)}
    headings, *rows = openpyxl.load_workbook("heights.xlsx").active.values
    assert len(rows) == 4
    for row in (dict(zip(headings, row, strict=True)) for row in rows):
        assert abs(row["normal_height"] - levelled[row["name"]]) < 3 * row["sigma"]

    cli("grid", "import", "site.ggf", "--name", "controller")
    cli("publish", "controller")
    same = "SELECT geoid.migrate_height(108.2, 12.5, 0, 'site', 'controller')"
    assert scalar(conn, same) == pytest.approx(0, abs=1e-4)


def test_the_gis_analyst_converts_a_table_without_a_superuser(follow, server, new_database):
    with new_database("template0") as url, connection.reach(url) as admin:
        admin.execute(
            f"CREATE EXTENSION postgis; CREATE USER analyst;"
            f" ALTER DATABASE {admin.info.dbname} OWNER TO analyst"
        )
        output = follow("docs/tutorial-gis.md", server.url(admin.info.dbname, "analyst"))
        assert "POINT Z (105.85 21.03 27.991)" in output
        assert scalar(admin, "SELECT count(*) FROM wells_normal WHERE status = 'ok'") == 2


def test_the_geodesist_reaches_a_second_release(follow, db_url, conn):
    assert "delta@1 is rebuilt the same" in follow("docs/tutorial-agency.md", db_url)
    moved = "SELECT array_agg(name ORDER BY name) FROM geoid.benchmarks WHERE status = 'moved'"
    assert scalar(conn, moved) == ["D13", "D19"]
    assert scalar(conn, "SELECT release FROM geoid.convert(105.6, 10, 0)") == "delta@2"


def test_the_python_page(db_url, monkeypatch, capsys, egm96):
    monkeypatch.setenv("GEOIDDB_URL", db_url)
    monkeypatch.chdir(ROOT)
    exec(blocks("docs/python.md")[0][1], {})
    assert re.match(r"0\.(18|19|20) m at points left out\n\[497\.", capsys.readouterr().out)


def test_the_references_are_current(conn):
    advice = "run `make reference`"
    assert (ROOT / "docs/sql.md").read_text("utf-8") == reference.sql_page(conn), advice
    assert (ROOT / "docs/commands.md").read_text("utf-8") == reference.commands_page(), advice


def test_links_lead_to_pages_and_headings():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in anchors, (page.name, file, anchor)
