"""Laser light behind a real apparatus is not called non-classical."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from studies.project import ROOT, run_here

import fockfit as ff
from fockfit.plots.coverage import claims_figure
from fockfit.studies.claims import claimed
from fockfit.studies.coverage import claims_markdown

pytestmark = pytest.mark.slow
seeds = pytest.mark.parametrize("seed", range(3))


@seeds
def test_a_drifting_gain_draws_no_claim(case, seed):
    fit = ff.read_files("homodyne", case("gain-drift", seed) / "q.csv").reconstruct()
    assert fit.estimate("squeezing_db").value > 0 and fit.claims() == []
    assert fit.estimate("squeezing_db").low < fit.budget("squeezing_db")["gain_drift"]


@seeds
def test_a_decaying_source_is_found_and_measured(case, seed):
    fit = ff.read_files("homodyne", case("decaying-source", seed) / "q.csv").reconstruct()
    (message,) = (finding.message for finding in fit.findings if finding.code == "drift")
    assert float(re.search(r"moves by up to ([\d.]+)", message)[1]) == pytest.approx(0.3, abs=0.06)


@seeds
def test_a_wrong_scale_leaves_no_claim_and_nothing_determined(case, seed, summary_of):
    found = summary_of("homodyne", case("wrong-scale", seed) / "q.csv")
    assert (found["claims"], found["fragile_claims"]) == ([], {})
    assert not any(one["determined"] for one in found["estimates"].values())
    assert [one["code"] for one in found["findings"]].count("below-vacuum") == 1


@seeds
def test_unequal_click_detectors_draw_no_claim(case, seed, summary_of):
    found = summary_of("clicks", case("unequal-clicks", seed) / "c.csv", "--detectors", 8)
    assert found["estimates"]["g2"]["value"] < 0.99 and found["claims"] == []


def test_measured_laser_light_on_unequal_click_detectors(shared_data):
    """The rows in which the intervals alone show antibunching most often."""
    rows = np.loadtxt(shared_data / "detector-probes" / "Feb08_trial2.csv", delimiter=",")
    data = (ff.Data(ff.Clicks(8, 0.5), counts=row[1:], shots=38_084) for row in rows[150:200:10])
    fits = [*map(ff.reconstruct, data)]
    assert sum(fit.estimate("g2").high < 1 for fit in fits) >= 3
    assert not any(fit.claims() for fit in fits)


def test_a_slice_of_the_study_of_flaws(here):
    config = yaml.safe_load((ROOT / "workflow/configs/flaws.yaml").read_text("utf-8"))
    study = config["studies"]["flaws"]
    false = "laser, gain drift", "laser, heterodyne, I/Q imbalance", "laser, clicks, shares"
    true = "0.8 dB, no flaw", "P₁ = 0.62, no flaw", "P₁ = 0.62, grid, both flaws"
    study |= {
        "rounds": 4,
        "sweep": {"input": {k: study["sweep"]["input"][k] for k in false + true}},
    }
    run_here(config)
    fates = claimed(pd.read_csv("results/tables/flaws.csv"), ["input"]).set_index("input")
    faked, real = fates.loc[list(false)], fates.loc[list(true)]
    assert real["is_true"].all() and not faked["is_true"].any()
    assert faked["shown"].min() >= 2 and faked["claimed"].sum() <= 1
    assert real["claimed"].sum() >= 11
    assert claims_markdown(fates.reset_index()).count("\n") == 7
    assert len(claims_figure(fates.reset_index()).axes) == 2
