"""The views and functions of the schema `geoid`, for SQLAlchemy and GeoAlchemy2.

    select(orm.Benchmark.name, orm.to_normal(point, "vn")).where(orm.Benchmark.status == "ok")

Each view is a read-only mapped class, on a MetaData of its own. Each function takes the arguments
of its namesake in SQL, as values or as expressions; an empty `release` is the default one. One
that gives rows is a FROM clause, which may refer to the tables before it. The column `class` is
`class_` throughout. Nothing here needs PostGIS on the search path.
"""

from datetime import datetime
from typing import TYPE_CHECKING, Any, NoReturn

import sqlalchemy as sa
from geoalchemy2 import Geometry, WKBElement, WKTElement
from sqlalchemy.orm import DeclarativeBase
from sqlalchemy.orm.decl_api import DeclarativeAttributeIntercept
from sqlalchemy.sql.selectable import TableValuedAlias

from geoiddb.errors import Conflict
from geoiddb.store.tables import Opaque, views

__all__ = [
    "Accuracy",
    "AdjustedMark",
    "AdjustedObservation",
    "Baseline",
    "Benchmark",
    "Campaign",
    "Closure",
    "Movement",
    "Release",
    "Residual",
    "Run",
    "Section",
    "Transformation",
    "benchmark_history",
    "benchmarks_at",
    "convert",
    "ellipsoidal_height",
    "height_anomaly",
    "height_sigma",
    "migrate_height",
    "nearest_benchmarks",
    "normal_height",
    "release_at",
    "releases_using",
    "to_ellipsoidal",
    "to_normal",
    "transform",
]

_Expression = sa.SQLColumnExpression[Any]
_Number = float | _Expression
_Text = str | _Expression
_Moment = datetime | str | _Expression
#: Text is EWKT or hexadecimal EWKB.
_Shape = WKBElement | WKTElement | str | _Expression

_geoid = sa.func.geoid


class _Geometry(Geometry):
    """Read through a cast, which unlike ST_AsEWKB is found wherever PostGIS is installed."""

    cache_ok = True

    def column_expression(self, col: Any) -> Any:
        return sa.type_coerce(sa.cast(col, sa.LargeBinary), self)


def _column(declared: sa.Column[Any], **options: Any) -> sa.Column[Any]:
    kind: Any = declared.type
    if isinstance(kind, Opaque):
        shape, srid = kind.name.removeprefix("geometry(").removesuffix(")").split(",")
        kind = _Geometry(shape, int(srid), spatial_index=False)
    key = "class_" if declared.name == "class" else declared.name
    return sa.Column(declared.name, kind, key=key, **options)


class _Reflective(DeclarativeAttributeIntercept):
    if TYPE_CHECKING:

        def __getattr__(cls, column: str) -> Any: ...


class _View(DeclarativeBase, metaclass=_Reflective):
    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> Any: ...


@sa.event.listens_for(_View, "before_insert", propagate=True)
@sa.event.listens_for(_View, "before_update", propagate=True)
@sa.event.listens_for(_View, "before_delete", propagate=True)
def _refuse_change(_mapper: object, _connection: object, row: _View) -> NoReturn:
    raise Conflict(f"{row.__table__} is a view, and can only be read")


def _mapped(view: sa.Table, key: str = "id") -> sa.Table:
    """A view with GeoAlchemy2's types. The columns `key` tell its rows apart; with none, all do."""
    columns = (_column(c, primary_key=not key or c.name in key.split()) for c in view.c)
    return sa.Table(view.name, _View.metadata, *columns, schema=view.schema)


def _declared(name: str, columns: str, key: str = "id") -> sa.Table:
    """A view that the store does not read, and so has not described."""
    return _mapped(views.view(name, columns), key)


class Benchmark(_View):
    """A benchmark, with the position, heights and status that were loaded or accepted last."""

    __table__ = _mapped(views.benchmarks, "name")


class Campaign(_View):
    """A campaign with its files, retracted or not."""

    __table__ = _mapped(views.campaigns)


class Release(_View):
    """A release in any state, with its systems, lineage, grid and coverage."""

    __table__ = _mapped(views.releases)


