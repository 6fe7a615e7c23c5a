"""The table of points known in two frames: 1 is the source, 2 the target."""

from geoiddb.geodesy.reference import TIDE_SYSTEMS
from geoiddb_etl.formats.kinds.spec import Column, Kind, columns

GEOCENTRIC = {side: (f"x{side}", f"y{side}", f"z{side}") for side in "12"}
GEODETIC = {side: (f"lon{side}", f"lat{side}", f"ellipsoidal_height{side}") for side in "12"}


def _side(side: str, word: str) -> tuple[Column, ...]:
    def aliases(*stems: str) -> tuple[str, ...]:
        forms = ("{stem}{side}", "{stem}_{side}", "{word}_{stem}", "{stem}_{word}")
        return tuple(f.format(stem=stem, side=side, word=word) for stem in stems for f in forms)

    return (
        *(Column(f"{axis}{side}", "length", aliases(axis)) for axis in "xyz"),
        Column(f"lon{side}", "longitude", aliases("lon", "longitude", "l")),
        Column(f"lat{side}", "latitude", aliases("lat", "latitude", "b")),
        Column(f"ellipsoidal_height{side}", "length", aliases("ellipsoidal_height", "height")),
        Column(f"frame{side}", "text", aliases("frame", "datum", "crs")),
        Column(f"epoch{side}", "number", aliases("epoch")),
        Column(f"tide_system{side}", "text", aliases("tide_system"), choices=TIDE_SYSTEMS),
    )


COMMON_POINTS = Kind(
    "common_points",
    (
        Column("name", "text"),
        *_side("1", "source"),
        *_side("2", "target"),
        *columns("sigma", "sigma sigma_east sigma_north sigma_up"),
        Column("weight", "number"),
    ),
    signatures=tuple(
        ("name", *source["1"], *target["2"])
        for source in (GEOCENTRIC, GEODETIC)
        for target in (GEOCENTRIC, GEODETIC)
    ),
    filled=("name", *GEOCENTRIC["1"], *GEOCENTRIC["2"], *GEODETIC["1"], *GEODETIC["2"]),
    key=("name",),
)

#: The national positions of benchmarks, from which an orientation takes its rotations.
POSITIONS = Kind(
    "positions",
    (
        Column("name", "text"),
        Column("lon", "longitude"),
        Column("lat", "latitude"),
        Column("frame", "text"),
    ),
    signatures=(("name", "lon", "lat"),),
    filled=("name", "lon", "lat"),
    key=("name",),
)
