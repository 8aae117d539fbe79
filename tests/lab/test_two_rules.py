"""The same data in any format give the same state; nothing is pooled, and no option ignored."""

from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import qutip as qt
import sampler
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lab.lab_support import codes
from make import STATE
from scipy.io import savemat

import fockfit as ff
from examples import instruments
from fockfit.lab.kinds import reader

pytestmark = pytest.mark.usefixtures("here")

AXIS = np.linspace(-2.4, 2.4, 11)
OTHER = qt.Qobj([0.3, -0.8, 0.52j]).unit()


def wigner(state, rng):
    values = sampler.wigner(state, AXIS, AXIS + 0.1) + rng.normal(0, 0.005, (11, 11))
    return xr.Dataset({"value": (("im", "re"), values)}, {"re": AXIS, "im": AXIS + 0.1})


def homodyne(state, rng):
    angles = np.arange(6) * 0.5
    x = sampler.quadratures(state, np.repeat(angles, 150), rng).reshape(6, 150)
    return xr.Dataset({"x": (("angle", "shot"), x)}, {"angle": angles})


def heterodyne(state, rng):
    shots = sampler.iq_shots(state, 900, rng)
    return xr.Dataset({"re": ("shot", shots.real), "im": ("shot", shots.imag)})


def photon_number(state, rng):
    axis, n = np.array([-0.7, 0.1, 0.8]), np.arange(3)
    p = [[sampler.photon_numbers(state, a + 1j * b)[:3] for a in axis] for b in axis]
    counts = rng.binomial(2000, p)
    coordinates = {"re": axis, "im": axis, "n": n}
    return xr.Dataset({"counts": (("im", "re", "n"), counts), "shots": 2000}, coordinates)


MAKERS = {"wigner": wigner, "homodyne": homodyne, "heterodyne": heterodyne}
MAKERS["photon-number"] = photon_number
#: For each measurement: two records of one state, and one of another.
SETS = {
    kind: [make(s, np.random.default_rng(k)) for k, s in enumerate((STATE, STATE, OTHER))]
    for kind, make in MAKERS.items()
}


def columns(held):
    frame = held.to_dataframe().reset_index().drop(columns="shot", errors="ignore")
    return {name: frame[name].to_numpy(float) for name in frame}


def write_links(path, held):
    with h5py.File(path, "w") as file, h5py.File(f"{path}.raw", "w") as raw:
        for name, values in columns(held).items():
            raw[f"{name}_data"] = values
            file[name] = h5py.ExternalLink(f"{path}.raw", f"{name}_data")


