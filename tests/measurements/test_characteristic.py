"""The characteristic function: its operators, its files and its studies."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import qutip
import sampler
from core_support import exact, random_state
from studies.project import run_here

import fockfit as ff

STATE = random_state(4, 2, 5)
RE, IM = np.linspace(-3, 3.2, 17), np.linspace(-2.8, 3, 15)
GRID = RE + 1j * IM[:, None]
CHI = ff.Characteristic(GRID).predict(STATE)


def test_it_is_qutips_on_a_grid_and_at_scattered_points():
    for betas in (GRID[::4, ::5], GRID.ravel()[::37]):
        expected = sampler.characteristic(qutip.Qobj(STATE), betas.ravel()).reshape(betas.shape)
        both = ff.Characteristic(betas).predict(STATE)
        np.testing.assert_allclose(both[0] + 1j * both[1], expected, atol=1e-12)
        np.testing.assert_array_equal(ff.Characteristic(betas, "imag").predict(STATE), both[1])


@pytest.mark.parametrize(("beta", "m", "n"), [(0.3j, 1, 0), (9 - 7j, 120, 37), (14j, 101, 100)])
def test_the_elements_are_exact_far_out(beta, m, n):
    with mpmath.workdps(80):
        b, size = mpmath.mpc(beta), abs(mpmath.mpc(beta)) ** 2
        root = mpmath.sqrt(mpmath.factorial(n) / mpmath.factorial(m))
        expected = root * b ** (m - n) * mpmath.exp(-size / 2) * mpmath.laguerre(n, m - n, size)
    real, imag = ff.Characteristic(beta).operators(m + 1)
    assert (real + 1j * imag)[m, n] == pytest.approx(complex(expected), abs=1e-12)


@pytest.mark.parametrize(("part", "words"), [("real", "odd m − n"), ("imag", "even m − n")])
def test_one_part_alone_names_what_it_leaves_open(part, words):
    fit = ff.reconstruct(exact(ff.Characteristic(GRID, part), STATE), 5)
    assert any(f.code == "open-elements" and words in f.message for f in fit.findings)
    assert ff.reconstruct(exact(ff.Characteristic(GRID), STATE)).findings == []


def table(**columns):
    held = {"re": GRID.real.ravel(), "im": GRID.imag.ravel()}
    pd.DataFrame(held | {k: np.ravel(v) for k, v in columns.items()}).to_csv("c.csv", index=False)
    return "c.csv"


def test_every_layout_gives_the_same_data(here):
    np.savez("c.npz", re=RE, im=IM, chi=CHI[0] + 1j * CHI[1])
    np.savez("parts.npz", re=RE, im=IM, a=CHI[0], b=CHI[1])
    for name, options in [
        (table(imag=CHI[1], real=CHI[0]), {}),
        ("c.npz", {}),
        ("parts.npz", {"real": "a", "imag": "b"}),
    ]:
        data = ff.read_files("characteristic", name, **options).data
        np.testing.assert_allclose(data.values, CHI, atol=1e-12)
        np.testing.assert_allclose(data.measurement.betas, GRID)
    one = ff.read_files("characteristic", table(value=CHI[1]), part="imag").data
    assert one.measurement.part == "imag" and np.allclose(one.values, CHI[1])


def test_shots_are_counts_or_averages(here):
    counts = ff.simulation.sample(ff.Characteristic(GRID), STATE, 2000, 0).counts
    for real, imag in (counts, counts / 1000 - 1):
        fit = ff.read_files("characteristic", table(real=real, imag=imag), shots=2000).reconstruct()
        np.testing.assert_allclose(fit.data.counts, counts)
        assert fit.estimator == "likelihood" and fit.fidelity(STATE) > 0.97


@pytest.mark.parametrize("seed", range(3))
def test_the_simulated_lab_file(seed, case, summary_of):
    folder = case("characteristic", seed)
    found = summary_of("characteristic", folder / "c.csv", "--target", folder.parent / "state.npy")
    assert found["fidelity"] >= 0.99 and found["warnings"] == []


@pytest.mark.parametrize(("n", "expected"), [(1, 0.811), (2, 0.634)])
def test_measured_fock_states(n, expected, shared_data, summary_of):
    """Qcrew, NUS: Valadares et al., on-demand transposition in bosonic cQED, Fig. 3c."""
    for dim in ("7", "auto"):
        file = shared_data / f"cavity-characteristic/fock{n}.csv"
        found = summary_of("characteristic", file, "--dim", dim)
        assert found["populations"][n] == pytest.approx(expected, abs=0.02)
        assert "open-elements" in [finding["code"] for finding in found["findings"]]


def test_an_experiment(here):
    np.save("mixture.npy", STATE)
    file = table(real=CHI[0], imag=CHI[1])
    entry = {"measurement": "characteristic", "files": file, "target": "mixture.npy"}
    run_here({"experiments": {"chi": entry}})
    assert pd.read_csv("results/tables/chi.csv")["fidelity"][0] > 0.9999
