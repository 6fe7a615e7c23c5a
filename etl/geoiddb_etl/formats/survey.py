"""Any survey file, whatever its format."""

from geoiddb_etl.formats.instruments import read_instrument
from geoiddb_etl.formats.kinds import SURVEY_KINDS
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.records import Survey
from geoiddb_etl.formats.tables import read_table
from geoiddb_etl.formats.tables.dataframe import MemoryTable, TableSource


def read_survey(source: TableSource, options: ReadOptions | None = None) -> Survey:
    """Read an instrument's file, or else a table of any kind that can be loaded."""
    found = None if isinstance(source, MemoryTable) else read_instrument(source, options)
    return found or read_table(source, SURVEY_KINDS, options)
