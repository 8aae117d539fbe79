"""Channels from known inputs and measured outputs. The channels and their figures are QuTiP's."""

import numpy as np
import pytest
import qutip as qt
import sampler
from hypothesis import given, settings
from hypothesis import strategies as st

import fockfit as ff
from fockfit.maps import pack
from fockfit.maps.channel import ChannelMap
from fockfit.processes.inputs import worst_case_beyond

CODE = np.array([[1, 0, 0, 0, 1], [0, 0, 2**0.5, 0, 0]]) / 2**0.5
GATE = np.array([[1, 1], [1j, -1j]]) / 2**0.5
CARDINAL = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5
AXIS = np.linspace(-2.8, 2.8, 21)
GRID = AXIS + 1j * AXIS[:, None]


def random_kraus(levels_in, levels_out, count, seed):
    """Those of a complex channel that is not unital, from a random isometry."""
    parts = np.random.default_rng(seed).normal(size=(count * levels_out, levels_in, 2))
    return np.linalg.qr(parts @ [1, 1j])[0].reshape(count, levels_out, levels_in)


def through(kraus, rho):
    return sum(k @ rho @ k.conj().T for k in kraus)


def choi_of(kraus):
    return qt.to_choi(sum(qt.sprepost(qt.Qobj(k), qt.Qobj(k).dag()) for k in kraus)).full()


def random_states(levels, count):
    return [qt.rand_dm(levels, distribution="ginibre", rank=1, seed=k).full() for k in range(count)]


def codes(process):
    return [finding.code for finding in process.findings]


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.fixture(scope="module")
def clean():
    """W of each cardinal state after the gate and 3% of loss."""
    outputs = [sampler.after_loss(qt.Qobj(GATE @ ket @ CODE), 0.97) for ket in CARDINAL]
    return np.array([sampler.wigner(state, AXIS) for state in outputs])


def gate_data(clean, seed, **calibration):
    values = np.random.default_rng(seed).normal(clean, 0.02)
    return [ff.Data(ff.Wigner(GRID, **calibration), one) for one in values]


@pytest.fixture(scope="module")
def gate(clean):
    return ff.reconstruct_process(list(CARDINAL @ CODE), gate_data(clean, 0))


@settings(max_examples=5)
@given(st.integers(2, 3), st.integers(2, 3), st.integers(0, 1000))
def test_the_map_is_that_of_the_kraus_operators(levels_in, levels_out, seed):
    rng, kraus = np.random.default_rng(seed), random_kraus(levels_in, levels_out, 3, seed)
    inputs = np.array(random_states(levels_in, 3))
    shared, own = (ff.Wigner(rng.normal(size=(n, 2)) @ [1, 1j]) for n in (4, 2))
    factors = [m.linear_map(levels_out).dense() for m in (shared, own)]
    channel = ChannelMap(inputs, [factors[0], factors[1], factors[0]])
    pairs = zip((shared, own, shared), inputs, strict=True)
    expected = np.concatenate([m.predict(through(kraus, rho)) for m, rho in pairs])
    choi, dense, y = choi_of(kraus), channel.dense(), rng.random(channel.size)
    np.testing.assert_allclose(
        [channel.forward(choi), dense @ pack(choi)], [expected] * 2, atol=1e-12
    )
    np.testing.assert_allclose(pack(channel.adjoint(y)), y @ dense, atol=1e-12)
    np.testing.assert_allclose(channel.gram(y), (dense.T * y) @ dense, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("levels_in", "levels_out"), [(2, 4), (3, 2)])
