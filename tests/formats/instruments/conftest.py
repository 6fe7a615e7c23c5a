import pytest

from geoiddb_etl.formats.instruments import read_instrument
from geoiddb_etl.formats.read_options import ReadOptions


class Found:
    """A survey whose records can be had as rows, by kind."""

    def __init__(self, survey):
        self.survey, self.skipped = survey, survey.skipped
        self.records = {records.kind: records for records in survey.records}

    def __getitem__(self, kind):
        columns = self.records[kind].columns
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def named(self, kind):
        return {row["name"]: row for row in self[kind]}


@pytest.fixture
def read(tmp_path):
    """Read a path, or else text as the content of a file."""

    def read(content, **options):
        if isinstance(content, str):
            (tmp_path / "site.txt").write_text(content, encoding="utf-8")
            content = tmp_path / "site.txt"
        return Found(read_instrument(content, ReadOptions(**options)))

    return read
