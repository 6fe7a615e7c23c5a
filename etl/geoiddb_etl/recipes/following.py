"""Which steps of a recipe need running.

A step leaves a run of kind `recipe step` with a fingerprint of all that it depends on, as the
recipe left it. It is skipped while the newest such run for its target has the fingerprint that it
would get now.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from geoiddb import coercion
from geoiddb.documents import ASIDE
from geoiddb.errors import GeoidError
from geoiddb.notices import log
from geoiddb.rows import Rows
from geoiddb.store import runs, transformations
from geoiddb.store.session import Connection, lock
from geoiddb.wording import legible
from geoiddb_etl.formats.recipe import Step, read_recipe
from geoiddb_etl.jobs.execution import Session, execute, refusals
from geoiddb_etl.jobs.request import Listing, Result
from geoiddb_etl.recipes import Run
from geoiddb_etl.recipes.fingerprints import fingerprint, newest_release
from geoiddb_etl.recipes.steps import kind_of, request_of

_RUN_KIND = "recipe step"

#: What the steps so far have made, by the option and the value that stand for it in a later step.
_Made = dict[tuple[str, object], object]


@dataclass(frozen=True)
class Outcome:
    step: str
    skipped: bool
    #: That of its job, unless it was skipped.
    result: Result | Listing | None = field(default=None, metadata=ASIDE)


class Followed(Result):
    steps: Rows[Outcome]


def run(session: Session, request: Run) -> Followed:
    steps = read_recipe(request.recipe)
    for step in steps:
        kind_of(step)
    conn, outcomes = session.conn, Rows[Outcome]()
    # Both, and in the order of the steps, so that two recipes cannot each hold one.
    lock(conn, "survey")
    lock(conn, "releases")
    targets = _targets(steps)
    made: _Made = {}
    reloaded: set[str] = set()
    taken = []
    for target, written in zip(targets, steps, strict=True):
        with _blamed(written):
            step, last = _pinned(written, made), runs.last_step(conn, _RUN_KIND, target)
            # A file loaded again may undo the corrections in the files after it.
            overtaken = step.command == "load" and (
                not reloaded.isdisjoint(step.campaigns)
                or runs.dropped_since(conn, _RUN_KIND, last, targets)
            )
            skipped = last.get("fingerprint") == fingerprint(conn, step) and not overtaken
            result = None
            if not skipped:
                log.info("%s: %s", legible(step.place), step.command)
                result = execute(session, job := request_of(step, again=bool(last)))
                reloaded.update(step.campaigns if step.command == "load" else ())
                if request.show:
                    request.show(result, job)
            outcomes.append(Outcome(_target(step), skipped, result))
            product = last["made"] if skipped else _product(conn, step)
        made |= dict.fromkeys(_references(step), product)
        inputs = {"recipe": request.recipe.name, "target": target, "made": product}
        taken.append((step, last, skipped, inputs))
    # Only now, so that what a later step did is no reason to run an earlier one next time.
    for step, last, skipped, inputs in taken:
        left = fingerprint(conn, step)
        if not skipped or left != last["fingerprint"]:
            inputs |= {"fingerprint": left, "loads": step.command == "load" and step.campaigns}
            runs.start(conn, _RUN_KIND, inputs=inputs, settings=step.options)
    return Followed(outcomes)


@contextmanager
def _blamed(step: Step) -> Iterator[None]:
    try:
        with refusals():
            yield
    except GeoidError as error:
        raise type(error)(f"{step.place}: {error}\nnothing of the recipe was kept") from None


def _target(step: Step) -> str:
    """What a step makes, in words that stay the same when its settings change."""
    if "name" in step.options:
        return f"{step.command} {step.options['name']}"
    files = [*(legible(file.name) for file in step.files), *step.values("model")]
    return " ".join([step.command, *files, *(f"[{name}]" for name in step.campaigns)])


def _targets(steps: Sequence[Step]) -> list[str]:
    """The target of each step, numbered where an earlier step has the same."""
    plain = [_target(step) for step in steps]
    counts = [plain[: number + 1].count(target) for number, target in enumerate(plain)]
    return [t if n == 1 else f"{t} ({n})" for t, n in zip(plain, counts, strict=True)]


def _references(step: Step) -> list[tuple[str, object]]:
    """The options and values by which a later step means what this one makes."""
    if step.command == "adjust differences":
        return [("corrections", "previous")]
    if "name" not in step.options:
        return []
    options = {"helmert": ["transformation"], "orient": ["transformation", "base", "release"]}
    return [
        (key, str(step.options["name"])) for key in options.get(step.command, ["base", "release"])
    ]


def _product(conn: Connection, step: Step) -> object:
    """The run or the `name@version` that a step has just made."""
    if step.command == "adjust differences":
        return runs.newest(conn, step.command)
    if step.command == "helmert":
        stored = transformations.newest(conn, str(step.options.get("name")))
        return stored and stored.label
    return newest_release(conn, step)


def _pinned(step: Step, made: _Made) -> Step:
    """A name that an earlier step made means that draft, although an older one is published."""

    def pin(option: str, value: object) -> object:
        if option == "transformation" and isinstance(value, str) and "," in value:
            value = list(coercion.names(value))
        if isinstance(value, list):
            return [pin(option, item) for item in value]
        return made.get((option, str(value)), value)

    return replace(step, options={key: pin(key, value) for key, value in step.options.items()})
