"""Where longitudes and latitudes of a frame lie in WGS 84, as the views have it."""

from typing import TYPE_CHECKING

from geoiddb.store.session import Connection, scalar

if TYPE_CHECKING:
    from shapely import Geometry


def is_known(conn: Connection, frame: str) -> bool:
    """Whether a local frame can be placed."""
    return scalar(conn, "SELECT geoid_model.placement(%s) IS NOT NULL", frame)


def placed(conn: Connection, shape: "Geometry", frame: str | None) -> "Geometry":
    """A shape of a frame that is global, unstated or unknown stays as it is."""
    import shapely

    query = "SELECT geoid_model.placed_wkb(%s, geoid_model.placement(%s))"
    return shapely.from_wkb(bytes(scalar(conn, query, shapely.to_wkb(shape), frame)))


def unplaced(conn: Connection, shape: "Geometry", frame: str | None) -> "Geometry":
    """The shift changes so slowly that the one at its other end will do, to centimetres."""
    import shapely

    points = shapely.get_coordinates(shape)
    there = shapely.get_coordinates(placed(conn, shape, frame))
    return shapely.transform(shape, lambda _: points - (there - points))
