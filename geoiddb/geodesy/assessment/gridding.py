"""Base plus corrector on nodes close enough that reading them bilinearly loses nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.assessment.accuracy import root_mean_square
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.base import Surface

#: What gridding may add, in metres, and what it aims at so that rounding does not tip it over.
TOLERANCE, AIM = 0.001, 0.0009
#: Cells along the longer side, at least; nodes when the spacing is ours; nodes when it is given.
LEAST_CELLS, MOST_NODES, MOST_NODES_ASKED = 100, 6_000_000, 100_000_000
#: Beyond this many nodes, it is enough that gridding adds these shares of sigma: as an RMS, and at
#: most. A rough surface has a cusp at each benchmark, which would take millions of nodes to follow.
CHEAP_NODES, USUAL_SHARE, MOST_SHARE = 150_000, 0.1, 0.5
#: Sigma is costly and changes slowly, so it is computed on about this many nodes and interpolated.
LEAST_SIGMA_NODES, SIGMA_NODES_PER_POINT = 15_000, 40
NODES_AT_A_TIME = 100_000
_WHOLE_DEGREES = Grid(0.0, 0.0, 1.0, 1.0, np.zeros((2, 2)))


@dataclass(frozen=True, eq=False)
class Gridded:
    """A model on nodes, and what putting it there cost."""

    grid: Grid
    #: The most that gridding adds at a benchmark, in metres.
    error: float
    #: Whether that is under `TOLERANCE`, or our own spacing adds next to nothing beside sigma.
    fine: bool


def _lattice(ring: Floats, anchor: tuple[float, float], steps: tuple[float, float]) -> Grid:
    """The fewest nodes that cover the ring, lined up with the anchor. They hold no values yet."""
    first = np.floor((ring.min(axis=0) - anchor) / steps + 1e-6)
    last = np.ceil((ring.max(axis=0) - anchor) / steps - 1e-6)
    west, south = (anchor + first * steps).tolist()
    columns, rows = np.maximum(last - first, 1).astype(int) + 1
    if int(rows) * int(columns) > MOST_NODES_ASKED:
        raise BadInput(
            f"a grid of {columns:,} by {rows:,} nodes is too large: give a wider `spacing=`, "
            "in degrees, or smaller `bounds=`"
        )
    return Grid(west, south, steps[0], steps[1], np.broadcast_to(np.nan, (rows, columns)))


def _divisions(cell: Floats) -> Iterator[int]:
    """Ever more parts of a cell: of whole arc seconds while that can be, as some formats need."""
    seconds, parts = cell * 3600, 1
    if np.allclose(seconds, seconds.round(), rtol=1e-7):
        parts = math.gcd(*seconds.round().astype(int).tolist())
        yield from (divisor for divisor in range(1, parts) if parts % divisor == 0)
    while True:
        yield parts
        parts = math.ceil(parts * 1.3)


def _ever_finer(ring: Floats, base: Grid) -> Iterator[Grid]:
    """Whole fractions of the base's cells, so that its creases stay on lines of nodes."""
    cell = np.array([base.lon_step, base.lat_step])
    first = True
    for parts in _divisions(cell):
        cells = np.ptp(ring, axis=0) / cell * parts
        if cells.prod() > MOST_NODES and not first:
            return
        if cells.max() >= LEAST_CELLS:
            first = False
            yield _lattice(ring, (base.west, base.south), tuple((cell / parts).tolist()))


class _Model:
    def __init__(self, surface: Surface, base: Grid | None) -> None:
        self.surface, self.base = surface, base

    def anomaly(self, lon: Floats, lat: Floats) -> Floats:
        corrector = self.surface.values(lon, lat)
        return corrector + self.base.sample(lon, lat) if self.base else corrector

    def gridding_errors(self, lattice: Grid, places: Floats) -> Floats:
        """What reading the lattice bilinearly would add, from the four nodes about each place."""
        origin, steps = [lattice.west, lattice.south], [lattice.lon_step, lattice.lat_step]
        position = (places - origin) % [360, np.inf] / steps
        errors = -self.anomaly(lon=places[:, 0], lat=places[:, 1])
        for corner in ([0, 0], [0, 1], [1, 0], [1, 1]):
            node = np.floor(position) + corner
            weight = (1 - np.abs(position - node)).prod(axis=1)
            lon, lat = (origin + node * steps).T
            errors += weight * self.anomaly(lon, lat)
        return np.abs(np.nan_to_num(errors))


