"""Sigma and `loo_rms` hold at points that a fit never saw."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks import honesty
from geoiddb.geodesy.assessment import judging
from geoiddb.geodesy.assessment.gridding import grid_model
from geoiddb.geodesy.assessment.tails import law_of, tail_weights
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.surfaces.kriging.local_scale import LocalScale
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.notices import gathered


def assert_honest(trials):
    inside, ratio = honesty.pooled(trials)
    assert 0.90 <= inside <= 0.99
    assert 1 / 1.5 <= ratio <= 1.5


def told(fit):
    with gathered(quietly=True) as notices:
        found = judging.assess(fit, fit.hull())
    return found, {notice.code: notice.facts for notice in notices}


@pytest.mark.parametrize(
    ("name", "folds", "rounds"),
    [
        ("auvergne", 5, 1),
        ("brazil_parana", 5, 3),
        ("new_mexico", 5, 4),
        ("colombia_valle", 5, 1),
    ],
)
def test_on_real_sets(shared, name, folds, rounds):
    misfits = honesty.read(shared / "points" / f"{name}.csv")
    assert_honest(each for seed in range(rounds) for each in honesty.folds(misfits, folds, seed))


def test_on_a_thousand_marks_of_norway(shared):
    assert_honest([next(honesty.folds(honesty.read(shared / "points" / "norway.csv"), 2, 0))])


def test_the_gross_marks_of_a_national_network_are_named_and_its_tail_is_kept(shared):
    misfits = honesty.read(shared / "points" / "colombia_valle.csv")
    fit = honesty.fitted(misfits)
    found, notices = told(fit)
    gross = fit.names[np.abs(misfits.value - np.median(misfits.value)) > honesty.GROSS]
    rejected = notices["benchmarks-rejected"]["names"]
    assert len(gross) == 4 and len(rejected) <= 8
    assert set(gross) <= {*rejected, *notices["benchmarks-doubtful"]["names"]}
    assert found.with_rejected_rms > 0.9 > 0.2 > found.loo_rms


def test_weighing_a_tail_does_not_end_in_cutting_it_off(shared):
    misfits = honesty.read(shared / "points" / "colombia_valle.csv")
    assert (
        len(honesty.fitted(misfits[np.random.default_rng(7).permutation(277) % 5 < 4]).evidence) < 8
    )


def test_a_remote_pair_that_vouch_for_each_other_are_named(simulate, fitted):
    misfits = simulate(30, signal=0.1, tilt=0)
    lon, lat = np.append(misfits.lon, [110, 110.001]), np.append(misfits.lat, [14, 14])
    fit = fitted(Misfits.of(lon, lat, np.append(misfits.value, [2, 2.01])), screen=False)
    assert told(fit)[1]["misfits-extreme"]["names"] == ["CH31", "CH32"]
    assert "misfits-extreme" not in told(fitted(simulate(30, tilt=3)))[1]


@pytest.mark.parametrize(("freedom", "count", "seeds"), [(3, 60, 8), (2.5, 250, 3)])
def test_under_a_heavy_tail(freedom, count, seeds):
    trials = list(honesty.simulated(honesty.heavy(freedom), count, range(seeds)))
    assert_honest(trials)
    assert np.mean([each.rejected for each in trials]) < 2.5


@pytest.mark.parametrize("count", [8, 13, 20])
def test_with_few_points(count):
    trials = list(honesty.simulated(honesty.normal, count, range(24)))
    assert_honest(trials)
    assert sum(each.rejected for each in trials) <= 1


def test_in_each_half_of_a_plain_and_mountains():
    trials = list(honesty.simulated(honesty.rough_east, 140, range(5)))
    plain, mountains = ([t.within(side * t.lon > 0) for t in trials] for side in (-1, 1))
    assert_honest(mountains)
    assert 0.90 <= honesty.pooled(plain)[0] <= 0.99
    low, high = (np.median(np.hstack([t.sigmas for t in half])) for half in (plain, mountains))
    assert high > 2 * low
    assert sum(each.rejected for each in trials) <= 2


def test_six_sigma_blunders_in_normal_errors_are_no_tail():
    found, false = honesty.blunders_found(100, 5, range(8))
    assert found >= 0.95 and false < 0.005


def test_a_few_marks_that_agree_by_chance_do_not_convict_an_ordinary_one(simulate, fitted):
    misfits = simulate(9, signal=0, noise=0.003, tilt=0)
    for shift, role in ((0.04, "fit"), (0.4, "rejected")):
        moved = replace(misfits, value=misfits.value + np.pad([shift], (0, 8)))
        assert fitted(moved).roles[0] == role


def test_a_heavy_tail_is_weighed_and_still_counts_in_the_accuracy():
    misfits = honesty.survey(honesty.heavy(2), 150, 2)
    fit = honesty.fitted(misfits)
    found, notices = told(fit)
    assert notices["tail-heavy"]["count"] == len(fit.decisions.weights) > 10
    kept = np.array([point.error for point in found.points if point.role == "fit"])
    assert found.loo_rms == pytest.approx(np.sqrt(np.mean(kept**2)))
    lightest = min(fit.decisions.weights, key=fit.decisions.weights.get)
    [point] = (point for point in found.points if point.name == lightest)
    assert abs(point.error) > 3 * point.sigma, "its sigma is not that of its lowered weight"
    assert lightest not in honesty.fitted(misfits, keep=[lightest]).decisions.weights
    assert not honesty.fitted(misfits, screen=False).decisions.weights


def test_a_heavy_tail_is_weighed_beside_the_covariance_of_a_levelling_network(assessed):
    misfits = honesty.survey(honesty.heavy(2), 150, 2)
    along = misfits.lon + 1.1
    parts = {"normal": 0.03**2 * np.minimum.outer(along, along), "ellipsoidal": np.full(150, 1e-4)}
    found = assessed(misfits, parts)
    assert any("heavy tail" in note for note in found.notes)
    assert 0.90 <= found.statistics[0].within_sigma / found.statistics[0].count <= 0.99


def test_a_blunder_among_the_check_points_is_named(simulate, fitted):
    misfits = simulate(40, signal=0.03)
    check = [f"CH{i:02}" for i in range(1, 9)]
    assert "check-points-gross" not in told(fitted(misfits, check=check))[1]
    moved = replace(misfits, value=misfits.value + np.pad([0, 0.5], (0, 38)))
    found, notices = told(fitted(moved, check=check))
    assert notices["check-points-gross"]["names"] == ["CH02"]
    assert notices["check-points-gross"]["rms"] < 0.05 < found.check_rms
    assert [(p.name, p.role) for p in found.points if p.evidence] == [("CH02", "check")]


@pytest.mark.parametrize("method", ["auto", "bias"])
def test_evidence_quotes_the_figures_of_its_row(simulate, assessed, method):
    misfits = simulate(30, signal=0.03)
    moved = replace(misfits, value=misfits.value + np.pad([2, -0.9], (0, 28)))
    for point in assessed(moved, method=method).points[:2]:
        error, size = map(float, re.findall(r"[-+]?\d+\.\d+", point.evidence))
        assert error == pytest.approx(point.error, abs=0.0005)
        assert size == pytest.approx(abs(point.error) / point.sigma, abs=0.05)


def test_a_rough_surface_is_gridded_no_finer_than_its_sigma_warrants():
    misfits = honesty.survey(lambda r, x, y: 0.2 * honesty.field(r, x, y, 20), 59, 0)
    fit = honesty.fitted(misfits, method="collocation", covariance="exponential")
    gridded = grid_model(fit.surface, None, fit.hull())
    assert gridded.fine and gridded.error > 0.001 and gridded.grid.values.size < 1e6
    values, sigmas = fit.surface.predict(misfits.lon, misfits.lat)
    assert (np.abs(gridded.grid.sample(misfits.lon, misfits.lat) - values) < sigmas / 2).all()


@pytest.mark.parametrize("freedom", [3, 6, 1000])
def test_the_law_has_the_quantile_of_students_t(freedom):
    errors = stats.t.ppf((np.arange(2000) + 0.5) / 2000, freedom)
    law = law_of(errors, 2000)
    assert (law.heavy > 0.5) == (freedom < 10)
    assert law.limit(0.95) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.05)


@given(st.floats(2, 30), st.floats(2, 8))
def test_with_no_signal_the_weights_are_those_of_students_t(size, freedom):
    [weight] = tail_weights(np.array([size]), np.zeros(1), np.ones(1), freedom)
    assert weight == pytest.approx((freedom + 1) / (freedom + size**2), rel=0.01)


def test_a_local_scale_is_found_only_where_there_is_one_and_fades_far_away():
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-1, 1, (2, 600))
    xyz, errors = in_space(lon, lat), random.normal(size=600)
    assert LocalScale.chosen(xyz, errors, 5).neighbours == 0
    scale = LocalScale.chosen(xyz, errors * np.where(lon < 0, 0.3, 1.4), 5)
    west, east = (np.median(scale.left_out[side * lon > 0.2]) for side in (-1, 1))
    [far] = scale.at(in_space([-120], [0]))
    assert (west, east) == pytest.approx((0.3, 1.4), rel=0.15) and far > 0.8
