"""The table of points whose heights are to be converted."""

from geoiddb.ceilings import MOST_HEIGHT
from geoiddb_etl.formats.kinds.spec import Column, Kind


def points_with(height: str) -> Kind:
    """Points that have this height. Their other columns are passed through."""
    return Kind(
        "points",
        (
            Column("lon", "longitude"),
            Column("lat", "latitude"),
            Column(height, "length", limits=(-MOST_HEIGHT, MOST_HEIGHT)),
        ),
        signatures=(("lon", "lat", height),),
        hint=f"to convert from the other height, give `to={height.removesuffix('_height')}`",
    )
