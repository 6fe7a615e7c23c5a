"""The small questions that jobs ask of the store."""

import subprocess
import sys

import numpy as np
import pytest

from geoiddb import notices
from geoiddb.errors import Conflict, NotFound
from geoiddb.geodesy.reference import Reference
from geoiddb.store import benchmarks, campaigns, networks, releases, runs
from geoiddb.store.bulk import read_columns
from geoiddb.store.server import health
from geoiddb.store.session import dicts
from geoiddb.store.tables import all_tables, views


def test_the_store_imports_nothing_slow():
    code = (
        "import importlib, pkgutil, sys, geoiddb.store as store\n"
        "for each in pkgutil.walk_packages(store.__path__, 'geoiddb.store.'):\n"
        "    importlib.import_module(each.name)\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"geoalchemy2", "alembic", "sqlalchemy.orm"} & set(loaded)


def test_columns_are_described_in_the_order_in_which_they_are_stored(conn):
    for name, table in (all_tables().tables | views.metadata.tables).items():
        stored = conn.execute(f"SELECT * FROM {name} LIMIT 0").description
        assert [column.name for column in stored] == table.c.keys(), name


def test_a_comma_separates_campaigns_unless_it_is_in_a_name(conn):
    with conn.transaction():
        run_id = runs.start(conn, "test")
        campaigns.create(conn, "a, b", run_id)
        campaigns.retract(conn, campaigns.create(conn, "c,d", run_id), run_id, "wrong")
    assert campaigns.named(conn, ["z, y,,", "a, b", "c,d", " "]) == ["z", "y", "a, b", "c,d"]
    with pytest.raises(Conflict, match="retracted: wrong"):
        campaigns.ids(conn, ["c,d"])
    with pytest.raises(NotFound, match="there are: a, b"):
        campaigns.ids(conn, ["z"])


def test_runs_are_found_by_their_inputs(conn):
    def step(target):
        return runs.start(conn, "step", inputs={"target": target, "recipe": "r", "loads": ["c"]})

    first, second = step("a"), step("b")
    last = runs.last_step(conn, "step", "a")
    assert last == {"id": first, "target": "a", "recipe": "r", "loads": ["c"]}
    assert runs.last_step(conn, "step", "z") == {}
    assert runs.newest(conn, "step") == second
    assert runs.dropped_since(conn, "step", last, ["a"]) is True
    assert runs.dropped_since(conn, "step", last, ["a", "b"]) is False
    assert runs.dropped_since(conn, "step", {}, ["a"]) is False
    accepted = runs.start(conn, "accept", inputs={"adjustment": first})
    assert [runs.acceptance_of(conn, each) for each in (first, second)] == [accepted, None]
    runs.start(conn, "import", inputs={"file": "a.gtx"})
    assert [runs.names_file(conn, name) for name in ("a.gtx", "b.gtx")] == [True, False]
    with pytest.raises(NotFound):
        runs.get(conn, 10**12)


def test_a_fit_and_its_release(conn, highlands):
    draft = releases.resolve(conn, "highlands")
    [row] = releases.catalogue(conn)
    assert (row.release, row.state, draft.published_at) == ("highlands@1", "draft", None)
    assert row.loo_rms == runs.get(conn, draft.run_id).results["loo_rms"]
    residuals = benchmarks.residual_rows(conn, draft.label)
    assert residuals == dicts(conn, "SELECT * FROM geoid.residuals ORDER BY name")
    name, stated = residuals[0].name, benchmarks.stated_benchmarks(conn, draft.run_id)
    assert (len(stated), stated[name]["role"]) == (len(residuals), residuals[0].role)
    assert "run_id" not in stated[name]

    station = benchmarks.station(conn, name)
    assert " ".join(station) == "lon lat ellipsoidal_height sigma_ellipsoidal name frame run_id"
    assert benchmarks.station(conn, "absent") is None
    ids = campaigns.ids(conn, ["ch"])
    assert campaigns.file_of_run(conn, station.run_id) == campaigns.newest_file(conn, ids) == 1
    assert benchmarks.record_count(conn, ids) == [(len(stated), len(stated))]
    assert benchmarks.record_count(conn, []) == [(0, None)]

    releases.publish(conn, draft.id)
    with conn.transaction():
        releases.choose_default(conn, runs.start(conn, "default"), "highlands")
    assert releases.default(conn) == releases.newest_label(conn, "highlands") == draft.label
    assert {check.status for check in health.examine(conn)} == {"ok"}
    releases.withdraw(conn, draft.id, "wrong")
    assert releases.default(conn) is releases.newest_label(conn, "highlands") is None


@pytest.mark.parametrize(
    ("place", "code"), [("/a.csv", "file-replaced"), ("", "observations-repeated")]
)
def test_a_table_from_memory_is_never_the_same_path(conn, place, code):
    with conn.transaction(), notices.gathered() as said:
        run_id = runs.start(conn, "test")
        campaign_id = campaigns.create(conn, "c", run_id)
        for rise in (1.0, 2.0):
            file_id = campaigns.add_file(conn, campaign_id, run_id, "a", str(rise), "table", {})
            source = campaigns.Source(run_id, campaign_id, file_id, "a", place, Reference())
            rows = {"from": "A", "to": "B", "source_row": 1, "height_difference": np.array([rise])}
            networks.append(conn, source, "sections", rows)
    assert [notice.code for notice in said] == [code]


@pytest.mark.parametrize("kind", ["int2", "int4", "int8", "float4", "float8", "numeric(3, 1)"])
def test_numbers_of_every_type_are_read_as_numbers(conn, kind):
    with conn.transaction():
        assert read_columns(conn, f"SELECT 1::{kind} AS one")["one"].tolist() == [1]
