"""The systems of a file that is loaded: what it states, and what the options add."""

from dataclasses import asdict, replace

from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.named_systems import frame_named, same_datum
from geoiddb_etl.formats.records import Records, Survey
from geoiddb_etl.formats.tables.stated_systems import same_system


def agreed_systems(path: object, survey: Survey, given: Reference) -> Reference:
    """For the rows that state none of their own. One that contradicts a whole file is refused."""
    stated, given = survey.stated, replace(given, frame=given.frame and frame_named(given.frame))
    own, other = stated.vertical_datum, given.vertical_datum
    if own and other and same_datum(own, other):
        stated = replace(stated, vertical_datum=other)
    for records in survey.records:
        _check_columns(path, records, given)
    return rules.reconciled(stated, given, path)


def _check_columns(path: object, records: Records, given: Reference) -> None:
    """A row's own statement holds. Where a column has blanks, the option is for those."""
    for name, value in asdict(given).items():
        if not value or (column := records.columns.get(name)) is None or not column.all():
            continue
        for label in sorted(set(column)):
            if not same_system(name)(label, value):
                rules.tell_overruled(path, name, label, value)
