"""Screening finds the moved benchmarks and spares the others."""

from dataclasses import replace

import numpy as np
import pytest

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment import contamination
from geoiddb.geodesy.assessment.blunders import grubbs_limits
from geoiddb_etl.cli.output import as_flags


def moved(misfits, by):
    return replace(misfits, value=misfits.value + np.pad(by, (0, len(misfits) - len(by))))


def rejected(fit):
    return set(fit.names[fit.roles == "rejected"])


def test_a_tenth_of_200_points_moved_by_six_sigma_or_more(simulate, fitted):
    """Over a signal so rough that the least of them is four sigmas of its prediction."""
    found = false = 0
    for seed in range(2):
        random = np.random.default_rng(seed)
        # Half the sets have subsided, and so all one way.
        by = 0.02 * random.uniform(6, 12, 20) * (random.choice([-1, 1], 20) if seed % 2 else 1)
        roles = fitted(moved(simulate(200, seed), by), method="bias").roles
        found += (roles[:20] == "rejected").sum()
        false += (roles[20:] == "rejected").sum()
    assert found >= 0.95 * 40
    assert false <= 0.01 * 360


def test_in_a_contaminated_set_slight_blunders_are_found_and_kept_ones_stay(simulate, fitted):
    misfits = moved(simulate(110, signal=0.02), [1, 1, -1, 100, 1, 0.13])
    fit = fitted(misfits, keep=["CH01"], method="bias")
    assert rejected(fit) == {"CH02", "CH03", "CH04", "CH05", "CH06"}
    assert "a chance of 99%" in fit.evidence[3]


def test_large_sets_are_weighed_in_groups_and_always_alike(simulate, monkeypatch):
    monkeypatch.setattr(contamination, "GROUP_POINTS", 60)
    misfits = moved(simulate(120, signal=0.02), [0.2] * 10)
    known = np.pad([0.2] * 3, (0, 117))
    first, second = (contamination.chances_of_moving(misfits, known, 0.02, "markov") for _ in "12")
    assert np.flatnonzero(first > 0.5).tolist() == list(range(10))
    assert (first == second).all()


def test_neighbours_that_moved_together_do_not_mask_each_other(simulate, fitted):
    misfits = simulate(60, signal=0.03)
    misfits = misfits[np.argsort(np.hypot(misfits.lon - 108, misfits.lat - 12))]
    assert rejected(fitted(moved(misfits, [0.4] * 3))) == {"CH01", "CH02", "CH03"}


def test_a_gross_blunder_does_not_hide_a_lesser_one(simulate, fitted):
    misfits = moved(simulate(30, signal=0.02), [100, -0.4, 1])
    assert rejected(fitted(misfits)) == {"CH01", "CH02", "CH03"}


def test_sound_sets_seldom_lose_a_point(simulate, fitted):
    losses = [rejected(fitted(simulate(15, seed), method="bias")) for seed in range(30)]
    assert sum(map(bool, losses)) <= 2


def test_the_first_limit_is_that_of_the_grubbs_table():
    """Two-sided at 5%: 2.290 for 10 values and 2.709 for 20."""
    for count, tabled in ((10, 2.290), (20, 2.709)):
        [t] = grubbs_limits(count, np.array([count - 2]), 0.05)
        grubbs = (count - 1) / count**0.5 * t / (count - 2 + t**2) ** 0.5
        assert grubbs == pytest.approx(tabled, abs=0.001)


def test_evidence_is_given_and_the_user_overrules(highlands, assessed):
    misfits = moved(highlands, [1.5])
    found = assessed(misfits, method="plane", exclude=["CH05"])
    assert [p.name for p in found.points if p.role == "rejected"] == ["CH01", "CH05"]
    assert "Smirnov–Grubbs" in found.points[0].evidence and "user" in found.points[4].evidence
    assert found.points[0].error == pytest.approx(-1.5, abs=0.25)
    with_rejected = next(each for each in found.statistics if each.sample == "with_rejected")
    assert with_rejected.count == 18 and with_rejected.rms > 2 * found.loo_rms
    for overruled in ({"keep": ["CH01"]}, {"significance": 0}):
        assert assessed(misfits, method="plane", **overruled).points[0].role == "fit"


def test_a_kept_blunder_does_not_get_its_neighbours_rejected(simulate, fitted):
    assert not rejected(fitted(moved(simulate(80), [1.0]), keep=["CH01"], method="bias"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"check": ["CH99"]}, "--check names CH99"),
        ({"keep": ["CH01"], "exclude": ["CH01"]}, "CH01, and so does --keep"),
        ({"check": [f"CH{i:02}" for i in range(1, 20)]}, "too few"),
    ],
)
def test_names_that_will_not_do(highlands, fitted, options, words):
    with pytest.raises(GeoidError) as refusal:
        fitted(highlands, **options)
    assert words in as_flags(str(refusal.value))
