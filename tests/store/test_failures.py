"""Each failure becomes the error that a program would expect."""

import psycopg
import pytest

from geoiddb.errors import BadInput, Conflict, NotFound, OutsideCoverage, ServerError
from geoiddb.store import releases
from geoiddb.store.failures import translated


def test_errors_of_the_server(conn, add_draft):
    add_draft(conn, "draft")
    releases.publish(conn, (old := add_draft(conn, "old")).id)
    releases.withdraw(conn, old.id, "wrong")
    releases.publish(conn, add_draft(conn, "model").id)
    for query, kind, words in (
        ("SELECT geoid.height_anomaly(101, 11, 'none')", NotFound, "no release"),
        ("SELECT geoid.height_anomaly(101, 11, 'draft')", Conflict, "is a draft"),
        ("SELECT geoid.height_anomaly(101, 11, 'old@1')", Conflict, "\nFor an audit"),
        ("SELECT geoid.height_anomaly(0, 0)", OutsideCoverage, "outside the coverage"),
        ("SELECT geoid.height_anomaly(0, 99)", BadInput, "latitude within 90"),
        ("DELETE FROM geoid_model.runs", Conflict, "never change"),
        ("SELEC", BadInput, "syntax"),
        ("SET ROLE geoiddb_reader; DELETE FROM geoid_model.runs", ServerError, "needs the role"),
        ("SET statement_timeout = 1; SELECT pg_sleep(1)", ServerError, "timeout"),
    ):
        with pytest.raises(psycopg.Error) as failure:
            conn.execute(query)
        assert type(translated(failure.value)) is kind, query
        assert words in str(translated(failure.value))


@pytest.mark.parametrize(
    ("error", "kind", "message"),
    [
        (OSError(2, "No such file", "a.csv"), NotFound, "a.csv: No such file"),
        (OSError(21, "Is a directory", "a"), BadInput, "a: Is a directory"),
        (OSError(28, "No space", "a"), ServerError, "a: No space"),
        (MemoryError(), ServerError, "out of memory; nothing was changed"),
        (psycopg.OperationalError("closed"), ServerError, "closed"),
        (psycopg.DataError("a NUL"), BadInput, "a NUL"),
        (Conflict("taken"), Conflict, "taken"),
        (KeyError("ours"), type(None), "None"),
    ],
)
def test_other_errors(error, kind, message):
    assert (type(translated(error)), str(translated(error))) == (kind, message)
