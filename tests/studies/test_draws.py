"""Studies of random points, and the rounds that the top level of a config sets."""

import numpy as np
import pytest
from scipy import stats
from studies.project import ROOT, SMALL, small

from fockfit import InputError, checks
from fockfit.studies.config.distributions import drawn
from fockfit.studies.config.reading import read_config
from fockfit.studies.config.study import read_studies, read_top_level
from fockfit.studies.rules.handover import settings_in_force
from fockfit.studies.rules.invocation import Launch

SWEEP = {
    "measurement.efficiency": {"between": [0.5, 1]},
    "input": {
        "fock": {"state": {"kind": "fock", "n": {"whole_between": [0, 2]}}},
        "cat": {"state": {"kind": "cat", "alpha": {"modulus_between": [1, 2]}}},
    },
}


def points(config):
    (study,) = read_studies(read_top_level(config))
    return study.points


def test_draws_follow_from_the_seed_and_their_number_alone():
    few = [point.settings for point in points(small(sweep=SWEEP, draws=20))]
    reordered = dict(reversed(SWEEP.items()))
    assert [point.settings for point in points(small(sweep=reordered, draws=30))[:20]] == few
    assert {settings["state"]["kind"] for settings in few} == {"fock", "cat"}
    other = points(small(sweep=SWEEP, draws=20) | {"seed": "4"})
    assert [point.settings["state"] for point in other] != [settings["state"] for settings in few]


def test_each_distribution_is_the_one_that_it_names():
    def draws(kind, given):
        return drawn([{kind: given}] * 2000, np.random.default_rng(0), "here")

    numbers = np.array([complex(text) for text in draws("modulus_between", [1, 3])])
    uniform = [
        (np.array(draws("between", [100, 100.5])) - 100) / 0.5,
        np.log10(draws("log_between", [100, 1e5])) / 3 - 2 / 3,
        (abs(numbers) - 1) / 2,
        np.angle(numbers) / (2 * np.pi) + 0.5,
    ]
    assert min(stats.kstest(values, "uniform").pvalue for values in uniform) > 1e-3
    assert all(shots.is_integer() for shots in draws("log_between", [100, 1e5]))
    assert set(draws("one_of", ["a", {"whole_between": [1, 3]}])) == {"a", 1, 2, 3}


@pytest.mark.parametrize(
    ("value", "changes", "message"),
    [
        ({"between": [0.5, 1]}, {"draws": None}, "Give the study draws"),
        ({"between": [1, 0.5]}, {}, "lower end first"),
        ({"between": 1}, {}, "two ends"),
        ({"between": ["a", 1]}, {}, "finite number"),
        ({"log_between": [0, 1]}, {}, "positive ends"),
        ({"whole_between": [0.5, 1]}, {}, "whole numbers"),
        ({"one_of": []}, {}, "expected a list"),
        ([1, 0.5], {"reference": {"measurement.efficiency": 1}}, "no partner"),
    ],
)
def test_what_cannot_be_drawn_is_refused(value, changes, message):
    with pytest.raises(InputError, match=message):
        points(small(**{"sweep": {"measurement.efficiency": value}, "draws": 3} | changes))


def test_the_top_levels_rounds_replace_rounds_or_draws_but_not_from_a_host():
    (study,) = read_studies(read_top_level(SMALL | {"rounds": "7"}))
    assert study.layout.rounds == 7
    assert len(points(small(sweep=SWEEP, draws=20) | {"rounds": 3})) == 3
    assert settings_in_force(SMALL | {"rounds": 7}, Launch(), ROOT, guest=True) == SMALL


@pytest.mark.slow
def test_the_random_experiments_are_of_ordinary_size_and_lie_within_their_grids():
    for point in points(read_config(ROOT / "workflow/configs/random.yaml") | {"rounds": 300}):
        if point.labels["detector"] not in ("two-mode homodyne", "qubit and cavity"):
            populations = checks.density(point.spec.state.build()).diagonal().real
            assert populations @ np.arange(len(populations)) < 6
            assert not hasattr(point.spec.measurement, "grid") or populations[13:].sum() < 1e-4
