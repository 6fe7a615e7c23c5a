"""The user's own SQL, on a connection that is used again afterwards."""

from decimal import Decimal

import psycopg
import pytest

from geoiddb import notices
from geoiddb.errors import BadInput
from geoiddb.store.server import statements
from geoiddb.store.session import scalar

WARN = "DO $$ BEGIN RAISE WARNING 'look {out}' USING HINT = 'here'; END $$"


def test_notices_and_floats_last_only_for_the_statement(conn):
    with notices.gathered() as said:
        found = statements.run(conn, f"SELECT 1.5 AS a, '%' AS a; {WARN}")
        conn.execute(WARN)
    assert found == (["a", "a_2"], [(1.5, "%")])
    assert type(found[1][0][0]) is float
    assert [(n.code, n.level, n.message) for n in said] == [
        ("server-notice", "warning", "look {out}\nhere")
    ]
    assert type(scalar(conn, "SELECT 1.5")) is Decimal


@pytest.mark.parametrize(
    ("failing", "kind"),
    [
        ("SELECT 1 / 0", psycopg.DataError),
        ("COPY mine FROM STDIN", BadInput),
        ("COPY mine TO STDOUT", BadInput),
        ("COPY (SELECT generate_series(1, 1e9)) TO STDOUT", BadInput),
    ],
)
def test_an_open_transaction_is_committed_unless_it_fails(conn, failing, kind):
    statements.run(conn, "BEGIN; CREATE TABLE mine AS SELECT 1 AS a")
    with pytest.raises(kind):
        statements.run(conn, f"BEGIN; INSERT INTO mine VALUES (2); {failing}")
    assert conn.info.transaction_status == psycopg.pq.TransactionStatus.IDLE
    assert statements.run(conn, "TABLE mine") == (["a"], [(1,)])
