"""The numbers in tables, and what figures make of them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qutip
import yaml
from matplotlib.colors import same_color
from studies.project import ROOT, SMALL, run_here, scheduled, small

import fockfit as ff
from fockfit.plots.style import method_colour
from fockfit.plots.sweep import sweep_figure
from fockfit.studies.hashing import PACKAGE, source_files
from fockfit.studies.jobs import receipts, tickets, worker
from fockfit.studies.plan.plan import Plan
from fockfit.studies.stages import tables

KET = np.array([0.6, 0.8j, 0])


def test_columns_agree_with_qutip_and_the_summary_with_pandas(here):
    paper = [{"measurement.efficiency": 1, "fidelity": 0.97}]
    reference = {"measurement.efficiency": 1}
    run_here(small(rounds=3, observables=["wigner:0.5j"], paper=paper, reference=reference))
    table, summary = here.table(), here.table("small_summary")
    row, truth = table.iloc[4], qutip.Qobj(KET)
    rho, partner = (ff.load_fit(table["fit_file"][k]).to_qobj() for k in (4, 1))
    assert (row["measurement.efficiency"], row["round"], row["data"]) == (0.8, 2, "simulated")
    assert row["fidelity"] == pytest.approx(qutip.expect(rho, truth)) and row["fidelity"] > 0.9
    assert row["agreement"] == pytest.approx(qutip.fidelity(rho, partner) ** 2, abs=1e-6)
    assert row["mean_photons"] == pytest.approx(qutip.expect(qutip.num(3), rho))
    for column, state in (("wigner:0.5j", rho), ("wigner:0.5j_true", truth)):
        assert row[column] == pytest.approx(qutip.wigner(state, [0], [0.5], g=2).item())
    assert table["fidelity"].nunique() == 6  # every round has data of its own
    assert (table.filter(like="seconds") > 0).all(axis=None)
    by_point = table.groupby("point")["fidelity"]
    np.testing.assert_allclose(summary["fidelity_mean"], by_point.mean())
    np.testing.assert_allclose(summary["fidelity_std"], by_point.std())
    np.testing.assert_equal(list(summary["paper_fidelity"]), [0.97, np.nan])


@pytest.mark.slow
def test_provenance_has_settings_seeds_and_versions(built):
    record = json.loads((built.folder / "results/provenance/small.json").read_bytes())
    settings = record["points"][1]["settings"]
    assert (settings["seed"], settings["measurement"]["efficiency"]) == (3, 0.8)
    assert settings["measurement"]["limit"] == 5  # a default, resolved
    assert [used["numpy"] for used in record["versions_of_results"]] == [np.__version__]


def test_interval_columns_are_the_librarys_intervals(here):
    run_here(small(sweep={}, rounds=1, intervals=["fidelity"], level=0.9, target="fock:1"))
    row = here.table().iloc[0]
    low, high = ff.load_fit(row["fit_file"]).interval([0, 1], 0.9)
    assert [row[f"fidelity_{end}"] for end in ("low", "high")] == pytest.approx([low, high])
    assert row["fidelity_width"] == pytest.approx(high - low)
    assert row["fidelity_true"] == pytest.approx(0.64) and row["fidelity_to_truth"] > 0.9
    assert row["fidelity_covered"] == (low <= 0.64 <= high)


def test_summary_of_intervals_and_warnings(here):
    rows = [
        tables.Row(
            1,
            k + 1,
            {"x_estimate": k / 200, "x_true": 0.5, "x_width": k, "x_covered": k >= 67},
            findings=["poor-fit"] * (k % 3 == 0),
            warnings=[f"Poor fit: χ² = {k}."] * (k % 3 == 0),
        )
        for k in range(201)
    ]
    names = {"table": "t.csv", "summary": "s.csv", "simulated": True}
    tables.write(rows, {"points": [{"cells": {}, "paper": {}}]} | names)
    row = pd.read_csv("s.csv").iloc[0]
    columns = ["x_coverage", "x_width_mean", "x_scatter", "x_true", "warning: Poor fit"]
    assert list(row[columns]) == pytest.approx([2 / 3, 100, 0.95, 0.5, 1 / 3])
    assert row["finding: poor-fit"] == pytest.approx(1 / 3)


def test_the_default_figure_shows_means_bars_colours_and_flags():
    rows = [
        {"n": n, "how": how, "round": k, "fidelity": 0.5 + 0.1 * k, "solve_cpu_seconds": n / 10}
        | {"converged": how == "auto" or n < 1000, "data": "simulated"}
        for n in (10, 100, 1000)
        for how in ("auto", "scs")
        for k in (1, 2, 3)
    ]
    methods = [{"auto": "likelihood"}.get(row["how"], "scs") for row in rows]
    figure = sweep_figure(pd.DataFrame(rows), ["how", "n"], methods)
    left, right = figure.axes
    assert (left.get_xlabel(), left.get_xscale(), left.get_ylabel()) == ("n", "log", "Fidelity F")
    assert (right.get_ylabel(), right.get_yscale()) == ("Solving (CPU s)", "log")
    for (line, _, (bars,)), method in zip(left.containers, ("likelihood", "scs"), strict=True):
        assert same_color(line.get_color(), method_colour(method))
        np.testing.assert_allclose(line.get_ydata().astype(float), 0.7)
        np.testing.assert_allclose(bars.get_segments()[0], [[10, 0.6], [10, 0.8]])
    hollow = [line for line in left.lines if line.get_markerfacecolor() == "white"]
    assert [list(line.get_xdata()) for line in hollow] == [[], [1000]]
    assert [text.get_text() for text in figure.legends[0].texts] == ["auto", "scs", "not certified"]
    assert figure.legends[0].get_title().get_text() == "Simulated data"


EXAMPLES = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/sweeps.md").read_text("utf-8"), re.S)
(OF_A_SERIES,) = (text for text in EXAMPLES if "dynamics" in text)
EXAMPLES.remove(OF_A_SERIES)  # its fits take too long; smaller series have tests of their own
ODD_FIGURES = [
    small(sweep={}, rounds=1),
    small(sweep={}),
    small(sweep={"state": [{"kind": "fock", "n": 1}, {"kind": "cat", "alpha": 0.5}]}),
    small(sweep={"measurement.samples": [None, 100], "rotate": [True, False]}, rounds=1),
    small(figures={"a": {"show": ["data", "wigner"]}}, plot={"y": ["gap", "converged"]}),
]


@pytest.mark.slow
@pytest.mark.parametrize("config", EXAMPLES + ODD_FIGURES, ids=range(len(EXAMPLES + ODD_FIGURES)))
def test_the_manuals_examples_and_odd_sweeps_are_drawn(here, config):
    angles = np.linspace(0, np.pi, 600)
    np.savetxt("quadratures.txt", np.c_[angles, ff.simulation.quadratures([0, 1], angles, 0.8, 1)])
    plan = run_here(config)
    assert all(here.table(name)["converged"].all() for name in plan.tables)
    for ticket in plan.figures.values():
        worker.present("plot", ticket)
        assert [Path(path).read_bytes()[:4] for path in ticket["outputs"]] == [b"\x89PNG", b"%PDF"]


def test_the_manuals_example_of_a_series_is_planned(here):
    ff.simulation.example_files("ring-down")
    tables = Plan(yaml.safe_load(OF_A_SERIES)).tables
    assert set(tables) == {"cavity", "cavity_rates", "lifetime", "lifetime_rates"}


def test_a_job_refuses_an_edited_ticket_and_disowns_work_by_edited_source(here):
    ticket = next(iter(scheduled(SMALL).batches.tickets.values()))
    path = Path(tickets.issue(ticket))
    path.write_text(path.read_text().replace('"samples":400', '"samples":500'))
    with pytest.raises(ff.InputError, match="damaged"):
        tickets.read_ticket(str(path))
    worker.run_batch(ticket | {"code": {"simulate": "other"}})
    assert [receipt["files"] for receipt in receipts.read_batches().values()] == [{}]


#: Prints the source files of fockfit in which a stage calls a function.
TRACE = """
import sys
from importlib import import_module
from fockfit.studies.jobs import tickets, worker
import_module("fockfit.studies.stages." + sys.argv[1])
called = set()
def note(frame, event, arg):
    if frame.f_code.co_flags & 1:  # a function, not the body of a module or class
        called.add(frame.f_code.co_filename)
