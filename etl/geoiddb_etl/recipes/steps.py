"""From a step of a recipe to the request of its job."""

from geoiddb import coercion
from geoiddb.errors import BadInput
from geoiddb.options import Option
from geoiddb.wording import listed
from geoiddb_etl.formats.recipe import Step
from geoiddb_etl.jobs import frames, models, networks, survey
from geoiddb_etl.jobs.request import Request

#: A recipe ends at the draft: publishing is somebody's decision.
STEPS: list[type[Request]] = [survey.Load, models.ImportGrid, models.FetchGrid]
STEPS += [networks.AdjustLevelling, networks.AdjustGnss, networks.AdjustDifferences]
STEPS += [frames.EstimateHelmert, models.Orient, models.Fit]


def offered(kind: type[Request]) -> list[Option]:
    return [each for each in kind.options() if not each.hidden and each.name != "dry_run"]


def kind_of(step: Step) -> type[Request]:
    """The step's kind of request, which has every option that the step gives."""
    kinds = {kind.command: kind for kind in STEPS}
    if step.command not in kinds:
        raise BadInput(f"{step.place}: a step does one of: {listed(kinds)}")
    options = offered(kinds[step.command])
    known = {name for each in options for name in (each.name, *each.was)} - {"transformations"}
    for name in [*step.options, *["file"] * bool(step.files and "files" not in known)]:
        if name.replace("-", "_") not in known:
            names = listed((each.name.replace("_", "-") for each in options), 99)
            raise BadInput(f"{step.place}: {step.command} has no option {name}; it has {names}")
    return kinds[step.command]


def request_of(step: Step, again: bool) -> Request:
    """`again` loads a file although the campaign has seen its bytes before."""
    kind = kind_of(step)
    given = {name.replace("-", "_"): value for name, value in step.options.items()}
    for each in offered(kind):
        if isinstance(alone := given.get(each.name), list) and len(alone) == 1 and not each.many:
            given[each.name] = alone[0]
        if given.get(each.name) is False and not each.is_switch:
            del given[each.name]
        if each.metavar.startswith("FILE") and isinstance(given.get(each.name), str):
            given[each.name] = step.folder / coercion.path(given[each.name])
    if kind is survey.Load:
        given |= {"files": step.files or None} | ({"again": True} if again else {})
    elif step.files:
        given["file"] = step.files[0] if len(step.files) == 1 else step.files
    return kind.of(given, typed=True)
