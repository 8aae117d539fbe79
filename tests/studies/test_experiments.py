"""Lab files as entries of `experiments:`."""

from pathlib import Path

import numpy as np
import pytest
from studies.project import due, run_here, scheduled, work

import fockfit as ff
from fockfit.studies.jobs import receipts, worker


def record(path, alpha, seed=0):
    """Homodyne shots of a coherent state, with angles in degrees."""
    angles = np.arange(1500) % 12 * 15.0
    mean = np.sqrt(2) * (alpha * np.exp(-1j * np.radians(angles))).real
    np.savetxt(path, np.c_[angles, np.random.default_rng(seed).normal(mean, 0.5**0.5)])


@pytest.mark.slow
def test_a_lab_file_is_an_input_and_its_options_are_swept(here):
    entry = {"measurement": "homodyne", "files": "my $run.txt", "degrees": True, "fit": {"dim": 6}}
    entry |= {"target": "coherent:0.7j", "sweep": {"flip_phase": [False, True]}}
    here.write({"experiments": {"lab": entry}})
    record("my $run.txt", 0.7j)
    everything = {"load": 2, "solve": 2, "intervals": 2, "aggregate": 1, "plot": 1}
    assert work(here.run()) == everything
    table = here.table("lab")
    assert list(table["flip_phase"]) == [False, True] and set(table["data"]) == {"from files"}
    assert list(table["fidelity"]) == pytest.approx([1, np.exp(-(1.4**2))], abs=0.04)
    assert (table["mean_photons_low"] < 0.49).all() and (table["mean_photons_high"] > 0.49).all()
    assert (table["squeezing_db_estimate"] < table["squeezing_db_high"]).all()
    Path("my $run.txt").touch()
    assert due({"experiments": {"lab": entry}}) == {}
    record("my $run.txt", 0.7j, seed=1)
    assert due({"experiments": {"lab": entry}}) == everything


@pytest.mark.parametrize(("file", "message"), [("a1.txt", "changed"), ("a2.txt", "came or went")])
def test_files_that_change_while_a_job_waits_are_not_stored_under_the_old_name(here, file, message):
    record("a1.txt", 0.5)
    plan = scheduled({"experiments": {"lab": {"measurement": "homodyne", "files": "a*.txt"}}})
    record(file, -0.5)
    worker.run_batch(next(iter(plan.batches.pending.values())))
    (receipt,) = receipts.read_batches().values()
    assert message in next(iter(receipt["failures"].values()))
    assert not here.files("data") and not receipt["files"]


def test_a_message_about_a_lab_file_names_the_configs_keys(here):
    np.save("w.npy", np.ones((5, 5)))
    with pytest.raises(ff.InputError, match=r"round 1: .*\bre\b") as error:
        run_here({"experiments": {"lab": {"measurement": "wigner", "files": "w.npy"}}})
    assert "--" not in str(error.value)


class TestOtherGroupsData:
    @pytest.fixture
    def fitted(self, here, shared_data):
        Path("data").symlink_to(shared_data)

        def run(entry):
            run_here("experiments:\n  lab:" + entry)
            table = here.table("lab")
            assert table["converged"].all()
            return table, [ff.load_fit(path) for path in table["fit_file"]]

        return run

    @pytest.mark.slow
    def test_paper_homodyne(self, fitted):
        table, _ = fitted("""
            measurement: homodyne
            angles: 0..pi
            bins: 20
            limit: 5
            target: superposition:levels=0,2
            fit: {estimator: least-squares}
            sweep:
              run:
                ideal: {files: data/paper-homodyne/*eta1.00.dat, fit.dim: 5}
                lossy: {files: data/paper-homodyne/*eta0.50.dat, fit.dim: 8, efficiency: 0.5}""")
        assert list(table["fidelity"]) == pytest.approx([0.9899, 0.9727], abs=1e-3)

    @pytest.mark.slow
    def test_gkp_homodyne(self, fitted):
        table, _ = fitted("""
            measurement: homodyne
            files: data/gkp-homodyne/*.npy
            angles: filename
            degrees: true
            fit: {dim: 26}""")
        assert table["objective"][0] / 123_672 == pytest.approx(1.6272, abs=2e-4)
        assert list(table.loc[0, ["mean_photons", "purity"]]) == pytest.approx([1.322, 0.401], 3e-3)
        assert "offset" in table["warnings"][0]

    def test_qubit_homodyne(self, fitted):
        _, fits = fitted("""
            measurement: homodyne
            files: data/qubit-homodyne/Data_Circular_Plus.txt
            flip_phase: true
            fit: {dim: 5}
            sweep: {efficiency: [0.5, 1]}""")
        for fit, name in zip(fits, ("corr", "nocorr"), strict=True):
            theirs = np.loadtxt(f"data/qubit-homodyne/Data_Circular_Plus_rho_{name}.txt")
            np.testing.assert_allclose(
                fit.rho, theirs.ravel().view(complex).reshape(5, 5), atol=1e-3
            )

    @pytest.mark.slow
    def test_cavity_wigner(self, fitted):
        table, _ = fitted("""
            measurement: wigner
            files: data/cavity-wigner/*1to4_0.h5
            values: data[:, :, 2] - data[:, :, 3]
            vacuum: data[:, :, 0] - data[:, :, 1]
            re: x
            im: y
            transpose: true
            axis_scale: [1.5, -1.5]
            target: data/cavity-wigner/authors_rho.npz:1to4_0
            fit: {dim: 7}""")
        assert table["fidelity"][0] >= 0.998

    @pytest.mark.slow
    def test_offset_wigner(self, fitted):
        table, _ = fitted("""
            measurement: wigner
            files: data/offset-wigner/wigner_data.npy
            re: data/offset-wigner/xvector.npy
            im: data/offset-wigner/yvector.npy
            fit: {dim: 16}""")
        assert "Poor fit" in table["warnings"][0]

    @pytest.mark.slow
    def test_photon_counts(self, fitted, shared_data):
        with np.load(shared_data / "photon-counts/targets.npz") as targets:
            names = targets.files
        table, _ = fitted(f"""
            measurement: photon-number
            files: data/photon-counts/counts.csv
            values: p_n_corrected
            axis_scale: -1
            target: "data/photon-counts/targets.npz:{{state}}"
            fit: {{dim: 4}}
            sweep: {{where.state: {names}}}""")
        assert len(table) == 16 and table["fidelity"].mean() == pytest.approx(0.9575, abs=2e-4)
