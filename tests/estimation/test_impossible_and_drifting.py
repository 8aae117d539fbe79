"""The sharp tests: moments that no state has, and shots that drift. All data are simulated."""

import re

import numpy as np
import pytest
import sampler

import fockfit as ff
from fockfit.data import drift
from fockfit.simulation import independent
from fockfit.storage.store import load_data, save_data

SHARP = {"drift", "impossible-harmonics", "below-vacuum"}
STEPS = np.repeat(np.arange(12) * np.pi / 12, 2000)
CYCLES = np.tile(np.arange(12) * np.pi / 12, 2000)
RAMP = np.linspace(-0.5, 0.5, len(STEPS))
VACUUM = 0.5**0.5


def found(data, code, **more):
    return [one.message for one in ff.reconstruct(data, **more).findings if one.code == code]


def number(message, before):
    return float(re.search(rf"{before} ([\d.]+)", message)[1])


def test_a_decaying_amplitude_and_a_growing_variance_are_measured():
    rng = np.random.default_rng(0)
    decaying = rng.normal((1.5 - 0.3 * RAMP) * np.cos(CYCLES - 1), VACUUM)
    (finding,) = ff.Data.from_quadratures(CYCLES, decaying).findings
    assert number(finding.message, "moves by up to") == pytest.approx(0.3, abs=0.07)
    growing = rng.normal(0, np.sqrt(1 + 0.4 * RAMP), (2, len(RAMP)))
    (finding,) = ff.Data.from_iq(growing[0] + 1j * growing[1]).findings
    assert number(finding.message, "changes by up to") == pytest.approx(40, abs=12)


def test_the_drifting_mode_is_named_and_the_finding_is_stored(here):
    x = np.random.default_rng(1).normal(np.c_[0 * RAMP, 0.3 * RAMP * np.sin(CYCLES)], VACUUM)
    save_data("data.npz", ff.Data.from_quadratures(np.c_[STEPS, CYCLES], x, modes=2))
    (finding,) = load_data("data.npz").data.findings
    assert finding.code == "drift" and finding.message.startswith("Part 1: ")


def test_a_long_record_is_looked_at_from_end_to_end():
    x = np.random.default_rng(2).normal(0, VACUUM, 10**6)
    x[900_000:] += 0.1
    assert drift.of_quadratures([np.zeros(len(x))], [x])


@pytest.mark.parametrize("angles", [STEPS, CYCLES, np.linspace(0, 6, 24_000), RAMP * 80])
def test_steady_shots_do_not_drift_however_bright_squeezed_or_sorted(angles):
    rng, alarms = np.random.default_rng(3), 0
    for _ in range(25):
        x = 30 * np.cos(angles) + sampler.squeezed_quadratures(15, 18, angles - 0.3, rng)
        alarms += len(drift.of_quadratures([angles], [x]))
    order = np.argsort(x)
    assert alarms <= 1 and not drift.of_quadratures([angles[order]], [x[order]])


@pytest.mark.slow
def test_forbidden_harmonics_are_measured():
    rng, angles = np.random.default_rng(4), 2 * STEPS
    means = np.cos(angles) + 0.05 * np.sqrt(2) * np.sin(2 * angles)
    variances = 0.7 * (1 + 0.08 * np.sqrt(2) * np.cos(3 * angles))
    data = ff.Data.from_quadratures(angles, rng.normal(means, np.sqrt(variances)))
    (message,) = found(data, "impossible-harmonics")
    assert number(message, "cosine by") == pytest.approx(0.05, abs=0.015)
    assert number(message, "ellipse by") == pytest.approx(8, abs=2.5)


@pytest.mark.slow
@pytest.mark.parametrize("efficiency", [1.0, 0.5])
def test_variances_below_the_uncertainty_relation_are_measured(efficiency):
    rng = np.random.default_rng(5)
    x = 0.92**0.5 * sampler.squeezed_quadratures(2, 2, STEPS - 1, rng, efficiency)
    seen = 0.92 * (efficiency * 10 ** np.array([-0.2, 0.2]) + 1 - efficiency)
    short = 1 - np.sqrt(np.prod((seen - 1 + efficiency) / efficiency))
    (message,) = found(ff.Data.from_quadratures(STEPS, x, efficiency), "below-vacuum")
    error = number(message, "±")
    assert number(message, "fall") == pytest.approx(100 * short, abs=3 * error)
    assert error == pytest.approx(100 * np.sqrt(2 / len(x)) / efficiency, rel=0.2)


@pytest.mark.slow
def test_a_stated_error_that_covers_the_shortfall_ends_the_finding():
    shots = np.random.default_rng(6).normal(0.4, np.sqrt(0.97), (10**5, 2)) @ [1, 1j]
    assert found(ff.Data.from_iq(shots, 1.0), "below-vacuum")
    assert not found(ff.Data.from_iq(shots, "1+-0.04"), "below-vacuum")


def flawless(seed):
    """One of six kinds of data, at the edge of what is physical and with awkward bins."""
    rng, kind = np.random.default_rng(seed), seed % 6
    ket = rng.normal(size=(3, 2)) @ [1, 1j]
    ket, angles = ket / np.linalg.norm(ket), rng.random(3000) * 2 * np.pi
    if kind == 0:
        return ff.Data.from_quadratures(angles, independent.quadratures(ket, angles, rng, 0.6), 0.6)
    if kind == 1:
        x = 3 * np.sin(STEPS) + sampler.squeezed_quadratures(10, 10, STEPS - rng.random(), rng)
        return ff.Data.from_quadratures(STEPS, x)
    if kind == 2:
        return ff.Data.from_iq(rng.normal(0.5, 1.5**0.5, (20_000, 2)) @ [1, 1j], 2)
    if kind == 3:  # coarse bins, and a window that cuts the state off
        edges, x = np.linspace(-1.5, 2.5, 5), independent.quadratures(ket, STEPS, rng)
        counts = [np.histogram(row, edges)[0] for row in x.reshape(12, -1)]
        return ff.Data(ff.Homodyne(STEPS[::2000], edges), counts=counts)
    if kind == 4:
        return ff.Data.from_quadratures(angles[:200], rng.normal(0, VACUUM, 200))
    rare = np.diag([0.98, 0, 0, 0, 0, 0, 0.02]).astype(complex)
    return ff.Data.from_quadratures(STEPS[::8], independent.quadratures(rare, STEPS[::8], rng))


@pytest.mark.slow
def test_flawless_data_seldom_draw_a_sharp_finding():
    alarms = [f.code for s in range(36) for f in ff.reconstruct(flawless(s)).findings]
    assert sum(code in SHARP for code in alarms) <= 1
