"""Named states against QuTiP and analytic values."""

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from fockfit import checks, states
from fockfit.quantities import value_of
from fockfit.spaces import resize

N = 150
ALPHA = 1.1 - 0.7j


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda: states.fock(3), lambda: qutip.fock(N, 3)),
        (lambda: states.coherent(ALPHA), lambda: qutip.coherent(N, ALPHA)),
        (
            lambda: states.cat(ALPHA, 0.4),
            lambda: qutip.coherent(N, ALPHA) + np.exp(0.4j) * qutip.coherent(N, -ALPHA),
        ),
        (
            lambda: states.squeezed(0.7, 1.1),
            lambda: qutip.squeeze(N, 0.7 * np.exp(1.1j)) * qutip.fock(N, 0),
        ),
        (lambda: states.thermal(1.5), lambda: qutip.thermal_dm(N, 1.5)),
        (lambda: states.binomial(), lambda: qutip.fock(N, 0) + qutip.fock(N, 4)),
        (lambda: states.binomial(2, 2, 1), lambda: 3**0.5 * qutip.fock(N, 3) + qutip.fock(N, 9)),
        (
            lambda: states.superposition([2, 0], [3j, 4]),
            lambda: 4 * qutip.fock(N, 0) + 3j * qutip.fock(N, 2),
        ),
    ],
)
def test_states_match_qutip(ours, theirs):
    expected = checks.density(theirs().unit())
    assert np.abs(resize(checks.density(ours()), N) - expected).max() < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("logical", [0, 1])
def test_gkp_is_the_comb_of_gaussians_that_mehlers_formula_gives(logical):
    delta, x = 0.35, np.linspace(-20, 20, 8001)
    peaks = (2 * np.arange(-12, 13) + logical)[:, None] * np.sqrt(np.pi)
    exponent = (2 * x * peaks - (x**2 + peaks**2) * np.cosh(delta**2)) / (2 * np.sinh(delta**2))
    density = np.exp(exponent).sum(axis=0) ** 2
    edges = np.append(x, 20.005) - 0.0025
    ours = ff.Homodyne([0.0], edges).predict(states.gkp(delta, logical))[0]
    assert np.abs(ours - density / density.sum()).max() < 1e-4 * ours.max()


def test_loss_is_the_decay_of_a_cavity():
    rho = states.random(6, rank=2, seed=3)
    generator = qutip.lindblad_dissipator(qutip.destroy(6)) * -np.log(0.7)
    expected = generator.expm()(qutip.Qobj(rho)).full()
    assert np.abs(states.random(6, rank=2, seed=3, loss=0.3) - expected).max() < 1e-12


def test_ghz_loss_is_the_decay_of_each_qubit():
    lowering = [qutip.expand_operator(qutip.destroy(2), [2] * 3, k) for k in range(3)]
    start = qutip.basis([2] * 3, [0] * 3) + np.exp(0.9j) * qutip.basis([2] * 3, [1] * 3)
    channel = (qutip.liouvillian(None, lowering) * -np.log(0.8)).expm()
    assert np.abs(states.ghz(3, 0.9, loss=0.2) - channel(start.unit().proj()).full()).max() < 1e-12


@given(st.complex_numbers(max_magnitude=5), st.floats(0, 1))
def test_a_coherent_state_stays_coherent_under_loss(alpha, loss):
    shrunk = states.coherent(alpha * np.sqrt(1 - loss))
    assert ff.fidelity(states.coherent(alpha, loss=loss), shrunk) > 1 - 1e-10


@given(st.integers(1, 12), st.integers(1, 12), st.integers(0, 99))
def test_a_random_state_has_its_rank(dim, rank, seed):
    rho = checks.density(states.random(dim, min(rank, dim), seed))
    assert np.linalg.matrix_rank(rho, 1e-12) == min(rank, dim)


def test_too_small_a_dim_shows_as_lost_fidelity():
    cat = states.cat(2)
    inside = np.linalg.norm(cat[:6])
    assert inside**2 < 0.75
    assert ff.fidelity(cat[:6] / inside, cat) == pytest.approx(inside**2)


