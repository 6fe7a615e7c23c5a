"""The manual is true: its commands run, its references are current, and its links work."""

import csv
import re
import shlex
from pathlib import Path

import openpyxl
import pandas
import pytest

import geoiddb
from geoiddb import orm
from geoiddb.geodesy.assessment.choices import METHODS
from geoiddb.store.server import connection
from geoiddb.store.session import scalar
from geoiddb_etl.formats.grids.catalogue import FORMATS
from geoiddb_etl.formats.kinds import SURVEY_KINDS
from geoiddb_etl.recipes.steps import STEPS
from scripts import reference

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "examples/README.md"]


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


@pytest.fixture
def execute(db_url, tmp_path, monkeypatch, capsys, egm96):
    """Run the `python` blocks of a page in an empty folder, and return their variables.

    A comment after a `print` is a line that the block must print.
    """
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOIDDB_URL", db_url)

    def run(page, count=None):
        variables = {}
        for code in [code for language, code in blocks(page) if language == "python"][:count]:
            exec(code, variables)
            printed = capsys.readouterr().out.splitlines()
            for promised in re.findall(r"print\(.*\)  # (.*)", code):
                assert promised in printed
        return variables

    return run


def test_the_surveyor_gets_a_controller_file_and_heights(follow, db_url, cli, conn, examples):
    follow("docs/tutorials/surveyor.md", db_url)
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
        output = follow("docs/tutorials/gis-analyst.md", server.url(admin.info.dbname, "analyst"))
        assert "POINT Z (105.85 21.03 27.991)" in output
        assert scalar(admin, "SELECT count(*) FROM wells_normal WHERE status = 'ok'") == 2


def test_the_geodesist_reaches_a_second_release(follow, db_url, conn):
    assert "delta@1 is rebuilt the same" in follow("docs/tutorials/agency.md", db_url)
    moved = "SELECT array_agg(name ORDER BY name) FROM geoid.benchmarks WHERE status = 'moved'"
    assert scalar(conn, moved) == ["D13", "D19"]
    assert scalar(conn, "SELECT release FROM geoid.convert(105.6, 10, 0)") == "delta@2"


def test_the_python_page(db_url, monkeypatch, capsys, egm96):
    monkeypatch.setenv("GEOIDDB_URL", db_url)
    monkeypatch.chdir(ROOT)
    exec(blocks("docs/how-to/use-python.md")[0][1], {})
    assert re.match(r"0\.(18|19|20) m at points left out\n\[497\.", capsys.readouterr().out)


def test_a_dataframe_is_loaded_fitted_published_and_converted(execute, conn):
    heights = execute("docs/tutorials/notebook.md")["heights"]
    in_sql = scalar(conn, "SELECT geoid.normal_height(108.2, 12.5, 500, 'plateau@1')")
    assert heights.normal_height[0] == pytest.approx(in_sql, abs=1e-9)


def test_the_python_guide_from_top_to_bottom(execute):
    made = execute("docs/how-to/use-python.md")
    assert made["table"].status.tolist() == ["ok", "ok"] and made["heights"].notna().all()


def test_the_readme_in_python(execute):
    assert execute("README.md")["heights"].status.tolist() == ["ok"] * 4


def test_the_function_for_workers(execute, cli, egm96):
    cli("grid", "import", egm96, "--name", "egm2008", "--bounds", "100,5,112,25")
    cli("publish", "egm2008")
    made = execute("docs/how-to/scale.md", count=1)  # The rest needs Dask and Spark.
    points = pandas.DataFrame({"lon": [105.85], "lat": [21.03], "height": [0.0]})
    levelled = made["level"](points, made["release"])
    assert levelled.normal_height[0] == pytest.approx(27.991, abs=1e-3)


def test_the_references_are_current(conn):
    advice = "run `make reference`"
    folder = ROOT / "docs/reference"
    assert (folder / "sql.md").read_text("utf-8") == reference.sql_page(conn), advice
    assert (folder / "commands.md").read_text("utf-8") == reference.commands_page(), advice
    assert (folder / "notices.md").read_text("utf-8") == reference.notices_page(), advice


def test_the_reference_shows_defaults_and_what_is_optional():
    page = reference.commands_page()
    assert "geoiddb engine [NAME]\ndb.engine(name=None)\n" in page
    assert "geoiddb retract C --reason TEXT\ndb.retract(campaign, reason)\n" in page
    assert re.search(r"`--love-number K` \| `love_number` \|.* By default 0.3.", page)
    assert 'do = "fit"' in page and 'do = "publish"' not in page


def test_the_table_of_notices_has_every_code_in_the_source():
    files = [*ROOT.glob("geoiddb/**/*.py"), *ROOT.glob("etl/**/*.py")]
    source = "".join(file.read_text("utf-8") for file in files if file.name != "notices.py")
    codes = {*re.findall(r'\b(?:warn|note)\(\s*"([\w-]+)"', source), "points-nodata"}
    assert len(codes) > 100
    assert codes <= set(re.findall(r"^\| `([\w-]+)`", reference.notices_page(), re.M))


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("tables.md", [kind.name for kind in SURVEY_KINDS]),
        ("methods.md", METHODS),
        ("grids.md", [each.name for each in FORMATS]),
        ("python.md", [*geoiddb.__all__, *orm.__all__]),
        ("recipes.md", [step.command for step in STEPS]),
    ],
)
def test_a_written_reference_names_all_that_there_is(page, names):
    text = (ROOT / "docs/reference" / page).read_text("utf-8")
    assert [name for name in names if not re.search(f"`{name}[`(]", text)] == []


def test_the_index_leads_to_every_page():
    index = ROOT / "docs/README.md"
    linked = re.findall(r"\]\(([^)#]+)", index.read_text("utf-8"))
    assert {index, *(index.parent / file for file in linked)} == set(ROOT.glob("docs/**/*.md"))


def test_links_lead_to_pages_and_headings():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in anchors, (page.name, file, anchor)
