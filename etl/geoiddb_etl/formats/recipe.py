"""A recipe: the commands from load to draft, as a TOML file of `[[step]]` tables."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geoiddb.documents import Document
from geoiddb.errors import BadInput

_MOST_DEPTH = 10
_BACKSLASHES = "Write a path with / or in single quotes, as 'C:\\survey\\marks.csv'"
_VARIABLE = re.compile(r"\$\{(?P<name>\w+)(:-(?P<fallback>[^}]*))?\}")


@dataclass(frozen=True)
class Step:
    #: The file and the step's number, for messages.
    place: str
    #: A command, such as `load` or `grid import`.
    command: str
    #: The recipe's, from which relative paths start.
    folder: Path
    files: tuple[Path, ...]
    #: Its options, by their names without the dashes in front.
    options: Document

    @property
    def campaigns(self) -> list[str]:
        return self.values("campaign")

    def values(self, *options: str) -> list[str]:
        """All that is given for these options."""
        return [value for option in options for value in _as_list(self.options.get(option))]


def read_recipe(path: Path) -> list[Step]:
    recipe = _parsed(path)
    steps = recipe.pop("step", None)
    if recipe or not (steps and isinstance(steps, list) and all(type(s) is dict for s in steps)):
        extra = f", and not {', '.join(recipe)}" if recipe else ""
        raise BadInput(f"{path}: a recipe holds one or more [[step]] tables{extra}")
    return [
        _step(f"{path}, step {number}", path.parent, step) for number, step in enumerate(steps, 1)
    ]


def _parsed(path: Path) -> Document:
    text = ""
    too_deep = BadInput(f"{path}: lists and tables nest deeper than the limit of {_MOST_DEPTH}")
    try:
        recipe = tomllib.loads(text := path.read_text("utf-8-sig"))
    except ValueError as error:
        advice = f". {_BACKSLASHES}" if re.search(r'"[^"\n]*\\', text) else ""
        raise BadInput(f"{path} is not TOML in UTF-8: {error}{advice}") from None
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [recipe]
    for _ in range(_MOST_DEPTH + 1):
        held = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for each in held for item in each if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return recipe


def _step(place: str, folder: Path, table: Document) -> Step:
    options = {key.replace("_", "-"): value for key, value in table.items()}
    if len(options) < len(table):
        raise BadInput(f"{place}: an option is given twice, with hyphens and with underscores")
    command = options.pop("do", None)
    if not isinstance(command, str):
        raise BadInput(f'{place}: name its command, such as do = "load"')
    files = [*_as_list(options.pop("file", None)), *_as_list(options.pop("files", None))]
    paths = tuple(folder / _expand(place, file) for file in files)
    return Step(place, " ".join(command.split()), folder, paths, options)


def _as_list(value: object) -> list[str]:
    return [
        str(item) for item in (value if isinstance(value, list) else [value]) if item is not None
    ]


def _expand(place: str, file: str) -> str:
    def value(variable: re.Match[str]) -> str:
        found = os.environ.get(variable["name"]) or variable["fallback"]
        if found is None:
            raise BadInput(f"{place}: the variable {variable['name']} is not set")
        return found

    # In double quotes, TOML reads the middle of survey\new.csv as a line end.
    if re.search(r"[\x00-\x1f]", file):
        raise BadInput(f"{place}: the file {file!r} has a control character. {_BACKSLASHES}")
    return os.path.expanduser(_VARIABLE.sub(value, file))
