"""The table of notice codes, from the calls of `warn` and `note` in the source."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from geoiddb.geodesy.release import STATUSES

_ROOT = Path(__file__).resolve().parents[1]
_INTRODUCTION = """\
# Notices

<!-- Written by `make reference` from the calls of `warn` and `note` in the source. -->

A notice is what a job has to say beside its result. A **warning** asks for a look, and a **note**
says what was done. Each has a `code`, a `level`, its `facts` and a `message`. Programs should test
the code and read the facts; the message is for people. In facts, lists are whole, and a length is
in metres unless its name says otherwise, even where the message shows millimetres.

Notices are in `.notices` of a [Python result](python.md#notices), and under the key `notices` of
`--json`. Below, `{name}` is a fact, … is wording that varies, and `name=` is an option.

| Code | Level | Message | Other facts |
|---|---|---|---|
"""
#: `tell` is whichever of the two fits a message from the server.
_LEVELS = {"warn": "warning", "note": "note", "tell": "either"}
#: The codes that the source builds, by their text there.
_BUILT = {"f'points-{status}'": [f"points-{status}" for status in STATUSES if status != "ok"]}
_FACT = re.compile(r"\{(\w+)(?::([^}]*))?\}")


@dataclass(frozen=True, order=True)
class Wording:
    code: str
    level: str
    sentence: str
    facts: frozenset[str] = field(compare=False)


def notices_page() -> str:
    rows = []
    for each in sorted(set(wordings())):
        said = {name for name, _ in _FACT.findall(each.sentence)}
        others = ", ".join(f"`{name}`" for name in sorted(each.facts - said))
        message = " ".join(_FACT.sub(_placeholder, each.sentence).split()).replace("|", "\\|")
        rows.append(f"| `{each.code}` | {each.level} | {message} | {others} |\n")
    return _INTRODUCTION + "".join(rows)


def _placeholder(fact: re.Match[str]) -> str:
    name, form = fact[1], fact[2] or ""
    return f"{{{name}}}" + f" {form.removeprefix('of ')}s" * form.startswith("of ")


def wordings() -> Iterator[Wording]:
    """One for each place that gives a notice, so a code may have several."""
    for file in sorted([*_ROOT.glob("geoiddb/**/*.py"), *_ROOT.glob("etl/geoiddb_etl/**/*.py")]):
        for function in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(function, ast.FunctionDef):
                for call in (node for node in ast.walk(function) if isinstance(node, ast.Call)):
                    yield from _of_call(call, function)


def _of_call(call: ast.Call, function: ast.FunctionDef) -> Iterator[Wording]:
    *owner, name = ast.unparse(call.func).split(".")
    if name not in _LEVELS or len(call.args) != 2:
        return
    code, sentence = call.args
    if not isinstance(code, ast.Constant | ast.JoinedStr):
        return  # Another function of that name, or one that passes its caller's code on.

    def value(node: ast.expr) -> ast.expr:
        """For a variable, what was last assigned to it above this use."""
        earlier = [
            each
            for each in ast.walk(function)
            if isinstance(each, ast.Assign)
            and each.end_lineno < node.lineno
            and ast.unparse(each.targets[0]) == ast.unparse(node)
        ]
        return max(earlier, key=lambda each: each.lineno).value if earlier else node

    def text(node: ast.expr) -> str:
        match value(node):
            case ast.Constant(value=str(words)):
                return words
            case ast.BinOp(left=left, op=ast.Add(), right=right):
                return text(left) + text(right)
            case ast.JoinedStr(values=parts):
                return "".join(map(text, parts))
        return " … "

    facts = {keyword.arg for keyword in call.keywords if keyword.arg}
    for spread in (value(keyword.value) for keyword in call.keywords if not keyword.arg):
        facts |= set(map(text, spread.keys)) if isinstance(spread, ast.Dict) else set()
    # An instrument's `Source.warn` puts the file's name in front.
    prefix = "{file}: " * (owner[-1:] == ["source"])
    for each in [code.value] if isinstance(code, ast.Constant) else _BUILT[ast.unparse(code)]:
        yield Wording(each, _LEVELS[name], prefix + text(sentence), frozenset(facts))
