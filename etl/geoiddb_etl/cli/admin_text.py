"""The state of the database, printed for people."""

from geoiddb_etl.cli.output import print_table
from geoiddb_etl.jobs.admin.upkeep import Examined, Stopped
from geoiddb_etl.jobs.request import Listing

init = "schemas {outcome}, at revision {revision}"
engine = "{engine}"
url = "{url}"


def doctor(result: Examined, _: object) -> None:
    rows = ([check.name, check.status, check.detail] for check in result.checks)
    print_table(["check", "status", "detail"], rows)


def sql(rows: Listing, _: object) -> None:
    if rows.headings:
        print_table(rows.headings, (list(row.values()) for row in rows))


def stop(result: Stopped, _: object) -> None:
    print("the private server " + ("is stopped" if result.stopped else "was not running"))
