"""The table of benchmarks."""

from geoiddb.geodesy.reference import TIDE_SYSTEMS
from geoiddb_etl.formats.kinds.spec import Column, Kind, columns

BENCHMARKS = Kind(
    "benchmarks",
    (
        Column("name", "text"),
        Column("lon", "longitude"),
        Column("lat", "latitude"),
        *columns("length", "ellipsoidal_height normal_height base_anomaly"),
        *columns("sigma", "sigma_ellipsoidal sigma_normal sigma_base"),
        *columns("text", "class frame vertical_datum"),
        Column("status", "text", choices=("ok", "moved", "destroyed")),
        Column("tide_system", "text", choices=TIDE_SYSTEMS),
        Column("epoch", "number"),
        Column("date", "date"),
    ),
    signatures=(("name", "lon", "lat"), ("name", "normal_height"), ("name", "ellipsoidal_height")),
    filled=("name",),
    key=("name",),
)
