"""Closures, the normal-height correction, deflections, epochs and sea level, on arrays."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from geoiddb.geodesy.gravity.normal_field import normal_gravity
from geoiddb.geodesy.motion import epochs, sea_level
from geoiddb.geodesy.networks import anomalies
from geoiddb.geodesy.networks.closures import Sections, closures
from geoiddb.geodesy.networks.loops import find_loops
from geoiddb.geodesy.networks.normal_correction import normal_correction
from geoiddb.geodesy.networks.placing import interpolate_positions
from tests.geodesy.networks.simulation import heights_network, mesh

NAN = float("nan")


def plain_sections(count, limit=4.0):
    blank = np.full(count, NAN)
    return Sections(np.ones(count), np.full(count, limit), blank, np.full(count, None))


@given(st.sets(st.tuples(st.integers(0, 14), st.integers(0, 14)), min_size=1, max_size=30))
def test_loops_close_and_are_as_many_as_the_network_has(pairs):
    start, end = np.array(sorted({(min(p), max(p) + 1) for p in pairs})).T
    height = np.random.default_rng(0).normal(size=16)
    steps = np.column_stack([height[end] - height[start], np.eye(len(start))])
    marks, bounds, sums = find_loops(16, start, end, steps, np.ones(len(start)))
    loops = np.split(marks, bounds[1:])[:-1]
    incidence = np.eye(16)[end] - np.eye(16)[start]
    assert len(loops) == len(start) - np.linalg.matrix_rank(incidence)
    assert sums[:, 0] == approx(0, abs=1e-12)
    assert all(loop[0] == loop[-1] for loop in loops)
    assert not loops or np.linalg.matrix_rank(sums[:, 1:]) == len(loops)


def test_the_loops_of_a_mesh_are_its_cells_and_a_blunder_shows_in_the_two_beside_it():
    start, end = mesh(8)
    observed = np.zeros(len(start))
    observed[27] = 0.02
    found = closures(heights_network(start, end, observed, 0.001), plain_sections(len(start)))
    assert found.length_km.tolist() == [4] * 49
    assert found.tolerance == approx(0.008)
    over = np.abs(found.misclosure) > found.tolerance
    assert over.sum() == 2 and all("M27" in route and "M35" in route for route in found.route[over])


def test_a_line_between_fixed_marks_and_runs_in_both_directions():
    network = heights_network(
        [0, 1, 2, 2], [1, 0, 1, 3], [1.002, -1.0, -2, 3], 0.001, {0: 0, 3: 6.01}
    )
    found = closures(network, plain_sections(4, limit=10))
    assert list(zip(found.kind, found.route, strict=True)) == [
        ("section", "M0 → M1"),
        ("line", "M0 → M3"),
    ]
    assert found.misclosure == approx([0.002, -0.009])
    assert found.tolerance == approx([0.01, 0.01 * np.sqrt(3)])


def test_the_normal_correction_gives_the_heights_of_geopotential_numbers():
    rng = np.random.default_rng(2)
    lat = np.linspace(20, 23, 301)
    height = 10 + 1500 * np.sin(np.linspace(0, 2, 301)) ** 2
    gravity = (
        normal_gravity(lat) - 3.086e-6 * height + 1e-5 * (0.1 * height + rng.normal(0, 5, 301))
    )
    potential = height * (normal_gravity(lat) - 1.543e-6 * height)
    levelled = np.diff(potential) / ((gravity[1:] + gravity[:-1]) / 2)
    marks = np.arange(300)
    correction = normal_correction(marks, marks + 1, levelled, lat, height, gravity * 1e5)
    assert abs(levelled.sum() - (height[-1] - height[0])) > 0.05
    assert np.cumsum(levelled + correction) == approx(height[1:] - height[0], abs=1e-4)


def test_without_gravity_the_correction_is_the_classical_one():
    lat, height = np.array([45.0, 45.5]), np.array([1000.0, 1000.0])
    [correction] = normal_correction([0], [1], np.zeros(1), lat, height, np.full(2, NAN))
    assert correction == approx(
        -0.0053 * np.sin(np.radians(90.5)) * 1000 * np.radians(0.5), rel=0.005
    )


def test_astrogeodetic_differences_follow_the_formula_along_proj_geodesics():
    lon, lat = np.array([105.0, 105.05, 104.98]), np.array([21.0, 21.03, 20.95])
    xi, eta = anomalies.deflections(lon, lat, lon + np.array([3, 5, -2]) / 3600, lat + 4 / 3600)
    assert xi == approx(4) and eta[0] == approx(3 * np.cos(np.radians(21)))
    start, end = np.array([0, 0]), np.array([1, 2])
    azimuth, _, length = pyproj.Geod(ellps="WGS84").inv(lon[start], lat[start], lon[end], lat[end])
    mean_xi, mean_eta = (np.radians((v[start] + v[end]) / 7200) for v in (xi, eta))
    expected = -(mean_xi * np.cos(np.radians(azimuth)) + mean_eta * np.sin(np.radians(azimuth)))
    ours = anomalies.astrogeodetic_differences(start, end, lon, lat, xi, eta)
    assert ours == approx(expected * length, abs=3e-5)


@pytest.mark.parametrize("count", [2, 4, 12])
def test_the_legs_of_a_profile_join_consecutive_stations_in_any_order(count):
    order = np.random.default_rng(count).permutation(count)
    start, end = anomalies.neighbouring_legs(np.full(count, 105.0), 21 + 0.02 * order)
    assert np.abs(order[start] - order[end]).tolist() == [1] * (count - 1)


def test_positions_are_interpolated_by_length_across_the_antimeridian():
    lon, lat = np.array([179.0, NAN, -179.0, NAN, NAN]), np.array([10.0, NAN, 14.0, NAN, NAN])
    lon, lat = interpolate_positions(
        np.array([0, 1, 3]), np.array([1, 2, 4]), np.array([3.0, 1, 1]), lon, lat
    )
    assert (lon[1], lat[1]) == approx((-179.5, 13))
    assert np.isnan(lat[3:]).all()


def two_epochs(seed, movement, side=8):
    start, end = mesh(side)
    rng = np.random.default_rng(seed)
    height = rng.uniform(0, 50, side * side)
    return [
        heights_network(start, end, h[end] - h[start] + rng.normal(0, 0.0005, len(start)), 0.0005)
        for h in (height, height + movement)
    ]


@pytest.mark.parametrize("seed", range(4))
def test_stable_marks_are_found_when_most_marks_sank(seed):
    movement = np.where(np.arange(64) < 40, -np.random.default_rng(9).uniform(0.01, 0.2, 64), 0)
    found = epochs.compare(*two_epochs(seed, movement))
    assert (found.moved == (movement != 0)).all()
    assert np.abs((found.movement - movement) / found.sigma).max() < 4
    assert not found.ambiguous


def test_a_block_that_sank_as_one_is_told_from_the_larger_stable_one():
    movement = np.where(np.arange(64) < 24, -0.03, 0)
    found = epochs.compare(*two_epochs(1, movement))
    assert (found.moved == (movement != 0)).all() and not found.ambiguous
    turned = epochs.compare(*two_epochs(1, movement), trusted=np.arange(64) < 5)
    assert turned.movement[24:] == approx(0.03, abs=0.003)


def test_the_rim_of_a_subsiding_bowl_does_not_drag_the_datum_down():
    across = np.hypot(*(np.indices((16, 16)) - 7.0)).ravel()
    movement = -0.1 * np.exp(-((across / 2.8) ** 2))
    found = epochs.compare(*two_epochs(2, movement, side=16))
    assert np.mean(found.movement - movement) == approx(0, abs=0.0003)
    assert found.moved[movement < -0.005].all() and not found.moved[movement > -0.0002].any()


def test_a_blunder_in_one_epoch_is_no_movement():
    before, after = two_epochs(3, 0)
    after.observed[27] += 0.03
    found = epochs.compare(before, after)
    assert found.blunders == ["M27 to M35"] and not found.moved.any()


def test_a_small_movement_far_along_a_line_shows_against_its_neighbours():
    marks, movement = np.arange(400), np.where(np.arange(401) == 390, -0.005, 0)
    noise = np.random.default_rng(1).normal(0, 0.0005, (2, 400))
    rises = (noise[0], noise[1] + np.diff(movement))
    found = epochs.compare(*(heights_network(marks, marks + 1, rise, 0.0005) for rise in rises))
    assert np.flatnonzero(found.moved).tolist() == [390]
    assert found.movement[390] == approx(-0.005, abs=0.0015)


def test_false_alarms_are_rare_and_sigmas_honest():
    movement = np.zeros(25)
    movement[12] = -0.01
    found = [epochs.compare(*two_epochs(seed, movement, side=5)) for seed in range(60)]
    assert all(each.moved[12] for each in found)
    assert sum(each.moved.sum() - 1 for each in found) <= 4
    scores = np.array([(each.movement - movement) / each.sigma for each in found])
    assert scores[:, 12].std() == approx(1, abs=0.25) and scores.std() == approx(1, abs=0.15)


def tides(years, seed=0, noise=0.03):
    time = 1960 + (np.arange(12 * years) + 0.5) / 12
    level = 7 + 0.003 * (time - 1980) + 0.1 * np.cos(2 * np.pi * (time - 0.8))
    level += 0.04 * np.sin(4 * np.pi * time) + 0.02 * np.cos(2 * np.pi * (time - 1987) / 18.613)
    errors = np.random.default_rng(seed).normal(0, noise, len(time))
    for month in range(1, len(time)):
        errors[month] += 0.6 * errors[month - 1]
    return time, level + errors


def test_sea_level_recovers_planted_terms_through_gaps():
    time, level = tides(40, noise=0)
    level[100:130] = NAN
    found = sea_level.estimate(time, level, 1980)
    assert (found.mean_sea_level, found.trend, found.months) == approx((7, 0.003, 450))
    assert [cycle.amplitude for cycle in found.cycles.values()] == approx([0.1, 0.04, 0.02])
    assert (found.cycles["annual"].peak, found.cycles["nodal"].peak) == approx((1980.8, 1987))


def test_sea_level_sigmas_allow_for_correlated_months():
    found = [sea_level.estimate(*tides(40, seed), 1980) for seed in range(150)]
    assert np.std([(f.mean_sea_level - 7) / f.sigma for f in found]) == approx(1, abs=0.2)
    assert np.std([(f.trend - 0.003) / f.sigma_trend for f in found]) == approx(1, abs=0.2)


def test_terms_that_a_series_cannot_show_are_left_out():
    assert set(sea_level.estimate(*tides(18)).cycles) == {"annual", "semiannual"}
    assert sea_level.estimate(*tides(1)).trend is None
    time, level = tides(30)
    assert set(sea_level.estimate(time[6::12], level[6::12]).cycles) == {"nodal"}
