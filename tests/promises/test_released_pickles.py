"""What a released version pickled still opens, and gives the heights that it gave then."""

import lzma
import math
import pickle

import pytest

import geoiddb
import geoiddb_etl
from geoiddb.geodesy.reference import Reference
from tests.promises.pickles import columns
from tests.promises.record import RELEASED


@pytest.fixture(params=sorted(folder.name for folder in RELEASED.iterdir()))
def kept(request):
    packed = (RELEASED / request.param / "objects.pickle.xz").read_bytes()
    return pickle.loads(lzma.decompress(packed))


def opened(kept, name):
    return pickle.loads(kept["pickles"][name])


def as_then(values):
    return pytest.approx(values, abs=1e-9, nan_ok=True)


def assert_as_then(conversion, kept):
    now = columns(conversion)
    for name, then in kept["converted"].items():
        assert now[name] == (then if name in ("status", "release") else as_then(then)), name


@pytest.mark.parametrize("name", ["unused release", "used release"])
def test_a_release_gives_the_same_heights(name, kept):
    release, then = opened(kept, name), kept["converted"]
    assert isinstance(release, geoiddb.Release)
    assert then["status"] == ["ok", "ok", "ok", "outside", "outside", "invalid"]
    assert_as_then(release.convert(*kept["points"]), kept)
    assert_as_then(pickle.loads(pickle.dumps(release)).convert(*kept["points"]), kept)

    lon, lat, height = kept["points"]
    assert release.normal_height(lon[0], lat[0], height) == as_then(then["normal_height"][0])
    assert release.height_sigma(lon[0], lat[0]) == as_then(then["sigma"][0])
    assert release.migrate_height(lon[0], lat[0], height, release) == as_then(height)
    with pytest.raises(geoiddb.GeoidError, match="outside the coverage"):
        release.height_anomaly(lon[3], lat[3])


def test_a_grid_and_a_reference_make_the_release_again(kept):
    grid, reference = opened(kept, "grid"), opened(kept, "reference")
    assert reference == Reference(frame="ITRF2014", kind="quasigeoid")
    coverage = opened(kept, "unused release").coverage
    release = geoiddb.Release("model@1", grid, coverage, reference)
    assert_as_then(release.convert(*kept["points"]), kept)


def test_a_conversion_keeps_its_columns(kept):
    assert_as_then(opened(kept, "conversion"), kept)


def test_an_assessment_keeps_its_figures(kept):
    found = opened(kept, "assessment")
    assert isinstance(found, geoiddb_etl.Assessment)
    errors = [point.error for point in found.points if point.role == "check"]
    assert found.check_rms == as_then(math.sqrt(sum(error**2 for error in errors) / 7))
    assert len(found.pairs.lines) == 21 and found.variance_components.components[0].factor > 0
