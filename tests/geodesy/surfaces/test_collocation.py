"""Collocation against the dense textbook solution, and its patches against one solve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.surfaces.collocation import Collocation
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.empirical import EmpiricalCovariance
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble, student_widening
from geoiddb.geodesy.surfaces.kriging.error_model import ErrorModel
from geoiddb.geodesy.surfaces.kriging.kernels import MODELS, Covariance, Kernel
from geoiddb.geodesy.surfaces.kriging.patchwork import Patchwork
from geoiddb.geodesy.surfaces.terms import PLANE

#: The simulated signal has a scale of 25 km, so it falls to one half at 42 km.
TRUE_KERNEL = Kernel("markov", 41_959)


def design(lon, lat):
    return np.column_stack([np.ones(len(lon)), lon - 108, lat - 12])


def textbook(misfits, kernel, ratio, lon, lat):
    """Weights from the bordered system, and the cofactors of the errors."""
    terms, places = design(misfits.lon, misfits.lat), in_space(lon, lat)
    total = kernel(cdist(misfits.xyz, misfits.xyz)) + ratio * misfits.noise
    system = np.block([[total, terms], [terms.T, np.zeros((3, 3))]])
    right = np.vstack([kernel(cdist(misfits.xyz, places)), design(lon, lat).T])
    solved = np.linalg.solve(system, right)
    return solved[:-3].T, kernel(cdist(places, places)) - right.T @ solved


@pytest.fixture(scope="module")
def correlated(simulate):
    """With the noise of a levelling line, which accumulates from mark to mark."""
    steps = np.arange(1.0, 26)
    return replace(simulate(25), noise=np.minimum.outer(steps, steps) / 12 + 0.2 * np.eye(25))


@pytest.mark.parametrize("model", MODELS)
def test_correlation_is_one_half_at_the_correlation_length(model):
    assert Kernel(model, 5000)(np.array([0.0, 5000.0])) == pytest.approx([1, 0.5])


@pytest.mark.parametrize("model", MODELS)
def test_values_and_covariances_equal_the_textbook(correlated, model):
    kernel, lon, lat = Kernel(model, 40e3), np.array([108.1, 108.2, 110]), np.array([12, 12.1, 13])
    ours = Ensemble(correlated, Candidates((PLANE,), (kernel,), np.array([0.05])))
    weights, cofactors = textbook(correlated, kernel, 0.05, lon, lat)
    scale = ours.likeliest.signal_variance * student_widening(22)
    assert ours.values(lon, lat) == pytest.approx(weights @ correlated.value)
    assert ours.covariance(lon, lat) == pytest.approx(scale * cofactors)
    assert ours.estimate(lon, lat).variance == pytest.approx(scale * np.diag(cofactors))


def test_a_point_left_out_is_predicted_without_its_correlated_noise(correlated):
    ours = Collocation(Covariance(TRUE_KERNEL, 1.0, 0.05)).fit(correlated).left_out().errors
    for i in (0, 11):
        rest = correlated[np.arange(25) != i]
        weights, _ = textbook(rest, TRUE_KERNEL, 0.05, correlated.lon[[i]], correlated.lat[[i]])
        assert ours[i] == pytest.approx(correlated.value[i] - weights[0] @ rest.value)


def test_reml_finds_the_optimum_of_the_textbook_likelihood(simulate):
    misfits = simulate(90, seed=1)
    terms, distance = design(misfits.lon, misfits.lat), cdist(misfits.xyz, misfits.xyz)

    def deviance(logs):
        signal, length, noise = np.exp(logs)
        total = signal * Kernel("markov", length)(distance) + noise * np.eye(90)
        weighted = np.linalg.solve(total, terms)
        left = misfits.value - terms @ np.linalg.solve(
            terms.T @ weighted, weighted.T @ misfits.value
        )
        determinants = np.linalg.slogdet(total)[1] + np.linalg.slogdet(terms.T @ weighted)[1]
        return determinants + left @ np.linalg.solve(total, left)

    best = minimize(deviance, np.log([0.01, 40e3, 4e-4]), method="Nelder-Mead")
    ours = Collocation().fit(misfits).covariance
    found = np.log([ours.signal_variance, ours.kernel.length, ours.noise_variance])
    assert deviance(found) < best.fun + 0.1


@pytest.fixture(scope="module")
def many(simulate):
    return simulate(900, seed=2, scale=10e3)


@pytest.mark.parametrize(("estimator", "tolerance"), [("reml", 0.2), ("empirical", 0.4)])
def test_a_simulated_covariance_is_recovered(many, estimator, tolerance):
    found = Collocation(estimator=estimator).fit(many).covariance
    assert found.kernel.length == pytest.approx(16_783, rel=tolerance)
    assert found.signal_variance**0.5 == pytest.approx(0.1, rel=tolerance)
    if estimator == "reml":
        assert found.noise_variance**0.5 == pytest.approx(0.02, rel=tolerance)


def test_bins_average_to_what_the_true_covariance_expects(simulate):
    draws = [EmpiricalCovariance(simulate(30, seed=seed), PLANE) for seed in range(150)]
    truth = Covariance(TRUE_KERNEL, 0.01, 0.0004)
    observed = np.mean([each.covariance[0] for each in draws])
    assert observed == pytest.approx(np.mean([each.expected(truth)[0] for each in draws]), rel=0.08)
    assert observed < 0.8 * 0.0104


def test_patches_agree_with_one_solve_and_have_no_seams(many):
    candidates = Candidates((PLANE,), (Kernel("markov", 17e3),), np.array([0.04]))
    patched, whole = Patchwork(many, candidates), Ensemble(many, candidates)
    lon, lat = np.linspace(107.05, 108.95, 20_000), np.linspace(11.3, 12.9, 20_000)
    difference = patched.values(lon, lat) - whole.values(lon, lat)
    assert np.abs(difference).max() < 0.002
    assert np.abs(np.diff(difference)).max() < 1e-5
    assert root_mean_square(patched.left_out().errors - whole.left_out().errors) < 0.001
    sigma = np.sqrt(patched.estimate(lon, lat).variance)
    assert np.abs(np.diff(sigma)).max() < 1e-4


@pytest.mark.parametrize("count", [30, 700])
def test_near_points_share_their_error(simulate, count):
    model = ErrorModel(simulate(count))
    lon, lat = np.array([108.1, 108.1, 108.1001, 107.2]), np.array([12.1, 12.1, 12.1, 11.3])
    values = model.solution.values(lon, lat)
    covariance, sigma = model.covariance(lon, lat, values), model.sigma(lon, lat, values)
    assert np.diag(covariance) == pytest.approx(sigma**2)
    same, near, far = covariance[0, 1:] / (sigma[0] * sigma[1:])
    assert same == pytest.approx(1) and near > 0.98 and abs(far) < 0.2
