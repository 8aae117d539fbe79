"""Experiments and studies that are series, with their rates."""

from pathlib import Path

import numpy as np
import pytest
from studies.project import due, run_here, scheduled

import fockfit as ff
from fockfit.studies.coverage import judged
from fockfit.studies.jobs import worker

LAB = {"measurement": "photon-number", "files": "t*.csv", "each": "t", "dynamics": "loss"}
STUDY = {
    "state": {"kind": "fock", "n": 1},
    "measurement": {
        "kind": "uncalibrated-wigner",
        "grid": 11,
        "limit": 2,
        "noise": 0.01,
        "contrast": 0.8,
    },
    "series": {"times": [0, 2], "loss": 0.3},
    "dynamics": ["loss"],
    "fit": {"dim": 2},
    "level": 0.999,
}


def record(time):
    left = round(9000 * np.exp(-time / 4))
    Path(f"t{time}.csv").write_text(f"n,counts\n0,{10_000 - left}\n1,{left}\n2,0\n")


def draw(schedule):
    for ticket in schedule.figures.values():
        worker.present("plot", ticket)


@pytest.mark.slow
def test_an_experiment_has_its_rates_and_a_new_file_refits_one_state(here):
    config = {"experiments": {"lab": LAB | {"code": "fock:0,1"}}}
    record(0), record(2), record(10)
    draw(run_here(config))
    states, rates = here.table("lab"), here.table("lab_rates")
    assert states["t"].tolist() == [0, 2, 10]
    assert states["logical_z_estimate"][0] == pytest.approx(-0.8, abs=0.01)
    assert len(rates) == 1 and rates["loss_low"][0] < 0.25 < rates["loss_high"][0] < 0.26
    assert Path("results/figures/lab_rates.png").exists() and due(config) == {}
    record(5)
    new = {"load": 1, "solve": 1, "intervals": 1, "fit_rates": 1}
    assert due(config) == new | {"aggregate": 2, "plot": 2}
    Path("t5.csv").write_text("n,counts\n0,0\n1,0\n")
    run_here(config, strict=False)
    assert here.table("lab")["error"].notna().tolist() == [False, False, True, False]
    assert here.table("lab_rates")["states"][0] == 3


@pytest.mark.slow
def test_a_study_sweeps_the_delays_with_one_contrast_for_each_series(here):
    sweep = {"series.times": [[0, 0.2], [0, 2]]}
    figures = {"held": {"kind": "coverage"}, "width": {"y": "loss_width"}}
    config = {"studies": {"plan": STUDY | {"sweep": sweep, "figures": figures}}}
    assert due(config)["share_calibration"] == 3  # the two series share their first state
    draw(run_here(config))
    states, rates = here.table("plan"), here.table("plan_rates")
    assert states["mean_photons"].tolist() == pytest.approx(np.exp(-0.3 * states["time"]), abs=0.03)
    contrasts = [ff.load_fit(path).data.measurement.contrast for path in states["fit_file"]]
    assert contrasts[0] == contrasts[1] != contrasts[2] == contrasts[3]
    assert rates["loss_covered"].all() and rates["loss_width"][0] > 3 * rates["loss_width"][1]
    assert judged(rates, ["series.times"])["label"].tolist() == ["loss"] * 2


@pytest.mark.parametrize(
    ("section", "entry", "words"),
    [
        ("studies", STUDY | {"series": None}, "dynamics needs a series"),
        ("studies", STUDY | {"series": {"times": [1, 1]}}, "must all differ"),
        ("studies", STUDY | {"dynamics": ["kerrr"]}, "Did you mean 'kerr'"),
        ("studies", STUDY | {"intervals": ["leakage"]}, "needs a code"),
        ("studies", STUDY | {"code": "cat"}, "code = 'cat': The cat code needs alpha"),
        ("studies", STUDY | {"dynamics": [], "plot": {"kind": "series"}}, "Give dynamics"),
        ("experiments", LAB | {"each": None}, "each: delay"),
        ("experiments", LAB | {"each": "delay"}, "no single column or axis 'delay'"),
    ],
)
def test_refusals(here, section, entry, words):
    record(0), record(2)
    with pytest.raises(ff.InputError, match=words):
        scheduled({section: {"one": entry}})
