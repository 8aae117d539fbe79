"""A seeded slice of the scan, and the tables and figures by which the whole is judged."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import binom
from studies.project import ROOT, run_here, small

import fockfit as ff
from fockfit.storage.store import load_data
from fockfit.studies import coverage
from fockfit.studies.config.reading import read_config
from fockfit.studies.jobs import worker

#: The points that are run: a line of scan.yaml, and one value of its axis. Add an entry to add one.
SLICE = [
    ("scan_two_photons", "0.15"),
    ("scan_thermal_part", 0.1),
    ("scan_angles", 8),
]
ROUNDS = 20
#: The chance that intervals which truly hold in 95% of the rounds fail a point's test, at most.
FALSE_ALARM = 0.01


def too_many_misses(table, axis):
    """The figures that missed more often than the binomial distribution allows.

    Each figure gets an equal share of the false alarms. For 25 figures that allows 5 misses in 20.
    """
    line = coverage.along_line(table, axis)
    allowed = binom.isf(FALSE_ALARM / len(line), line["rounds"], 0.05)
    return line[line["missed"] > allowed].set_index("name")["missed"].to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "value"), SLICE)
def test_a_point_of_the_scan_holds(here, name, value):
    config = read_config(ROOT / "workflow/configs/scan.yaml")
    study = config["studies"][name]
    ((axis, steps),) = study["sweep"].items()
    study["sweep"] = {axis: {value: steps[value]} if isinstance(value, str) else [value]}
    run_here(config | {"studies": {name: study}, "rounds": ROUNDS})
    table = here.table(name)
    assert len(table) == ROUNDS and {"fidelity_covered", "population:1_covered"} <= set(table)
    assert too_many_misses(table, axis) == {}
    # The bound can fail: it does for intervals that are a tenth as wide.
    errors = abs(table["purity_estimate"] - table["purity_true"])
    table["purity_covered"] = errors < table["purity_width"] / 20
    assert "purity" in too_many_misses(table, axis)


def test_all_stands_for_what_a_summary_prints_and_a_positive_w_has_no_negativity(here):
    state, shots = {"kind": "gaussian", "squeezing_db": 3}, {"kind": "homodyne-shots"}
    measurement = shots | {"samples": 2000, "angles": 6}
    run_here(
        small(state=state, measurement=measurement, fit={}, sweep={}, intervals="all", rounds=1)
    )
    row = here.table().iloc[0]
    truth = load_data(row["data_file"]).extra["truth"]
    printed = ff.load_fit(row["fit_file"]).summary(truth)["estimates"]
    assert {name for name in row.index if name.endswith("_covered")} == {
        f"{name}_covered" for name in printed
    }
    for name, estimate in printed.items():
        ends = [row[f"{name}_low"], row[f"{name}_high"]]
        assert ends == pytest.approx([estimate["low"], estimate["high"]], abs=1e-9)
        assert row[f"{name}_determined"] == ("not determined" not in estimate["method"])
    assert row["negative_volume_true"] == row["wigner_min_true"] == 0
    assert row["squeezing_db_true"] == pytest.approx(3, abs=1e-9)


def written(path, **more):
    """A table of two points and three rounds, in which one population is printed only twice."""
    table = {
        "point": [1, 1, 1, 2, 2, 2],
        "state.loss": [0.0] * 3 + [0.5] * 3,
        "round": [1, 2, 3] * 2,
    }
    for name, held in {
        "parity": [True, True, False, True, True, True],
        "population:4": [None, None, None, False, None, False],
    }.items():
        table |= {f"{name}_covered": held, f"{name}_width": np.arange(6.0)}
        table[f"{name}_determined"] = [False] + [True] * 5
    pd.DataFrame(table | {"error": None} | more).to_csv(path, index=False)
    return str(path)


@pytest.mark.slow
def test_the_worst_point_and_the_pooled_shares(tmp_path):
    path = written(tmp_path / "line.csv", error=[None] * 5 + ["No reference"])
    (summary := tmp_path / "line_summary.csv").write_text("point,rounds\n1,3\n")
    command = [sys.executable, "-m", "fockfit.studies.coverage", "--worst", path, summary]
    worst = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "| line | state.loss = 0.5 | population 4 | 0 of 2 | 4 |  | 62.5% |" in worst
    assert "1 of 6 fits have an error" in worst
    pooled = CliRunner().invoke(coverage.main, ["--pooled", path]).output
    assert "| all | all | 6 | 8 | 62.5% | 12.5% | 57.1% |" in pooled
    assert "| figure | parity | 6 | 6 | 83.3% | 16.7% | 80.0% |" in pooled
    assert "|  | 0.5 | 3 | 5 | 60.0% | 0.0% | 60.0% |" in pooled
    assert "with intervals" in CliRunner().invoke(coverage.main, [str(summary)]).output


@pytest.mark.slow
@pytest.mark.parametrize(
    "layout", [{"plot": {"kind": "scan"}}, {"plot": {"kind": "pooled"}, "draws": 3}]
)
def test_the_figures_are_drawn(here, layout):
    sweep = {"measurement.efficiency": [1.0, 0.8]}
    schedule = run_here(small(sweep=sweep, intervals=["all"], rounds=1, **layout))
    worker.present("plot", schedule.figures["small"])
    assert Path("results/figures/small.png").read_bytes().startswith(b"\x89PNG")
    shown = CliRunner().invoke(coverage.main, ["results/tables/small.csv"])
    assert shown.exit_code == 0 and "Pooled: " in shown.output