def _slight(errors: Floats, sigmas: Floats) -> bool:
    shares = errors / np.maximum(sigmas, AIM / MOST_SHARE)
    return root_mean_square(shares) < USUAL_SHARE and shares.max() < MOST_SHARE


def _near(ring: Floats, lattice: Grid) -> Booleans:
    """The nodes of every cell that the ring touches."""
    slack = 1.01 * math.hypot(lattice.lon_step, lattice.lat_step)
    return region.contains(ring, lattice.lons(), lattice.lats()[:, None], slack)


def _chunks(
    lattice: Grid, wanted: Booleans, task: str
) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Flat indices of the wanted nodes, with their longitudes and latitudes."""
    nodes = np.flatnonzero(wanted)
    for chunk in with_progress(np.array_split(nodes, len(nodes) // NODES_AT_A_TIME + 1), task):
        rows, columns = np.divmod(chunk, lattice.columns)
        yield chunk, lattice.lons()[columns], lattice.lats()[rows]


def _sigma_lattice(surface: Surface, lattice: Grid, ring: Floats, wanted: Booleans) -> Grid:
    budget = max(LEAST_SIGMA_NODES, SIGMA_NODES_PER_POINT * len(surface.misfits))
    stride = max(round(math.sqrt(wanted.sum() / budget)), 1)
    rows, columns = (math.ceil((size - 1) / stride) + 1 for size in wanted.shape)
    lon_step, lat_step = stride * lattice.lon_step, stride * lattice.lat_step
    coarse = Grid(lattice.west, lattice.south, lon_step, lat_step, np.full((rows, columns), np.nan))
    slack = 1.01 * math.hypot(lon_step, lat_step) * (1 + 1 / stride)
    needed = region.contains(ring, coarse.lons(), coarse.lats()[:, None], slack)
    for nodes, lon, lat in _chunks(coarse, needed, "Computing sigma"):
        coarse.values.flat[nodes] = surface.predict(lon, lat).sigma
    return coarse


def grid_model(
    surface: Surface,
    base: Grid | None,
    ring: Floats,
    spacing: float | None = None,
    anchor: tuple[float, float] | None = None,
    steps: tuple[float, float] | None = None,
) -> Gridded:
    """Anomalies and sigmas over a convex ring; nodes well outside it are nodata.

    The base is in the ring's longitudes. With a `spacing` in degrees, nodes line up with
    `anchor`, or else with the base's nodes. Without one, `steps` of longitude and latitude repeat
    an earlier choice of ours.
    """
    model, misfits = _Model(surface, base), surface.misfits
    inside = region.contains(ring, misfits.lon, misfits.lat)
    benchmarks = np.column_stack([misfits.lon, misfits.lat])[inside]
    places = np.vstack([region.probes(ring, 300), benchmarks])
    nodes_of = base or _WHOLE_DEGREES
    lattices = _ever_finer(ring, nodes_of)
    if spacing is not None:
        anchor = anchor or (nodes_of.west, nodes_of.south)
        lattices = iter([_lattice(ring, anchor, (spacing, spacing))])
    elif steps is not None:
        lattices = iter([_lattice(ring, (nodes_of.west, nodes_of.south), steps)])
    sigmas, slight = cache(lambda: surface.predict(*places.T).sigma), False
    for lattice in lattices:
        errors = model.gridding_errors(lattice, places)
        if errors.max() < AIM:
            break
        costly = spacing is None and lattice.values.size > CHEAP_NODES
        if slight := costly and _slight(errors, sigmas()):
            break
    wanted = _near(ring, lattice)
    coarse, added = _sigma_lattice(surface, lattice, ring, wanted), root_mean_square(errors)
    values, sigma = np.full((2, lattice.rows, lattice.columns), np.nan, np.float32)
    for nodes, lon, lat in _chunks(lattice, wanted, "Gridding"):
        values.flat[nodes] = model.anomaly(lon, lat)
        sigma.flat[nodes] = np.hypot(coarse.sample(lon, lat), added)
    sigma[np.isnan(values)] = np.nan
    at_benchmarks = errors[len(places) - len(benchmarks) :] if len(benchmarks) else errors
    error = float(at_benchmarks.max())
    return Gridded(replace(lattice, values=values, sigma=sigma), error, slight or error < TOLERANCE)
