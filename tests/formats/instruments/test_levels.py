"""Leica GSI and Trimble DiNi."""

from functools import partial
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from geoiddb.errors import GeoidError
from tests.formats.instruments.specimens import LINES, dini, gsi

WRITERS = {
    "gsi8": gsi,
    "gsi16": partial(gsi, width=16),
    "gsi-mm": partial(gsi, unit="0"),
    "gsi-feet": partial(gsi, unit="7"),
    "dini": dini,
    "dini-german": partial(dini, labels=("Lr", "Lv", "E")),
    "dini-feet": partial(dini, unit="ft"),
}
either = pytest.mark.parametrize("write", [gsi, dini])


def brief(found):
    return [(s["from"], s["to"], round(s["height_difference"], 4)) for s in found["sections"]]


def without(text, *rows):
    return "".join(line for row, line in enumerate(text.splitlines(True), 1) if row not in rows)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_turning_points_of_two_lines_are_not_one_mark(read, write):
    found = read(write(*LINES))
    assert brief(found) == [("A", "B", 1.5), ("B", "C", -2.25)]
    assert [(s["length_km"], s["setups"]) for s in found["sections"]] == [(approx(0.1), 2)] * 2


@either
def test_the_user_says_which_names_are_turning_points(read, write, caplog):
    text = write([("A", 1.5, "TP1", 1.2), ("TP1", 1.8, "7", 0.6), ("7", 1.0, "B", 1.1)])
    assert brief(read(text)) == [("A", "TP1", 0.3), ("TP1", "B", 1.1)]
    assert brief(read(text, turning_points="V*, TP*")) == [("A", "7", 1.5), ("7", "B", -0.1)]
    assert caplog.text.count("TP1: taken as marks") == 1


@either
@settings(max_examples=25, derandomize=True, suppress_health_check=list(HealthCheck), deadline=None)
@given(st.lists(st.tuples(*[st.integers(-300_000, 400_000)] * 2), min_size=1, max_size=12))
def test_a_section_is_the_sum_of_its_readings(read, write, readings):
    names = ["A", *map(str, range(1, len(readings))), "B"]
    setups = [
        (start, back / 1e5, end, fore / 1e5)
        for (start, end), (back, fore) in zip(pairwise(names), readings, strict=True)
    ]
    [section] = read(write(setups))["sections"]
    expected = sum(back - fore for back, fore in readings) / 1e5
    assert section["height_difference"] == approx(expected, abs=1e-9)


@either
def test_a_lost_setup_breaks_the_line(read, write):
    with pytest.raises(GeoidError, match=r"row \d+: the line has reached 1, .* backsight is to 2"):
        read(write([("A", 1.5, "1", 1.2), ("2", 1.8, "B", 0.6)]))


@either
def test_a_reading_that_contradicts_the_instruments_height(read, write, caplog):
    text = write(*LINES)
    with pytest.raises(GeoidError, match=r"readings give \+1.30000 m, .* heights \+1.20000"):
        read(text.replace("180000", "190000").replace("1.80000", "1.90000"))
    read(text.replace("180000", "180400").replace("1.80000", "1.80400"))
    assert "+1.20400 m" in caplog.text


@either
def test_an_unfinished_setup_is_counted(read, write):
    found = read("".join(write(*LINES).splitlines(True)[:-2]))
    assert brief(found) == [("A", "B", 1.5), ("B", "1", -2.0)]
    assert found.skipped == {"readings of unfinished set-ups": 1}


@either
def test_a_loop_that_passes_no_other_mark_is_no_section(read, write, caplog):
    with pytest.raises(GeoidError, match="loops through no second mark"):
        read(write([("A", 1.5, "1", 1.2), ("1", 1.2, "A", 1.501)]))
    assert "closes by -1.00 mm" in caplog.text


def test_a_lost_reading(read):
    with pytest.raises(GeoidError, match="row 3: the set-up has 0 back and 1 fore"):
        read(without(gsi(*LINES), 3))


def test_setups_are_found_without_the_instruments_heights(read):
    assert brief(read(without(gsi(LINES[0]), 2, 5, 8))) == [("A", "B", 1.5)]


def test_a_repeated_setup_or_reading_replaces_the_first(read):
    good = gsi(LINES[0]).splitlines(True)
    bad = gsi([("A", 1.7, "1", 1.1)]).splitlines(True)
    for start, kind in ((bad, "repeated set-ups"), (bad[:3], "repeated readings")):
        found = read("".join(start + good[2:]))
        assert brief(found) == [("A", "B", 1.5)]
        assert found.skipped == {kind: 1}


def test_gsi_with_only_angles_and_distances_says_what_it_holds(read):
    text = "110001+0000A110 21.102+17920860 22.102+07567500 31..00+00003387 \n" * 3
    with pytest.raises(GeoidError, match=r"Leica GSI file .* only angles and distances \(3\)"):
        read(text)


@either
def test_a_record_cut_short_is_refused(read, write):
    with pytest.raises(GeoidError, match=r"site.txt: row 1[46]: "):
        read(write(*LINES)[:-8])