def write_matlab_73(path, held):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in columns(held).items():
            file[name] = values[:, None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_labber(path, held):
    found = columns(held)
    stepped = {f"AWG - {k}": found.pop(k) for k in list(found) if k in held.coords}
    instruments.labber_log(path, stepped, {f"Readout - {k}": v for k, v in found.items()})


def write_sheet(path, held):
    found = columns(held)
    instruments.workbook(path, run=[list(found), *np.transpose(list(found.values())).tolist()])


def write_npz(path, held):
    with path.open("wb") as file:
        np.savez(file, **{name: values[None] for name, values in columns(held).items()})


FORMATS = {
    "csv": lambda path, held: pd.DataFrame(columns(held)).to_csv(path, index=False),
    "npz": write_npz,
    "mat": lambda path, held: savemat(path, columns(held), appendmat=False),
    "mat73": write_matlab_73,
    "links": write_links,
    "labber": write_labber,
    "xlsx": write_sheet,
    "nc3": lambda path, held: held.to_netcdf(path, engine="scipy"),
    "nc4": lambda path, held: held.to_netcdf(path, engine="netcdf4"),
}
kinds, formats = st.sampled_from(list(SETS)), st.sampled_from(list(FORMATS))


def drawn(count):
    """Shrinking would write thousands of files, to simplify a choice among a few."""
    return settings(max_examples=count, phases=[Phase.generate])


def saved(held, form, name="a.dat", order=None):
    """`order` is a random generator that shuffles the axes, and reverses some."""
    if order is not None:
        held = held.transpose(*order.sample(list(held.dims), len(held.dims)))
        held = held.isel({k: slice(None, None, order.choice([1, -1])) for k in held.dims})
    Path(name).unlink(missing_ok=True)
    FORMATS[form](Path(name), held)
    return name


def fingerprint(reading):
    """The operators weighted with their outcomes: the same for the same data in any order."""
    data = reading.data
    weights = data.values if data.counts is None else data.counts
    return data.measurement.linear_map(4).adjoint(weights.ravel())


@cache
def expected(kind):
    return fingerprint(ff.read_files(kind, saved(SETS[kind][0], "csv", "plain.csv")))


@pytest.mark.parametrize("kind", SETS)
def test_every_format_gives_the_same_state(kind):
    states = [
        ff.read_files(kind, saved(SETS[kind][0], form)).reconstruct(3).rho for form in FORMATS
    ]
    np.testing.assert_allclose(states, [states[0]] * len(states), atol=1e-6)


@drawn(40)
@given(kinds, formats, st.randoms())
@pytest.mark.slow
def test_the_order_of_axes_and_rows_changes_nothing(kind, form, order):
    reading = ff.read_files(kind, saved(SETS[kind][0], form, order=order))
    np.testing.assert_allclose(fingerprint(reading), expected(kind), atol=1e-9)
    assert codes(reading) == []


@drawn(60)
@given(kinds, formats, st.randoms(), st.sampled_from(["delay", "state", "flux"]))
@pytest.mark.slow
def test_an_axis_that_is_left_over_is_a_question_with_an_answer(kind, form, order, axis):
    first, _, other = SETS[kind]
    held = xr.concat([other, first], pd.Index([0.5, 2.0], name=axis), data_vars="all")
    file = saved(held, form, order=order)
    try:
        asked = " ".join(ff.read_files(kind, file).warnings)
    except ff.InputError as error:
        asked = str(error)
    assert "--where" in asked and axis in asked
    answered = ff.read_files(kind, file, where={axis: 2})
    np.testing.assert_allclose(fingerprint(answered), expected(kind), atol=1e-9)


@drawn(25)
@given(kinds, formats, st.randoms())
@pytest.mark.slow
def test_repeats_are_pooled_when_told_and_still_compared(kind, form, order):
    for second, disagree in zip(SETS[kind][1:], (False, True), strict=True):
        held = xr.concat([SETS[kind][0], second], pd.Index([0, 1], name="run"), data_vars="all")
        found = codes(ff.read_files(kind, saved(held, form, order=order), sum_axis="run"))
        assert "files-disagree" in found if disagree else found == []


@drawn(25)
@given(kinds, formats, formats, st.randoms())
@pytest.mark.slow
def test_files_are_compared_before_they_are_pooled(kind, one, two, order):
    first = saved(SETS[kind][0], one, "a.dat")
    assert codes(ff.read_files(kind, [first, saved(SETS[kind][1], two, "b.dat", order)])) == []
    (found,) = ff.read_files(kind, [first, saved(SETS[kind][2], two, "b.dat", order)]).findings
    assert "a.dat and b.dat" in found.message


#: A value for every option, which must change the data if it is accepted.
CHANGES = {
    "values": "values.npy",
    "counts": "counts.npy",
    "where": "half=1",
    "transpose": True,
    "sum_axis": 0,
    "decimal": "comma",
    "flip_phase": True,
    "vacuum_variance": 0.3,
    "angles": "0..1",
    "ramp": "0..1",
    "x": "0..1",
    "re": "-1..1",
    "im": "-1..1",
    "n": 1,
    "shots": 5000,
    "sigma": 0.01,
    "temporal_mode": "values.npy",
    "degrees": True,
    "bins": 7,
    "limit": 2,
    "efficiency": 0.7,
    "electronic_noise": 0.1,
    "offset": 0.05,
    "clipped": True,
    "thin": 2,
    "axes": "xp",
    "axis_scale": 1.1,
    "noise_photons": 0.4,
    "gain": 1.2,
    "quantity": "parity",
    "contrast": 0.8,
    "rescale_axes": True,
}


@drawn(150)
@given(kinds, formats, st.data())
@pytest.mark.slow
def test_an_option_is_used_or_refused(kind, form, data):
    name = data.draw(
        st.sampled_from([k for k in CHANGES if k in reader(kind).Options.model_fields])
    )
    held = SETS[kind][0]
    along = next(iter(held.dims))
    file = saved(
        held.assign(half=(along, np.arange(held.sizes[along]) % 2)) if name == "where" else held,
        form,
    )
    np.save("values.npy", np.linspace(0, 0.1, 121))
    np.save("counts.npy", np.arange(121))
    try:
        reading = ff.read_files(kind, file, **{name: CHANGES[name]})
    except ff.InputError:
        return
    if name == "decimal":  # a sheet's numbers have no mark, but its text cells may
        assert form == "xlsx"
    elif name in ("sigma", "shots"):
        assert np.all(getattr(reading.data, name) == pytest.approx(CHANGES[name]))
    else:
        assert not np.allclose(fingerprint(reading), expected(kind), atol=1e-7)


def test_a_condition_that_selects_nothing_is_refused():
    np.savez("a.npz", **columns(SETS["homodyne"][0]), state=[0, 1, 2])
    with pytest.raises(ff.InputError, match="matches no axis"):
        ff.read_files("homodyne", "a.npz", where="state=1")


def test_a_slice_of_a_whole_file_is_taken_once():
    np.save("a.npy", np.random.default_rng(0).normal(size=100))
    assert ff.read_files("homodyne", "a.npy[10:]", angles=0).data.measurement.size == 90


def test_matrices_of_shots_are_a_question_with_answers():
    x = np.random.default_rng(1).normal(0, 0.5**0.5, (300, 10))
    np.save("a.npy", x)
    assert codes(ff.read_files("homodyne", "a.npy", angles=0)) == ["pooled-axis"]
    for answer in ({"x": "all"}, {"sum_axis": 1}):
        reading = ff.read_files("homodyne", "a.npy", angles=0, **answer)
        assert (reading.data.measurement.size, codes(reading)) == (3000, [])
    np.save("two.npy", np.c_[x.ravel(), 3 * x.ravel()[::-1]])
    with pytest.raises(ff.InputError, match="--vacuum"):
        ff.read_files("homodyne", "a.npy", angles=0, x="all", vacuum="two.npy")
    np.save("iq.npy", x + 1j * x[::-1] + np.exp(-np.arange(10)))
    with pytest.raises(ff.InputError, match="differ from each other"):
        ff.read_files("heterodyne", "iq.npy")


@pytest.mark.parametrize("kind", SETS)
def test_records_of_one_state_rarely_seem_to_differ(kind):
    rng = np.random.default_rng(20)
    state = qt.rand_dm(4, seed=20)
    files = [saved(MAKERS[kind](state, rng), "npz", f"{k}.npz") for k in range(8)]
    for count in (2, 3, 8):
        for start in range(0, 9 - count, count):
            assert codes(ff.read_files(kind, files[start : start + count])) == []
