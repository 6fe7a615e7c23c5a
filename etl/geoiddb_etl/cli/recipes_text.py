"""What a recipe did, printed for people."""

import sys
from contextlib import redirect_stdout

from geoiddb_etl.cli.output import print_table, print_text
from geoiddb_etl.recipes.following import Followed


def run(result: Followed, _: object) -> None:
    with redirect_stdout(sys.stderr):
        for step in result.steps:
            if step.request:
                print_text(step.result, step.request)
    done = ([o.step, "unchanged, so skipped" if o.skipped else "done"] for o in result.steps)
    print_table(["step", "outcome"], done)