def test_exact_data_give_the_channel_and_its_figures(levels_in, levels_out):
    kraus, inputs = random_kraus(levels_in, levels_out, 2, 1), random_states(levels_in, 10)
    outputs = [sampler.wigner(qt.Qobj(through(kraus, rho)), AXIS[::2]) for rho in inputs]
    process = ff.reconstruct_process(
        inputs, [ff.Data(ff.Wigner(GRID[::2, ::2]), w) for w in outputs]
    )
    assert process.converged and (process.dim_in, process.dim_out) == (levels_in, levels_out)
    np.testing.assert_allclose(process.choi, choi_of(kraus), atol=1e-4)
    rho = random_states(levels_in, 11)[-1]
    in_qutip = qt.to_super(process.to_qobj())(qt.Qobj(rho)).full()
    for output in (process.apply(rho), through(process.kraus, rho), in_qutip):
        np.testing.assert_allclose(output, through(kraus, rho), atol=1e-4)
    block = kraus[:, :2, :2]
    fidelity = np.sum(np.abs(np.einsum("ab,kab->k", GATE.conj(), block)) ** 2) / 4
    kept = np.sum(np.abs(block) ** 2) / 2
    images = [np.vdot(GATE @ k, through(block, np.outer(k, k.conj())) @ GATE @ k) for k in CARDINAL]
    truths = [fidelity, np.mean(images).real, 1 - kept, np.sum(np.abs(kraus[:, 1, 0]) ** 2)]
    found = process.named_estimates(GATE, intervals="transition:1,0")
    assert [one.value for one in found.values()] == pytest.approx(truths, abs=1e-3)
    paulis = [one.full() for one in (qt.qeye(2), qt.sigmax(), qt.sigmay(), qt.sigmaz())]
    transfer = [[np.trace(a @ through(block, b)).real / 2 for b in paulis] for a in paulis]
    values = [[one.value for one in row] for row in process.transfer_matrix()]
    np.testing.assert_allclose(values, transfer, atol=1e-3)


@pytest.mark.slow
def test_a_logical_gate_and_what_its_inputs_leave_open(gate):
    found = gate.named_estimates(GATE, CODE, "transition:1,1")
    assert gate.converged and not gate.warnings and gate.input_space.levels == 2
    assert found["process_fidelity"].error < 0.008
    unprobed = found["transition:1,1"]
    assert (unprobed.low, unprobed.high, unprobed.determined) == (0, 1, False)
    traced = np.einsum("mana->mn", gate.choi.reshape((gate.dim_in, gate.dim_out) * 2))
    np.testing.assert_allclose(traced, np.eye(5), atol=1e-9)
    with pytest.warns(UserWarning, match="outside what the inputs span"):
        gate.apply([0, 1])


@pytest.mark.slow
def test_the_intervals_of_a_logical_gate_hold(clean):
    """Of ten 95% intervals, three miss once in ninety times."""
    held = []
    for seed in range(10):
        process = ff.reconstruct_process(list(CARDINAL @ CODE), gate_data(clean, seed))
        found = process.named_estimates(GATE, CODE)
        held.append([holds(found["process_fidelity"], 0.9413), holds(found["leakage"], 0.0572)])
    assert np.sum(held, axis=0).min() >= 8


@pytest.mark.slow
def test_estimates_survive_storing_and_another_order(gate, clean, tmp_path):
    gate.save(tmp_path / "process.npz")
    order = [3, 0, 5, 1, 4, 2]
    data = gate_data(clean, 0)
    shuffled = ff.reconstruct_process(list(CARDINAL[order] @ CODE), [data[k] for k in order])
    first = gate.estimate("leakage", code="binomial")
    loaded = ff.load_process(tmp_path / "process.npz").estimate("leakage", code="binomial")
    assert (loaded.low, loaded.high) == pytest.approx((first.low, first.high), abs=1e-8)
    other = shuffled.estimate("leakage", code=CODE)
    assert (other.low, other.high) == pytest.approx((first.low, first.high), abs=first.error / 4)


@pytest.mark.slow
def test_a_low_contrast_is_named_and_fitting_it_works(clean):
    inputs = list(CARDINAL @ CODE)
    wrong = ff.reconstruct_process(inputs, gate_data(0.8 * clean, 1))
    assert "contrast" in wrong.warnings[0] and not wrong.estimate("leakage", code=CODE).determined
    fitted = ff.reconstruct_process(inputs, gate_data(0.8 * clean, 1, contrast="fit"))
    fidelity = fitted.estimate("process_fidelity", gate=GATE, code=CODE)
    assert not fitted.warnings and fidelity.determined
    assert abs(fidelity.value - 0.9413) < 3 * fidelity.error < 0.05


@pytest.mark.slow
def test_inputs_with_the_wrong_phase_are_a_finding(clean):
    assert codes(ff.reconstruct_process(list(CARDINAL.conj() @ CODE), gate_data(clean, 2))) == [
        "no-channel"
    ]


