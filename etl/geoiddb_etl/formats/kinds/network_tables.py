"""The tables of levelling and GNSS networks, and of tide gauges."""

from geoiddb_etl.formats.kinds.spec import Column, Kind, columns

_ENDS = columns("text", "from to")
_COVARIANCE = columns("area", "cxx cxy cxz cyy cyz czz")
_POSITION = (Column("lon", "longitude"), Column("lat", "latitude"))
_SETUPS = "trạm đo, số trạm n, no of setups, n setups, number of stations, no of stations, turns"

MARKS = Kind(
    "marks",
    (
        Column("name", "text"),
        Column("role", "text", choices=("fixed", "datum", "weighted", "free")),
        *columns("length", "normal_height x y z"),
        Column("sigma", "sigma"),
        *_COVARIANCE,
        *_POSITION,
        Column("gravity", "number"),  # mGal
    ),
    signatures=(("name", "role"), ("name", "lon", "lat", "gravity")),
    filled=("name",),
    key=("name",),
)

#: `height_difference` and `forward` are `to` minus `from`; `back` is as levelled on the way back.
SECTIONS = Kind(
    "sections",
    (
        *_ENDS,
        Column("height_difference", "length", ("trị đo", "trị đo chênh cao", "giá trị đo")),
        *columns("length", "forward back"),
        Column("length_km", "kilometres"),
        Column("sigma", "sigma"),
        *columns("text", "class terrain line"),
        Column("setups", "number", tuple(_SETUPS.split(", "))),
        Column("date", "date"),
    ),
    signatures=(("from", "to", "height_difference"), ("from", "to", "forward", "back")),
    filled=("from", "to"),
    hint="GNSS vectors are no levelling, and need geocentric dx, dy and dz",
)

BASELINES = Kind(
    "baselines",
    (
        *_ENDS,
        *columns("length", "dx dy dz"),
        *_COVARIANCE,
        Column("sigma", "sigma"),  # of each axis, where there is no covariance
        Column("date", "date"),
    ),
    signatures=(("from", "to", "dx", "dy", "dz"),),
    filled=("from", "to", "dx", "dy", "dz"),
)

#: Geocentric with cxx…czz, or geodetic with cee…cuu in east, north and up. `epoch` is a
#: decimal year.
SOLUTIONS = Kind(
    "solutions",
    (
        *columns("text", "name frame"),
        *columns("length", "x y z ellipsoidal_height"),
        *_POSITION,
        *_COVARIANCE,
        *columns("area", "cee cen ceu cnn cnu cuu"),
        Column("epoch", "number"),
    ),
    signatures=(("name", "x", "y", "z"), ("name", "lon", "lat", "ellipsoidal_height", "cuu")),
    filled=("name", "x", "y", "z", "lon", "lat", "ellipsoidal_height"),
    key=("name", "epoch"),
)

PRIOR_COVARIANCES = Kind(
    "prior_covariances",
    (*columns("text", "name_1 name_2"), Column("covariance", "area")),
    signatures=(("name_1", "name_2", "covariance"),),
    filled=("name_1", "name_2", "covariance"),
    key=("name_1", "name_2"),
)

DIFFERENCES = Kind(
    "differences",
    (
        *_ENDS,
        *columns("length", "ellipsoidal_difference normal_difference base_difference"),
        Column("length_km", "kilometres"),
        Column("sigma", "sigma"),
    ),
    signatures=(("from", "to", "ellipsoidal_difference"),),
    filled=("from", "to", "ellipsoidal_difference"),
)

#: `time` is a decimal year and `level` metres; months without a level are left out.
TIDE_SERIES = Kind(
    "tide_series",
    (Column("name", "text"), Column("time", "number"), Column("level", "length")),
    signatures=(("time", "level"),),
    filled=("time",),
    key=("name", "time"),
)

#: `xi`, `eta` and `sigma` are arc seconds. Astronomic coordinates may stand in for the first two.
DEFLECTIONS = Kind(
    "deflections",
    (
        Column("name", "text"),
        *_POSITION,
        Column("astronomic_lon", "longitude"),
        Column("astronomic_lat", "latitude"),
        *columns("number", "xi eta sigma"),
    ),
    signatures=(
        ("name", "lon", "lat", "xi", "eta"),
        ("name", "lon", "lat", "astronomic_lon", "astronomic_lat"),
    ),
    filled=("name", "lon", "lat"),
    key=("name",),
)

KINDS = (
    MARKS,
    SECTIONS,
    BASELINES,
    SOLUTIONS,
    PRIOR_COVARIANCES,
    DIFFERENCES,
    DEFLECTIONS,
    TIDE_SERIES,
)

#: A country's classes of levelling, with `limit` in mm·√km. It is given to a command, not loaded.
CLASS_LIMITS = Kind(
    "class_limits",
    (*columns("text", "class terrain"), Column("limit", "number")),
    signatures=(("class", "limit"),),
    filled=("class", "limit"),
    key=("class", "terrain"),
)
