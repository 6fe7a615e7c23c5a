"""What holds each connected part of a network in place, and first values for all its marks."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.graphs import graph, sums_from_roots
from geoiddb.geodesy.networks.network import Network
from geoiddb.wording import listed

#: A part with no datum is named mark by mark, up to this many marks.
NAMED_MARKS = 1000


@dataclass(frozen=True, eq=False)
class Datum:
    """Each field has one entry for each mark."""

    part: Integers
    observed: Booleans
    weighted: Booleans
    #: Not solved for: the fixed marks, and one stand-in in each free part.
    held: Booleans
    #: 1/k at each of the k datum marks of a free part, else zero.
    share: Floats

    def mean(self, values: Floats) -> Floats:
        """For each mark, the mean of `values` over the datum marks of its part, or zero."""
        members = np.flatnonzero(self.share)
        totals = np.zeros((self.part.max() + 1, *values.shape[1:]))
        np.add.at(totals, self.part[members], (values[members].T * self.share[members]).T)
        return totals[self.part]


def find_datum(network: Network, used: Booleans) -> Datum:
    """A part rests on its fixed and weighted marks; failing those, on its datum marks."""
    size, start, end = len(network.names), network.start[used], network.end[used]
    count, part = csgraph.connected_components(graph(size, start, end), directed=False)
    observed = np.bincount(np.concatenate([start, end]), minlength=size) > 0
    valued = np.isfinite(network.given).all(axis=1)
    fixed, weighted, datum = (
        observed & (network.roles == role) for role in ("fixed", "weighted", "datum")
    )
    if (blank := (fixed | weighted) & ~valued).any():
        raise BadInput(
            f"fixed and weighted marks need a value, and these have none: "
            f"{listed(network.names[blank])}. Fill it in, or give it as `fix=NAME=VALUE`"
        )
    anchored = np.bincount(part[fixed | weighted], minlength=count) > 0
    datum &= valued & ~anchored[part]
    members = np.bincount(part[datum], minlength=count)
    if (adrift := observed & ~(anchored | (members > 0))[part]).any():
        raise BadInput(_no_datum(network, part, adrift))
    held = fixed.copy()
    held[np.flatnonzero(datum)[np.unique(part[datum], return_index=True)[1]]] = True
    return Datum(part, observed, weighted, held, datum / np.maximum(members, 1)[part])


def _no_datum(network: Network, part: Integers, adrift: Booleans) -> str:
    parts = np.unique(part[adrift])
    lines = "".join(f"  {listed(network.names[part == n], NAMED_MARKS)}\n" for n in parts[:50])
    what = "a part of the network has" if len(parts) == 1 else f"{len(parts)} parts have"
    return (
        f"{what} no datum: no observation leads from these marks to a fixed, weighted or datum "
        f"mark with a value\n{lines}Look for a misspelt name or a missing observation, or hold a "
        "mark of each part with its role in the marks table or with `fix=NAME=VALUE`"
    )


def first_values(network: Network, used: Booleans, anchors: Booleans) -> Floats:
    """Values carried from `anchors` along the fewest observations; NaN where none lead."""
    size, start, end = len(network.names), network.start[used], network.end[used]
    roots = np.flatnonzero(anchors)
    # One extra node joins all anchors, so that a single search reaches every part.
    joined = graph(size + 1, np.append(start, roots), np.append(end, np.full(len(roots), size)))
    _, parent = csgraph.breadth_first_order(joined, size, directed=False)
    parent = np.where(anchors, -1, parent[:size])
    rises = network.observed[used]
    sums, root = sums_from_roots(parent, start, end, forward=rises, backward=-rises)
    return np.where(anchors[root, None], network.given[root] + sums, np.nan)
