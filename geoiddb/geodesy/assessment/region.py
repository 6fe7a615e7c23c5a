"""Where a fitted model may be used: a convex ring of longitudes and latitudes."""

import numpy as np
import shapely
from scipy.spatial import ConvexHull, HalfspaceIntersection, KDTree

from geoiddb.errors import OutsideCoverage
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames.positions import LocalPlane, diameter, in_space
from geoiddb.geodesy.grid import Bounds
from geoiddb.geodesy.territory import Territory

#: The default margin is this share of the benchmarks' diameter, but at most this many metres.
MARGIN_SHARE, WIDEST_MARGIN = 0.1, 50_000.0
#: No place within this many metres of a benchmark is called far from it.
NEAR = 5000.0


def _closed(corners: Floats) -> Floats:
    ring = corners[ConvexHull(corners).vertices]
    return np.vstack([ring, ring[:1]])


def _usual_margin(lon: Floats, lat: Floats) -> float:
    return min(MARGIN_SHARE * diameter(in_space(lon, lat)), WIDEST_MARGIN)


def hull_with_margin(lon: Floats, lat: Floats, margin: float | None = None) -> Floats:
    """The convex hull, grown by a margin in metres. Across the antimeridian it passes 180."""
    if margin is None:
        margin = _usual_margin(lon, lat)
    plane = LocalPlane.around(lon, lat)
    points = np.column_stack([plane.unwrap(lon), lat])
    if len(points) > 3:
        points = points[ConvexHull(points, qhull_options="QJ").vertices]
    turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    circle = max(margin, 1.0) * np.column_stack([np.cos(turn), np.sin(turn)])
    ring = np.vstack([LocalPlane(east, north).unproject(circle) for east, north in points])
    ring[:, 1] = ring[:, 1].clip(-90, 90)
    ring[:, 0] -= 360 * np.floor((ring[:, 0].min() + 180) / 360)
    return _closed(ring.round(9))


def box(bounds: Bounds) -> Floats:
    """The closed ring of a box, anticlockwise from its south-west corner, in degrees."""
    west, south, east, north = bounds.west, bounds.south, bounds.east, bounds.north
    return np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])


def bounds_of(ring: Floats) -> Bounds:
    """The smallest box that holds a ring, in the ring's own longitudes."""
    (west, south), (east, north) = ring.min(axis=0).tolist(), ring.max(axis=0).tolist()
    return Bounds(west, south, east, north)


def contains(ring: Floats, lon: Floats, lat: Floats, slack: float = 1e-9) -> Booleans:
    """Whether points lie within `slack` degrees of the inside of each edge."""
    lon = LocalPlane(float(ring[:, 0].min() + ring[:, 0].max()) / 2, 0).unwrap(lon)
    inside = np.ones(np.broadcast(lon, lat).shape, bool)
    for east, north, offset in ConvexHull(ring).equations:
        inside &= east * lon <= slack - offset - north * lat
    return inside


def overlap(ring: Floats, other: Floats) -> Floats:
    """What two convex rings share, in the longitudes of the first. A cut is rounded to 10⁻⁹°."""
    middle = (other[:, 0].min() + other[:, 0].max()) / 2
    other = other + np.array([360 * np.round((ring[:, 0].mean() - middle) / 360), 0])
    if contains(other, lon=ring[:, 0], lat=ring[:, 1]).all():
        return ring
    shared = shapely.Polygon(ring).convex_hull & shapely.Polygon(other).convex_hull
    if shared.buffer(-1e-9).is_empty:
        raise OutsideCoverage("the bounds lie outside the base model: check `bounds=`")
    return _closed(_in_qhull_order(shapely.get_coordinates(shared), ring, other).round(9))


def _in_qhull_order(corners: Floats, ring: Floats, other: Floats) -> Floats:
    """The order that decides where a ring with a side along a meridian or a parallel begins.

    `probes` start from that corner, and they choose a grid's spacing. So a stored release is
    rebuilt the same only with this order: that in which Qhull meets the sides of both rings.
    """
    inner = np.vstack([probes(ring, 2000), probes(other, 2000)])
    sides = np.vstack([ConvexHull(ring).equations, ConvexHull(other).equations])
    depth = (inner @ sides[:, :2].T + sides[:, 2]).max(axis=1)
    if depth.min() > -1e-9:
        return corners
    met = HalfspaceIntersection(sides, inner[depth.argmin()]).intersections
    return corners[KDTree(corners).query(met)[1]]


def probes(ring: Floats, count: int) -> Floats:
    """About `count` places, as lon, lat, spread evenly over the ring and off any regular grid."""
    corner, first, second = ring[0], ring[1:-2] - ring[0], ring[2:-1] - ring[0]
    areas = np.cumsum(np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]))
    # A golden-ratio sequence, laid on a fan of triangles by their areas.
    around = (np.arange(count) * 0.6180339887 + 0.3) % 1 * areas[-1]
    triangle = np.searchsorted(areas, around)
    before = np.append(0, areas)[triangle]
    along = ((around - before) / (areas[triangle] - before))[:, None]
    outwards = np.sqrt((np.arange(count) + 0.5) / count)[:, None]
    return corner + outwards * ((1 - along) * first[triangle] + along * second[triangle])


def places(ring: Floats, territory: Territory | None, count: int) -> Floats:
    """As `probes`, over the territory to which the ring is cut, if it is."""
    return territory.probes(count) if territory else probes(ring, count)


def share_far_from(ring: Floats, lon: Floats, lat: Floats) -> tuple[float, float]:
    """The share of a ring that is far from every benchmark, and how many metres count as far.

    That is the usual margin, and the benchmarks' own spacing beyond it. The spacing is
    taken to the third neighbour, since marks often stand in pairs.
    """
    tree = KDTree(in_space(lon, lat))
    spacing = np.median(tree.query(tree.data, [min(4, tree.n)])[0])
    reach = max(_usual_margin(lon, lat) + float(spacing), NEAR)
    return float(np.mean(tree.query(in_space(*probes(ring, 2000).T))[0] > reach)), reach
