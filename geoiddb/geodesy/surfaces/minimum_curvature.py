"""Minimum curvature with tension, by finite differences.

The nodes minimise (1 − T)·∫(u_xx² + 2·u_xy² + u_yy²) + T·∫(u_x² + u_y²), in units of a cell, after
a plane is taken out. Benchmarks are not moved to nodes: the cubic interpolation of the nodes around
each is held to its value.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.base import Parameter, Surface
from geoiddb.geodesy.surfaces.leave_out import FEW_POINTS, LeftOut
from geoiddb.geodesy.surfaces.terms import PLANE
from geoiddb.geodesy.surfaces.trend import Trend

#: How much more a benchmark weighs than the bending of one cell.
STIFFNESS = 1e4
#: The lattice reaches past the benchmarks by this share of their extent.
MARGIN = 0.15
NODES_PER_POINT, LEAST_NODES, MOST_NODES = 30, 8_000, 250_000


def _differences(size: int, order: int) -> sparse.csr_array:
    stencil = np.diff(np.eye(order + 1), order)[:, 0]
    return sparse.diags_array(stencil, offsets=range(order + 1), shape=(size - order, size))


def _roughness(rows: int, columns: int, tension: float) -> sparse.csr_array:
    def energy(north: int, east: int) -> sparse.csr_array:
        operator = sparse.kron(_differences(rows, north), _differences(columns, east), "csr")
        return operator.T @ operator

    bending = energy(2, 0) + 2 * energy(1, 1) + energy(0, 2)
    return (1 - tension) * bending + tension * (energy(1, 0) + energy(0, 1))


def _cubic_weights(position: Floats, size: int) -> tuple[Integers, Floats]:
    """Four nodes and their Catmull–Rom weights; past the lattice the edge's slope carries on."""
    first = np.clip(np.floor(position), 1, size - 3)
    t = np.clip(position - first, 0, 1)
    beyond = position - first - t
    powers = np.stack([t**0, t + beyond, t**2 + 2 * t * beyond, t**3 + 3 * t**2 * beyond], axis=1)
    blend = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
    return first.astype(int)[:, None] + np.arange(-1, 3), powers @ blend


def _far_apart(xyz: Floats) -> list[Integers]:
    """Groups within which no point is among the nearest hundred of another."""
    if len(xyz) <= FEW_POINTS:
        return list(np.arange(len(xyz))[:, None])
    near = KDTree(xyz).query(xyz, k=100)[1]
    colour = np.full(len(xyz), -1)
    for point, neighbours in enumerate(near):
        colour[point] = np.setdiff1d(np.arange(101), colour[neighbours])[0]
    return [np.flatnonzero(colour == one) for one in np.unique(colour)]


class MinimumCurvature(Surface):
    """Curvature in tension, after Smith and Wessel: T runs from 0, a plate, to 1, a membrane.

    `cell` is the side of a cell in metres. By default there are some thirty nodes a point.
    """

    name = "minimum-curvature"

    def __init__(self, tension: float = 0.0, cell: float | None = None) -> None:
        if not 0 <= tension <= 1:
            raise BadInput(f"the tension is {tension:g}: give `tension=` from 0 to 1")
        self.tension, self._wanted_cell = tension, cell

    def _fit(self) -> None:
        misfits = self.misfits
        self._plane = Trend(PLANE.named(self.name)).fit(misfits)
        extent = np.ptp(misfits.east_north, axis=0)
        self._corner = misfits.east_north.min(axis=0) - MARGIN * extent.max()
        sides = extent + 2 * MARGIN * extent.max()
        nodes = np.clip(NODES_PER_POINT * len(misfits), LEAST_NODES, MOST_NODES)
        self.cell = self._wanted_cell or float(np.sqrt(sides.prod() / nodes))
        self._columns, self._rows = np.ceil(sides / self.cell).astype(int) + 1
        self._reading = self._interpolation(misfits.lon, misfits.lat)
        system = _roughness(self._rows, self._columns, self.tension) / STIFFNESS
        system = sparse.csc_array(system + self._reading.T @ self._reading)
        self._solver = splu(
            system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        self._detrended = misfits.value - self._plane.values(misfits.lon, misfits.lat)
        self._nodes = self._solver.solve(self._reading.T @ self._detrended)

    def _interpolation(self, lon: Floats, lat: Floats) -> sparse.csr_array:
        east, north = ((self.misfits.plane.project(lon, lat) - self._corner) / self.cell).T
        columns, across = _cubic_weights(east, self._columns)
        rows, up = _cubic_weights(north, self._rows)
        nodes = rows[:, :, None] * self._columns + columns[:, None, :]
        weights = up[:, :, None] * across[:, None, :]
        return sparse.csr_array(
            (weights.ravel(), nodes.ravel(), 16 * np.arange(len(lon) + 1)),
            shape=(len(lon), self._rows * self._columns),
        )

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """The plane plus the Catmull–Rom interpolation of the sixteen nodes around, in metres."""
        return self._plane.values(lon, lat) + self._interpolation(lon, lat) @ self._nodes

    def _unexplained(self, values: Floats) -> Floats:
        return values - self._reading @ self._solver.solve(self._reading.T @ values)

    def left_out(self) -> LeftOut:
        """A point's influence dies out within a few neighbours, so one solve probes many."""
        misfits = self.misfits
        redundancy = np.empty(len(misfits))
        for group in with_progress(_far_apart(misfits.xyz), "Leaving points out"):
            probe = np.zeros(len(misfits))
            probe[group] = 1
            redundancy[group] = self._unexplained(probe)[group]
        terms = self._unexplained(self._plane.basis(misfits.lon, misfits.lat))
        from_plane = (terms * self._plane.influence()).sum(axis=1)
        return LeftOut((self._unexplained(self._detrended) + from_plane) / redundancy, redundancy)

    def parameters(self) -> list[Parameter]:
        """Those of the plane that was taken out."""
        return self._plane.parameters()

    def describe(self) -> str:
        """The tension, and the side of a cell."""
        return f"minimum-curvature with tension {self.tension:g}, on cells of {self.cell:.0f} m"
