"""The figures of the Central Highlands and VIGAC2017 papers, and independent trial figures."""

from dataclasses import replace

import numpy as np
import pytest

from geoiddb.geodesy.assessment import accuracy
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.assessment.choices import AssessOptions

CHECK = [f"CH{i}" for i in range(13, 20)]
PARTS = {
    part: np.full(19, sigma**2)
    for part, sigma in (("ellipsoidal", 0.020), ("base", 0.100), ("normal", 0.015))
}
#: Start, end, kilometres, and the error in millimetres with four and with five parameters.
LINES = [
    (14, 13, 63.197, -15.94, 2.70),
    (13, 12, 79.840, -116.01, -138.37),
    (13, 18, 65.131, -278.01, -303.59),
    (18, 17, 31.094, 50.92, 49.79),
    (17, 16, 26.732, 65.52, 82.90),
    (17, 19, 28.834, 117.11, 121.50),
    (15, 17, 35.890, -201.43, -201.67),
    (15, 19, 21.559, -84.32, -80.17),
]


def test_the_four_parameter_adjustment(highlands, assessed):
    found = assessed(highlands, PARTS, method="four-parameter", check=CHECK)
    assert found.parameters == pytest.approx([-473.3944, 55.4669, 473.6295, 244.2887], abs=1e-4)
    assert found.variance_factor == pytest.approx(1.422289, abs=1e-6)
    assert found.degrees_of_freedom == 8
    for index, published in ((0, [8.759, 5474.070, 2.771]), (11, [1.592, 995.025, 0.504])):
        point = found.points[index]
        cofactors = [point.cofactor_ellipsoidal, point.cofactor_base, point.cofactor_normal]
        assert np.multiply(cofactors, 1e6) == pytest.approx(published, abs=2e-3)


@pytest.mark.parametrize(
    ("method", "column", "per_root_km"),
    [("four-parameter", 3, 14.873), ("five-parameter", 4, 15.683)],
)
def test_errors_of_height_differences(highlands, assessed, method, column, per_root_km):
    # The paper takes CH12's residual in the fit; at a check point that is the error.
    residuals = [point.residual for point in assessed(highlands, method=method, check=CHECK).points]
    lines = [
        accuracy.Line(str(start), str(end), 1000 * km, residuals[start - 1] - residuals[end - 1])
        for start, end, km, *_ in LINES
    ]
    assert [1000 * line.error for line in lines] == pytest.approx(
        [r[column] for r in LINES], abs=0.1
    )
    pairs = accuracy.judge_lines(lines, "mountain")
    assert 1000 * pairs.per_root_km == pytest.approx(per_root_km, abs=0.005)
    assert pairs.supported_class is None
    if method == "four-parameter":
        assert (pairs.meeting["III"], pairs.meeting["IV"]) == (2, 6)


@pytest.mark.parametrize(
    ("method", "at_check_points", "left_out", "tolerance"),
    [
        ("four-parameter", 0.142, 0.128, 0.0006),
        ("five-parameter", 0.138, 0.146, 0.0006),
        # These depend a little on the plane coordinates, which the trial does not state.
        ("plane", 0.156, 0.125, 0.003),
        ("quadratic", 0.202, 0.131, 0.003),
        ("spline", 0.254, 0.119, 0.003),
        ("idw", 1.477, 0.703, 0.001),
        ("collocation", 0.273, 0.110, 0.003),
    ],
)
def test_trial_figures(highlands, method, at_check_points, left_out, tolerance):
    if method == "collocation":
        # These figures come out with the noise of the paper's two heights; free, it is zero.
        highlands = replace(highlands, measuring_variance=0.020**2 + 0.015**2)
    make, check = AssessOptions(method=method).surface, highlands[np.arange(12, 19)]
    errors = make().fit(highlands[np.arange(12)]).values(check.lon, check.lat) - check.value
    assert root_mean_square(errors) == pytest.approx(at_check_points, abs=tolerance)
    errors = make().fit(highlands).left_out().errors
    assert root_mean_square(errors) == pytest.approx(left_out, abs=tolerance)


def test_accuracy_by_double_observation(examples):
    differences = np.loadtxt(examples / "vigac2017_differences.csv", delimiter=",", skiprows=1)[
        :, 1
    ]
    found = accuracy.statistics("check", differences)
    assert (found.double_observation, found.rms) == pytest.approx((0.0621, 0.0878), abs=5e-5)
    assert found.error_limit == pytest.approx(2 * 2**0.5 * 0.0621, abs=1e-4)
    assert (found.count, found.within_limit) == (164, 160)


@pytest.mark.parametrize(
    ("millimetres", "count", "claim"),
    [(1.9, 6, "I"), (9.9, 6, "III"), (19, 6, "IV"), (21, 6, None), (1.9, 5, None)],
)
def test_a_class_needs_enough_pairs_that_meet_it(millimetres, count, claim):
    lines = [accuracy.Line("A", "B", 4000.0, 2 * millimetres / 1000)] * count
    assert accuracy.judge_lines(lines, "flat").supported_class == claim