def test_the_emitted_mode_has_the_photons_of_the_correlation_function():
    """⟨A†A⟩ = ∬ f(t) f(s) ⟨b†(t) b(s)⟩, by the regression theorem and with no capture cavity."""
    width, drive, lower = 1.3, 0.6, qutip.destroy(2)
    output, delays = lower + drive, np.linspace(0, 14, 1401)
    hamiltonian = 1j * drive * (lower - lower.dag())
    correlation = qutip.correlation_2op_1t(hamiltonian, None, delays, [lower], output.dag(), output)
    photons = 2 * np.trapezoid(correlation.real * np.exp(-(delays**2) / (4 * width**2)), delays)
    assert value_of("mean_photons", states.emitted(width, 2 * drive)) == pytest.approx(
        photons, 1e-4
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("fock:1", lambda: [0, 1]),
        (" Cat:alpha=2i, phase=pi/2, loss=0.1", lambda: states.cat(2j, np.pi / 2, loss=0.1)),
        ("superposition:0,1,amplitudes=4,3j", lambda: [0.8, 0.6j]),
        ("superposition:2", lambda: [0, 0, 1]),
        ("coherent:1 − 0.5i", lambda: states.coherent(1 - 0.5j)),
        ("binomial", lambda: np.array([1, 0, 0, 0, 1]) / np.sqrt(2)),
    ],
)
def test_parse_reads_names(text, expected):
    np.testing.assert_allclose(states.parse(text), expected(), atol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cta:2", "Did you mean 'cat'"),
        ("cat", "needs alpha"),
        ("cat:1,5", "decimal point"),
        ("cat:alpha=1,alpha=2", "twice"),
        ("cat:aplha=2", "Did you mean 'alpha'"),
        ("cat:two", "must be a number"),
        ("cat:0,phase=pi", "odd cat"),
        ("cat:40", "more than the limit"),
        ("squeezed:30", "more than the limit"),
        ("thermal:1e9", "more than the limit"),
        ("gkp:0.12", "more than the limit"),
        ("fock:1.5", "whole number"),
        ("fock:1,loss=10", "between 0 and 1"),
        ("superposition:1,1", "must all differ"),
        ("superposition:0,1,amplitudes=0,0", "not all zero"),
        ("missing.npy", "Check the path"),
    ],
)
def test_parse_names_the_fault(text, message):
    with pytest.raises(ff.InputError, match=message):
        states.parse(text)


@given(
    st.sampled_from(sorted(set(states.STATES) - {"emitted"})),
    st.lists(st.sampled_from(["0", "1", "-2", "0.3", "1e-320", "1e300", "nan", "2j", "pi", "x="])),
)
def test_parse_gives_a_state_or_an_input_error(name, words):
    try:
        state = states.parse(f"{name}:{','.join(words[:2])}")
    except ff.InputError:
        return
    assert np.abs(checks.state(state) - state).max() < 1e-9


RHO = states.random(3, rank=2, seed=1)


def test_a_state_comes_back_from_each_kind_of_file(tmp_path):
    np.save(tmp_path / "a.npy", RHO)
    np.savez(tmp_path / "b.npz", other=np.eye(2), mine=RHO)
    np.savetxt(tmp_path / "c.txt", RHO, header="from numpy")
    rows = (", ".join(f"{z.real} {'+-'[int(z.imag < 0)]} {abs(z.imag)}i" for z in r) for r in RHO)
    (tmp_path / "d.csv").write_bytes("\r\n".join(rows).encode("utf-16"))
    text = (tmp_path / "d.csv").read_text("utf-16")
    (tmp_path / "e.txt").write_text("rho =\n" + text.replace(",", "  "))
    (tmp_path / "j.txt").write_text(text.replace(",", "  ").replace("i", "j"))
    (tmp_path / "f.csv").write_text(text.replace(",", ";").replace(".", ","))
    for name in ("a.npy", "b.npz:mine", "c.txt", "d.csv", "e.txt", "f.csv", "j.txt"):
        np.testing.assert_allclose(states.parse(str(tmp_path / name)), RHO, atol=1e-14)


