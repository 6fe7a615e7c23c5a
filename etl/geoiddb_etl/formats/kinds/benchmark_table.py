"""The table of benchmarks."""

from geoiddb.geodesy.reference import TIDE_SYSTEMS
from geoiddb_etl.formats.kinds.spec import Column, Kind, columns

#: Metres, from the deepest mine to the highest summit.
_ON_EARTH = (-5000, 9000)

BENCHMARKS = Kind(
    "benchmarks",
    (
        Column("name", "text"),
        Column("lon", "longitude"),
        Column("lat", "latitude"),
        Column("ellipsoidal_height", "length", limits=_ON_EARTH),
        Column("normal_height", "length", limits=_ON_EARTH),
        Column("base_anomaly", "length", limits=(-500, 500)),
        *columns("sigma", "sigma_ellipsoidal sigma_normal sigma_base"),
        *columns("text", "class frame vertical_datum"),
        Column("status", "text", choices=("ok", "moved", "destroyed")),
        Column("tide_system", "text", choices=TIDE_SYSTEMS),
        Column("ellipsoidal_tide_system", "text", choices=TIDE_SYSTEMS),
        Column("normal_tide_system", "text", choices=TIDE_SYSTEMS),
        Column("epoch", "number", limits=(1800, 2200)),
        *columns("date", "date levelling_date gnss_date"),
    ),
    signatures=(("name", "lon", "lat"), ("name", "normal_height"), ("name", "ellipsoidal_height")),
    filled=("name",),
    key=("name",),
    last_resorts=(
        ("lon", "lat", "ellipsoidal_height"),
        ("lon", "lat", "normal_height"),
        ("name", "status"),
    ),
)
