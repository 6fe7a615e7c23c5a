"""What an orientation reports: its JSON keys, its warnings, and its part of the report."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from geoiddb.geodesy.assessment import accuracy, gridding, region
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.frames import orientation
from geoiddb.geodesy.frames.helmert import PARAMETERS, UNITS
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.wording import listed
from geoiddb_etl.jobs.frames.helmert_fit import parameter_summary
from geoiddb_etl.jobs.frames.orientation_settings import OrientSettings
from geoiddb_etl.jobs.frames.orientation_solution import Positions, Solution


def figures(solution: Solution, settings: OrientSettings, grid: Grid) -> dict[str, Any]:
    marks, bias, gauge = solution.screened, solution.bias, settings.systems.gauge_latitude
    offset = orientation.datum_offset(
        bias.value,
        bias.sigma or 0.0,
        marks.lat if gauge is None else gauge,
        d0=settings.d0,
        w0_local=settings.w0_local,
        w0_global=settings.w0_global,
    )
    differences = accuracy.statistics("differences", marks.difference)
    rotations = solution.rotations.summary() if solution.rotations else {}
    return {
        **asdict(offset),
        "mean_difference": bias.value - offset.d0,
        "mean_difference_sigma": bias.sigma,
        "double_observation": differences.double_observation,
        "difference_rms": differences.rms,
        "difference_limit": differences.error_limit,
        "within_limit": differences.within_limit,
        "benchmarks": differences.count,
        **parameter_summary(solution.transformation.helmert, solution.covariance()),
        "held": [] if rotations else list(PARAMETERS[3:]),
        "dilution": solution.shift.dilution,
        "national_anomaly_rms": solution.shift.anomaly_rms,
        "national_rms": rotations.get("rms"),
        "national_points": rotations.get("points", []),
        "gridding_error": _gridding_error(solution, grid),
    }


def _gridding_error(solution: Solution, grid: Grid) -> float:
    """The most that the grid departs from the exact model at a benchmark."""
    marks = solution.screened
    lon, lat, exact = solution.transformation.forward(
        marks.lon, marks.lat, marks.anomaly - marks.difference
    )
    errors = (grid.sample(lon, lat) - exact)[region.contains(solution.model.coverage, lon, lat)]
    return float(np.abs(np.nan_to_num(errors)).max(initial=0))


def warnings(solution: Solution, positions: Positions, found: Mapping[str, Any]) -> list[str]:
    notes = []
    if solution.shift.dilution > orientation.DILUTION_LIMIT:
        weakest = np.linalg.eigvalsh(solution.shift.covariance).max() ** 0.5
        notes.append(
            f"The area is too small to determine the shift: it is {solution.shift.dilution:,.0f} "
            f"times weaker across than in height (sigma {weakest:,.1f} m), and follows the local "
            "slope of the quasigeoid. Use this transformation with this release only."
        )
    if strangers := sorted(positions.keys() - set(solution.model.inputs.names)):
        notes.append(
            f"National positions of no usable benchmark are not used: {listed(strangers)}."
        )
    if astray := [point["name"] for point in found["national_points"] if point["reason"]]:
        notes.append(f"The national position is rejected for: {listed(astray)}.")
    if abs(found["mean_difference"]) > max(0.3, 5 * found["mean_difference_sigma"]):
        notes.append(
            f"The benchmarks put D0 at {solution.bias.value:.3f} m, not {found['d0']:.3f} m. "
            "C makes up the difference, but check the sign and the base model's W0."
        )
    if found["gridding_error"] >= gridding.TOLERANCE:
        notes.append(
            f"Gridding adds up to {found['gridding_error'] * 1000:.1f} mm at the benchmarks, "
            "not under 1 mm."
        )
    return notes


def as_orientation(bias_fit: Assessment, found: Mapping[str, Any]) -> Assessment:
    """The assessment of the bias, with the orientation's parameters in its place."""
    turning = f" ({found['convention']})"
    potential = f"local W0 − {found['w0_global']:,}"
    parameters = [
        Parameter("D0", found["d0"], found["d0_sigma"]),
        Parameter(
            potential, found["w0_local"] - found["w0_global"], found["w0_local_sigma"], "m²/s²"
        ),
        Parameter("C", found["mean_difference"], found["mean_difference_sigma"]),
        *(
            Parameter(name + turning * (unit == "″"), found[name], found["sigmas"][name], unit)
            for name, unit in UNITS.items()
            if name not in found["held"]
        ),
    ]
    return replace(
        bias_fit,
        method="orientation",
        description="the global model + D0 + A·d + C",
        parameters=[parameter.value for parameter in parameters],
        named_parameters=parameters,
    )
