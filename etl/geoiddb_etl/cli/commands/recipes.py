"""Running a recipe, whose steps are other commands."""

import contextlib
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb.errors import GeoidError
from geoiddb.wording import listed
from geoiddb_etl.cli.options import MODELS, Db, Json, database
from geoiddb_etl.cli.output import print_json, print_table

if TYPE_CHECKING:
    from geoiddb_etl.formats.recipe import Step

log = logging.getLogger("geoiddb")
app = typer.Typer()

#: A recipe ends at the draft: publishing is somebody's decision.
_COMMANDS = (
    *("load", "grid import", "grid fetch", "helmert", "orient", "fit"),
    *("adjust levelling", "adjust gnss", "adjust differences"),
)
_NOT_FOR_STEPS = ("db", "json", "dry-run")


@app.command(rich_help_panel=MODELS)
def run(
    context: typer.Context,
    recipe: Annotated[Path, typer.Argument(metavar="RECIPE.toml", help="The steps.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Run the steps of a recipe, from load to draft, all or none. Unchanged steps are skipped."""
    from geoiddb_etl.formats.recipe import read_recipe
    from geoiddb_etl.jobs.recipes import follow

    root = context.find_root().command
    steps = read_recipe(recipe)
    for step in steps:
        _arguments(root, step)

    def execute(step: "Step", ran_before: bool) -> None:
        log.info("%s: %s", step.place, step.command)
        # The file may have gone back to bytes that the campaign has seen before.
        again = ["--again"] * (ran_before and step.command == "load")
        words = [*step.command.split(), *again, *_arguments(root, step)]
        try:
            with contextlib.redirect_stdout(sys.stderr):
                root.main(words, "geoiddb", standalone_mode=False)
        except typer.TyperException as error:
            raise GeoidError(error.format_message()) from None

    with database(db) as conn, contextlib.chdir(recipe.parent):
        outcomes = follow(conn, recipe.name, steps, execute)
    if as_json:
        print_json({"steps": outcomes})
    else:
        done = ([o.step, "unchanged, so skipped" if o.skipped else "done"] for o in outcomes)
        print_table(["step", "outcome"], done)


def _arguments(root: Any, step: "Step") -> list[str]:
    """The step's options and files as a command line."""
    if step.command not in _COMMANDS:
        raise GeoidError(f"{step.place}: a step does one of: {listed(_COMMANDS)}")
    command = root
    for word in step.command.split():
        command = command.commands[word]
    options = {flag[2:]: p for p in command.params for flag in p.opts if flag.startswith("--")}
    known = [name for name in options if name not in _NOT_FOR_STEPS]
    words: list[str] = []
    for name, value in step.options.items():
        if name not in known:
            raise GeoidError(
                f"{step.place}: {step.command} has no option {name}; it has {listed(known, 99)}"
            )
        if isinstance(value, dict):
            value = [f"{key}={item}" for key, item in value.items()]
        if isinstance(value, bool):
            words += [f"--{name}"] if value else options[name].secondary_opts[:1]
        elif not isinstance(value, list):
            words.append(f"--{name}={value}")
        elif options[name].multiple:
            words += [f"--{name}={item}" for item in value]
        else:
            words.append(f"--{name}={','.join(map(str, value))}")
    return [*words, "--", *step.files]
