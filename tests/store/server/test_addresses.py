"""The ways to name a server: URLs with a driver, and SQLAlchemy's own objects."""

import gc
import traceback

import psycopg
import psycopg2
import pytest
import sqlalchemy as sa
from psycopg.rows import dict_row

from geoiddb.errors import BadInput, ServerError
from geoiddb.store.server import connection
from geoiddb.store.session import scalar

SECRET = "s3 cr@t+%/"
both_drivers = pytest.mark.parametrize("driver", ["psycopg", "psycopg2"])


def with_driver(url, driver):
    return sa.make_url(url).set(drivername=f"postgresql+{driver}", password=SECRET)


@both_drivers
def test_every_form_of_address_reaches_the_database(db_url, driver):
    url = with_driver(db_url, driver).update_query_dict({"application_name": "a b"})
    engine = sa.create_engine(url)
    for address in (url, url.render_as_string(hide_password=False), engine):
        with connection.open_database(address) as conn:
            gc.collect()
            assert (conn.info.dbname, conn.autocommit) == (url.database, True)
            assert scalar(conn, "SHOW application_name") == "a b"
        conninfo, password = connection.for_psql(address)
        assert password == SECRET
        assert "s3" not in conninfo + connection.without_password(connection.working_url(address))
        psycopg.connect(conninfo).close()
    engine.dispose()


@pytest.mark.parametrize("module", [psycopg, psycopg2])
def test_the_creator_of_an_engine_is_honoured(db_url, module):
    url = f"postgresql+{module.__name__}://"
    engine = sa.create_engine(url, creator=lambda: module.connect(db_url))
    connection.open_database(engine).close()
    connection.open_database(connection.working_url(engine)).close()
    engine.dispose()


def test_an_engines_settings_reach_us_and_ours_never_reach_it(db_url):
    arguments = {"options": "-cDateStyle=German", "client_encoding": "latin1"}
    engine = sa.create_engine(with_driver(db_url, "psycopg"), connect_args=arguments, pool_size=1)
    sa.event.listen(engine, "connect", lambda conn, _: conn.execute("SET geoid.release = 'mine'"))
    sa.event.listen(engine, "detach", lambda conn, _: setattr(conn, "row_factory", dict_row))
    with connection.open_database(engine) as conn, engine.connect() as theirs:
        assert scalar(conn, "SHOW geoid.release") == "mine"
        assert scalar(conn, "SELECT %s", "Đà Lạt") == "Đà Lạt"
        assert scalar(conn, "SHOW DateStyle").startswith("ISO")
        assert theirs.scalar(sa.text("SHOW DateStyle")).startswith("German")
        engine.dispose()
        assert scalar(conn, "SELECT 1") == 1
        theirs.invalidate()


@both_drivers
def test_a_failure_shows_no_password(server, driver):
    url = with_driver(server.url("absent"), driver)
    for address in (url, sa.create_engine(url)):
        with pytest.raises(ServerError, match="does not exist") as failure:
            connection.reach(address)
        assert "s3" not in "".join(traceback.format_exception(failure.value))


def test_what_is_no_address_is_refused(db_url):
    asynchronous = sa.create_engine(with_driver(db_url, "psycopg_async"))
    unreadable = "postgresql+psycopg://me:s3@cr:et@/db"
    for address in (sa.create_engine("sqlite://"), sa.make_url("sqlite://"), asynchronous, 5):
        with pytest.raises(BadInput):
            connection.reach(address)
    with pytest.raises(BadInput, match="cannot be read"):
        connection.named_url(unreadable.replace("@/", "/"))


def test_an_engine_is_not_set_up_unasked(new_database):
    with new_database("template0") as url, pytest.raises(ServerError, match="geoiddb init"):
        connection.open_database(sa.create_engine(with_driver(url, "psycopg")))
