"""Height anomalies from coefficients, against published constants and a plain summation."""

import sys

import numpy as np
import pytest
from scipy import special

from geoiddb.geodesy.gravity.normal_field import NORMAL_FIELDS, Coefficients, position
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids import read_grid_file
from geoiddb_etl.formats.grids.lattice import Layout
from geoiddb_etl.formats.grids.synthesis import anomaly_grid
from geoiddb_etl.formats.read_options import GridOptions

pytest.importorskip("pyharm")

GM, RADIUS, DEGREE = 3.986004415e14, 6378136.3, 24
#: U0, and gravity at the equator and Somigliana's k, as published for each system.
PUBLISHED = {
    "wgs84": (62636851.7146, 9.7803253359, 0.00193185265241),
    "grs80": (62636860.850, 9.7803267715, 0.001931851353),
}
ZONALS = {0: 1, 2: -4.841651e-4, 4: 5.4e-7}
BOX = {"bounds": "170,-90,-170,90", "spacing": 5.0}


@pytest.fixture(scope="module")
def terms():
    random = np.random.default_rng(7)
    model = {
        (n, m): random.normal(0, 5e-6 / n**2, 2) * (1, m > 0)
        for n in range(2, DEGREE + 1)
        for m in range(n + 1)
    }
    return model | {(n, 0): (value, 0) for n, value in ZONALS.items()}


def gfc(terms, **changes):
    header = {
        "earth_gravity_constant": GM,
        "radius": RADIUS,
        "max_degree": DEGREE,
        "tide_system": "zero_tide",
    }
    lines = [f"{key} {value}" for key, value in (header | changes).items()] + ["end_of_head"]
    lines += [
        f"gfc {n} {m} {c:.15e} {s:.15e}".replace("e", "D") for (n, m), (c, s) in terms.items()
    ]
    return "\n".join(lines) + "\n"


def summed(terms, lon, lat, system="wgs84", potential=None):
    """(W − W0) / γ on the ellipsoid, from the whole potential: it needs no normal coefficients."""
    own_potential, equator, k = PUBLISHED[system]
    ellipsoid = NORMAL_FIELDS[system].ellipsoid
    across, _, up = np.moveaxis(ellipsoid.to_geocentric(0, lat, 0), -1, 0)
    radius, lam = np.hypot(across, up), np.radians(lon)
    series = 0
    for (n, m), (c, s) in terms.items():
        norm = np.sqrt((2 - (m == 0)) * (2 * n + 1) / special.poch(n - m + 1, 2 * m))
        legendre = (-1) ** m * norm * special.lpmv(m, n, up / radius)
        series += (RADIUS / radius) ** n * legendre * (c * np.cos(m * lam) + s * np.sin(m * lam))
    whole = GM / radius * series + (7.292115e-5 * across) ** 2 / 2
    sine2 = np.sin(np.radians(lat)) ** 2
    gravity = equator * (1 + k * sine2) / np.sqrt(1 - ellipsoid.eccentricity_squared * sine2)
    return (whole - (potential or own_potential)) / gravity


@pytest.mark.parametrize("system", PUBLISHED)
def test_the_normal_field_has_its_published_constants(system):
    field, (potential, equator, _) = NORMAL_FIELDS[system], PUBLISHED[system]
    assert field.potential == pytest.approx(potential, abs=1e-3)
    assert field.gravity(0) == pytest.approx(equator, abs=1e-9)


@pytest.mark.parametrize(
    ("system", "potential"), [("wgs84", None), ("grs80", None), ("grs80", 62636853.4)]
)
def test_the_grid_is_the_plain_sum(terms, written, read, system, potential):
    grid = read(written("a.gfc", gfc(terms)), ellipsoid=system, potential=potential, **BOX)
    assert (grid.west, grid.east, grid.south, grid.north) == (170, 190, -90, 90)
    expected = summed(terms, grid.lons(), grid.lats()[:, np.newaxis], system, potential)
    np.testing.assert_allclose(grid.values, expected, 0, 1e-4)


def test_a_model_can_be_cut_off_at_a_degree(terms, written, read):
    grid = read(written("a.gfc", gfc(terms)), max_degree=12, **BOX)
    low = {key: value for key, value in terms.items() if key[0] <= 12}
    expected = summed(low, grid.lons(), grid.lats()[:, np.newaxis])
    np.testing.assert_allclose(grid.values, expected, 0, 1e-4)


def test_the_tide_system_is_the_models_and_coarseness_is_reported(terms, written, caplog):
    contents = read_grid_file(written("a.gfc", gfc(terms)), GridOptions(**BOX))
    assert contents.reference == Reference(tide_system="zero-tide", kind="quasigeoid")
    assert "departs from the model by up to" in caplog.text


