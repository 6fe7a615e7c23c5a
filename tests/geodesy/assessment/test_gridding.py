"""The grid holds the model to a millimetre, over the right region."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geoiddb.errors import GeoidError, OutsideCoverage
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.assessment.gridding import grid_model
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.surfaces.collocation import Collocation
from geoiddb.geodesy.surfaces.terms import PLANE
from geoiddb.geodesy.surfaces.trend import Trend

ROUGH_BASE = Grid(106.1, 10.1, 0.25, 0.2, np.random.default_rng(0).normal(0, 1, (21, 17)))


@pytest.fixture(scope="module")
def surface(simulate):
    return Collocation().fit(simulate(15, signal=0.3))


@pytest.fixture(scope="module")
def ring(surface):
    return region.hull_with_margin(surface.misfits.lon, surface.misfits.lat)


def test_the_grid_keeps_the_corrector_and_the_creases_of_the_base(surface, ring):
    gridded = grid_model(surface, ROUGH_BASE, ring)
    benchmarks = np.column_stack([surface.misfits.lon, surface.misfits.lat])
    lon, lat = np.vstack([benchmarks, region.probes(ring, 3000), ring]).T
    value, sigma = surface.predict(lon, lat)
    added = np.abs(gridded.grid.sample(lon, lat) - ROUGH_BASE.sample(lon, lat) - value)
    assert added[:15].max() == pytest.approx(gridded.error, abs=1e-6)
    assert gridded.error < 0.001 and added.max() < 0.0015
    assert gridded.grid.sample_sigma(lon, lat)[15:] == pytest.approx(sigma[15:], rel=0.1)
    assert round(gridded.grid.lon_step * 3600, 6).is_integer()


def test_a_coarse_spacing_is_measured_and_widens_sigma(surface, ring):
    gridded = grid_model(surface, ROUGH_BASE, ring, spacing=0.33)
    lon, lat = region.probes(ring, 500).T
    added = gridded.grid.sample(lon, lat) - ROUGH_BASE.sample(lon, lat) - surface.values(lon, lat)
    assert gridded.grid.lon_step == 0.33 and gridded.error > 0.1
    assert gridded.grid.sample_sigma(lon, lat).min() > 0.8 * added.std()
    with pytest.raises(GeoidError, match="too large"):
        grid_model(surface, None, ring, spacing=1e-6)


def test_across_the_antimeridian_the_grid_is_two_degrees_wide(surface):
    across = replace(surface.misfits, lon=(surface.misfits.lon + 72 + 180) % 360 - 180)
    plane = Trend(PLANE).fit(across)
    grid = grid_model(plane, None, region.hull_with_margin(across.lon, across.lat)).grid
    assert 178 < grid.west < 180 < grid.east < 182
    assert grid.sample(across.lon, across.lat) == pytest.approx(
        plane.values(across.lon, across.lat), abs=1e-6
    )


@given(st.floats(-180, 180), st.floats(-75, 75), st.integers(3, 30), st.floats(100, 50_000))
def test_the_coverage_keeps_its_margin_from_every_benchmark(lon, lat, count, margin):
    offsets = np.random.default_rng(count).normal(0, 0.5, (count, 2))
    lons, lats = (lon + offsets[:, 0] + 180) % 360 - 180, lat + offsets[:, 1]
    ring = region.hull_with_margin(lons, lats, margin)
    assert region.contains(ring, lons, lats).all()
    assert region.contains(ring, *region.probes(ring, 50).T).all()
    nearest = np.linalg.norm(in_space(*ring.T)[:, None] - in_space(lons, lats), axis=2).min(axis=1)
    assert nearest == pytest.approx(margin, rel=0.05)


def test_overlap_of_boxes_in_either_longitudes():
    shared = region.overlap(
        region.box(Bounds(170, 0, 190, 10)), region.box(Bounds(-175, 5, -160, 20))
    )
    assert region.bounds_of(shared) == Bounds(185, 5, 190, 10)
    with pytest.raises(GeoidError, match="outside the base"):
        region.overlap(region.box(Bounds(0, 0, 1, 1)), region.box(Bounds(2, 2, 3, 3)))


@pytest.mark.parametrize(
    ("other", "first"),
    [
        ((107.5, 10, 110, 12.5), [107.5, 11]),
        ((106, 12, 108, 14), [108, 13]),
        ((106, 10, 108.75, 12.75), [107.0, 11.0]),
    ],
)
def test_a_cut_ring_begins_where_those_of_stored_releases_do(other, first):
    ring = region.overlap(region.box(Bounds(107, 11, 109, 13)), region.box(Bounds(*other)))
    assert ring[0].tolist() == ring[-1].tolist() == first
    assert len(ring) == 5 and shapely.LinearRing(ring).is_ccw


def test_boxes_that_only_touch_share_nothing_but_a_sliver_is_kept():
    square = region.box(Bounds(0, 0, 1, 1))
    with pytest.raises(OutsideCoverage):
        region.overlap(square, region.box(Bounds(1, 0, 2, 1)))
    sliver = region.overlap(square, region.box(Bounds(0.9999, 0.9999, 2, 2)))
    assert region.bounds_of(sliver) == Bounds(0.9999, 0.9999, 1, 1)
