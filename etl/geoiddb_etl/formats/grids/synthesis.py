"""Height anomalies on a grid from spherical harmonic coefficients, with pyharm."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from geoiddb.errors import BadInput, ServerError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.gravity.normal_field import Coefficients, NormalField
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.notices import log, note, warn
from geoiddb_etl.formats.grids.lattice import MIN_STEP, Layout, row_blocks, whole_seconds

DEFAULT_SPACING = 1 / 60
#: In m²/s²: a zero level within some 10 m of the ellipsoid's own.
_POTENTIAL_RANGE = 100.0


def load_pyharm() -> Any:
    try:
        import pyharm
    except ImportError:
        raise ServerError(
            "computing a grid from coefficients needs pyharm: pip install 'geoiddb[harmonics]'"
        ) from None
    return pyharm


def layout_over(bounds: Bounds, spacing: float | None) -> Layout:
    """Nodes at multiples of the spacing that cover the bounds."""
    step = DEFAULT_SPACING if spacing is None else spacing
    if not MIN_STEP <= step <= 90:
        raise BadInput(f"`spacing=` must be from {MIN_STEP:g} to 90 degrees")
    if math.isclose(step, whole_seconds(step), rel_tol=1e-4):
        step = whole_seconds(step)
    pole = math.floor(90 / step + 1e-6)
    west, south = (math.floor(edge / step + 1e-6) for edge in (bounds.west, bounds.south))
    east, north = (math.ceil(edge / step - 1e-6) for edge in (bounds.east, bounds.north))
    south, north = max(south, -pole), min(north, pole)
    return Layout(west * step, south * step, step, step, north - south + 1, east - west + 1)


def anomaly_grid(
    model: Coefficients, field: NormalField, potential: float | None, layout: Layout
) -> Grid:
    """Bruns's formula on the ellipsoid, (T − (W0 − U0)) / γ. W0 is U0 unless it is given."""
    offset = 0.0 if potential is None else potential - field.potential
    if not abs(offset) <= _POTENTIAL_RANGE:
        raise BadInput(f"`potential=` is in m²/s², and must be near {field.potential:.1f}")
    pyharm = load_pyharm()
    disturbing = field.disturbing(model)
    terms = pyharm.shc.Shc.from_arrays(
        model.degree, disturbing.cosine, disturbing.sine, model.gravity_constant, model.radius
    )

    def anomalies(lons: Floats, lats: Floats) -> Floats:
        across, _, up = field.ellipsoid.to_geocentric(0, lats, 0).T
        points = pyharm.crd.PointGrid.from_arrays(
            np.arctan2(up, np.abs(across)), np.radians(lons), np.hypot(across, up)
        )
        disturbance = pyharm.shs.point(points, terms, model.degree)
        return (disturbance - offset) / field.gravity(lats)[:, np.newaxis]

    log.info("Computing %d × %d nodes to degree %d", layout.rows, layout.columns, model.degree)
    grid = layout.grid(layout.empty())
    for rows in row_blocks(grid.rows, grid.columns):
        grid.values[rows] = anomalies(grid.lons(), grid.lats()[rows])
    _report_gridding_error(grid, anomalies)
    return grid


def _report_gridding_error(grid: Grid, anomalies: Callable[[Floats, Floats], Floats]) -> None:
    lons, lats = _some_middles(grid.lons()), _some_middles(grid.lats())
    error = np.abs(grid.sample(lons, lats[:, np.newaxis]) - anomalies(lons, lats)).max()
    sentence = (
        "Between nodes the grid departs from the model by up to {error:mm.1f} mm ({cells} cells "
        "tried); half the `spacing=` gives a quarter of that"
    )
    if error > 0.01:
        warn("grid-too-coarse", sentence, error=error, cells=lons.size * lats.size)
    else:
        note("gridding-error", sentence, error=error, cells=lons.size * lats.size)


def _some_middles(nodes: Floats) -> Floats:
    return ((nodes[:-1] + nodes[1:]) / 2)[:: math.ceil(len(nodes) / 24)].copy()
