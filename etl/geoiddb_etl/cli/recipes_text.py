"""What a recipe did, printed for people."""

from geoiddb_etl.cli.output import print_table
from geoiddb_etl.recipes.following import Followed


def run(result: Followed, _: object) -> None:
    done = ([o.step, "unchanged, so skipped" if o.skipped else "done"] for o in result.steps)
    print_table(["step", "outcome"], done)
