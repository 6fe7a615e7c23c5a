"""The realisations of the global frame, against PROJ and the EPSG database."""

import numpy as np
import pyproj
import pytest

from geoiddb.geodesy.frames import realisations

YEARS = (88, 89, 90, 91, 92, 93, 94, 96, 97, 2000, 2005, 2008, 2014)


def rise_by_proj(source, target, lon, lat, epoch):
    """Through the geocentric systems, so that PROJ chooses among EPSG's own operations."""
    cartesian = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")
    codes = {
        crs.name: f"EPSG:{crs.code}"
        for crs in pyproj.database.query_crs_info("EPSG", pyproj.enums.PJType.GEOCENTRIC_CRS)
    }
    move = pyproj.Transformer.from_crs(codes[source], codes[target])
    moved = move.transform(*cartesian.transform(lon, lat, 0 * lon), epoch)[:3]
    return cartesian.transform(*moved, direction="INVERSE")[2]


@pytest.mark.parametrize("year", YEARS)
def test_heights_change_as_in_proj(year):
    chance = np.random.default_rng(year)
    lon, lat, epoch = chance.uniform((-180, -85, 1990), (180, 85, 2030), (20, 3)).T.copy()
    source = realisations.realisation(f"ITRF{year}")
    expected = rise_by_proj(f"ITRF{year}", "ITRF2020", lon, lat, epoch)
    assert np.abs(expected).max() > 0.002
    found = realisations.height_change(lon, lat, epoch, source, 2020)
    assert found == pytest.approx(expected, abs=2e-5)


def test_without_an_epoch_the_most_that_is_neglected_is_given():
    lon, lat = np.array([10.0, 10.0]), np.array([60.0, 60.0])
    added, most = realisations.aligned(lon, lat, np.array([2000, np.nan]), "ITRF96", "IGS14")
    ends = rise_by_proj("ITRF96", "ITRF2014", lon, lat, np.array([2000.0, 2030.0]))
    assert (added[0], most[1]) == pytest.approx(ends, abs=1e-4)
    assert np.isnan(added[1]) and np.isnan(most[0])
