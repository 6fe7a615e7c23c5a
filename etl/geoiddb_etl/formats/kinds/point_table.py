"""The table of points whose heights are to be converted."""

from geoiddb_etl.formats.kinds.spec import Column, Kind


def points_with(height: str, limits: tuple[float, float] | None = None) -> Kind:
    """Points that have this height. Their other columns are passed through."""
    return Kind(
        "points",
        (
            Column("lon", "longitude"),
            Column("lat", "latitude"),
            Column(height, "length", limits=limits),
        ),
        signatures=(("lon", "lat", height),),
        hint=f"to convert from the other height, give `to={height.removesuffix('_height')}`",
    )
