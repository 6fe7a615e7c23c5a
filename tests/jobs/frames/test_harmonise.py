"""One tide system and one frame, or a refusal."""

import itertools
import json
from dataclasses import asdict

import numpy as np
import pytest

from geoiddb.errors import GeoidError
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.reference import TIDE_SYSTEMS, Reference
from geoiddb.store.server.connection import open_database
from geoiddb_etl.jobs.frames.routes import harmonise
from tests.conftest import spelling_flags

#: Mäkinen's two series at latitude 30°, where sin² is a quarter, worked by hand.
P, T = 0.02552125, 0.01547375
TEXTS = "frame vertical_datum ellipsoidal_tide_system normal_tide_system status"
NUMBERS = "base_anomaly sigma_ellipsoidal sigma_normal sigma_base epoch ellipsoidal_run normal_run"


@pytest.fixture(scope="module")
def conn(new_database):
    with new_database() as url, open_database(url) as opened:
        yield opened


def two(**given):
    columns = {"name": ["A", "B"], "lon": 105.85, "lat": 30.0, "ellipsoidal_height": 0.0}
    columns |= {"normal_height": 0.0, **dict.fromkeys((TEXTS + " " + NUMBERS).split()), **given}
    return Benchmarks(
        **{
            name: np.full(2, value, object if name in f"name {TEXTS}".split() else float)
            for name, value in columns.items()
        }
    )


@pytest.mark.parametrize(
    ("change", "mean_minus_zero", "zero_minus_free"),
    [
        (tides.anomaly_change, P, 0.3 * P),
        (tides.ellipsoidal_change, 0, T),
        (tides.normal_change, -P, T - 0.3 * P),
    ],
)
def test_the_table_of_the_permanent_tide(change, mean_minus_zero, zero_minus_free):
    assert change(30, "zero-tide", "mean-tide") == pytest.approx(mean_minus_zero)
    assert change(-30, "tide-free", "zero-tide") == pytest.approx(zero_minus_free)
    for one, other, third in itertools.permutations(TIDE_SYSTEMS):
        assert change(55, one, other) + change(55, other, third) == pytest.approx(
            change(55, one, third), abs=1e-12
        )


def test_heights_and_base_go_to_the_system_of_the_levelling(conn):
    marks = two(ellipsoidal_tide_system="tide-free", normal_tide_system="mean-tide")
    result = harmonise(conn, marks, Reference(tide_system="tide-free"), Systems(love_number=0.25))
    assert result.reference.tide_system == "mean-tide"
    assert result.benchmarks.ellipsoidal_height == pytest.approx([T, T])
    assert result.benchmarks.normal_height == pytest.approx([0, 0])
    assert result.base_shift(30) == pytest.approx(1.25 * P)
    assert "expects mean-tide ellipsoidal heights" in " ".join(result.notes)


def test_a_datum_keeps_its_zero_at_the_tide_gauge(conn):
    marks = two(lat=[0, 30], normal_tide_system="mean-tide")
    result = harmonise(conn, marks, None, Systems(tide_system="zero-tide", gauge_latitude=30))
    assert result.benchmarks.normal_height == pytest.approx([0.0994 - P, 0])
    assert "2 ellipsoidal heights is unknown" in " ".join(result.notes)


def test_what_is_not_stated_is_unknown_and_never_borrowed_from_the_base(conn):
    result = harmonise(conn, two(), Reference("WGS 84", "EGM96", "tide-free", "geoid"), Systems())
    assert result.reference == Reference(kind="quasigeoid")
    assert harmonise(conn, two(), None, Systems(kind="geoid")).reference.kind == "geoid"
    assert result.base_shift(30) == 0
    assert "recorded as unknown: frame" in result.notes[0]


@pytest.mark.parametrize(
    ("given", "systems", "said"),
    [
        ({"frame": ["VN-2000", "WGS 84"]}, Systems(), r"VN-2000 \(1, such as A\); WGS 84"),
        ({"frame": ["VN-2000", None]}, Systems(), "not stated"),
        ({"frame": ["VN-2000", "WGS 84"]}, Systems("WGS 84"), "--transformation vn2000-to-wgs84@1"),
        ({"frame": "NAD27"}, Systems("WGS 84"), "transformation add"),
        ({}, Systems(transformations=("vn2000-to-wgs84",)), "load --frame"),
        ({"frame": "WGS 84"}, Systems(transformations=("vn2000-to-wgs84",)), "no benchmark needs"),
        ({}, Systems(transformations=("nothing",)), "itrf-to-vn2000-3d@1"),
        ({"normal_tide_system": ["mean-tide", "zero-tide"]}, Systems(), "--tide-system"),
        ({"vertical_datum": ["Hon Dau", "Mui Nai"]}, Systems(), "Hon Dau and Mui Nai"),
        ({"vertical_datum": "Hon Dau"}, Systems(vertical_datum="NAP"), "Hon Dau and NAP"),
    ],
)
def test_mixtures_are_refused(conn, given, systems, said):
    with pytest.raises(GeoidError, match=said), spelling_flags():
        harmonise(conn, two(**given), None, systems)


@pytest.mark.parametrize(("frame", "row"), [("WGS84", 1), ("vn2000", 0)])
def test_mixed_frames_meet_in_either_direction(conn, frame, row):
    place = {
        "lon": [105.85, 105.851882673],
        "lat": [21.03, 21.029014035],
        "ellipsoidal_height": [0, -24.7468],
    }
    systems = Systems(frame, transformations=("vn2000-to-wgs84",))
    result = harmonise(conn, two(**place, frame=["VN-2000", "WGS 84"]), None, systems)
    for name, tolerance in (("lon", 1e-9), ("lat", 1e-9), ("ellipsoidal_height", 1e-4)):
        assert getattr(result.benchmarks, name) == pytest.approx(place[name][row], abs=tolerance)
    stored = Systems.from_json(json.loads(json.dumps(asdict(result.systems))))
    assert stored == Systems(frame, transformations=("vn2000-to-wgs84@1",))


def test_one_frame_over_a_base_in_another_is_allowed_and_noted(conn):
    result = harmonise(conn, two(frame=["VN-2000", "vn 2000"]), Reference("WGS 84"), Systems())
    assert result.reference.frame == "VN-2000"
    assert "base model is in WGS 84" in " ".join(result.notes)
