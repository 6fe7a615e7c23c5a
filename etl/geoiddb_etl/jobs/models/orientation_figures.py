"""What an orientation reports: its figures, its warnings, and its part of the report."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoiddb.geodesy.assessment import accuracy, gridding, region
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.frames import orientation
from geoiddb.geodesy.frames.helmert import PARAMETERS, UNITS
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.notices import Notice, note, warn
from geoiddb.rows import Rows
from geoiddb_etl.formats.operations import proj_helmert
from geoiddb_etl.jobs.frames.helmert_fit import Offsets, Parameters, PointResidual
from geoiddb_etl.jobs.models.model_options import OrientSettings
from geoiddb_etl.jobs.models.orientation_solution import Positions, Solution


@dataclass(frozen=True, kw_only=True)
class Figures(Parameters, orientation.DatumOffset):
    """D0, the seven parameters and the accuracy. Lengths are metres."""

    #: C, the mean of the differences that D0 leaves.
    mean_difference: float
    mean_difference_sigma: float | None
    #: These are of the differences that remain.
    double_observation: float
    difference_rms: float
    difference_limit: float
    within_limit: int
    benchmarks: int
    #: How many times weaker the shift is across than in height.
    dilution: float
    national_anomaly_rms: float
    #: Of the national positions, where there are any.
    national_rms: Offsets | None
    national_points: Rows[PointResidual]
    gridding_error: float


def figures(solution: Solution, settings: OrientSettings, grid: Grid) -> Figures:
    marks, bias, gauge = solution.screened, solution.bias, settings.systems.gauge_latitude
    offset = orientation.datum_offset(
        bias.value,
        bias.sigma or 0.0,
        marks.lat if gauge is None else gauge,
        d0=settings.d0,
        w0_local=settings.w0_local,
        w0_global=settings.w0_global,
        w0_base=solution.w0_base,
    )
    differences = accuracy.statistics("differences", marks.difference)
    helmert, rotations = solution.transformation.helmert, solution.rotations
    return Figures.of(
        helmert,
        solution.covariance(),
        proj=proj_helmert(helmert),
        held=[] if rotations else list(PARAMETERS[3:]),
        **vars(offset),
        mean_difference=bias.value - offset.base_offset - offset.d0,
        mean_difference_sigma=bias.sigma,
        double_observation=differences.double_observation,
        difference_rms=differences.rms,
        difference_limit=differences.error_limit,
        within_limit=differences.within_limit,
        benchmarks=differences.count,
        dilution=solution.shift.dilution,
        national_anomaly_rms=solution.shift.anomaly_rms,
        national_rms=rotations[1].rms if rotations else None,
        national_points=rotations[1].points if rotations else Rows(),
        gridding_error=_gridding_error(solution, grid),
    )


def _gridding_error(solution: Solution, grid: Grid) -> float:
    """The most that the grid departs from the exact model at a benchmark."""
    marks = solution.screened
    lon, lat, exact = solution.transformation.forward(
        marks.lon, marks.lat, marks.anomaly - marks.difference
    )
    errors = (grid.sample(lon, lat) - exact)[region.contains(solution.model.coverage, lon, lat)]
    return float(np.abs(np.nan_to_num(errors)).max(initial=0))


def remark(solution: Solution, positions: Positions, found: Figures) -> Iterator[Notice]:
    if found.dilution > orientation.DILUTION_LIMIT:
        sentence = (
            "The area is too small to determine the shift: it is {dilution:,.0f} times weaker "
            "across than in height (sigma {sigma:,.1f} m), and follows the local slope of the "
            "quasigeoid. Use this transformation with this release only."
        )
        weakest = np.linalg.eigvalsh(solution.shift.covariance).max() ** 0.5
        yield warn("shift-weak", sentence, dilution=found.dilution, sigma=weakest)
    if strangers := sorted(positions.keys() - set(solution.model.inputs.names)):
        sentence = "National positions of no usable benchmark are not used: {names}."
        yield warn("positions-unused", sentence, names=strangers)
    if astray := [point.name for point in found.national_points if point.reason]:
        sentence = "The national position is rejected for: {names}."
        yield warn("positions-rejected", sentence, names=astray)
    if abs(found.mean_difference) > max(0.3, 5 * (found.mean_difference_sigma or 0)):
        sentence = (
            "The benchmarks put D0 at {estimated:.3f} m, not {given:.3f} m. "
            "C makes up the difference, but check the sign and the base model's W0."
        )
        estimated = found.d0 + found.mean_difference
        yield warn("d0-disagrees", sentence, estimated=estimated, given=found.d0)
    if found.gridding_error >= gridding.TOLERANCE:
        sentence = "Gridding adds up to {error:mm.1f} mm at the benchmarks, not under 1 mm."
        yield warn("gridding-coarse", sentence, error=found.gridding_error)
    if found.w0_base is None:
        sentence = (
            "The potential of the base's zero level is not known, and is taken as {w0:.2f} m²/s². "
            "The local W0 rests on that, and heights do not. For a grid from ICGEM, give its "
            "normal_potential as `w0_global=`."
        )
        yield note("base-potential-assumed", sentence, w0=found.w0_global)
    elif abs(found.base_offset) >= 0.0005:
        sentence = (
            "The base's zero level has the potential {w0_base:.2f} m²/s², so the global geoid of "
            "{w0:.2f}, from which D0 is counted, lies at {offset:+.3f} m on it."
        )
        facts = {"w0_base": found.w0_base, "w0": found.w0_global, "offset": found.base_offset}
        yield note("base-potential", sentence, **facts)


def as_orientation(bias_fit: Assessment, found: Figures) -> Assessment:
    """The assessment of the bias, with the orientation's parameters in its place."""
    turning, potential = f" ({found.convention})", f"local W0 − {found.w0_global:,}"
    parameters = Rows(
        [
            Parameter("D0", found.d0, found.d0_sigma),
            Parameter(potential, found.w0_local - found.w0_global, found.w0_local_sigma, "m²/s²"),
            Parameter("C", found.mean_difference, found.mean_difference_sigma),
        ]
    )
    parameters.extend(
        Parameter(name + turning * (unit == "″"), getattr(found, name), found.sigmas[name], unit)
        for name, unit in UNITS.items()
        if name not in found.held
    )
    if found.base_offset:
        parameters.append(Parameter("global geoid above the base", found.base_offset, None))
    return replace(
        bias_fit,
        method="orientation",
        description="the global model + D0 + A·d + C",
        parameters=[parameter.value for parameter in parameters],
        named_parameters=parameters,
    )