def test_egm2008_to_degree_36_follows_the_whole_model(shared, read):
    ours = read(shared / "grids" / "EGM2008_to36.gfc", bounds="-180,-90,180,90", spacing=45.0)
    whole = read(shared / "grids" / "EGM2008_simplified.gdf")
    omitted = (ours.values - whole.values)[1:-1]
    assert np.sqrt(np.mean(omitted**2)) < 2 < 20 < whole.values.std()


@pytest.mark.parametrize("name", ["EGM2008_to36.gfc", "GGM05S_to36.gfc"])
def test_real_models_are_the_plain_sum(shared, read, name):
    path = shared / "grids" / name
    rows = [line.lower().replace("d", "e").split() for line in path.read_text().splitlines()]
    rows = [row for row in rows if row[:1] == ["gfc"]]
    model = {(int(row[1]), int(row[2])): (float(row[3]), float(row[4])) for row in rows}
    grid = read(path, bounds="102,8,110,24", spacing=2.0)
    expected = summed(model, grid.lons(), grid.lats()[:, np.newaxis])
    np.testing.assert_allclose(grid.values, expected, 0, 1e-4)


@pytest.mark.parametrize(
    ("header", "more", "options", "cause"),
    [
        ({}, "", {"bounds": None}, "--bounds"),
        ({}, "", {"max_degree": 99}, "from 2 to 24"),
        ({}, "", {"potential": 0.41}, "--potential is in m²/s²"),
        ({}, "", {"spacing": 1e-5}, "over the limit"),
        ({"norm": "unnormalized"}, "", {}, "unnormalized"),
        ({"earth_gravity_constant": 4.9e12}, "", {}, "not the Earth's"),
        ({"max_degree": 10**9}, "", {}, "outside the limits"),
        ({"max_degree": 2190}, "", {}, "cannot hold degree 2190"),
        ({"max_degree": 25}, "", {}, "degree 25, order 0 is missing"),
        ({}, "gfc 3 1 0 0\n", {}, "degree 3, order 1 again"),
        ({}, "trnd 2 0 1e-11 0\n", {}, "varies in time"),
    ],
)
def test_refusals(terms, written, refusal, header, more, options, cause):
    assert cause in refusal(written("a.gfc", gfc(terms, **header) + more), **BOX | options)


def test_without_pyharm_the_extra_is_named(terms, written, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyharm", None)
    assert "geoiddb[harmonics]" in refusal(written("a.gfc", gfc(terms)), **BOX)


def recursed(model, lons, lat):
    """The potential on the ellipsoid by the textbook recursion, in extended range."""
    across, _, up = NORMAL_FIELDS["wgs84"].ellipsoid.to_geocentric(0, lat, 0).astype(np.longdouble)
    radius = np.hypot(across, up)
    before, last, cosines, sines = np.zeros((4, model.degree + 1), np.longdouble)
    last[0], cosines[0] = 1, model.cosine[0]
    for n in range(1, model.degree + 1):
        m = np.arange(n + 1)
        k, row = m[:-1], np.zeros_like(last)
        back = np.sqrt(((n - 1) ** 2 - k**2) / abs(2 * n - 3))
        row[:n] = np.sqrt(2 * n - 1) * up / radius * last[:n] - back * before[:n]
        row[:n] *= np.sqrt((2 * n + 1) / (n**2 - k**2))
        row[n] = np.sqrt((2 * n + 1) / (2 * n) * (1 + (n == 1))) * across / radius * last[n - 1]
        before, last = last, row
        weights, places = (model.radius / radius) ** n * row[m], position(n, m, model.degree)
        cosines[m] += weights * model.cosine[places]
        sines[m] += weights * model.sine[places]
    angles = np.outer(np.radians(lons), np.arange(model.degree + 1))
    series = np.cos(angles) @ cosines + np.sin(angles) @ sines
    return model.gravity_constant / radius * series + (7.292115e-5 * across) ** 2 / 2


@pytest.mark.skipif(np.finfo(np.longdouble).maxexp < 16384, reason="no extended floats here")
def test_degree_2190_where_plain_doubles_underflow():
    degrees = np.concatenate([np.arange(order, 2191) for order in range(2191)])
    # Kaula's rule, damped as a real model must be to converge on the ellipsoid.
    size = np.where(degrees > 1, 1e-5 * 0.998**degrees / np.maximum(degrees, 1) ** 2, 0)
    cosine, sine = np.random.default_rng(3).normal(0, size, (2, len(size)))
    cosine[list(ZONALS)] = list(ZONALS.values())
    model, field = Coefficients(GM, RADIUS, 2190, cosine, sine), NORMAL_FIELDS["wgs84"]
    grid = anomaly_grid(model, field, None, Layout(105, 12, 1 / 60, 56, 2, 5))
    for lat, row in zip(grid.lats(), grid.values, strict=True):
        expected = (recursed(model, grid.lons(), lat) - PUBLISHED["wgs84"][0]) / field.gravity(lat)
        np.testing.assert_allclose(row, expected.astype(float), 0, 1e-4)
