"""The default method: as good as the best single one, and honest about it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.assessment.choices import METHODS, AssessOptions
from geoiddb.geodesy.surfaces.auto import Auto
from geoiddb.geodesy.surfaces.kriging.kernels import RECIPROCAL, Kernel
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb_etl.formats.grids import read_grid_file


def against_the_best(misfits):
    """Auto's RMS left out over the best other method's, and which errors are within 1.96 sigma."""
    scores = {}
    for method in METHODS:
        if method == "minimum-curvature" and len(misfits) > 200:
            continue
        try:
            surface = AssessOptions(method=method).surface().fit(misfits)
        except GeoidError:
            continue
        scores[method] = surface.left_out().errors
    errors = scores.pop("auto")
    within = np.abs(errors) < 1.96 * surface.error_model.sigma_left_out(errors)
    return root_mean_square(errors) / min(map(root_mean_square, scores.values())), within


def test_on_the_central_highlands(highlands):
    assert against_the_best(highlands)[0] < 1.05


def test_on_real_sets_of_other_countries(shared, read_misfits):
    sets = ("auvergne", "brazil_parana", "new_mexico", "norway")
    found = [against_the_best(read_misfits(shared / "points" / f"{name}.csv")) for name in sets]
    assert len(found) == 4
    assert max(ratio for ratio, _ in found) < 1.05
    assert 0.90 <= np.concatenate([within for _, within in found]).mean() <= 0.99
    assert 0.90 <= np.concatenate([w for _, w in found if len(w) < 100]).mean() <= 0.99


def test_sigma_holds_in_simulations_with_extrapolation(simulate):
    inside, beyond = [], []
    for seed in range(18):
        count, signal = (8, 15, 40)[seed % 3], (0, 0.05, 0.3)[seed // 3 % 3]
        misfits = simulate(count, seed, signal, beyond=30)
        auto, others = Auto().fit(misfits[np.arange(count)]), misfits[np.arange(count, count + 30)]
        errors = auto.left_out().errors
        inside += list(errors / auto.error_model.sigma_left_out(errors))
        values = auto.values(others.lon, others.lat)
        beyond += list(
            (values - others.value) / auto.error_model.sigma_at_benchmarks(others, values)
        )
    for standardised in (inside, beyond):
        assert 0.90 <= np.mean(np.abs(standardised) < 1.96) <= 0.99


def test_sigma_holds_where_the_noise_is_far_above_the_usual(simulate):
    standardised = []
    for seed in range(12):
        misfits = simulate(15, seed, signal=0, noise=0.15, beyond=30)
        auto, others = Auto().fit(misfits[np.arange(15)]), misfits[np.arange(15, 45)]
        values = auto.values(others.lon, others.lat)
        sigmas = auto.error_model.sigma_at_benchmarks(others, values)
        standardised += list((values - others.value) / sigmas)
    assert 0.90 <= np.mean(np.abs(standardised) < 1.96) <= 0.99


def test_the_reciprocal_distance_kernel_is_a_covariance_that_halves_at_its_length(highlands):
    kernel = Kernel(RECIPROCAL, 50e3)
    assert kernel(np.array([0, 50e3])) == pytest.approx([1, 0.5])
    assert np.linalg.eigvalsh(kernel(cdist(highlands.xyz, highlands.xyz))).min() > 0


def test_sigma_beyond_a_few_points_allows_for_a_poor_base(highlands, examples, egm96):
    table = np.genfromtxt(examples / "central_highlands.csv", delimiter=",", names=True)
    base = read_grid_file(egm96).grid.sample(highlands.lon, highlands.lat)
    value = table["ellipsoidal_height"] - table["normal_height"] - base
    misfits = Misfits.of(highlands.lon, highlands.lat, value, measuring_variance=0.025**2)
    auto, check = Auto().fit(misfits[np.delete(np.arange(12), 4)]), misfits[np.arange(12, 19)]
    values = auto.values(check.lon, check.lat)
    sigmas = auto.error_model.sigma_at_benchmarks(check, values)
    assert (np.abs(values - check.value) < 1.96 * sigmas).sum() >= 6


def test_few_points_lean_to_the_simple(highlands):
    """Twelve points, and seven check points outside their hull where a spline is 0.25 m out."""
    auto, check = Auto().fit(highlands[np.arange(12)]), highlands[np.arange(12, 19)]
    assert auto.members[auto.weights.argmax()].name == "plane"
    assert root_mean_square(auto.values(check.lon, check.lat) - check.value) < 0.2


@pytest.mark.parametrize("count", [3, 4, 5, 6, 7, 8])
def test_a_handful_of_points_will_do(simulate, assessed, count):
    found = assessed(simulate(count, signal=0, tilt=0.02))
    assert 0.002 < found.loo_rms < 0.08
    assert all(0 < point.sigma < 1 for point in found.points)


def test_a_flawless_plane_is_reproduced(simulate, assessed):
    places = simulate(20)
    found = assessed(Misfits.of(places.lon, places.lat, 1 + 0.2 * places.lon - 0.1 * places.lat))
    assert found.loo_rms < 1e-6
    assert {point.role for point in found.points} == {"fit"}


def test_a_line_of_benchmarks_is_fitted_with_a_warning(assessed):
    along = np.linspace(0, 1, 12)
    found = assessed(Misfits.of(108 + along, 12 + along, 0.3 * np.sin(3 * along)))
    assert found.loo_rms < 0.02
    assert "collinear" in found.notes[0]


def test_blocks_are_fitted_anew_and_are_harder_than_single_points(simulate, assessed, fitted):
    misfits = simulate(40, signal=0.2)
    found = assessed(misfits, method="collocation", blocks=2, significance=0)
    longer = misfits.east_north[:, np.ptp(misfits.east_north, axis=0).argmax()]
    errors = []
    for half in (longer < np.median(longer), longer > np.median(longer)):
        surface = fitted(misfits[~half], method="collocation", significance=0).surface
        errors += list(surface.values(misfits.lon[half], misfits.lat[half]) - misfits.value[half])
    assert found.blocked_rms == pytest.approx(root_mean_square(errors))
    assert found.blocked_rms > 1.5 * found.loo_rms


def test_the_next_benchmark_belongs_in_the_gap(simulate, assessed):
    misfits = simulate(150, signal=0.2)
    found = assessed(misfits[np.hypot(misfits.lon - 108.3, misfits.lat - 12.2) > 0.55])
    best = found.next_sites[0]
    assert np.hypot(best.lon - 108.3, best.lat - 12.2) < 0.3
    assert best.sigma_after < best.sigma_before


def corridor(seed, count=10, width=15):
    """Marks along 12 km of a straight road, under a slope of 15 mm a kilometre along it."""
    random = np.random.default_rng(seed)
    along = np.linspace(0, 12e3, count)
    lon, lat = np.outer([0.8, 0.6], along) + random.normal(0, width, (2, count))
    value = 15e-6 * along + random.normal(0, 0.015, count)
    return Misfits.of(106 + lon / 110e3, lat / 110e3, value)


@pytest.mark.parametrize("count", [5, 10])
def test_beside_a_road_the_surface_does_not_swing(fitted, count):
    for seed in range(8):
        fit = fitted(corridor(seed, count))
        lon, lat = fit.hull().T
        truth = 15e-6 * 110e3 * (0.8 * (lon - 106) + 0.6 * lat)
        assert np.abs(fit.surface.values(lon, lat) - truth).max() < 0.08


def test_a_road_and_a_method_that_swings_beside_it_draw_notes(assessed):
    (note,) = assessed(corridor(0)).notes
    assert "add a benchmark off the line" in note
    assert "Sigma reaches" in assessed(corridor(0), method="quadratic").notes[-1]


def test_four_benchmarks_show_a_plain_tilt():
    lon, lat = np.array([[0, 0.05, 0.06, 0.01], [0, 0.01, 0.05, 0.04]])
    misfits = Misfits.of(lon, lat, 4 * lon - 3 * lat + [0.004, -0.003, 0.002, -0.005])
    surface = Auto().fit(misfits)
    assert surface.values(lon, lat) == pytest.approx(4 * lon - 3 * lat, abs=0.02)
    assert np.isfinite(surface.left_out().errors).all()
