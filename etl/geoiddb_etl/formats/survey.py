"""Any survey file, whatever its format."""

from pathlib import Path

from geoiddb_etl.formats.instruments import read_instrument
from geoiddb_etl.formats.kinds import SURVEY_KINDS
from geoiddb_etl.formats.records import ReadOptions, Survey
from geoiddb_etl.formats.tables import read_table


def read_survey(path: Path, options: ReadOptions | None = None) -> Survey:
    """Read an instrument's file, or else a table of any kind that can be loaded."""
    return read_instrument(path, options) or read_table(path, SURVEY_KINDS, options)
