"""The transformation and its estimation, against PROJ and a textbook solution."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoiddb.errors import GeoidError
from geoiddb.geodesy.conventions import CONVENTIONS
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.frames.helmert import ARC_SECOND, PARAMETERS, Helmert
from geoiddb.geodesy.frames.helmert_estimation import CommonPoints, estimate, screen
from geoiddb_etl.formats.operations import proj_helmert

TRUTH = Helmert(-419.6, -99.2, -591.5, 0.85, 1.81, -7.85, 1.02)

helmerts = st.builds(
    Helmert,
    *[st.floats(-900, 900)] * 3,
    *[st.floats(-20, 20)] * 4,
    st.sampled_from(CONVENTIONS),
    st.booleans(),
)


def network(random, count=20, degrees=3.0):
    lon, lat = random.uniform(-degrees, degrees, (2, count))
    return WGS84.to_geocentric(106 + lon, 16 + lat, random.uniform(0, 50, count))


def by_proj(helmert, xyz):
    return np.array(pyproj.Transformer.from_pipeline(proj_helmert(helmert)).transform(*xyz.T)).T


def observed(random, source, noise=0.02):
    target = by_proj(TRUTH, source) + random.normal(0, noise, source.shape)
    return CommonPoints(source, target, np.ones(source.shape))


def rejected(points):
    everything = np.ones(len(points), bool)
    return set(screen(points, Helmert(), (), everything, ~everything))


@given(helmerts)
def test_forward_is_projs_and_the_inverse_is_exact(helmert):
    source = network(np.random.default_rng(0))
    target = helmert.forward(source)
    assert target == pytest.approx(by_proj(helmert, source), abs=1e-7, rel=0)
    assert helmert.inverse(target) == pytest.approx(source, abs=1e-7, rel=0)


@given(helmerts, st.sampled_from([0.01, 1, 30]))
def test_planted_parameters_come_back_from_a_network_of_any_size(helmert, degrees):
    source = network(np.random.default_rng(1), degrees=degrees)
    points = CommonPoints(source, by_proj(helmert, source), np.ones(source.shape))
    found = estimate(points, helmert.with_values(np.zeros(7)), ())
    assert found.helmert.values == pytest.approx(helmert.values, abs=5e-5)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_the_exact_matrix_finds_rotations_of_degrees(convention):
    truth = Helmert(10, 20, 30, 9000, -20000, 40000, 50, convention, exact=True)
    source = network(np.random.default_rng(2))
    points = CommonPoints(source, by_proj(truth, source), np.ones(source.shape))
    found = estimate(points, truth.with_values(np.zeros(7)), ())
    assert found.helmert.values == pytest.approx(truth.values, abs=1e-5)


@pytest.mark.parametrize("held", [(), ("tx", "rz"), ("tx", "ty", "tz"), ("rx", "ry", "rz")])
def test_weights_held_parameters_and_covariance_equal_the_textbook_solution(held):
    random = np.random.default_rng(3)
    source = network(random, degrees=25)
    truth = Helmert(20, -30, 40, 0.1, -0.2, 0.3, 0.4)
    sigma = np.repeat(random.uniform(0.01, 0.1, (20, 1)), 3, axis=1)
    target = by_proj(truth, source) + random.normal(0, sigma)
    rows = [
        [[1, 0, 0, 0, -z, y, x], [0, 1, 0, z, 0, -x, y], [0, 0, 1, -y, x, 0, z]]
        for x, y, z in source
    ]
    design = np.vstack(rows) * [1, 1, 1, ARC_SECOND, ARC_SECOND, ARC_SECOND, 1e-6]
    free = np.array([name not in held for name in PARAMETERS])
    left = ((target - source).ravel() - design[:, ~free] @ truth.values[~free]) / sigma.ravel()
    weighted = design[:, free] / sigma.reshape(-1, 1)
    expected, [squares], *_ = np.linalg.lstsq(weighted, left)
    covariance = squares / (60 - free.sum()) * np.linalg.inv(weighted.T @ weighted)

    found = estimate(CommonPoints(source, target, sigma), truth, held)
    assert found.helmert.values[free] == pytest.approx(expected, abs=1e-5)
    assert (found.helmert.values[~free] == truth.values[~free]).all()
    assert found.covariance[np.ix_(free, free)] == pytest.approx(covariance, rel=1e-3, abs=1e-9)
    assert not found.covariance[~free].any()


def test_molodensky_badekas_is_the_same_transformation_with_a_well_determined_shift():
    random = np.random.default_rng(4)
    points = observed(random, network(random, degrees=0.2))
    found = estimate(points, Helmert(), ())
    values, covariance = found.about_centroid()
    pivot = "+px={} +py={} +pz={}".format(*found.centroid)
    operation = proj_helmert(Helmert(*values)).replace("helmert", f"molobadekas {pivot}")
    target = np.array(pyproj.Transformer.from_pipeline(operation).transform(*points.source.T)).T
    assert target == pytest.approx(found.helmert.forward(points.source), abs=1e-6, rel=0)
    assert np.diag(covariance)[:3] == pytest.approx([found.variance_factor / 20] * 3, rel=1e-4)


def test_several_blunders_do_not_hide_each_other():
    random = np.random.default_rng(5)
    for _ in range(10):
        points = observed(random, network(random))
        points.target[[2, 7, 11, 12]] += [0.25, 0.2, -0.2]
        assert rejected(points) == {2, 7, 11, 12}


def test_a_gross_blunder_among_few_points_is_found():
    random = np.random.default_rng(6)
    points = observed(random, network(random, count=5))
    points.target[3, 0] += 1000
    assert rejected(points) == {3}


@pytest.mark.parametrize(("count", "noise"), [(5, 0.02), (8, 0.02), (30, 0.02), (8, 0)])
def test_sound_points_are_kept(count, noise):
    random = np.random.default_rng(7)
    sets = [observed(random, network(random, count), noise) for _ in range(25)]
    assert not any(map(rejected, sets))


@pytest.mark.parametrize("step", [0, 1000])
def test_coincident_and_collinear_points_give_a_shift_and_no_rotation(step):
    source = WGS84.to_geocentric(106, 16, 0) + np.outer(np.arange(5), [step, step, 0])
    points = CommonPoints(source, source + 5, np.ones(source.shape))
    with pytest.raises(GeoidError, match="coincide or lie on one line"):
        estimate(points, Helmert(), ())
    shifted = estimate(points, Helmert(), ("rx", "ry", "rz", "scale_ppm"))
    assert shifted.helmert.shift == pytest.approx([5, 5, 5])
