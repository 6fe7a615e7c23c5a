"""From benchmarks and a global model to the transformation and the national grid.

The mean misfit, D0 + C, is a `bias` fit, with that fit's screening, accuracy and sigma. The
orientation then carries the model into the new frame, which changes no normal height.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.assessment import gridding, region
from geoiddb.geodesy.assessment.decisions import Decisions
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames import orientation
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.frames.helmert import PARAMETERS, Helmert
from geoiddb.geodesy.frames.helmert_estimation import CommonPoints, HelmertEstimate
from geoiddb.geodesy.frames.rules import clash, is_global
from geoiddb.geodesy.frames.transformation import Frame, Transformation
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.formats.operations import describe_frame
from geoiddb_etl.jobs.frames import HelmertSettings, helmert_fit
from geoiddb_etl.jobs.models import fit
from geoiddb_etl.jobs.models.inputs import base_grid, from_benchmarks
from geoiddb_etl.jobs.models.model_options import OrientSettings
from geoiddb_etl.jobs.models.orientation_base import base_potential

#: The national longitude and latitude of benchmarks, by name.
Positions = Mapping[str, Sequence[float]]
#: In degrees: more than any two frames are apart.
_FRAMES_APART = 0.1
_Rotations = tuple[HelmertEstimate, helmert_fit.Estimated]


@dataclass(frozen=True, eq=False)
class Screened:
    """The benchmarks in use, in the global frame."""

    names: Texts
    lon: Floats
    lat: Floats
    ellipsoidal_height: Floats
    #: ζ̄, the ellipsoidal minus the normal height.
    anomaly: Floats
    #: ζ̄ minus the mixed model and C.
    difference: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    model: fit.Model
    #: The global model around the coverage, in the release's tide system.
    base: Grid
    #: The mean misfit, D0 + C.
    bias: Parameter
    screened: Screened
    shift: orientation.Shift
    rotations: _Rotations | None
    transformation: Transformation
    #: The potential of the base's zero level, where it is known.
    w0_base: float | None

    def covariance(self) -> Floats:
        rotations = self.rotations[0] if self.rotations else None
        return orientation.joint_covariance(self.shift, rotations)

    def grid(self, steps: tuple[float, float] | None = None) -> Grid:
        coverage, settings = self.model.coverage, self.model.inputs.settings
        around = _widened(coverage, settings.spacing or 0)
        moved = orientation.national_grid(self.base, self.transformation, around)
        anchor = (settings.box.west, settings.box.south) if settings.box else None
        surface = self.model.fit.surface
        return gridding.grid_model(surface, moved, coverage, settings.spacing, anchor, steps).grid


def solve(
    conn: Connection,
    marks: Benchmarks,
    base: ReleaseInfo,
    settings: OrientSettings,
    positions: Positions,
    decisions: Decisions | None = None,
) -> Solution:
    if settings.national_crs and not positions:
        raise BadInput(
            "without `national=`, the new frame may be metres from `national_crs=`, so it cannot "
            "take its SRID: give the national positions of some benchmarks, or leave the CRS out"
        )
    target = describe_frame(None, settings.national_crs, None) or Frame()
    inputs = from_benchmarks(conn, marks, base, settings.for_bias(), use_column=False)
    source = _global_frame(inputs.reference.frame, base)
    model = fit.model_of(conn, inputs, base, decisions=decisions)
    reach = _FRAMES_APART + max(base.lon_step, base.lat_step)
    around = _widened(np.vstack([model.coverage, model.fit.hull()]), reach)
    grid = base_grid(conn, base, inputs, region.box(around))
    [bias] = model.fit.surface.parameters()
    screened = _screened(model, marks, grid, bias.value)

    unmoved = Transformation(Helmert(convention=settings.convention), source, target)
    shift = orientation.best_shift(*unmoved.forward(screened.lon, screened.lat, screened.anomaly))
    found = replace(unmoved, helmert=unmoved.helmert.with_values(np.pad(shift.values, (0, 4))))
    rotations = _rotations(screened, found, positions, settings) if positions else None
    if rotations:
        found = replace(found, helmert=rotations[0].helmert)
    return Solution(
        model, grid, bias, screened, shift, rotations, found, base_potential(conn, base)
    )


def _global_frame(name: str | None, base: ReleaseInfo) -> Frame:
    own = base.reference.frame
    if clash(name, own):
        raise BadInput(
            f"an orientation starts from benchmarks and a base in one global frame, but they are "
            f"in {name} and {base.label} is in {own}: choose another `base=`, or bring them there "
            "with `transformation=`"
        )
    stated = name or own
    return Frame(name, WGS84, 4326 if stated is None or is_global(stated) else None)


def _widened(ring: Floats, degrees: float) -> Bounds:
    box = region.bounds_of(ring)
    return Bounds(box.west - degrees, box.south - degrees, box.east + degrees, box.north + degrees)


def _screened(model: fit.Model, marks: Benchmarks, base: Grid, bias: float) -> Screened:
    inputs, used = model.inputs, model.fit.roles == "fit"
    names, lon, lat = inputs.names[used], inputs.lon[used], inputs.lat[used]
    anomaly = inputs.misfit[used] + base.sample(lon, lat)
    height = marks.normal_height[np.isin(marks.name, names)] + anomaly
    return Screened(names, lon, lat, height, anomaly, inputs.misfit[used] - bias)


def _rotations(
    marks: Screened, shifted: Transformation, positions: Positions, settings: OrientSettings
) -> _Rotations:
    """Bursa–Wolf with the shift held. A national ellipsoidal height is normal height + ζ*."""
    known = np.array([name in positions for name in marks.names])
    names = marks.names[known]
    if len(names) < 2:
        raise BadInput(
            "rotations need the national positions of at least 2 benchmarks in use, and "
            f"`national=` has {len(names)}. It names {listed(positions)}; "
            f"in use are {listed(marks.names)}"
        )
    place = marks.lon[known], marks.lat[known], marks.ellipsoidal_height[known]
    national_height = shifted.forward(*place)[2] - marks.difference[known]
    national_lon, national_lat = np.transpose([positions[name] for name in names])
    points = CommonPoints(
        shifted.source.ellipsoid.to_geocentric(*place),
        shifted.target.ellipsoid.to_geocentric(national_lon, national_lat, national_height),
        np.ones((len(names), 3)),
    )
    holding = HelmertSettings(
        convention=settings.convention,
        hold=dict(zip(PARAMETERS[:3], shifted.helmert.shift.tolist(), strict=True)),
        keep=tuple(name for name in settings.keep if name in names),
        screen=settings.significance > 0,
    )
    result = helmert_fit.solve(names, points, holding)
    if np.abs(result[0].helmert.values[3:6]).max() > _FRAMES_APART * 3600:
        raise BadInput(
            "the national positions are over 10 km from the benchmarks: check their `crs=`, "
            "and that longitude and latitude were not swapped"
        )
    return result
