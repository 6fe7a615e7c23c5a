"""The state of the database, printed for people."""

from geoiddb_etl.cli.output import print_table, printable
from geoiddb_etl.jobs.admin import Init
from geoiddb_etl.jobs.admin.upkeep import Examined, Initialised, Stopped
from geoiddb_etl.jobs.request import Listing

engine = "{engine}"
url = "{url}"


def init(result: Initialised, request: Init) -> None:
    if result.script:
        print(result.script, end="")
    elif request.output:
        print(printable(f"wrote {request.output}"))
    else:
        print(f"schemas {result.outcome}, at revision {result.revision}")
    for heading, faults in (("mended", result.mended), ("not mended", result.unmended)):
        for fault in faults:
            print(printable(f"  {heading}: {fault}"))


def doctor(result: Examined, _: object) -> None:
    rows = ([check.name, check.status, check.detail] for check in result.checks)
    print_table(["check", "status", "detail"], rows)


def sql(rows: Listing, _: object) -> None:
    if rows.headings:
        print_table(rows.headings, (list(row.values()) for row in rows))


def stop(result: Stopped, _: object) -> None:
    print("the private server " + ("is stopped" if result.stopped else "was not running"))