sys.settrace(note)
ticket = tickets.read_ticket(sys.argv[2])
worker.run_batch(ticket) if "tasks" in ticket else worker.present(sys.argv[1], ticket)
print(*called, sep="\\n", file=sys.stderr)
"""


@pytest.mark.slow
def test_each_stages_digest_covers_the_source_that_it_runs(here):
    Path("lab.txt").write_text("".join(f"{k % 7} {k % 11 / 5 - 1}\n" for k in range(200)))
    measurement = {"kind": "heterodyne", "grid": 8, "limit": 3, "samples": 500}
    config = small(sweep={}, rounds=1, intervals=["fidelity"], measurement=measurement)
    lab = {"measurement": "homodyne", "files": "lab.txt", "fit": {"dim": 2}}
    plan = scheduled(config | {"experiments": {"lab": lab}})
    jobs = [(ticket["stage"], ticket) for ticket in plan.batches.tickets.values()]
    jobs += [("aggregate", plan.tables["small"]), ("plot", plan.figures["small"])]
    plumbing = {
        PACKAGE / f"studies/{name}.py"
        for name in ("jobs/worker", "jobs/tickets", "jobs/receipts", "hashing")
    }
    for stage, ticket in jobs:
        command = [sys.executable, "-c", TRACE, stage, tickets.issue(ticket)]
        done = subprocess.run(command, env=here.env, capture_output=True, text=True, check=True)
        called = {Path(line) for line in done.stderr.splitlines() if line.startswith(str(PACKAGE))}
        covered = {path for name in ticket["code"] for path in source_files(name)}
        assert called - covered - {PACKAGE / "__init__.py"} == plumbing, stage