def test_unusable_files_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    np.save(tmp_path / "skew.npy", [[0.5, 0.4], [0, 0.5]])
    np.savez(tmp_path / "two.npz", a=RHO, b=RHO)
    (tmp_path / "cut.npz").write_bytes((tmp_path / "two.npz").read_bytes()[:200])
    (tmp_path / "ragged.txt").write_text("1 0\n0\n")
    (tmp_path / "gap.csv").write_text("0.5,0.1\nnan,0.5\n")
    (tmp_path / "huge.txt").write_bytes(b"0\n" * (17 << 20))
    (tmp_path / "empty.txt").write_text("")
    for name, message in {
        "objects.npy": "npy holds Python objects",
        "skew.npy": "Hermitian",
        "two.npz": "Name one",
        "two.npz:c": "Unknown key",
        "cut.npz": "damaged",
        "ragged.txt": "line 2 has 1 value",
        "gap.csv": "line 2: an entry is missing",
        "huge.txt": "too large to be a state",
        "empty.txt": "empty",
    }.items():
        with pytest.raises(ff.InputError, match=message):
            states.parse(str(tmp_path / name))


@pytest.mark.parametrize("photons", [1, 2])
def test_photon_subtraction_is_qutips(photons):
    squeezed = qutip.squeeze(N, 5 * np.log(10) / 20 * np.exp(0.8j)) * qutip.fock(N, 0)
    expected = (qutip.destroy(N) ** photons * squeezed).unit().proj().full()
    ours = checks.density(states.photon_subtracted(5, photons, angle=0.4))
    assert np.abs(resize(ours, N) - expected).max() < 1e-10


@pytest.mark.parametrize("coherence", [0, 0.4, 1])
def test_a_cats_coherence_scales_its_cross_terms(coherence):
    plus, minus = qutip.coherent(N, ALPHA), np.exp(0.4j) * qutip.coherent(N, -ALPHA)
    rho = plus.proj() + minus.proj() + coherence * (plus * minus.dag() + minus * plus.dag())
    ours = checks.density(states.cat(ALPHA, 0.4, coherence=coherence))
    assert np.abs(resize(ours, N) - (rho / rho.tr()).full()).max() < 1e-10


def test_phase_diffusion_is_an_average_over_rotations():
    squeezed = qutip.squeeze(N, 6 * np.log(10) / 20 * np.exp(0.8j)) * qutip.fock(N, 0)
    ket = qutip.displace(N, ALPHA) * squeezed
    angles, weights = np.polynomial.hermite_e.hermegauss(60)
    turned = [((0.08j * angle * qutip.num(N)).expm() * ket).proj().full() for angle in angles]
    ours = states.gaussian(6, angle=0.4, alpha=ALPHA, phase_diffusion=0.08)
    assert np.abs(resize(ours, N) - np.average(turned, 0, weights)).max() < 1e-7


def test_a_blend_is_a_weighted_sum():
    expected = 0.9 * qutip.coherent_dm(N, ALPHA) + 0.1 * qutip.thermal_dm(N, 2)
    ours = states.blend(states.coherent(ALPHA), states.thermal(2), 0.1)
    assert np.abs(resize(ours, N) - expected.full()).max() < 1e-10


def test_a_two_mode_photon_dephases_and_decays_as_in_qutip():
    start = (qutip.basis([2, 2], [1, 0]) + np.exp(0.8j) * qutip.basis([2, 2], [0, 1])).unit()
    a, b = (qutip.expand_operator(qutip.destroy(2), [2, 2], k) for k in range(2))
    decay, dephasing = np.sqrt(-np.log(0.7)), np.sqrt(-2 * np.log(0.4))
    channel = qutip.liouvillian(None, [decay * a, decay * b, dephasing * a.dag() * a]).expm()
    ours = states.two_mode_photon(0.8, coherence=0.4, loss=0.3)
    assert np.abs(ours - channel(start.proj()).full()).max() < 1e-12
