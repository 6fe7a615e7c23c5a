"""Which steps of a recipe need running.

A step leaves a run of kind `recipe step` with a fingerprint of all that it depends on, as the
recipe left it. It is skipped while the newest such run for its target has the fingerprint that it
would get now.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geoiddb.errors import GeoidError
from geoiddb.store import runs, transformations
from geoiddb.store.session import Connection, lock, scalar
from geoiddb_etl.formats.recipe import Step
from geoiddb_etl.jobs.fingerprints import fingerprint, newest_release

_RUN_KIND = "recipe step"

#: What the steps so far have made, by the option and the value that stand for it in a later step.
_Made = dict[tuple[str, object], object]


@dataclass(frozen=True)
class Outcome:
    step: str
    skipped: bool


def follow(
    conn: Connection, recipe: str, steps: Sequence[Step], execute: Callable[[Step, bool], None]
) -> list[Outcome]:
    """Call `execute(step, ran_before)` for each step that has something new to do."""
    # Both, and in the order of the steps, so that two recipes cannot each hold one.
    lock(conn, "survey")
    lock(conn, "releases")
    targets = _targets(steps)
    made: _Made = {}
    reloaded: set[str] = set()
    taken = []
    for target, written in zip(targets, steps, strict=True):
        with _blamed(written):
            step, last = _pinned(written, made), _last_run(conn, target)
            # A file loaded again may undo the corrections in the files after it.
            overtaken = step.command == "load" and (
                not reloaded.isdisjoint(step.campaigns) or _dropped_since(conn, last, targets)
            )
            skipped = last.get("fingerprint") == fingerprint(conn, step) and not overtaken
            if not skipped:
                execute(step, bool(last))
                reloaded.update(step.campaigns if step.command == "load" else ())
            product = last["made"] if skipped else _product(conn, step)
        made |= dict.fromkeys(_references(step), product)
        taken.append((step, last, skipped, {"recipe": recipe, "target": target, "made": product}))
    # Only now, so that what a later step did is no reason to run an earlier one next time.
    for step, last, skipped, inputs in taken:
        left = fingerprint(conn, step)
        if not skipped or left != last["fingerprint"]:
            inputs |= {"fingerprint": left, "loads": step.command == "load" and step.campaigns}
            runs.start(conn, _RUN_KIND, inputs=inputs, settings=step.options)
    return [Outcome(_target(step), skipped) for step, _, skipped, _ in taken]


@contextmanager
def _blamed(step: Step) -> Iterator[None]:
    try:
        yield
    except (GeoidError, OSError) as error:
        raise GeoidError(f"{step.place}: {error}\nnothing of the recipe was kept") from None


def _target(step: Step) -> str:
    """What a step makes, in words that stay the same when its settings change."""
    if "name" in step.options:
        return f"{step.command} {step.options['name']}"
    files = [Path(file).name for file in step.files]
    return " ".join([step.command, *files, *(f"[{name}]" for name in step.campaigns)])


def _targets(steps: Sequence[Step]) -> list[str]:
    """The target of each step, numbered where an earlier step has the same."""
    plain = [_target(step) for step in steps]
    counts = [plain[: number + 1].count(target) for number, target in enumerate(plain)]
    return [t if n == 1 else f"{t} ({n})" for t, n in zip(plain, counts, strict=True)]


def _last_run(conn: Connection, target: str) -> dict[str, Any]:
    query = (
        "SELECT inputs || jsonb_build_object('id', id) FROM geoid_model.runs"
        " WHERE kind = %s AND inputs ->> 'target' = %s ORDER BY id DESC LIMIT 1"
    )
    return scalar(conn, query, _RUN_KIND, target) or {}


def _dropped_since(conn: Connection, last: dict[str, Any], targets: list[str]) -> bool:
    """Whether the recipe went on to load a file into this campaign that it no longer names."""
    return bool(last) and scalar(
        conn,
        "SELECT EXISTS (SELECT FROM geoid_model.runs WHERE kind = %s AND id > %s"
        " AND inputs ->> 'recipe' = %s AND inputs -> 'loads' = to_jsonb(%s::text[])"
        " AND inputs ->> 'target' <> ALL(%s))",
        *(_RUN_KIND, last["id"], last["recipe"], last["loads"], targets),
    )


def _references(step: Step) -> list[tuple[str, object]]:
    """The options and values by which a later step means what this one makes."""
    if step.command == "adjust differences":
        return [("corrections", "previous")]
    if "name" not in step.options:
        return []
    options = {"helmert": ["transformation"], "orient": ["transformation", "base", "release"]}
    return [(key, step.options["name"]) for key in options.get(step.command, ["base", "release"])]


def _product(conn: Connection, step: Step) -> object:
    """The run or the `name@version` that a step has just made."""
    if step.command == "adjust differences":
        return scalar(conn, "SELECT max(id) FROM geoid_model.runs WHERE kind = %s", step.command)
    if step.command == "helmert":
        stored = transformations.newest(conn, str(step.options.get("name")))
        return stored and stored.label
    return newest_release(conn, step)


def _pinned(step: Step, made: _Made) -> Step:
    """A name that an earlier step made means that draft, although an older one is published."""

    def pin(option: str, value: object) -> object:
        if isinstance(value, list):
            return [pin(option, item) for item in value]
        return made.get((option, value), value) if isinstance(value, str) else value

    return replace(step, options={key: pin(key, value) for key, value in step.options.items()})
