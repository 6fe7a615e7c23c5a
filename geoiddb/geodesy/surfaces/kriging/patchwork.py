"""Collocation of many points, as overlapping patches blended without seams.

Each patch has a centre. A place belongs to the nearest centre, and in part to those that are
nearly as near, with weights that fall smoothly to zero. A patch holds every benchmark that belongs
to it at all, a rim of their neighbours, and a sparse skeleton of the whole set that steadies its
trend. Patches depend on positions alone, so their errors left out blend exactly as values do.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay, KDTree

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.frames.positions import compact_groups, in_space, spread_out
from geoiddb.geodesy.progress import with_progress
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble, Estimate
from geoiddb.geodesy.surfaces.leave_out import LeftOut
from geoiddb.geodesy.surfaces.misfits import Misfits

#: Up to this many points are solved as one.
DENSE_POINTS = 600
CORE_POINTS = 80
RIM_NEIGHBOURS = 16
SKELETON_POINTS = 20
#: A centre has weight at a place up to this multiple of the nearest centre's distance.
REACH = 1.4
MOST_PATCHES_AT_A_PLACE = 8


class Patchwork:
    """An `Ensemble` for each patch, blended with weights w that sum to one at every place.

    w is as (limit − distance to the patch's centre)², the limit being at most `REACH` times the
    distance to the nearest centre.
    """

    def __init__(self, misfits: Misfits, candidates: Candidates) -> None:
        self.misfits = misfits
        cores = compact_groups(misfits.east_north, -(-len(misfits) // CORE_POINTS))
        self._centres = KDTree([misfits.xyz[core].mean(axis=0) for core in cores])
        self._shares = list(self._share(misfits.lon, misfits.lat))
        owned = {patch: points for patch, points, _ in self._shares}
        self._members = self._with_rims(
            [np.union1d(core, owned.get(patch, core)) for patch, core in enumerate(cores)]
        )
        self._patches = [
            Ensemble(misfits[members], candidates)
            for members in with_progress(self._members, "Solving patches")
        ]

    def _with_rims(self, cores: list[Integers]) -> list[Integers]:
        xyz = self.misfits.xyz
        nearest = KDTree(xyz).query(xyz, k=RIM_NEIGHBOURS + 1)[1]
        # The triangles reach across gaps, where the nearest points are all on one side.
        triangles = Delaunay(self.misfits.east_north, qhull_options="QJ").simplices
        skeleton = spread_out(xyz, SKELETON_POINTS)
        patches = []
        for core in cores:
            touching = triangles[np.isin(triangles, core, kind="table").any(axis=1)]
            parts = [core, nearest[core].ravel(), touching.ravel(), skeleton]
            patches.append(np.unique(np.concatenate(parts)))
        return patches

    def _share(self, lon: Floats, lat: Floats) -> Iterator[tuple[int, Integers, Floats]]:
        """Each patch that has weight at some of the places, with those places and weights."""
        distance, patch = self._centres.query(in_space(lon, lat), k=MOST_PATCHES_AT_A_PLACE + 1)
        limit = np.minimum(REACH * distance[:, 0], distance[:, -1]) + 1e-6
        weight = np.maximum(limit[:, None] - distance[:, :-1], 0) ** 2
        weight /= weight.sum(axis=1, keepdims=True)
        places, ranks = np.nonzero(weight)
        patch, weight = patch[places, ranks], weight[places, ranks]
        order = np.argsort(patch, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(patch[order])) + 1):
            if len(group):
                yield int(patch[group[0]]), places[group], weight[group]

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Σw·(each patch's value), in metres."""
        values = np.zeros(len(lon))
        for patch, places, weight in self._share(lon, lat):
            values[places] += weight * self._patches[patch].values(lon[places], lat[places])
        return values

    def estimate(self, lon: Floats, lat: Floats) -> Estimate:
        """The same blend of the patches' values, and of their variances and noise in m²."""
        blend = np.zeros((3, len(lon)))
        for patch, places, weight in self._share(lon, lat):
            local = self._patches[patch].estimate(lon[places], lat[places])
            blend[:, places] += weight * np.array([local.value, local.variance, local.noise])
        return Estimate(value=blend[0], variance=blend[1], noise=blend[2])

    def covariance(self, lon: Floats, lat: Floats) -> Floats:
        """Σ√(wᵢ·wⱼ)·(each patch's covariance), in m²: zero between places that share no patch."""
        covariance = np.zeros((len(lon), len(lon)))
        for patch, places, weight in self._share(lon, lat):
            local = self._patches[patch].covariance(lon[places], lat[places])
            covariance[np.ix_(places, places)] += np.sqrt(np.outer(weight, weight)) * local
        return covariance

    @cached_property
    def _left_out(self) -> Floats:
        blend = np.zeros((4, len(self.misfits)))
        for patch, points, weight in with_progress(self._shares, "Leaving points out"):
            solution = self._patches[patch]
            left_out, variances = solution.left_out(), solution.left_out_variances()
            noise = solution.left_out_noise()
            local = np.array([left_out.errors, left_out.redundancy, variances, noise])
            blend[:, points] += weight * local[:, np.searchsorted(self._members[patch], points)]
        return blend

    def left_out(self) -> LeftOut:
        """The blend of the patches' leave-one-out errors in metres, and of their redundancies."""
        return LeftOut(errors=self._left_out[0], redundancy=self._left_out[1])

    def left_out_variances(self) -> Floats:
        """The blend of the variances of those errors, in m²."""
        return self._left_out[2]

    def left_out_noise(self) -> Floats:
        """The blend of the variances of a typical benchmark's noise, in m²."""
        return self._left_out[3]


Solution = Ensemble | Patchwork


def solve(misfits: Misfits, candidates: Candidates) -> Solution:
    """Collocation as one system up to `DENSE_POINTS` points, and in patches beyond."""
    return (Ensemble if len(misfits) <= DENSE_POINTS else Patchwork)(misfits, candidates)
