"""What every method must do, and each one against an independent solution."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.assessment.choices import METHODS, AssessOptions
from geoiddb.geodesy.frames.positions import in_space
from geoiddb.geodesy.surfaces.minimum_curvature import MinimumCurvature
from geoiddb.geodesy.surfaces.misfits import Misfits

VARIANTS = [
    *({"method": method} for method in METHODS),
    {"method": "spline", "smoothing": "auto"},
    {"method": "idw", "power": 3, "fade": 60},
    {"method": "collocation", "covariance": "exponential", "estimator": "empirical"},
    {"method": "minimum-curvature", "tension": 0.3},
]
every_variant = pytest.mark.parametrize(
    "options", VARIANTS, ids=lambda o: "-".join(map(str, o.values()))
)


def surface(**options):
    return AssessOptions(**options).surface()


@pytest.fixture(scope="module")
def points(simulate):
    misfits = simulate(16, seed=3)
    return replace(misfits, value=misfits.value + 2)


@every_variant
def test_a_point_left_out_has_no_say_in_its_own_prediction(points, options):
    """Not through a chosen degree, covariance or blend either."""
    moved = replace(points, value=points.value + 0.4 * (np.arange(16) == 5))
    before, after = (surface(**options).fit(each).left_out().errors[5] for each in (points, moved))
    assert after - before == pytest.approx(0.4, abs=2e-4)


@every_variant
def test_closed_forms_equal_fitting_again(points, options):
    # Without the point that is nearest the middle, the origin and the lattice hardly move.
    i = np.linalg.norm(points.east_north, axis=1).argmin()
    again = surface(**options).fit(points[np.arange(16) != i])
    error = points.value[i] - again.values(points.lon[[i]], points.lat[[i]])[0]
    tolerance = 0.01 if options["method"] in ("ellipsoidal", "auto") else 0.001
    assert surface(**options).fit(points).left_out().errors[i] == pytest.approx(
        error, abs=tolerance
    )


@every_variant
def test_neither_the_antimeridian_nor_the_order_of_rows_matters(points, options):
    order = np.random.default_rng(0).permutation(16)
    across = replace(points, lon=(points.lon + 72 + 180) % 360 - 180)[order]
    assert across.lon.min() < -179 and across.lon.max() > 179
    here, there = (surface(**options).fit(each).left_out().errors for each in (points, across))
    assert there == pytest.approx(here[order], abs=1e-6)


@every_variant
def test_sigma_grows_away_from_the_benchmarks(points, options):
    fitted = surface(**options).fit(points)
    near = np.median(fitted.predict(points.lon, points.lat).sigma)
    far, farther = fitted.predict([111, 116], [12, 12]).sigma
    assert 0 < near < far < farther


def test_a_plain_trend_owns_up_to_the_signal_that_it_ignores(simulate):
    misfits = simulate(260, signal=0.2)
    known, unknown = misfits[np.arange(60)], misfits[np.arange(60, 260)]
    value, sigma = surface(method="plane").fit(known).predict(unknown.lon, unknown.lat)
    assert root_mean_square(sigma) == pytest.approx(
        root_mean_square(value - unknown.value), rel=0.25
    )


@given(st.floats(-179, 179), st.floats(-70, 70), st.floats(0.05, 3))
def test_seven_parameters_are_recovered_in_their_published_form(lon, lat, size):
    random = np.random.default_rng(1)
    lons, lats = lon + size * random.uniform(-1, 1, 30), lat + size * random.uniform(-1, 1, 30)

    def model(x):
        b, l, f = np.radians(lats), np.radians(lons), 1 / 298.257222101  # noqa: E741
        sin, cos, w = np.sin(b), np.cos(b), np.sqrt(1 - f * (2 - f) * np.sin(b) ** 2)
        shifts = x[0] * cos * np.cos(l) + x[1] * cos * np.sin(l) + x[2] * sin
        turns = sin * cos * (x[3] * np.sin(l) + x[4] * np.cos(l))
        return shifts + (turns + x[5] * (1 - f**2 * sin**2) + x[6] * sin**2) / w

    planted = [100, -40, 70, 5, -8, 30, 12]
    fitted = surface(method="seven-parameter").fit(Misfits.of(lons, lats, model(planted)))
    found = [parameter.value for parameter in fitted.parameters()]
    assert model(found) == pytest.approx(model(planted), abs=1e-7)
    if size > 1 and abs(lat) > 5:
        assert found == pytest.approx(planted, abs=1e-3)


def test_five_parameters_on_a_building_site(points):
    lon, lat = 108 + (points.lon - 108) / 500, 12 + (points.lat - 12) / 500
    tilted = Misfits.of(lon, lat, 3 + 2 * (lon - 108))
    assert np.abs(surface(method="five-parameter").fit(tilted).left_out().errors).max() < 1e-6


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_the_polynomial_finds_a_planted_degree(simulate, degree):
    noise = simulate(80, seed=2, signal=0, noise=0.005, tilt=0)
    planted = (noise.lon - 108 + 0.4 * (noise.lat - 12) + 0.3) ** degree
    fitted = surface(method="polynomial").fit(replace(noise, value=noise.value + planted))
    assert fitted.describe() == f"polynomial of degree {degree}"


@pytest.mark.parametrize("sign", [1, -1])
def test_the_ellipsoidal_surface_recovers_its_coefficients(points, sign):
    east, north = points.east_north.T / 1000
    planted = replace(points, value=sign * np.sqrt(0.002 * east**2 - 0.001 * north**2 + 700))
    fitted = surface(method="ellipsoidal").fit(planted)
    assert [p.value for p in fitted.parameters()] == pytest.approx([0.002, -0.001, 700])
    assert fitted.values(points.lon, points.lat) == pytest.approx(planted.value)


def test_the_spline_equals_scipy(points):
    places = np.array([[108.1, 12.2], [109.5, 11.0]])
    peer = RBFInterpolator(points.east_north / 1e4, points.value, kernel="thin_plate_spline")
    ours = surface(method="spline").fit(points).values(*places.T)
    assert ours == pytest.approx(peer(points.plane.project(*places.T) / 1e4), abs=1e-6)


@pytest.mark.parametrize("power", [1, 2.5, 4])
def test_idw_is_the_weighted_mean_and_fades(points, power):
    weights = cdist(in_space([108.1], [12.2]), points.xyz)[0] ** -power
    plain = surface(method="idw", power=power).fit(points)
    assert plain.predict(108.1, 12.2).value == pytest.approx(
        np.average(points.value, weights=weights)
    )
    faded = surface(method="idw", power=power, fade=100).fit(points)
    assert faded.values(points.lon, points.lat) == pytest.approx(points.value, abs=1e-6)
    assert faded.predict(111, 12).value == 0


def test_minimum_curvature_honours_points_between_nodes(points):
    fitted = surface(method="minimum-curvature", tension=0.25).fit(points)
    assert fitted.values(points.lon, points.lat) == pytest.approx(points.value, abs=1e-4)


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
@pytest.mark.parametrize("tension", [0, 0.25])
def test_minimum_curvature_agrees_with_gmt_surface(simulate, tmp_path, tension):
    misfits = simulate(60, seed=4, noise=0)
    places = np.random.default_rng(0).uniform(-0.7, 0.7, (300, 2)) + np.array([108, 12])
    np.savetxt(tmp_path / "points", np.column_stack([misfits.east_north / 1000, misfits.value]))
    np.savetxt(tmp_path / "places", misfits.plane.project(*places.T) / 1000)
    gridding = f"surface points -R-144/144/-144/144 -I3 -T{tension} -C1e-6 -N600 -Gpeer.nc"
    for command in (gridding, "grdtrack places -Gpeer.nc -o2"):
        done = subprocess.run(
            ["gmt", *command.split()], cwd=tmp_path, capture_output=True, check=True
        )
    peer = np.array(done.stdout.split(), float)
    ours, other = (
        MinimumCurvature(each, cell=3000).fit(misfits).values(*places.T)
        for each in (tension, 0.25 - tension)
    )
    assert root_mean_square(ours - peer) < 0.03 * np.std(peer)
    assert root_mean_square(other - peer) > 3 * root_mean_square(ours - peer)


LINE = np.linspace(0, 1, 9)


@pytest.mark.parametrize(
    ("method", "lon", "lat", "value", "words"),
    [
        ("auto", [108, 109], [12, 13], [1, 2], "too few.*at least 3"),
        ("plane", [108, 109, 108], [12, 12, 13], [1, 2, 3], "needs 4 benchmarks.*bias"),
        ("seven-parameter", 108 + LINE[:6], 12 + LINE[:6] ** 2, LINE[:6], "needs 8 benchmarks"),
        ("auto", [108] * 4, [12] * 4, [1, 2, 3, 4], "coincident"),
        ("plane", 108 + LINE, 12 + LINE, LINE, "collinear.*off the line"),
        ("spline", 108 + LINE, 12 + LINE, LINE, "collinear, so spline"),
        ("plane", [108, 108.5, 109, 108], [12, 12, 12, 13], [1, 2, 3, 4], "cannot be judged"),
        ("quadratic", [108, 109, 108, 109] * 2, [12, 12, 13, 13] * 2, LINE[:8], "too few places"),
        ("ellipsoidal", 108 + LINE, 12 + LINE**2, LINE - 0.4, "changes sign"),
    ],
)
def test_points_that_will_not_do(method, lon, lat, value, words):
    with pytest.raises(GeoidError, match=words):
        surface(method=method).fit(Misfits.of(lon, lat, value))


@pytest.mark.parametrize("method", ["spline", "idw", "minimum-curvature"])
def test_an_interpolator_passes_between_two_marks_in_one_place(points, assessed, method):
    twins = points[np.array([*range(16), 0])]
    twins = replace(twins, value=twins.value + 0.01 * (np.arange(17) == 16))
    found = assessed(twins, method=method)
    assert [found.points[i].residual for i in (0, 16)] == pytest.approx([0.005, -0.005], abs=1e-4)
    assert "CH01 and CH17" in found.notes[0]
