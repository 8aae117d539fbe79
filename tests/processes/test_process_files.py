"""`fockfit process`, on simulated files and on another group's."""

import json

import numpy as np
import pytest

import fockfit as ff

pytestmark = pytest.mark.slow
GATE = ("wigner", "w.nc", "--each", "state", "--code", "code.npy", "--gate", "gate.npy")


def summary(cli, *arguments):
    done = cli("process", *arguments, "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


@pytest.mark.parametrize("seed", range(3))
def test_the_case_of_a_logical_gate(case, cli, monkeypatch, seed):
    monkeypatch.chdir(case("logical-gate", seed))
    found = summary(cli, *GATE, "--input", "inputs.npz:{state}")
    fidelity, leakage = (found["estimates"][name] for name in ("process_fidelity", "leakage"))
    assert found["converged"] and not found["findings"]
    assert 0.9413 - 0.015 < fidelity["low"] <= 0.9413 <= fidelity["high"] < 0.9413 + 0.015
    assert leakage["low"] <= 0.0572 <= leakage["high"]


def test_the_case_of_a_lossy_line(case, cli, monkeypatch):
    monkeypatch.chdir(case("lossy-line"))
    arguments = "homodyne", "q.csv", "--each", "probe", "--input", "inputs.npz:{probe}"
    found = summary(cli, *arguments, "--interval", "transition:1,1", "--no-intervals")
    (kept,) = found["estimates"].values()
    assert (
        found["converged"]
        and not found["findings"]
        and 0.6 < kept["low"] < 0.7 < kept["high"] < 0.8
    )


def test_inputs_in_one_array_and_the_files_that_are_written(case, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(case("logical-gate"))
    with np.load("inputs.npz") as named:
        np.save(tmp_path / "all.npy", [named[str(k)] for k in range(6)])
    refused = cli("process", *GATE, "--input", "inputs.npz:0")
    assert refused.status == 2 and "Put {state} where" in refused.err
    assert "needs --each" in cli("process", "wigner", "w.nc").err
    done = cli("process", *GATE, "--input", tmp_path / "all.npy", "--out", tmp_path / "out")
    assert done.status == 0 and "process fidelity  0.9" in done.out
    stored = ff.load_process(tmp_path / "out" / "process.npz")
    np.testing.assert_array_equal(stored.choi, np.load(tmp_path / "out" / "choi.npy"))
    assert (tmp_path / "out" / "report.png").stat().st_size > 50_000


def test_loss_simulated_by_another_author(shared_data):
    """GitHub Eugene91/CSQPT: 72 probes through a transmission of 0.4."""
    with np.load(shared_data / "process-homodyne" / "csqpt.npz") as file:
        angles, inputs = np.repeat(file["angles"], 1000), list(file["rho_in"])
        data = [ff.Data.from_quadratures(angles, 2**0.5 * x.ravel()) for x in file["x"]]
    process = ff.reconstruct_process(inputs, data)
    assert process.converged and not process.warnings
    for n in (1, 2, 3):
        found = process.estimate(f"transition:{n},{n}")
        assert found.low <= 0.4**n <= found.high
