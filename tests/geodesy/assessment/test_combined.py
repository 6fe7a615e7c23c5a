"""The combined adjustment against the dense Gauss–Helmert solution, and variance components."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from geoiddb.geodesy.assessment.prior_factors import variance_components

PARTS = ("ellipsoidal", "base", "normal")


def levelling_line(count, sigma):
    """From a fixed first mark, so the matrix is singular."""
    return sigma**2 * np.minimum.outer(np.arange(count), np.arange(count))


def test_full_matrices_give_the_textbook_solution(simulate, assessed):
    misfits, eye = simulate(14), np.eye(14)
    matrices = [np.diag(np.linspace(0.01, 0.04, 14) ** 2), 0.05**2 * eye, levelling_line(14, 0.02)]
    parts = dict(zip(PARTS, [np.diag(matrices[0]), np.diag(matrices[1]), matrices[2]], strict=True))
    found = assessed(misfits, parts, method="plane", significance=0)

    conditions, prior = np.hstack([eye, -eye, -eye]), block_diag(*matrices)
    terms = np.column_stack([np.ones(14), misfits.east_north / 1000])
    weight = np.linalg.inv(conditions @ prior @ conditions.T)
    normal = np.linalg.inv(terms.T @ weight @ terms)
    projector = weight - weight @ terms @ normal @ terms.T @ weight
    residuals = -prior @ conditions.T @ projector @ misfits.value
    cofactors = np.diag(prior @ conditions.T @ projector @ conditions @ prior)

    assert found.parameters == pytest.approx(normal @ terms.T @ weight @ misfits.value)
    assert found.variance_factor == pytest.approx(misfits.value @ projector @ misfits.value / 11)
    for prefix, expected in (("residual", residuals), ("cofactor", cofactors)):
        ours = [getattr(point, f"{prefix}_{part}") for part in PARTS for point in found.points]
        assert ours == pytest.approx(expected, abs=1e-10)

    rest = np.arange(14) != 6
    weight = np.linalg.inv(sum(matrices)[np.ix_(rest, rest)])
    without = np.linalg.solve(
        terms[rest].T @ weight @ terms[rest], terms[rest].T @ weight @ misfits.value[rest]
    )
    assert found.points[6].error == pytest.approx(terms[6] @ without - misfits.value[6])


@pytest.mark.parametrize("method", ["four-parameter", "collocation", "auto"])
def test_the_adjusted_heights_meet_the_condition(simulate, assessed, method):
    for point in assessed(simulate(25), method=method).points:
        corrected = (
            point.misfit + point.residual_ellipsoidal - point.residual_base - point.residual_normal
        )
        assert corrected == pytest.approx(point.misfit + point.residual, abs=1e-9)


def test_collocation_has_a_variance_factor_near_one_under_true_priors(simulate, assessed):
    found = assessed(
        simulate(150, scale=60e3), {"ellipsoidal": np.full(150, 0.02**2)}, method="collocation"
    )
    assert found.variance_factor == pytest.approx(1, abs=0.3)


def test_no_sigma_is_below_the_stated_measuring_error(simulate, assessed):
    found = assessed(simulate(12, signal=0, noise=1e-4), {"normal": np.full(12, 0.03**2)})
    assert min(point.sigma for point in found.points) > 0.03


def test_components_are_recovered_where_the_covariances_differ(simulate, fitted):
    random, count = np.random.default_rng(5), 300
    parts = {
        "ellipsoidal": random.choice([0.005, 0.03], count) ** 2,
        "base": np.full(count, 0.01**2),
        "normal": levelling_line(count, 0.01),
    }
    value = 2 * random.normal(0, parts["ellipsoidal"] ** 0.5) + random.normal(0, 0.01, count)
    value += 1.5 * np.cumsum(random.normal(0, 0.01, count))
    fit = fitted(replace(simulate(count), value=value), parts, method="plane", significance=0)
    found = variance_components(fit.surface, fit.priors).components
    assert [each.parts for each in found] == [(part,) for part in PARTS]
    for each, truth in zip(found, (4, 1, 2.25), strict=True):
        assert abs(each.factor - truth) < 2.5 * each.sigma < 2


def test_three_multiples_of_the_identity_cannot_be_separated(highlands, assessed):
    parts = {
        part: np.full(19, sigma) for part, sigma in zip(PARTS, (4e-4, 1e-2, 2e-4), strict=True)
    }
    found = assessed(highlands, parts, method="plane")
    [joint] = found.variance_components.components
    assert not found.variance_components.separable
    assert "cannot separate" in found.variance_components.remark
    assert joint.factor == pytest.approx(found.variance_factor, rel=1e-4)
