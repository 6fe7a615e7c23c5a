"""The sparse adjustment against dense textbook algebra and simulations."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from geoiddb.errors import GeoidError
from geoiddb.geodesy.networks import components
from geoiddb.geodesy.networks.adjustment import adjust
from geoiddb.geodesy.networks.snooping import critical_value, snoop
from geoiddb.geodesy.networks.solver.cholesky import SparseCholesky
from tests.geodesy.networks.simulation import dense_solution, heights_network, mesh, random_network

DATUMS = st.lists(st.sampled_from(["fixed", "weighted", "datum", "mixed"]), min_size=1, max_size=2)


@given(st.integers(0, 10**6), st.integers(2, 45), st.sampled_from([1, 3]), DATUMS)
def test_random_networks_agree_with_the_pseudo_inverse(seed, size, axes, datums):
    network = random_network(seed, size, axes, datums)
    ours, dense = adjust(network), dense_solution(network)
    weighted = network.roles == "weighted"

    def both(field):
        return np.append(getattr(ours.observations, field), getattr(ours.priors, field)[weighted])

    close = np.testing.assert_allclose
    close(ours.values, dense.values, rtol=0, atol=1e-9)
    close(ours.normals.covariance(np.arange(len(network.names))), dense.covariance, atol=1e-13)
    close(ours.sigma_a_priori.ravel() ** 2, np.diag(dense.covariance), atol=1e-13)
    close(both("residual"), dense.residual, atol=1e-9)
    close(both("redundancy"), dense.redundancy, atol=1e-7)
    assert ours.degrees_of_freedom == dense.degrees_of_freedom
    assert ours.weighted_squares == approx(dense.weighted_squares, abs=1e-6)
    checked = dense.weighted_residual_variance > 1e-2
    spread = np.sqrt(dense.weighted_residual_variance[checked])
    close(both("standardised")[checked], dense.weighted_residual[checked] / spread, atol=1e-5)
    close(both("detectable")[checked], 4.1321 / spread, rtol=1e-4)
    assert np.isnan(both("standardised")[~checked]).all()


@pytest.mark.parametrize("shape", ["mesh", "star"])
def test_selected_inverse_over_many_fronts(shape):
    size = 900
    ring = np.arange(1, size)
    start, end = (
        mesh(30) if shape == "mesh" else (np.append(0 * ring, ring[:-1]), np.append(ring, ring[1:]))
    )
    weight = np.random.default_rng(1).uniform(0.1, 10, len(start))
    rows = np.concatenate([start, end, end, [5]])
    columns = np.concatenate([start, end, start, [5]])
    values = np.concatenate([weight, weight, -weight, [1]])
    lower = np.zeros((size, size))
    np.add.at(lower, (rows, columns), values)
    inverse = np.linalg.inv(lower + np.tril(lower, -1).T)
    factor = SparseCholesky(size, rows, columns, values)
    np.testing.assert_allclose(factor.inverse_at(columns, rows), inverse[rows, columns], rtol=1e-9)
    np.testing.assert_allclose(factor.solve(np.eye(size)[:, :3]), inverse[:, :3], rtol=1e-9)
    with pytest.raises(ValueError, match="pattern"):
        factor.inverse_at(np.array([7]), np.array([500]))


def test_the_free_network_of_the_central_highlands_paper():
    start, end = np.array(list(combinations(range(4), 2))).T
    network = heights_network(start, end, np.zeros(6), 1.0, {0: 0.0, 1: 0.0})
    network.roles[:2] = "datum"
    expected = np.array([[1, -1, 0, 0], [-1, 1, 0, 0], [0, 0, 3, 1], [0, 0, 1, 3]]) / 8
    assert adjust(network).normals.covariance(np.arange(4)) == approx(expected)


def test_a_long_spur_is_unchecked_and_its_sigma_grows_with_the_root_of_its_length():
    count = 20_000
    marks = np.arange(count)
    result = adjust(heights_network(marks, marks + 1, np.full(count, 0.1), 0.001))
    assert result.variance_factor is None and result.global_test is None
    np.testing.assert_allclose(result.sigma[1:, 0], 0.001 * np.sqrt(marks + 1), rtol=1e-8)
    assert not result.observations.redundancy.any()
    assert np.isnan(result.observations.standardised).all()


def test_the_global_test_has_the_bounds_of_chi_squared():
    result = adjust(random_network(3, 30, 1, ["fixed"]))
    freedom, test = result.degrees_of_freedom, result.global_test
    assert [test.lower, test.upper] == approx(stats.chi2.ppf([0.025, 0.975], freedom) / freedom)


def test_every_mark_of_a_part_with_no_datum_is_named():
    with pytest.raises(GeoidError, match=r"2 parts have no datum(.|\n)*M2, M3, M4\n  M5, M6\n"):
        adjust(heights_network([0, 2, 3, 5], [1, 3, 4, 6], np.zeros(4), 0.001))


def test_weights_that_defeat_floating_point_are_refused_in_words():
    with pytest.raises(GeoidError, match="orders of magnitude"):
        adjust(heights_network([0, 1, 2], [1, 2, 0], [1, 1, -2], [1, 1e-12, 1]))


@pytest.mark.parametrize("axes", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_snooping_rejects_what_adjusting_again_each_time_would(seed, axes):
    network = random_network(seed, 25, axes, ["fixed", "datum"])
    rng = np.random.default_rng(seed)
    network.observed[rng.permutation(len(network.start))[:8], -1] += rng.uniform(0.2, 1, 8)
    used, expected = np.ones(len(network.start), bool), []
    while True:
        sizes = np.nan_to_num(np.abs(adjust(network, used).observations.standardised)).max(axis=1)
        if sizes.max() <= 4:
            break
        expected.append(int(np.argmax(sizes > sizes.max() * (1 - 1e-6))))
        used[expected[-1]] = False
    result, rejections = snoop(adjust(network), 4, 100)
    assert len(expected) > 2
    assert [rejection.observation for rejection in rejections] == expected
    assert (result.used == used).all()


def test_snooping_finds_planted_blunders_and_spares_the_rest():
    start, end = mesh(40)
    observed = np.random.default_rng(4).normal(0, 0.001, len(start))
    observed[[100, 900, 2000]] += [0.02, -0.015, 0.05]
    first = adjust(heights_network(start, end, observed, 0.001))
    result, rejections = snoop(first, critical_value(len(start)), 50)
    assert [rejection.observation for rejection in rejections] == [2000, 100, 900]
    assert result.observations.residual[2000, 0] == approx(-0.05, abs=0.005)
    assert result.global_test.passed and not first.global_test.passed


def test_a_blunder_in_a_single_loop_cannot_be_placed():
    _, [rejection] = snoop(adjust(heights_network([0, 1, 2], [1, 2, 0], [1, 1, -1.9], 0.001)), 4, 9)
    assert rejection.alike.tolist() == [1, 2]


def test_snooping_blames_no_section_for_a_weighted_mark_that_moved():
    network = random_network(5, 30, 1, ["weighted"])
    network = replace(network, roles=np.full(30, "weighted", object))
    network.given[np.argmax(np.bincount(network.start))] += 0.5
    assert np.nanmax(np.abs(adjust(network).observations.standardised)) > 4
    assert snoop(adjust(network), 4, 10)[1] == []


def test_variance_components_recover_the_true_sigmas():
    start, end = mesh(40)
    rng = np.random.default_rng(6)
    group = rng.integers(2, size=len(start))
    network = heights_network(start, end, rng.normal(0, np.array([0.001, 0.004])[group]), 0.002)
    result, found = components.reweigh(adjust(network), group)
    assert found.converged
    assert found.factor == approx([0.25, 4], rel=0.2)
    assert result.variance_factor == approx(1, abs=0.002)


def test_variance_components_are_those_of_restricted_maximum_likelihood():
    start, end = (np.tile(ends, 2) for ends in mesh(4))
    group = np.repeat([0, 1], 24)
    observed = np.random.default_rng(7).normal(0, np.array([1.0, 2.0])[group])
    design = (np.eye(16)[end] - np.eye(16)[start])[:, 1:]

    def deviance(logarithms):
        weight = np.exp(-logarithms)[group]
        normal, right = design.T * weight @ design, design.T @ (weight * observed)
        squares = weight @ observed**2 - right @ np.linalg.solve(normal, right)
        return squares + np.linalg.slogdet(normal)[1] - np.log(weight).sum()

    _, found = components.reweigh(adjust(heights_network(start, end, observed, 1.0)), group)
    assert found.factor == approx(np.exp(optimize.minimize(deviance, np.zeros(2)).x), rel=0.005)
