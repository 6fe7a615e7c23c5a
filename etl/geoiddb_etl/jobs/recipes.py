"""Which steps of a recipe need running.

A step leaves a run of kind `recipe step` with a fingerprint of all that it depends on. It is
skipped while the newest such run for the same target has the fingerprint that it would get now.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from geoiddb.errors import GeoidError
from geoiddb.store import campaigns, releases, runs
from geoiddb.store.session import Connection, lock, scalar
from geoiddb_etl.formats.recipe import Step
from geoiddb_etl.jobs.load import file_digest

_RUN_KIND = "recipe step"


@dataclass(frozen=True)
class Outcome:
    step: str
    skipped: bool


def follow(
    conn: Connection, steps: Sequence[Step], execute: Callable[[Step, bool], None]
) -> list[Outcome]:
    """Call `execute(step, ran_before)` for each step that has something new to do."""
    # Both, and in the order of the steps, so that two recipes cannot each hold one.
    lock(conn, "survey")
    lock(conn, "releases")
    outcomes = []
    reloaded: set[str] = set()
    for number, step in enumerate(steps):
        target = _target(step)
        twins = sum(_target(earlier) == target for earlier in steps[:number])
        key = f"{target} ({twins + 1})" if twins else target
        try:
            last = _last_fingerprint(conn, key)
            # A file loaded again may undo the corrections in the files after it.
            overtaken = step.command == "load" and not reloaded.isdisjoint(step.campaigns)
            skipped = last == _fingerprint(conn, step) and not overtaken
            if not skipped:
                execute(step, last is not None)
                inputs = {"target": key, "fingerprint": _fingerprint(conn, step)}
                runs.start(conn, _RUN_KIND, inputs=inputs, settings=step.options)
                reloaded.update(step.campaigns if step.command == "load" else ())
        except (GeoidError, OSError) as error:
            raise GeoidError(f"{step.place}: {error}\nnothing of the recipe was kept") from None
        outcomes.append(Outcome(target, skipped))
    return outcomes


def _target(step: Step) -> str:
    """What a step makes, in words that stay the same when its settings change."""
    if "name" in step.options:
        return f"{step.command} {step.options['name']}"
    files = [Path(file).name for file in step.files]
    return " ".join([step.command, *files, *(f"[{name}]" for name in step.campaigns)])


def _last_fingerprint(conn: Connection, target: str) -> str | None:
    return scalar(
        conn,
        "SELECT inputs ->> 'fingerprint' FROM geoid_model.runs"
        " WHERE kind = %s AND inputs ->> 'target' = %s ORDER BY id DESC LIMIT 1",
        *(_RUN_KIND, target),
    )


def _fingerprint(conn: Connection, step: Step) -> str:
    campaign_ids = [campaigns.find(conn, name) for name in step.campaigns]
    named_files = [value for value in step.options.values() if _is_file(value)]
    parts: list[object] = [
        step.options,
        [file_digest(Path(file)) for file in (*step.files, *named_files)],
        campaign_ids,
        _newest_version(conn, step.options.get("name")),
    ]
    if step.command != "load":
        parts.append(_survey_state(conn, campaign_ids, step))
        for key in ("base", "release"):
            if key in step.options:
                parts.append(releases.resolve(conn, str(step.options[key])).label)
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _is_file(value: object) -> bool:
    return isinstance(value, str) and "." in value and Path(value).is_file()


def _newest_version(conn: Connection, name: object) -> int | None:
    """So that a step runs again once its release is withdrawn, or replaced by other means."""
    return scalar(
        conn,
        "SELECT max(id) FROM geoid_model.releases WHERE name = %s AND state <> 'withdrawn'",
        str(name),
    )


def _survey_state(conn: Connection, campaign_ids: list[int | None], step: Step) -> object:
    """The newest file of the campaigns and, for a model, the records about their benchmarks."""
    newest_file = "SELECT max(id) FROM geoid_survey.source_files WHERE campaign_id = ANY(%s)"
    state = [scalar(conn, newest_file, campaign_ids)]
    if "name" in step.options and campaign_ids:
        state += conn.execute(
            "SELECT count(*), max(id) FROM geoid_survey.records_at('infinity') WHERE name IN"
            " (SELECT name FROM geoid_survey.benchmark_records WHERE campaign_id = ANY(%s))",
            [campaign_ids],
        ).fetchall()
    return state
