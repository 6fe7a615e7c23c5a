"""Marks joined by observed differences: heights in one dimension, GNSS vectors in three."""

from dataclasses import dataclass, replace

from scipy import sparse
from scipy.sparse import csgraph

from geoiddb.geodesy.arrays import Booleans, Floats, Integers, Texts
from geoiddb.geodesy.networks.graphs import graph

ROLES = ("fixed", "datum", "weighted", "free")


@dataclass(frozen=True, eq=False)
class Network:
    """Marks, and the differences observed between them, in metres."""

    names: Texts
    #: One of `ROLES` for each mark.
    roles: Texts
    #: Marks × axes. Free marks need no value; theirs is never used.
    given: Floats
    #: The two marks of each observation, as indices.
    start: Integers
    end: Integers
    #: Observations × axes: `end` minus `start`.
    observed: Floats
    #: Observations × axes × axes, in m².
    covariance: Floats
    #: The covariance of `given`, flattened mark by mark. Read for weighted marks only.
    prior: sparse.csr_array | None = None

    @property
    def axes(self) -> int:
        """1 for heights, and 3 for geocentric vectors."""
        return int(self.observed.shape[1])

    def label(self, observation: int) -> str:
        """An observation as messages name it: `A to B`."""
        return f"{self.names[self.start[observation]]} to {self.names[self.end[observation]]}"

    def only(self, kept: Booleans) -> "Network":
        """The same marks with only some of the observations."""
        of_observations = ("start", "end", "observed", "covariance")
        return replace(self, **{name: getattr(self, name)[kept] for name in of_observations})

    def parts(self) -> Integers:
        """For each mark, the number of the connected part that it lies in."""
        joined = graph(len(self.names), self.start, self.end)
        return csgraph.connected_components(joined, directed=False)[1]
