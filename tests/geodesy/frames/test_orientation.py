"""The geodesy of an orientation: published values, and sigmas against repeated simulation."""

import numpy as np
import pyproj
import pytest

from geoiddb.errors import GeoidError
from geoiddb.geodesy.frames import orientation
from geoiddb.geodesy.frames.ellipsoid import WGS84, east_north_up
from geoiddb.geodesy.frames.helmert import Helmert
from geoiddb.geodesy.frames.helmert_estimation import CommonPoints, estimate
from geoiddb.geodesy.frames.transformation import Frame, Transformation
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb_etl.formats.operations import proj_pipeline

PUBLISHED = Helmert(204.511083, 42.192468, 111.41788, -0.011168229, 0.085600577, -0.400462723)
TRUE = Transformation(PUBLISHED, Frame(), Frame())


def test_hon_dau_is_0_890_above_the_global_geoid():
    from_potential = orientation.datum_offset(0, 0, 20.67, w0_local=62_636_847.2911)
    assert from_potential.d0 == pytest.approx(0.890, abs=5e-4)
    from_height = orientation.datum_offset(0, 0, 20.67, d0=0.890)
    assert from_height.w0_local == pytest.approx(62_636_847.2911, abs=5e-3, rel=0)
    estimated = orientation.datum_offset(0.890, 0.01, 20.67)
    assert estimated.w0_local == from_height.w0_local
    assert estimated.w0_local_sigma == pytest.approx(0.0979, abs=1e-4)


def test_sigmas_of_shift_and_rotations_match_their_scatter():
    random, scores = np.random.default_rng(0), []
    for _ in range(100):
        lon, lat = random.uniform([104, 9], [109, 23], (40, 2)).T
        national_lon, national_lat, lift = TRUE.forward(lon, lat, 0.0)
        anomaly = random.normal(0, 1, 40) - lift
        shift = orientation.best_shift(lon, lat, anomaly)
        source, held = WGS84.to_geocentric(lon, lat, anomaly), Helmert(*shift.values)
        height = WGS84.to_geodetic(held.forward(source))[2]
        target = WGS84.to_geocentric(national_lon, national_lat, height)
        target += random.normal(0, 0.05, target.shape)
        turned = estimate(CommonPoints(source, target, np.ones((40, 3))), held, ("tx", "ty", "tz"))
        sigmas = np.sqrt(np.diag(orientation.joint_covariance(shift, turned)))
        scores.append((turned.helmert.values - PUBLISHED.values) / sigmas)
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(np.ones(7), abs=0.2)


def test_the_shift_leaves_nothing_that_another_could_take_out():
    lon, lat, anomaly = np.random.default_rng(1).uniform([104, 9, -30], [109, 23, 5], (30, 3)).T
    normals = east_north_up(lon, lat)[:, 2]
    left = anomaly + normals @ orientation.best_shift(lon, lat, anomaly).values
    assert normals.T @ left == pytest.approx(np.zeros(3), abs=1e-8)


@pytest.mark.parametrize(("count", "said"), [(3, "at least 4"), (9, "one line")])
def test_too_few_or_collinear_benchmarks(count, said):
    with pytest.raises(GeoidError, match=said):
        orientation.best_shift(np.full(count, 106.0), np.arange(count) + 10.0, np.zeros(count))


@pytest.mark.parametrize("west", [104, 178])
def test_the_national_grid_gives_the_normal_heights_of_the_global_one(west):
    random = np.random.default_rng(2)
    base = Grid(west, 10, 1 / 24, 1 / 24, random.normal(0, 0.03, (97, 97)))
    grid = orientation.national_grid(base, TRUE, Bounds(west + 1, 11, west + 3, 13))
    lon, lat, height = random.uniform([west + 1.1, 11.1, 0], [west + 2.9, 12.9, 3000], (500, 3)).T
    *place, national = pyproj.Transformer.from_pipeline(proj_pipeline(TRUE)).transform(
        lon, lat, height
    )
    expected = height - base.sample(lon, lat)
    assert national - grid.sample(*place) == pytest.approx(expected, abs=7e-4, rel=0)
