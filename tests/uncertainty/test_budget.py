"""The error budget against closed forms and flawed data, and what is claimed after it."""

import re
from dataclasses import replace

import numpy as np
import pytest
import qutip
import sampler

import fockfit as ff
from fockfit.findings import CODES
from fockfit.lab.kinds import reader
from fockfit.options import flag
from fockfit.simulation import independent

pytestmark = pytest.mark.slow

DB = 10 / np.log(10)  # for each unit of ln(variance)
ANGLES = np.repeat(np.arange(12) * np.pi / 12, 5000)


def squeezed(decibels, efficiency=1.0, seed=0):
    """Samples of a mixed state, whose quiet angle is 0.5."""
    rng = np.random.default_rng(seed)
    return sampler.squeezed_quadratures(decibels, decibels + 1, ANGLES - 0.5, rng, efficiency)


def fit_of(x, efficiency=1.0, **more):
    return ff.reconstruct(ff.Data.from_quadratures(ANGLES, x, efficiency), **more)


def test_a_homodyne_budget_has_its_closed_forms():
    fit, least = fit_of(squeezed(3, 0.8), 0.8), 10**-0.3
    squeezing, photons = fit.budget("squeezing_db"), fit.budget("mean_photons")
    assert list(squeezing) == ["vacuum_variance", "gain_drift", "phase_drift", "efficiency"]
    seen, mean = 0.8 * least + 0.2, (least + 10**0.4) / 4 - 0.5
    assert squeezing["vacuum_variance"] == pytest.approx(DB * 0.02 * seen / 0.8 / least, rel=0.15)
    assert squeezing["efficiency"] == pytest.approx(DB * 0.03 * (1 - least) / least, rel=0.15)
    assert photons["efficiency"] == pytest.approx(0.03 * mean, rel=0.1)
    assert photons["vacuum_variance"] == pytest.approx(0.02 * (mean + 0.5 / 0.8), rel=0.1)


def test_a_drift_is_budgeted_in_the_worst_order_of_the_angles():
    """In a round state the angle θ has the weight 1 + 2 cos 2θ. Sorted, that makes 4/π² of it."""
    x = np.random.default_rng(1).normal(0, 0.8, len(ANGLES))
    budget = fit_of(x).budget("squeezing_db")
    assert budget["gain_drift"] == pytest.approx(DB * 2 * 0.05 * 4 / np.pi**2, rel=0.2)
    assert budget["phase_drift"] < 0.01


@pytest.mark.parametrize("name", ["wigner_min", "purity", "g2", "population:2"])
def test_the_budget_is_what_flawed_data_do_to_a_figure(name):
    state = 0.8 * qutip.ket2dm(qutip.Qobj([0.3, 0.8j, 0.52]).unit()) + 0.2 * qutip.thermal_dm(3, 1)
    x = sampler.quadratures(state, ANGLES, np.random.default_rng(2), 0.9)
    values = [fit_of(x, eta, dim=5).estimate(name).value for eta in (0.9 * 0.97, 0.9 * 1.03)]
    budget = fit_of(x, 0.9, dim=5).budget(name)["efficiency"]
    assert budget == pytest.approx(np.ptp(values) / 2, rel=0.3, abs=0.003)


def test_a_heterodyne_budget_has_its_closed_forms():
    """Each of these flaws changes a variance by its share of all that the shots have."""
    rng, total, own = np.random.default_rng(3), 1 + 2 + 0.5, 0.5 + 0.5
    fit = ff.reconstruct(
        ff.Data.from_iq(rng.normal(0, (total / 2) ** 0.5, (10**5, 2)) @ [1, 1j], 2)
    )
    budget = fit.budget("squeezing_db")
    assert budget["noise_power"] == pytest.approx(DB * 0.02 * 3 / own, rel=0.1)
    assert fit.budget("mean_photons")["efficiency"] == pytest.approx(0.03 * 0.5, rel=0.1)
    # The witness's angle is the noise's choice, and the two flaws squeeze at 45° to each other.
    both = np.hypot(budget["iq_imbalance"] / 0.02, budget["iq_skew"] / np.radians(1))
    assert 0.5 < both / (DB * total / own) < 1.1


def test_unequal_shares_lower_g2_by_their_variance():
    counts = np.random.default_rng(4).multinomial(10**6, sampler.laser_clicks(0.5, [1 / 8] * 8))
    fit = ff.reconstruct(ff.Data(ff.Clicks(8), counts=counts, shots=10**6))
    assert fit.budget("g2")["shares"] == pytest.approx(np.linspace(0.5, 1.5, 8).var() / 7, rel=0.15)
    assert "shares" not in ff.reconstruct(
        ff.Data(ff.Clicks(8, 1, 0, [1] * 8), counts=counts)
    ).budget("g2")


