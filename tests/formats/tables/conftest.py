import pytest

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.survey import read_survey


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
        return as_flags(str(refused.value))

    return message
