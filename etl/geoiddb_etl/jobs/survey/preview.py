"""What loading a file would read from it, found without a database."""

from dataclasses import dataclass

from geoiddb.geodesy.assessment.mixups import misfit_warning
from geoiddb.notices import warn
from geoiddb.rows import Row, Rows, Table
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.survey import read_survey
from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.jobs.request import Result
from geoiddb_etl.jobs.survey import Load
from geoiddb_etl.jobs.survey.agreement import agreed_systems

_ROWS_SHOWN = 3


@dataclass(frozen=True)
class Preview:
    file: str
    format: str
    #: Each heading of a table, and how it was understood.
    columns: dict[str, str]
    #: The number of records of each kind.
    records: dict[str, int]
    #: The first records of each kind, in our names and units.
    first: dict[str, list[Row]]
    #: The number of records of each kind that we do not use.
    skipped: dict[str, int]


class Previewed(Result):
    files: Rows[Preview]


def preview(path: TableSource, request: Load) -> Preview:
    survey = read_survey(path, request.reading)
    agreed_systems(path, survey, request.stated.as_reference())
    for records in survey.records:
        warn_of_misfits(str(path), records)
    return Preview(
        str(path),
        survey.format,
        dict(survey.understood),
        {records.kind: len(records) for records in survey.records},
        {records.kind: list(Table(records.columns)[:_ROWS_SHOWN]) for records in survey.records},
        dict(survey.skipped),
    )


def warn_of_misfits(file: str, records: Records) -> None:
    """Warn if a table's own base anomalies show its heights to be swapped, or the like."""
    names = ("ellipsoidal_height", "normal_height", "base_anomaly")
    heights = [records.columns[name] for name in names if name in records.columns]
    if len(heights) == len(names) and (warning := misfit_warning(*heights)):
        warn("heights-look-mixed-up", "{file}: {finding}", file=file, finding=warning)
