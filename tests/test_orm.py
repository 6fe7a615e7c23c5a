"""The views and functions through SQLAlchemy: on both drivers, and equal to the catalog."""

import inspect
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest
import shapely
import sqlalchemy as sa
from geoalchemy2 import Geometry, WKBElement, WKTElement
from geoalchemy2.shape import from_shape, to_shape
from sqlalchemy.dialects import postgresql
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from geoiddb import orm
from geoiddb.errors import Conflict
from geoiddb.store.session import dicts, scalar

PUBLIC = {name: getattr(orm, name) for name in orm.__all__}
VIEWS = [each for each in PUBLIC.values() if inspect.isclass(each)]
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
POINT = "SRID=4326;POINT Z (101 11 100)"


@pytest.fixture(params=["psycopg", "psycopg2"])
def session(request, db_url, cli, conn, add_draft, table):
    """With nothing on the search path, benchmarks A and B, and an anomaly of 11 m at A."""
    cli("load", table("a.csv", "A,101,11,100,89.5", "B,120,11,10,12"), "--campaign", "c")
    for name, offset in (("other", 1), ("model", 0)):
        add_draft(conn, name, offset)
        cli("publish", name)
    url = sa.make_url(db_url).set(drivername=f"postgresql+{request.param}")
    engine = sa.create_engine(url, connect_args={"options": "-csearch_path="})
    with Session(engine) as opened:
        yield opened
    engine.dispose()


def type_name(conn, kind):
    return scalar(conn, "SELECT %s::regtype::text", kind.compile(postgresql.dialect()))


def test_all_lists_what_is_public():
    own = [name for name, each in vars(orm).items() if inspect.getmodule(each) is orm]
    assert sorted(name for name in own if not name.startswith("_")) == orm.__all__


def test_every_view_is_mapped_with_its_columns_and_types(conn):
    names = dicts(conn, "SELECT viewname FROM pg_views WHERE schemaname = 'geoid'")
    assert sorted(view.__table__.name for view in VIEWS) == sorted(row.viewname for row in names)
    described = (
        "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute"
        " WHERE attrelid = %s::regclass AND attnum > 0 ORDER BY attnum"
    )
    for view in VIEWS:
        declared = sa.schema.CreateTable(view.__table__.to_metadata(sa.MetaData(), "pg_temp"))
        conn.execute(str(declared.compile(dialect=postgresql.dialect())))
        ours, real = (f"{schema}.{view.__table__.name}" for schema in ("pg_temp", "geoid"))
        assert dicts(conn, described, ours) == dicts(conn, described, real)


def test_every_function_is_there_with_its_arguments_and_result(conn):
    found = dicts(
        conn,
        "SELECT proname, proargnames[:pronargs] AS arguments, pronargdefaults,"
        " pg_get_function_result(oid) AS result FROM pg_proc"
        " WHERE pronamespace = 'geoid'::regnamespace",
    )
    assert sorted(FUNCTIONS) == sorted(row.proname for row in found)
    for row in found:
        function = FUNCTIONS[row.proname]
        assert list(inspect.signature(function).parameters) == row.arguments
        assert len(function.__defaults__ or ()) == row.pronargdefaults
        call = function(*(sa.null() for _ in row.arguments))
        if isinstance(call, sa.Function):
            assert type_name(conn, call.type) == row.result
        else:
            columns = ", ".join(f"{c.name} {type_name(conn, c.type)}" for c in call.c)
            assert f"TABLE({columns})" == row.result


def test_views_are_read_as_objects_and_never_written(session):
    for view in VIEWS:
        session.scalars(sa.select(view)).all()
    mark = session.get(orm.Benchmark, "A")
    assert (mark.normal_height, mark.class_, mark.geom.srid) == (89.5, None, 4326)
    assert to_shape(mark.geom) == shapely.Point(101, 11)
    release = session.scalars(sa.select(orm.Release).filter_by(is_default=True)).one()
    assert to_shape(release.coverage).bounds == (100, 10, 102, 12)
    assert session.get(orm.Run, release.run_id).settings == {"offset": 0}
    for change in (
        lambda: setattr(mark, "lon", 0),
        lambda: session.delete(mark),
        lambda: session.add(orm.Campaign(id=9)),
    ):
        change()
        with pytest.raises(Conflict, match="can only be read"):
            session.flush()
        session.rollback()