class Residual(_View):
    """A benchmark of a fitted release, with its errors in metres."""

    __table__ = _mapped(views.residuals)


class Run(_View):
    """A job that changed the database, with its inputs, settings and results."""

    __table__ = _mapped(views.runs)


class Transformation(_View):
    """A version of a seven-parameter transformation."""

    __table__ = _mapped(views.transformations, "transformation")


class Accuracy(_View):
    """The errors of a fitted release over one sample, in metres."""

    __table__ = _declared(
        "accuracy",
        """release:text method:text sample:text count:int rms mean largest double_observation
        error_limit within_limit:int within_sigma:int variance_factor per_root_km
        supported_class:text run_id:int""",
        key="release sample",
    )


class Section(_View):
    """A levelled section as loaded. One row of a file may give several."""

    __table__ = _declared(
        "sections",
        """campaign:text file:text source_row:int run_id:int from_mark:text to_mark:text
        height_difference forward back length_km sigma class:text terrain:text line:text date:date
        is_current:bool""",
        key="",
    )


class Baseline(_View):
    """A GNSS baseline as loaded. One row of a file may give several."""

    __table__ = _declared(
        "baselines",
        """campaign:text file:text source_row:int run_id:int from_mark:text to_mark:text dx dy dz
        cxx cxy cxz cyy cyz czz date:date is_current:bool""",
        key="",
    )


class AdjustedMark(_View):
    """A mark of an adjustment, accepted or not."""

    __table__ = _declared(
        "adjusted_marks",
        """id:bigint run_id:int name:text role:text normal_height correction ellipsoidal_height
        sigma sigma_a_priori x y z sigma_x sigma_y sigma_z sigma_x_a_priori sigma_y_a_priori
        sigma_z_a_priori lon lat interpolated:bool geom:POINT""",
    )


class AdjustedObservation(_View):
    """One axis of an observation of an adjustment."""

    __table__ = _declared(
        "adjusted_observations",
        """id:bigint run_id:int kind:text from_mark:text to_mark:text axis:text file:text
        source_row:int observed normal_correction sigma residual redundancy standardised_residual
        detectable_blunder suspect:bool rejected:bool geom:LINESTRING""",
    )


class Closure(_View):
    """Forward against back, or the closure of a line or loop, in a levelling adjustment."""

    __table__ = _declared(
        "closures",
        "id:bigint run_id:int kind:text route:text length_km misclosure tolerance exceeded:bool",
    )


class Movement(_View):
    """The vertical movement of a mark between two epochs, negative downwards."""

    __table__ = _declared(
        "movements",
        """id:bigint run_id:int name:text movement sigma years rate sigma_rate probability
        stable:bool moved:bool lon lat geom:POINT""",
    )


def _as(kind: Any, *values: Any) -> list[sa.Cast[Any]]:
    """Arguments of exactly the types that choose the function, whatever the driver would send."""
    return [sa.cast(v.item() if hasattr(v, "dtype") else v, kind) for v in values]


def _numbers(*values: _Number) -> list[sa.Cast[Any]]:
    return _as(sa.Double, *values)


def _texts(*values: _Text) -> list[sa.Cast[Any]]:
    return _as(sa.Text, *values)


def _moment(value: _Moment) -> sa.Cast[Any]:
    return sa.cast(value, sa.DateTime(timezone=True))


def _shape(value: _Shape) -> Any:
    """A value goes as text, which PostGIS takes for a geometry without our naming the type."""
    if isinstance(value, WKBElement):
        value = value.as_ewkb().desc
    elif isinstance(value, WKTElement):
        value = value.as_ewkt().desc
    return sa.cast(value, sa.Text) if isinstance(value, str) else value


def _rows(call: sa.Function[Any], columns: Any) -> TableValuedAlias:
    declared = views.typed(columns) if isinstance(columns, str) else columns
    return call.table_valued(*map(_column, declared), joins_implicitly=True)


def normal_height(
    lon: _Number, lat: _Number, ellipsoidal_height: _Number, release: _Text = ""
) -> sa.Function[float]:
    """The ellipsoidal height less the anomaly. An error where the release has no value."""
    given = _numbers(lon, lat, ellipsoidal_height)
    return _geoid.normal_height(*given, *_texts(release), type_=sa.Double)


