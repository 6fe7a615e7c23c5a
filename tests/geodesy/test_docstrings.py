"""Geodesy can be read without its callers."""

import ast
from collections.abc import Iterator
from pathlib import Path

import geoiddb.geodesy

ROOT = Path(geoiddb.geodesy.__file__).parent


def undocumented(scope: ast.Module | ast.ClassDef | ast.FunctionDef, name: str) -> Iterator[str]:
    """The scope and the public names in it, where they have no sentence before any example."""
    if not (ast.get_docstring(scope) or "").partition(">>>")[0].strip():
        yield name
    # Of overloads, the last definition is the one that runs.
    kinds = ast.FunctionDef | ast.ClassDef
    named = {node.name: node for node in scope.body if isinstance(node, kinds)}
    for own, node in () if isinstance(scope, ast.FunctionDef) else named.items():
        if own == "__call__" or not own.startswith("_"):
            yield from undocumented(node, f"{name}.{own}")


def test_every_public_name_has_a_docstring():
    missing = [
        name
        for path in sorted(ROOT.rglob("*.py"))
        for name in undocumented(ast.parse(path.read_text("utf-8")), str(path.relative_to(ROOT)))
    ]
    assert not missing, "\n".join(missing)


def test_a_missing_docstring_is_found():
    source = '''"""A module."""
def _private(): ...
def example_alone():
    """>>> 1"""
class Told:
    """A class."""
    @property
    def untold(self): ...
'''
    assert list(undocumented(ast.parse(source), "m")) == ["m.example_alone", "m.Told.untold"]
