"""Options check what they are given, from whichever door."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoiddb import coercion
from geoiddb.coercion import Names
from geoiddb.documents import plain
from geoiddb.errors import BadInput
from geoiddb.options import ABOVE_ZERO, Options, group, option


class Inner(Options):
    size: float = option(1.0, "M", "Of it.", limit=ABOVE_ZERO, was=("width",))
    colour: str | None = option(None, "NAME", "Of it.", choices=("red", "blue"))


class Outer(Options):
    count: int = option(2, "N", "How many.")
    marks: Names = option((), "A,B", "Which.")
    exact: bool = option(False, "", "Whether.")
    file: Path | None = option(None, "FILE", "Where.", recorded=False)
    inner: Inner = group(Inner, without=["colour"])


def test_values_take_the_declared_type():
    made = Outer.of({"count": np.int64(3), "marks": "A, B", "width": "2", "file": "~/a"})
    assert made == Outer(count=3, marks=("A", "B"), inner=Inner(size=2.0))
    assert (type(made.count), made.file) == (int, Path.home() / "a")
    assert Outer.from_json(json.loads(json.dumps(plain(made)))) == made
    assert "file" not in plain(made)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"count": 2.5}, "`count=2.5`: give a whole number"),
        ({"count": True}, "give a number"),
        ({"exact": "no"}, "give true or false"),
        ({"size": float("nan")}, "`size=nan`: give a number above zero"),
        ({"size": 1, "width": 2}, "twice"),
        ({"marks": [None]}, "give one text"),
        ({"file": 3}, "the name of a file"),
        ({"colour": "red"}, "no setting 'colour'; there are: count, marks, exact, file, size"),
    ],
)
def test_bad_values_are_refused_by_name(values, said):
    with pytest.raises(BadInput, match=said):
        Outer.of(values)


def test_help_has_the_choices_and_the_default():
    assert [each.explained for each in Inner.options()] == [
        "Of it. By default 1.",
        "Of it. One of red or blue.",
    ]


MARKS = st.from_regex(r"[A-Z][A-Z0-9]{0,3}", fullmatch=True).filter(lambda n: n not in "INF NAN")
VALUES = st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=4).map(tuple)


@given(st.dictionaries(MARKS, VALUES, min_size=1))
def test_held_marks_are_the_same_in_every_form(marks):
    typed = [f"{name}={','.join(map(repr, values))}" for name, values in marks.items()]
    assert coercion.held(marks) == coercion.held(typed) == coercion.held(",".join(typed)) == marks


def test_a_mark_is_not_held_at_two_values():
    with pytest.raises(ValueError, match="A one value"):
        coercion.held(["A=1", "A=2"])
