"""Recipes: the jobs from load to draft, as the steps of a TOML file."""

from collections.abc import Callable
from pathlib import Path

from geoiddb.options import argument
from geoiddb_etl.jobs.request import Request


class Run(Request, command="run", job="following:run"):
    """Run the steps of a recipe, from load to draft, all or none. Unchanged steps are skipped."""

    recipe: Path = argument("RECIPE.toml", "The steps.")
    #: A door's own way to show each step's result, with its request, as soon as there is one.
    show: Callable[[object, Request], None] | None = None