def test_weak_entanglement_is_fragile_since_both_detectors_may_be_off():
    rng = np.random.default_rng(5)
    angles = rng.integers(4, size=(600_000, 2)) * np.pi / 4
    x = np.transpose(sampler.two_mode_squeezed_quadratures(0.016, *angles.T, rng)) * 1.004
    found = ff.reconstruct(ff.Data.from_quadratures(angles, x, modes=2)).summary()
    budget = found["budget"]["log_negativity"]
    assert budget["vacuum_variance"] == pytest.approx(0.02 / np.log(2), rel=0.25)
    assert found["estimates"]["log_negativity"]["low"] > 0
    assert found["claims"] == [] and list(found["fragile_claims"]) == ["log_negativity"]


def test_neither_the_budget_nor_the_order_of_the_rows_changes_an_interval():
    x = squeezed(2)
    fit, order = fit_of(x), np.argsort(x)
    plain, summary = fit.estimate("squeezing_db"), fit.summary()
    assert summary["estimates"]["squeezing_db"] == pytest.approx(plain.as_json())
    again = ff.reconstruct(ff.Data.from_quadratures(ANGLES[order], x[order])).summary()
    assert again["estimates"]["squeezing_db"] == pytest.approx(plain.as_json())
    assert again["budget"]["squeezing_db"] == pytest.approx(fit.budget("squeezing_db"))
    assert again["claims"] == summary["claims"] == fit.claims() == ["squeezing_db"]


def test_a_fragile_claim_names_its_flaw_and_its_remedy_restores_it(here, cli, summary_of):
    np.savetxt("q.csv", np.c_[ANGLES, squeezed(0.2)], delimiter=",", header="angle,x", comments="")
    text = " ".join(cli("reconstruct", "homodyne", "q.csv", "--out", "fit").out.split())
    assert "Not claimed: squeezing, which a drift of the gain by 5% would erase" in text
    assert "--flaw gain_drift=SIZE" in text and "Error budget" in text
    fit = ff.load_fit("fit/fit.npz")
    assert (fit.claims(), fit.summary()["fragile_claims"]) == ([], {"squeezing_db": "gain_drift"})
    assert "We do not claim squeezing, since a drift of the gain by 5%" in fit.methods()
    assert any("Not claimed: squeezing" in one.get_text() for one in fit.plot().texts)
    stated = "--flaw", "gain_drift=0.005", "--vacuum-variance", "0.5+-0.001", "--out", "again"
    found = summary_of("homodyne", "q.csv", *stated)
    assert (found["claims"], found["fragile_claims"]) == (["squeezing_db"], {})
    assert found["flaws"] == {"gain_drift": 0.005, "phase_drift": 0.1, "efficiency": 0.03}
    assert "a drift of the gain by 0.5%" in ff.load_fit("again/fit.npz").methods()


@pytest.mark.parametrize(
    ("kind", "measurement"),
    [
        ("homodyne", ff.Homodyne([0.0], [0, 1])),
        ("heterodyne", ff.Heterodyne(0.0)),
        ("wigner", ff.Wigner(0.0)),
        ("characteristic", ff.Characteristic(1.0)),
        ("photon-number", ff.PhotonNumber(1.0, 0)),
        ("clicks", ff.Clicks(2)),
    ],
)
def test_every_remedy_is_an_option_of_its_command(kind, measurement):
    options = {"--flaw", *map(flag, reader(kind).Options.model_fields)}
    named = {one for flaw in measurement.flaws() for one in re.findall(r"--[\w-]+", flaw.remedy)}
    assert named and named <= options


@pytest.mark.parametrize(
    ("flaws", "words"),
    [
        ({"gain_drif": 0.01}, "gain_drift"),
        ({"gain_drift": 5}, "Give 2% as 0.02"),
        ({"contrast": 0.01}, "would have no effect"),
        ({"efficiency": 0.01}, "already stated"),
        (0.01, "by name"),
    ],
)
def test_bad_sizes_are_refused_before_the_fit(flaws, words):
    with pytest.raises(ff.InputError, match=words):
        fit_of(squeezed(1), "0.9+-0.01", flaws=flaws)


def test_a_finding_of_a_wrong_model_leaves_no_claim_and_nothing_determined():
    m = ff.Clicks(2, 0.5)
    fit = ff.reconstruct(ff.Data(m, counts=[5000, 5000, 0], shots=10_000), max_level=4)
    codes = {code.name: code for group in CODES.values() for code in group}
    for name, voids in {"poor-fit": True, "drift": True, "small-window": False}.items():
        found = replace(fit, findings=[codes[name]("Something is off.")], warnings=[]).summary()
        assert ("g2" in found["claims"]) != voids
        assert any(one["determined"] for one in found["estimates"].values()) != voids


def test_squeezing_is_not_claimed_from_a_grid():
    """A thousandth of the state at α = 20 would leave the grid as it is, and erase these 3 dB."""
    axis, state = np.linspace(-3, 3, 21), qutip.squeeze(30, 0.35) * qutip.basis(30, 0)
    values = np.random.default_rng(6).normal(independent.wigner(state.full()[:, 0], axis), 0.005)
    fit = ff.reconstruct(ff.Data(ff.Wigner(axis + 1j * axis[:, None]), values))
    assert fit.estimate("squeezing_db").low > 2 and fit.claims() == []
    assert "We do not claim squeezing, since it would rest on the highest level" in fit.methods()
