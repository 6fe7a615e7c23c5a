import io

import openpyxl
import pytest

from geoiddb.errors import GeoidError
from geoiddb_etl.formats.records import ReadOptions
from geoiddb_etl.formats.survey import read_survey


@pytest.fixture(scope="session")
def table_file(tmp_path_factory):
    """Writes text, bytes, or a list of rows as a workbook, and gives the path."""
    folder = tmp_path_factory.mktemp("tables")

    def write(content):
        if isinstance(content, list):
            rows, content = content, openpyxl.Workbook()
            for row in rows:
                content.active.append(row)
        if isinstance(content, openpyxl.Workbook):
            content.save(saved := io.BytesIO())
            content = saved.getvalue()
        content = content.encode() if isinstance(content, str) else content
        path = folder / ("table.xlsx" if content.startswith(b"PK") else "table.csv")
        path.write_bytes(content)
        return path

    return write


@pytest.fixture(scope="session")
def read(table_file):
    """The table's columns as lists, with None for NaN."""

    def columns(content, **options):
        (records,) = read_survey(table_file(content), ReadOptions(**options)).records
        return {
            name: [value if value == value else None for value in values.tolist()]
            for name, values in records.columns.items()
        }

    return columns


@pytest.fixture(scope="session")
def refusal(read):
    def message(content, **options):
        with pytest.raises(GeoidError) as refused:
            read(content, **options)
        return str(refused.value)

    return message
