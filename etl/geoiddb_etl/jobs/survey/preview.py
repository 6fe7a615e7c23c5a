"""What loading a file would read from it, found without a database."""

import logging
from dataclasses import dataclass
from pathlib import Path

from geoiddb.geodesy.assessment.mixups import misfit_warning
from geoiddb_etl.formats.records import ReadOptions, Records
from geoiddb_etl.formats.survey import read_survey

log = logging.getLogger("geoiddb")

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
    first: dict[str, list[dict[str, object]]]
    #: The number of records of each kind that we do not use.
    skipped: dict[str, int]


def preview(path: Path, reading: ReadOptions | None = None) -> Preview:
    survey = read_survey(path, reading)
    for records in survey.records:
        warn_of_misfits(str(path), records)
    return Preview(
        str(path),
        survey.format,
        dict(survey.understood),
        {records.kind: len(records) for records in survey.records},
        {records.kind: _first_rows(records) for records in survey.records},
        dict(survey.skipped),
    )


def _first_rows(records: Records) -> list[dict[str, object]]:
    columns = (values[:_ROWS_SHOWN].tolist() for values in records.columns.values())
    return [dict(zip(records.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def warn_of_misfits(file: str, records: Records) -> None:
    """Warn if a table's own base anomalies show its heights to be swapped, or the like."""
    names = ("ellipsoidal_height", "normal_height", "base_anomaly")
    heights = [records.columns[name] for name in names if name in records.columns]
    if len(heights) == len(names) and (warning := misfit_warning(*heights)):
        log.warning("%s: %s", file, warning)