def test_functions_take_python_values_and_expressions(session):
    for call, expected in (
        (orm.normal_height(101, 11, 100), 89),
        (orm.normal_height(np.float64(101), Decimal(11), 100.5, "other"), 88.5),
        (orm.ellipsoidal_height(101, 11, np.int64(89), release="model@1"), 100),
        (orm.height_anomaly(101.5, 11), 11.5),
        (orm.height_sigma(101, 11), None),
        (orm.migrate_height(101, 11, 88, "other"), 89),
        (orm.release_at("model", datetime.now(UTC)), "model@1"),
        (orm.release_at("model", "infinity"), "model@1"),
    ):
        assert session.scalar(sa.select(call)) == expected
    mark = orm.Benchmark
    error = mark.normal_height - orm.normal_height(mark.lon, mark.lat, mark.ellipsoidal_height)
    assert session.scalar(sa.select(error).where(mark.name == "A")) == 0.5


def test_geometries_go_in_any_form_and_come_back_as_elements(session):
    point = shapely.Point(101, 11, 100)
    elements = [from_shape(point, 4326, extended=extended) for extended in (False, True)]
    for given in (POINT, WKTElement(POINT), WKTElement(point.wkt, 4326), *elements):
        found = session.scalar(sa.select(orm.to_normal(given)))
        assert isinstance(found, WKBElement)
        assert (found.srid, to_shape(found).z) == (4326, 89)
    for given in (found, orm.to_normal(POINT)):
        assert to_shape(session.scalar(sa.select(orm.to_ellipsoidal(given)))) == point
    name = session.scalar(sa.select(orm.Transformation.name).filter_by(target_srid=4326))
    moved = orm.transform(POINT, name, inverse=True)
    back = to_shape(session.scalar(sa.select(orm.transform(moved, name))))
    assert back.coords[0] == pytest.approx((101, 11, 100))


def test_functions_that_give_rows_serve_in_from(session):
    mark = orm.Benchmark
    converted = orm.convert(mark.lon, mark.lat, mark.ellipsoidal_height)
    lateral = converted.lateral()
    for query in (
        sa.select(mark.name, converted.c.status),
        sa.select(mark.name, lateral.c.status).join_from(mark, lateral, sa.true()),
    ):
        assert session.execute(query.order_by(mark.name)).all() == [("A", "ok"), ("B", "outside")]
    [record] = session.execute(orm.benchmark_history("A").select())
    assert (record.campaign, record.class_, type(record.recorded_at)) == ("c", None, datetime)
    [nearest] = session.execute(orm.nearest_benchmarks(119, 11, 1).select())
    assert (nearest.name, to_shape(nearest.geom).x) == ("B", 120)
    assert len(session.execute(orm.benchmarks_at(datetime.now(UTC)).select()).all()) == 2
    assert session.execute(orm.releases_using("A").select()).all() == []


def test_a_users_own_tables_work_beside_them(session):
    class Base(DeclarativeBase):
        pass

    class Peg(Base):
        __tablename__ = "pegs"
        id: Mapped[int] = mapped_column(primary_key=True)
        geom = mapped_column(Geometry("POINTZ", 4326))

    session.execute(sa.text("SET search_path = public"))
    Base.metadata.create_all(session.connection())
    assert list(Base.metadata.tables) == ["pegs"]
    session.add(Peg(geom=POINT))
    query = sa.select(orm.Benchmark.name, orm.to_normal(Peg.geom).ST_Z())
    joined = query.join_from(Peg, orm.Benchmark, orm.Benchmark.geom.ST_Intersects(Peg.geom))
    assert session.execute(joined).all() == [("A", 89)]
    inside = orm.Release.coverage.ST_Contains(WKTElement("POINT(101 11)", 4326))
    assert len(session.scalars(sa.select(orm.Release).where(inside)).all()) == 2
