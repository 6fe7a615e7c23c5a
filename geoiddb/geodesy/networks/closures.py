"""Checks of levelling that need no adjustment: forward against back, repeats, lines, loops."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph

from geoiddb.geodesy.arrays import Floats, Integers, Texts
from geoiddb.geodesy.networks import repeats
from geoiddb.geodesy.networks.graphs import graph, pair_keys, sum_by, sums_from_roots
from geoiddb.geodesy.networks.loops import find_loops
from geoiddb.geodesy.networks.network import Network

#: Stands in for a length that is not known, in km, when looking for short routes.
_NOMINAL_LENGTH = 1.0


@dataclass(frozen=True, eq=False)
class Sections:
    """What closures need beside the network. One entry for each observation; NaN is unknown."""

    length_km: Floats
    #: The limit of its class, in mm·√km.
    limit: Floats
    #: Forward plus back, where the row has both.
    discrepancy: Floats
    #: The name of the line that it belongs to.
    line: Texts
    #: Metres: a limit of its own, such as one by its set-ups, in place of that of its class.
    tolerance: Floats | float = np.nan


@dataclass(frozen=True, eq=False)
class Closures:
    """One entry for each check, with its misclosure in metres."""

    #: `section` and `run`: forward against back, over a section and over a named line.
    #: `repeat`: the two observations of a pair of marks that differ most.
    #: `line`: from one known mark to another. `loop`: back to the start.
    kind: Texts
    #: The marks passed (of a loop: junctions, and one mark between each two), or a line's name.
    route: Texts
    misclosure: Floats
    length_km: Floats
    #: Metres: √Σ(limit² · length) over the sections.
    tolerance: Floats


def closures(network: Network, sections: Sections) -> Closures:
    """Every check that the observations allow. Repeated sections enter a route as their mean."""
    by_class = (sections.limit / 1000) ** 2 * sections.length_km
    squares = np.where(np.isnan(sections.tolerance), by_class, np.square(sections.tolerance))
    spans = np.column_stack([sections.length_km, squares])
    pairs = _Pairs(network, spans)
    alone = np.flatnonzero(network.start == network.end)
    size, at = len(network.names), network.start[alone]
    marks, bounds, sums = find_loops(size, pairs.low, pairs.high, pairs.steps, pairs.cost)
    found = [
        *_double_runs(network, sections, spans),
        _opposite_runs(network, sections, pairs),
        _repeated_runs(network, sections, spans),
        _lines(network, pairs),
        _closures("loop", _routes(network, marks, bounds), sums),
        _closures("loop", _ends(network, at, at), np.hstack([network.observed, spans])[alone]),
    ]
    names = [field.name for field in fields(Closures)]
    return Closures(**{name: np.concatenate([getattr(c, name) for c in found]) for name in names})


def repeat_closures(network: Network, length_km: Floats) -> Closures:
    """For GNSS, which has no classes: repeats against what their own covariances allow.

    The misclosure of two vectors is the length of their difference.
    """
    found = repeats.farthest_apart(network)
    gap = found.difference
    misclosure = gap[:, 0] if network.axes == 1 else np.linalg.norm(gap, axis=1)
    squares = repeats.tolerance(network, found) ** 2
    routes = _ends(network, network.start[found.earlier], network.end[found.earlier])
    return _closures(
        "repeat", routes, np.column_stack([misclosure, length_km[found.earlier], squares])
    )


class _Pairs:
    """Each pair of marks once, with the mean of its observations from `low` to `high`."""

    def __init__(self, network: Network, spans: Floats) -> None:
        size = len(network.names)
        self.rows = np.flatnonzero(network.start != network.end)
        start, end = network.start[self.rows], network.end[self.rows]
        keys, self.of_row = np.unique(pair_keys(size, start, end), return_inverse=True)
        self.low, self.high = np.divmod(keys, size)
        self.upward = start < end
        self.rise = np.where(self.upward, 1, -1) * network.observed[self.rows, 0]
        weight = 1 / network.covariance[self.rows, 0, 0]
        #: Height difference, length and squared limit.
        self.steps = np.column_stack(
            [self.mean(c, weight) for c in (self.rise, *spans[self.rows].T)]
        )
        self.cost = np.maximum(np.nan_to_num(self.steps[:, 1], nan=_NOMINAL_LENGTH), 1e-6)

    def mean(self, values: Floats, weight: Floats) -> Floats:
        total = sum_by(self.of_row, weight)
        return sum_by(self.of_row, values * weight) / np.where(total > 0, total, np.nan)


def _closures(kind: str, routes: Sequence[str], sums: Floats) -> Closures:
    kinds = np.full(len(routes), kind, dtype=object)
    return Closures(kinds, np.array(routes, object), sums[:, 0], sums[:, 1], np.sqrt(sums[:, 2]))


def _routes(network: Network, marks: Integers, bounds: Integers) -> list[str]:
    names = network.names[marks].tolist()
    return [" → ".join(names[begin:stop]) for begin, stop in pairwise(bounds.tolist())]


def _ends(network: Network, start: Integers, end: Integers) -> list[str]:
    return _routes(network, np.column_stack([start, end]).ravel(), 2 * np.arange(len(start) + 1))


def _double_runs(network: Network, sections: Sections, spans: Floats) -> list[Closures]:
    """Rows that hold both runs, singly and summed over each named line."""
    both = np.flatnonzero(np.isfinite(sections.discrepancy))
    sums = np.column_stack([sections.discrepancy, spans])[both]
    named = sections.line[both].astype(bool)
    lines, line = np.unique(sections.line[both][named], return_inverse=True)
    totals = np.column_stack([sum_by(line, column) for column in sums[named].T])
    return [
        _closures("section", _ends(network, network.start[both], network.end[both]), sums),
        _closures("run", lines.tolist(), totals),
    ]


def _opposite_runs(network: Network, sections: Sections, pairs: _Pairs) -> Closures:
    """Sections whose two directions came as rows of their own."""
    single = np.isnan(sections.discrepancy[pairs.rows])
    up, down = (
        pairs.mean(pairs.rise, 1.0 * (single & way)) for way in (pairs.upward, ~pairs.upward)
    )
    both = np.isfinite(up - down)
    sums = np.column_stack([up - down, pairs.steps[:, 1:]])[both]
    return _closures("section", _ends(network, pairs.low[both], pairs.high[both]), sums)


def _repeated_runs(network: Network, sections: Sections, spans: Floats) -> Closures:
    """Runs in one direction. Where a row holds both runs, all the rows of its section."""
    keys = pair_keys(len(network.names), network.start, network.end)
    whole = np.isin(keys, keys[np.isfinite(sections.discrepancy)])
    first, second, gap = repeats.farthest_apart(
        network, np.where(whole, 2, network.start < network.end)
    )
    routes = _ends(network, network.start[first], network.end[first])
    means = np.fmin(spans[first], spans[second]) / 2 + np.fmax(spans[first], spans[second]) / 2
    return _closures("repeat", routes, np.hstack([gap, means]))


def _lines(network: Network, pairs: _Pairs) -> Closures:
    """The shortest line between every two neighbouring fixed or weighted marks."""
    size, low, high = len(network.names), pairs.low, pairs.high
    known = np.flatnonzero((network.roles == "fixed") | (network.roles == "weighted"))
    if len(known) < 2:
        return _closures("line", [], np.zeros((0, 3)))
    routes = graph(size, low, high, pairs.cost)
    distance, parent, _ = csgraph.dijkstra(
        routes, directed=False, indices=known, min_only=True, return_predecessors=True
    )
    reverse = np.array([-1, 1, 1])
    sums, origin = sums_from_roots(parent, low, high, pairs.steps, pairs.steps * reverse)
    meeting = np.flatnonzero((origin[low] != origin[high]) & np.isfinite(distance[low]))
    meeting = meeting[np.argsort((distance[low] + pairs.cost + distance[high])[meeting])]
    keys = pair_keys(size, origin[low[meeting]], origin[high[meeting]])
    meeting = meeting[np.unique(keys, return_index=True)[1]]
    first, last = origin[low[meeting]], origin[high[meeting]]
    totals = sums[low[meeting]] + pairs.steps[meeting] + sums[high[meeting]] * reverse
    totals[:, 0] -= network.given[last, 0] - network.given[first, 0]
    return _closures("line", _ends(network, first, last), totals)