@pytest.mark.slow
def test_the_errors_of_fitted_inputs_count(tmp_path):
    """The inputs have few shots and the outputs many, so nearly all the error is the inputs'."""
    m, kraus = ff.Pauli(1), random_kraus(2, 2, 2, 3)
    states = [0.9 * np.outer(ket, ket.conj()) + 0.05 * np.eye(2) for ket in CARDINAL]
    truth, errors, widths = np.sum(np.abs(kraus[:, 1, 0]) ** 2), [], []
    for seed in range(0, 240, 12):
        fits = [
            ff.reconstruct(ff.simulation.sample(m, rho, 1000, seed + k))
            for k, rho in enumerate(states)
        ]
        data = [
            ff.simulation.sample(m, through(kraus, rho), 10**6, seed + 6 + k)
            for k, rho in enumerate(states)
        ]
        process = ff.reconstruct_process(fits, data)
        found = process.estimate("transition:1,0")
        errors.append(found.value - truth)
        widths.append(found.error)
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) / np.median(widths) < 1.4
    assert ff.reconstruct_process(states, data).estimate("transition:1,0").error < found.error / 4
    process.save(tmp_path / "process.npz")
    loaded = ff.load_process(tmp_path / "process.npz").estimate("transition:1,0")
    assert (loaded.low, loaded.high) == pytest.approx((found.low, found.high), abs=1e-8)


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_no_channel_makes_more_of_the_cut_levels_than_is_allowed_for(seed):
    import cvxpy as cp

    rng = np.random.default_rng(seed)
    parts = rng.normal(size=(8, 8, 2)) @ [1, 1j]
    whole = 0.05 * (parts + parts.conj().T)
    whole[:4, :4] = slack = parts[:4, :2] @ parts[:4, :2].conj().T
    choi = cp.Variable((8, 8), hermitian=True)
    channels = [choi >> 0, cp.partial_trace(choi, (4, 2), 1) == np.eye(4)]
    least = cp.Problem(cp.Minimize(cp.real(cp.trace(whole @ choi))), channels).solve(cp.SCS)
    assert least >= -worst_case_beyond(whole.reshape(4, 2, 4, 2).swapaxes(1, 2), slack) - 1e-3


def test_inputs_without_a_phase_are_a_finding_and_leave_the_fidelity_open():
    inputs, m = [[1, 0], [0, 1]], ff.Pauli(1)
    process = ff.reconstruct_process(inputs, [ff.simulation.sample(m, k, 4000, 1) for k in inputs])
    fidelity = process.estimate("process_fidelity")
    assert codes(process) == ["unprobed-inputs"] and process.estimate("transition:1,1").low > 0.99
    assert fidelity.low < 0.01 and fidelity.high == 1 and not fidelity.determined


QUBIT = ff.Data(ff.Pauli(1), [0.0, 0.0, 1.0])


@pytest.mark.parametrize(
    ("inputs", "data", "options", "words"),
    [
        ([[1, 0], [0, 1]], [QUBIT], {}, "2 inputs, and data of 1"),
        ([[1, 0]], QUBIT, {}, "data must be a list"),
        ([[1, 1]], [QUBIT], {}, "Input 0 must have norm 1"),
        ([[1, 0]], [[0, 0, 1]], {}, "Output 0 must be fockfit.Data"),
        ([[1], [1]], [QUBIT, ff.Data(ff.Wigner([0]), [0.6])], {}, "outputs of one system"),
        (
            [[1], [1]],
            [QUBIT, ff.Data(ff.Pauli(1), counts=[5, 5, 9], shots=9)],
            {},
            "counts for all",
        ),
        ([[1, 0]], [QUBIT], {"dim_in": 100, "dim_out": 100}, r"would need 64\.0 GB"),
        ([[1, 0]], [QUBIT], {"dim_in": "many"}, 'must be "auto"'),
    ],
)
def test_bad_inputs_are_refused(inputs, data, options, words):
    with pytest.raises(ff.InputError, match=words):
        ff.reconstruct_process(inputs, data, **options)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("process_fidelity", {"gate": [[1, 1], [1, -1]]}, "not unitary"),
        ("process_fidelity", {"gate": np.eye(3), "code": "binomial"}, "3 rows, but the code has 2"),
        ("leakage", {"code": [[1, 0], [0.6, 0.8]]}, "must be orthogonal"),
        ("transition:1", {}, "transition:M,N"),
        ("fidelity", {}, "process_fidelity"),
    ],
)
def test_bad_figures_are_refused(name, options, words):
    with pytest.raises(ff.InputError, match=words):
        ff.reconstruct_process([[1, 0]], [QUBIT]).estimate(name, **options)
