"""An assessment as a program takes it: notices, tables and JSON."""

import json
from dataclasses import replace

import numpy as np
import pytest

from geoiddb import notices
from geoiddb.documents import plain, restored
from geoiddb.errors import NotFound
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb_etl.cli.output import as_flags


@pytest.fixture(scope="module")
def found(highlands, assessed):
    return assessed(highlands, check=["CH13", "CH14", "CH15"], exclude=["CH02"], blocks=2)


@pytest.fixture(scope="module")
def read_back(found):
    return restored(Assessment, json.loads(json.dumps(plain(found))))


def test_the_tables_turn_into_data_frames(found, read_back):
    for each in (found, read_back):
        assert each.points.to_pandas().set_index("name").role["CH13"] == "check"
        assert each.methods.to_pandas().loo_rms[0] == found.loo_rms
        assert each.statistics.to_pandas().rms[0] == found.loo_rms
        assert each.named_parameters.to_pandas().value.tolist() == found.parameters
        assert each.next_sites.to_pandas().shape == (3, 4)
        assert each.pairs.lines.to_pandas().start.tolist() == ["CH13", "CH13", "CH14"]


def test_an_assessment_comes_back_from_its_json(found, read_back):
    assert plain(read_back) == plain(found)
    assert replace(read_back, variance_components=found.variance_components) == found


def test_so_do_its_variance_components(found, read_back):
    assert read_back.variance_components == found.variance_components


def test_each_note_is_one_notice(simulate, assessed):
    misfits = simulate(40)[np.append(np.arange(40), 5)]
    misfits.value[0] += 2
    with notices.gathered(quietly=True) as given:
        notes = assessed(misfits, blocks=2).notes
    assert [notice.message for notice in given] == notes
    assert [(notice.code, notice.facts) for notice in given] == [
        ("benchmarks-rejected", {"count": 1, "names": ["CH01"]}),
        ("benchmarks-coincident", {"pairs": ["CH06 and CH41"]}),
    ]
    assert as_flags(notes[0]) == "Screening rejected 1 benchmark: CH01. --keep overrules it."


def test_the_notices_of_a_few_marks_along_a_road(assessed):
    lon, lat = np.linspace(0, 0.1, 5), np.array([0, 2, -2, 1, 0]) * 1e-4
    misfits = Misfits.of(lon, lat, [0.01, 0.03, -0.01, 0.02, 0.01])
    with notices.gathered(quietly=True) as given:
        assessed(misfits, method="plane")
    codes = ["too-few-to-screen", "benchmarks-collinear", "sigma-large-in-coverage"]
    assert [notice.code for notice in given] == codes


def test_an_unknown_benchmark_is_not_found(highlands, fitted):
    with pytest.raises(NotFound) as refusal:
        fitted(highlands, check=["CH99"])
    assert refusal.value.fields == ["check"]
