"""Files of photon and click counters: lists of shots, distributions, and numbers as headers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sampler
from lab.lab_support import codes, fidelity
from make import STATE

import fockfit as ff

pytestmark = pytest.mark.usefixtures("here")

SEEDS = [0, 1, 2]
COUNTS = np.array([420, 310, 0, 180, 60, 30])
SHOTS = np.random.default_rng(0).permutation(np.repeat(np.arange(6), COUNTS))


def photons(rho):
    return np.arange(len(rho)) @ rho.diagonal().real


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_case_of_photon_shots(seed, case):
    fit = ff.read_files(
        "photon-number", case("photon-shots", seed) / "n.txt", modes=2
    ).reconstruct()
    # The means of 100,000 shots scatter by 0.003.
    assert [photons(fit.ptrace(k)) for k in (0, 1)] == pytest.approx([0.45, 0.30], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_photon_shots_leave_the_entanglement_open(seed, case):
    """The first shots of the case reach fewer levels, on which the interval is quick."""
    first = f"{case('photon-shots', seed) / 'n.txt'}[:200]"
    estimate = (
        ff.read_files("photon-number", first, modes=2).reconstruct().estimate("log_negativity")
    )
    assert (estimate.determined, estimate.low) == (False, 0)


@pytest.mark.parametrize("kind", ["clicks", "photon-number"])
@pytest.mark.parametrize("separator", [" ", "\t", ";"])
def test_the_shots_of_two_modes_are_no_histogram(kind, separator):
    np.savetxt("n.txt", np.c_[SHOTS, SHOTS[::-1]], "%d", separator)
    with pytest.raises(ff.InputError, match="give --modes 2"):
        ff.read_files(kind, "n.txt")
    np.testing.assert_array_equal(ff.read_files(kind, "n.txt", modes=2).data.counts.sum(1), COUNTS)
    one = {"clicks" if kind == "clicks" else "n": "column 2"}
    np.testing.assert_array_equal(ff.read_files(kind, "n.txt", **one).data.counts, COUNTS)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_case_of_click_probabilities_with_their_shots(seed, case):
    reading = ff.read_files("clicks", case("click-probabilities", seed) / "p.txt", shots=12000)
    estimate = reading.reconstruct().estimate("mean_photons")
    assert "unknown-shots" not in codes(reading)
    assert estimate.low < 4 < estimate.high


@pytest.mark.parametrize("seed", SEEDS)
def test_the_case_of_click_probabilities_alone(seed, case):
    fit = ff.read_files("clicks", case("click-probabilities", seed) / "p.txt").reconstruct()
    assert "--shots" in fit.warnings[codes(fit).index("unknown-shots")]
    assert photons(fit.rho) == pytest.approx(4, abs=0.15)
    assert fit.claims() == []
    for one in map(fit.estimate, ("mean_photons", "g2")):
        assert (one.low, one.high, one.determined) == (0, np.inf, False)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_case_of_a_numeric_header(seed, case):
    path = case("numeric-header", seed) / "runs.csv"
    fit = ff.read_files("clicks", path, where="run=1").reconstruct()
    assert photons(fit.rho) == pytest.approx(1, abs=0.05)
    with pytest.raises(ff.InputError, match=r"3 distributions.*--where 'run=0'.*--sum-axis 0"):
        ff.read_files("clicks", path)
    for axis in (0, "run"):
        assert ff.read_files("clicks", path, sum_axis=axis).data.counts.sum() == 60_000


def rows(*lines):
    return "\n".join(",".join(map(str, line)) for line in lines) + "\n"


LAYOUTS = {
    "shots": rows(*SHOTS[:, None]),
    "shots on one line": rows(SHOTS),
    "shots beside an index": rows(["shot", "n"], *enumerate(SHOTS)),
    "counts": rows(*COUNTS[:, None]),
    "counts on one line": rows(COUNTS),
    "pairs": rows(*enumerate(COUNTS)).replace(",", " "),
    "pairs, twice": 2 * rows(*enumerate(COUNTS // 2)).replace(",", " "),
    "named pairs": rows(["counts", "n"], *zip(COUNTS[::-1], range(5, -1, -1), strict=True)),
    "numbers as a header": rows(range(6), COUNTS),
    "floats as a header": rows(["run", *(f"{n:.3e}" for n in range(6))], [7.0, *COUNTS * 1.0]),
    "numbers after labels": rows(["laser", "mW", *range(6)], ["on", "", *COUNTS]),
    "numbers after an index": rows(["", *range(6)], [0, *COUNTS]),
    "P0, P1": rows([f"P({n})" for n in range(6)], COUNTS),
}


@pytest.mark.parametrize("kind", ["clicks", "photon-number"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_counts(kind, layout):
    Path("a.csv").write_text(LAYOUTS[layout])
    reading = ff.read_files(kind, "a.csv")
    np.testing.assert_array_equal(reading.data.counts, COUNTS)
    assert (reading.data.shots.tolist(), codes(reading)) == ([1000], [])


def test_shots_at_several_displacements_show_the_coherences():
    rng = np.random.default_rng(1)
    alphas = np.r_[0, np.outer([0.5, 1], np.exp(2j * np.pi * np.arange(5) / 5)).ravel()]
    chances = [sampler.photon_numbers(STATE, alpha)[:14] for alpha in alphas]
    counts = np.array([rng.multinomial(3000, p / p.sum()) for p in chances])
    at, n = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    shots = pd.DataFrame({"re": alphas.real[at], "im": alphas.imag[at], "n": n})
    shots.sample(frac=1, random_state=1).to_csv("shots.csv", index=False)
    wide = pd.DataFrame(counts).assign(re=alphas.real, im=alphas.imag)
    wide[["re", "im", *range(14)]].to_csv("wide.csv", index=False)
    for path in ("shots.csv", "wide.csv"):
        fit = ff.read_files("photon-number", path).reconstruct()
        assert fidelity(fit.rho, STATE) > 0.99
    fit = ff.read_files("photon-number", "shots.csv").reconstruct(3)
    fit.save("fit.npz")
    assert ff.load_fit("fit.npz").data.shots.tolist() == [3000] * len(alphas)


def test_a_counters_histogram_is_multinomial():
    """Two numbers tell one probability, and not the same one twice."""
    Path("a.txt").write_text("0 8000\n1 2000\n")
    data = ff.read_files("photon-number", "a.txt").data
    assert data.counting.groups.tolist() == [0, 0]
    estimate = ff.reconstruct(data, 2).estimate("population:1")
    assert estimate.high - estimate.low == pytest.approx(
        2 * 1.96 * (0.16 / 10_000) ** 0.5, rel=0.15
    )


@pytest.mark.parametrize(
    ("kind", "text", "options", "message"),
    [
        ("clicks", "0.5\n0.2\n", {"shots": 100}, "sum to 0.7"),
        ("clicks", "50\n20\n", {"shots": 70}, "--shots would have no effect"),
        ("photon-number", "50\n20\n", {"axis_scale": 2}, "no displacement"),
        ("photon-number", "n1,n2\n0,1\n1,0\n", {}, "Give --modes 2"),
        ("photon-number", "n,counts\n0,5\n1.5,7\n", {}, "whole numbers from 0"),
    ],
)
def test_refusals(kind, text, options, message):
    Path("a.csv").write_text(text)
    with pytest.raises(ff.InputError, match=message):
        ff.read_files(kind, "a.csv", **options)


@pytest.mark.slow
def test_measured_shots_of_two_modes(shared_data):
    """Data of A. Goldberg, github.com/AaronGoldberg9/QCS_Borealis_public."""
    path = shared_data / "photon-shots" / "QCS_SV_r0.978.csv"
    fit = ff.read_files("photon-number", path, modes=2).reconstruct()
    means = [photons(fit.ptrace(k)) for k in (0, 1)]
    assert means == pytest.approx([0.2950, 0.2477], abs=1e-4)
    for k, g2 in enumerate([3.510, 3.484]):
        p, n = fit.ptrace(k).diagonal().real, np.arange(fit.dims[k])
        assert p @ (n * (n - 1)) / means[k] ** 2 == pytest.approx(g2, abs=0.005)


def test_measured_probabilities(shared_data):
    """Data of Z. Li et al., arXiv:2411.15360. The authors give the mean 3.302."""
    path = shared_data / "counter-probabilities" / "RF_probs_raw8.csv"
    fit = ff.read_files("photon-number", path, where="rep_rate=100").reconstruct()
    assert "unknown-shots" in codes(fit)
    assert photons(fit.rho) == pytest.approx(3.302, abs=0.01)