def ellipsoidal_height(
    lon: _Number, lat: _Number, normal_height: _Number, release: _Text = ""
) -> sa.Function[float]:
    """The normal height plus the anomaly."""
    given = _numbers(lon, lat, normal_height)
    return _geoid.ellipsoidal_height(*given, *_texts(release), type_=sa.Double)


def height_anomaly(lon: _Number, lat: _Number, release: _Text = "") -> sa.Function[float]:
    """The release's value at a point, in metres."""
    return _geoid.height_anomaly(*_numbers(lon, lat), *_texts(release), type_=sa.Double)


def height_sigma(lon: _Number, lat: _Number, release: _Text = "") -> sa.Function[float]:
    """The standard error of the anomaly; NULL if the release has none."""
    return _geoid.height_sigma(*_numbers(lon, lat), *_texts(release), type_=sa.Double)


def migrate_height(
    lon: _Number, lat: _Number, normal_height: _Number, from_release: _Text, to_release: _Text = ""
) -> sa.Function[float]:
    """The normal height that one release gave, as another would give it."""
    given = _numbers(lon, lat, normal_height)
    return _geoid.migrate_height(*given, *_texts(from_release, to_release), type_=sa.Double)


def release_at(name: _Text, moment: _Moment) -> sa.Function[str]:
    """The `name@version` that a name meant at a moment."""
    return _geoid.release_at(*_texts(name), _moment(moment), type_=sa.Text)


def to_normal(geometry: _Shape, release: _Text = "") -> sa.Function[WKBElement]:
    """The geometry with a normal height for the ellipsoidal height of each vertex."""
    return _geoid.to_normal(_shape(geometry), *_texts(release), type_=_Geometry)


def to_ellipsoidal(geometry: _Shape, release: _Text = "") -> sa.Function[WKBElement]:
    """The geometry with an ellipsoidal height for the normal height of each vertex."""
    return _geoid.to_ellipsoidal(_shape(geometry), *_texts(release), type_=_Geometry)


def transform(
    geometry: _Shape, transformation: _Text, inverse: bool | _Expression = False
) -> sa.Function[WKBElement]:
    """The geometry in the other frame of a stored transformation."""
    how = *_texts(transformation), *_as(sa.Boolean, inverse)
    return _geoid.transform(_shape(geometry), *how, type_=_Geometry)


def convert(
    lon: _Number, lat: _Number, ellipsoidal_height: _Number, release: _Text = ""
) -> TableValuedAlias:
    """One row, with a `status` in place of an error for a point that has no height."""
    call = _geoid.convert(*_numbers(lon, lat, ellipsoidal_height), *_texts(release))
    return _rows(call, "normal_height height_anomaly sigma release:text status:text")


def benchmarks_at(moment: _Moment) -> TableValuedAlias:
    """The rows of `Benchmark` as they stood at a moment."""
    return _rows(_geoid.benchmarks_at(_moment(moment)), views.benchmarks.c)


def benchmark_history(name: _Text) -> TableValuedAlias:
    """All that was ever stated about a benchmark, oldest first."""
    return _rows(
        _geoid.benchmark_history(*_texts(name)),
        """recorded_at:time run_id:int job:text actor:text campaign:text file:text file_row:int
        observed_on:date lon lat ellipsoidal_height sigma_ellipsoidal frame:text normal_height
        sigma_normal vertical_datum:text class:text status:text retracted_reason:text""",
    )


def nearest_benchmarks(
    lon: _Number, lat: _Number, how_many: int | _Expression = 5
) -> TableValuedAlias:
    """The nearest sound benchmarks that have a normal height. `distance` is in metres."""
    call = _geoid.nearest_benchmarks(*_numbers(lon, lat), *_as(sa.Integer, how_many))
    return _rows(call, "name:text distance normal_height sigma_normal class:text geom:POINT")


def releases_using(name: _Text) -> TableValuedAlias:
    """The releases that rest on a benchmark, also `via` their base."""
    call = _geoid.releases_using(*_texts(name))
    return _rows(call, "release:text state:text via:text ellipsoidal_height normal_height")
