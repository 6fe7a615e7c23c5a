"""A release takes scalars, arrays and Series, and tells its refusals apart."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.release import Release

NODES = np.array([[0, 1, np.nan], [10, 11, 12]], np.float32)
SMALL = Release("small@1", Grid(100, 10, 1, 1, NODES, np.full((2, 3), 0.5, np.float32)))
RAISED = Release("raised@1", Grid(100, 10, 1, 1, NODES + 1))


def answers(lon, lat, height):
    """Of every method. At lon 100.25, lat 10.5 and height 100 they are `EXPECTED`."""
    converted = SMALL.convert(lon, lat, height)
    return [
        SMALL.height_anomaly(lon, lat),
        SMALL.height_sigma(lon, lat),
        SMALL.normal_height(lon, lat, height),
        SMALL.ellipsoidal_height(lon, lat, height),
        SMALL.migrate_height(lon, lat, height, RAISED),
        converted.normal_height,
        converted.height_anomaly,
        converted.sigma,
    ]


EXPECTED = [5.25, 0.5, 94.75, 105.25, 99, 94.75, 5.25, 0.5]


@pytest.mark.parametrize("scalar", [float, np.float32, np.float64, np.array])
def test_scalars_give_floats(scalar):
    found = answers(scalar(100.25), scalar(10.5), 100)
    assert found == EXPECTED
    assert {type(each) for each in found} == {float}


def test_a_scalar_with_no_answer_is_a_float_too():
    for each in [*answers(math.nan, 10.5, 100), RAISED.height_sigma(100, 10)]:
        assert type(each) is float and math.isnan(each)


@pytest.mark.parametrize(
    ("lon", "status"), [(100, "ok"), (99, "outside"), (101.5, "nodata"), (999, "invalid")]
)
def test_the_status_of_a_scalar_is_a_string(lon, status):
    found = SMALL.convert(lon, 10.5, 100).status
    assert type(found) is str and found == status


def test_one_array_among_scalars_gives_arrays():
    assert [each.tolist() for each in answers([100.25], 10.5, 100)] == [[e] for e in EXPECTED]


@pytest.mark.parametrize("dtype", ["float64", "Float64", "Float32", "double[pyarrow]", object])
def test_series_with_blanks(dtype):
    lon = pd.Series([100.25, np.nan if dtype == "float64" else pd.NA], [7, 3], dtype)
    found = answers(lon, pd.Series([10.5, 10.5]), pd.Series([100, pd.NA], dtype="Int64"))
    np.testing.assert_array_equal(found, [[each, np.nan] for each in EXPECTED])


def test_a_series_of_words_is_bad_input():
    with pytest.raises(BadInput, match="must be numbers"):
        SMALL.convert(pd.Series(["east"]), 10.5, 100)


def test_a_conversion_turns_into_a_data_frame():
    frame = SMALL.convert([100.25, 99], 10.5, 100).to_pandas()
    assert list(frame) == ["normal_height", "height_anomaly", "sigma", "release", "status"]
    assert frame.iloc[0].tolist() == [94.75, 5.25, 0.5, "small@1", "ok"]
    assert frame.status[1] == "outside" and math.isnan(frame.normal_height[1])


@pytest.mark.parametrize(("lon", "rows"), [(100, 1), ([], 0), (np.full((2, 3), 100), 6)])
def test_a_data_frame_has_a_row_for_each_point_of_any_shape(lon, rows):
    assert SMALL.convert(lon, 10.5, 100).to_pandas().shape == (rows, 5)


@pytest.mark.parametrize(
    ("lon", "height", "kind"),
    [
        (99, 0, OutsideCoverage),
        (101.5, 0, OutsideCoverage),
        (999, 0, BadInput),
        (100, math.inf, BadInput),
    ],
)
def test_a_refusal_has_the_kind_of_its_cause(lon, height, kind):
    with pytest.raises(kind):
        SMALL.normal_height(lon, 10.5, height)


def test_an_area_off_the_grid_is_outside_the_coverage():
    with pytest.raises(OutsideCoverage):
        SMALL.grid.crop(Bounds(0, 0, 1, 1))


def test_a_release_loads_neither_shapely_nor_pandas():
    code = "import sys, geoiddb.geodesy.release; print({'shapely', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
