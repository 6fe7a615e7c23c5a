"""Marks joined by observed differences: heights in one dimension, GNSS vectors in three."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geoiddb.geodesy.arrays import Floats, Integers, Texts

ROLES = ("fixed", "datum", "weighted", "free")


@dataclass(frozen=True, eq=False)
class Network:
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
        return int(self.observed.shape[1])

    def label(self, observation: int) -> str:
        return f"{self.names[self.start[observation]]} to {self.names[self.end[observation]]}"


def graph(size: int, start: Integers, end: Integers, cost: Floats | None = None) -> sparse.csr_array:
    """The adjacency matrix that `scipy.sparse.csgraph` takes. Repeated edges add their costs."""
    values = np.ones(len(start)) if cost is None else cost
    return sparse.csr_array((values, (start.astype(np.intc), end.astype(np.intc))), (size, size))


def pair_keys(size: int, start: Integers, end: Integers) -> Integers:
    """One number for each pair of marks, the same in both directions."""
    return np.minimum(start, end).astype(np.int64) * size + np.maximum(start, end)


def some(names: Iterable[object], limit: int = 20) -> str:
    """Names for a message: the first few, and how many more there are."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more
