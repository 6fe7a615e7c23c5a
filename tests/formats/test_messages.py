"""What formats raise and tell, for a program and for each door."""

import pytest

from geoiddb import notices
from geoiddb.errors import BadInput, NotFound, OutsideCoverage
from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.formats.atomic import write_text_whole
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.grids import read_grid_file
from geoiddb_etl.formats.read_options import GridOptions, ReadOptions
from geoiddb_etl.formats.survey import read_survey
from geoiddb_etl.reports.page import Note, Section, render_page


@pytest.mark.parametrize(
    "use", [read_survey, read_grid_file, file_digest, lambda path: write_text_whole(path, "")]
)
def test_a_missing_file_or_folder_is_not_found(tmp_path, use):
    with pytest.raises(NotFound, match="absent"):
        use(tmp_path / "absent" / "a.gtx")


def test_a_missing_sheet_is_not_found(table_file):
    with pytest.raises(NotFound, match="no sheet"):
        read_survey(table_file([["name"]]), ReadOptions(sheet="Other"))


def test_an_error_keeps_its_class_behind_the_files_name(tmp_path):
    path = tmp_path / "a.xyz"
    nodes = ((x, y) for x in range(100, 106) for y in range(10, 16))
    path.write_text("".join(f"{x} {y} {1 if x == 100 else 9999}\n" for x, y in nodes))
    with pytest.raises(OutsideCoverage, match=r"a\.xyz: every node"):
        read_grid_file(path, GridOptions(bounds="104,12,105,13"))


def test_an_error_names_the_fields_that_would_settle_it(table_file):
    with pytest.raises(BadInput) as refused:
        read_survey(table_file("name,H\nA,5"))
    assert refused.value.fields == ["column", "ignore"]


def test_a_notice_holds_the_users_text_as_a_fact(table_file):
    path = table_file("name,normal_height,{odd}\nA,5,x\nA,5,x")
    with notices.gathered() as told:
        read_survey(path)
    facts = {notice.code: notice.facts for notice in told}
    assert facts["columns-not-read"]["headings"] == ["{odd}"]
    assert facts["copies-left-out"].items() >= {"file": str(path), "rows": [3]}.items()


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("`column=lat=Vĩ độ`", "--column 'lat=Vĩ độ'"),
        ("`column=NAME=HEADING`", "--column NAME=HEADING"),
        ("`unit=m|cm|mm` `axes=lon,lat`", "--unit m|cm|mm --axes lon,lat"),
        ("`nodata=-999`", "--nodata=-999"),
    ],
)
def test_the_command_line_quotes_values_but_not_placeholders(message, spelled):
    assert as_flags(message) == spelled


def test_a_report_names_options_in_plain_words():
    text = "see `keep=`, `exact=True` or `load date_order=dmy`"
    page = render_page("", "", [Section("Notes", [Note(text)])])
    assert "“keep”, “exact” or “date order” of load set to dmy" in page
