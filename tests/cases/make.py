"""Simulated lab files, each modelled on how some lab stores or mis-calibrates its data.

python make.py FOLDER [SEED]
"""

import sys
import zlib
from pathlib import Path

import h5py
import more  # noqa: F401 (it adds its cases to the list)
import numpy as np
import qutip as qt
import sampler
from registry import CASES, STATE, case, table
from scipy.io import netcdf_file
from scipy.signal import lfilter

AXIS = np.linspace(-3, 3, 41)


def noisy_wigner(state, rng, contrast=1.0, noise=0.01):
    return contrast * sampler.wigner(state, AXIS) + rng.normal(0, noise, (len(AXIS),) * 2)


def homodyne(rng, each=2000):
    angles = np.repeat(np.arange(12) * np.pi / 12, each)
    return angles, sampler.quadratures(STATE, angles, rng)


def vacuum(rng, shape):
    return rng.normal(0, 0.5**0.5, shape)


def photon_table(path, rng, efficiency=1.0, false_yes=0.0, false_no=0.0):
    points = np.r_[0, np.outer([0.6, 1.2], np.exp(2j * np.pi * np.arange(7) / 7)).ravel()]
    p = np.array([sampler.photon_numbers(STATE, a, efficiency)[:4] for a in points])
    counts = rng.binomial(4000, false_yes + (1 - false_yes - false_no) * p)
    points = points[:, None]
    table(path, re=points.real, im=points.imag, n=np.arange(4), counts=counts, shots=4000)


@case
def characteristic(to, rng):
    axis = np.linspace(-3, 3, 21)
    betas = (axis + 1j * axis[:, None]).ravel()
    c = sampler.characteristic(STATE, betas) + rng.normal(0, 0.02, (len(betas), 2)) @ [1, 1j]
    table(to / "c.csv", re=betas.real, im=betas.imag, real=c.real, imag=c.imag)


@case
def squeezed(to, rng):
    angles = rng.uniform(0, np.pi, 5000)
    table(to / "q.csv", angle=angles, x=sampler.squeezed_quadratures(10, 10, angles - 0.4, rng))


@case
def low_contrast(to, rng):
    table(to / "w.csv", re=AXIS, im=AXIS[:, None], value=noisy_wigner(STATE, rng, contrast=0.9))


@case
def contrast_and_offset(to, rng):
    parity = noisy_wigner(qt.basis(4, 3), rng, contrast=0.8) * np.pi / 2 + 0.03
    table(to / "p.csv", re=AXIS, im=AXIS[:, None], value=parity)


@case
def drive_units(to, rng):
    table(to / "w.csv", re=AXIS / 0.27, im=AXIS[:, None] / 0.27, value=noisy_wigner(STATE, rng))


@case
def lossy_counter(to, rng):
    photon_table(to / "n.csv", rng, efficiency=0.7)


@case
def readout(to, rng):
    photon_table(to / "n.csv", rng, false_yes=0.03, false_no=0.12)


@case
def phase_jitter(to, rng):
    angles = rng.uniform(0, np.pi, 40000)
    true = angles + rng.normal(0, 0.12, len(angles))
    table(to / "q.csv", angle=angles, x=sampler.squeezed_quadratures(8, 8, true, rng))


@case
def raw_traces(to, rng):
    mode = np.exp(-abs(np.arange(48) - 20) / 5)
    mode /= np.linalg.norm(mode)
    np.savetxt(to / "mode.txt", mode)
    for degrees in range(0, 180, 20):
        traces = vacuum(rng, (1500, len(mode)))
        x = sampler.quadratures(STATE, np.full(len(traces), np.radians(degrees)), rng)
        traces += np.outer(x - traces @ mode, mode)
        np.save(to / f"phase_{degrees}deg.npy", 0.02 * traces + 0.003)
    np.save(to / "vacuum.npy", 0.02 * vacuum(rng, (10000, len(mode))) + 0.003)


@case
def swept_phase(to, rng):
    volts = np.linspace(0, 2, 40000)
    angles = 0.4 + 3.3 * volts + 0.45 * volts**2
    table(to / "squeezed.csv", ramp=volts, x=sampler.squeezed_quadratures(5, 7, angles, rng))
    table(to / "state.csv", ramp=volts, x=sampler.quadratures(STATE, angles, rng))


@case
def phase_averaged(to, rng):
    x = sampler.quadratures(qt.basis(2, 1), np.zeros(20000), rng, efficiency=0.62)
    np.savetxt(to / "x.txt", x, fmt="%.5f")


@case
def adc_steps(to, rng):
    angles, x = homodyne(rng, each=8000)
    table(to / "q.csv", angle=angles, x=np.round(128 + 5 * x))
    np.savetxt(to / "vacuum.txt", np.round(128 + 5 * vacuum(rng, 200000)), fmt="%d")


@case
def oversampled(to, rng):
    angles, x = homodyne(rng)
    table(to / "q.csv", angle=angles, x=lfilter([0.91**0.5], [1, -0.3], x))


@case
def vacuum_with_angles(to, rng):
    angles, x = homodyne(rng)
    for angle, samples in zip(np.unique(angles), x.reshape(12, -1), strict=True):
        np.savetxt(to / f"phase_{np.degrees(angle):.0f}deg.txt", 0.8 * samples, fmt="%.5f")
    np.savetxt(to / "vacuum.txt", np.c_[angles, 0.8 * vacuum(rng, len(x))], fmt="%.5f")


@case
def scope_csv(to, rng):
    head = "X,CH1,Start,Increment,\nSequence,Volt,-1.000000e-03,1.000000e-06,\n"
    for degrees in range(0, 180, 20):
        x = sampler.quadratures(STATE, np.full(2000, np.radians(degrees)), rng)
        rows = "".join(f"{k},{v:.4e},\n" for k, v in enumerate(x))
        (to / f"phase_{degrees}deg.csv").write_text(head + rows)


@case
def noise_trace(to, rng):
    time = np.linspace(0, 0.2, 1001)
    power = -80 + 10 * np.log10(0.4 * np.cos(50 * time) ** 2 + 4 * np.sin(50 * time) ** 2)
    table(to / "trace.csv", **{"Time (s)": time, "Power (dBm)": rng.normal(power, 0.1)})


@case
def files_disagree(to, rng):
    for name, state in (("a", STATE), ("b", STATE.conj())):
        table(to / f"{name}.csv", re=AXIS, im=AXIS[:, None], value=noisy_wigner(state, rng))


@case
def labelled_axes(to, rng):
    values = noisy_wigner(STATE, rng).T
    with h5py.File(to / "w4.nc", "w") as file:
        file["wigner"] = values
        for k, name in enumerate(("re", "im")):
            file[name] = AXIS
            file[name].make_scale(name)
            file["wigner"].dims[k].attach_scale(file[name])
    with netcdf_file(to / "w3.nc", "w") as file:
        for name in ("re", "im"):
            file.createDimension(name, len(AXIS))
            file.createVariable(name, "d", (name,))[:] = AXIS
        file.createVariable("wigner", "d", ("re", "im"))[:] = values


@case
def labber(to, rng):
    channels = np.broadcast_arrays(AXIS[:, None], AXIS, noisy_wigner(STATE, rng).T)
    text = h5py.string_dtype()
    names = [(name, "") for name in ("AWG - Re alpha", "AWG - Im alpha", "Readout - Wigner")]
    with h5py.File(to / "log.hdf5", "w") as file:
        file["Data/Data"] = np.stack(channels, axis=1)
        file["Data/Channel names"] = np.array(names, dtype=[("name", text), ("info", text)])


@case
def row_vectors(to, rng):
    angles = np.tile(np.repeat(np.arange(8) * np.pi / 8, 1000), 2)
    state = np.repeat([0, 1], 8000)
    x = np.concatenate([sampler.quadratures(qt.basis(2, n), angles[:8000], rng) for n in (0, 1)])
    np.savez(to / "q.npz", angle=angles[None], x=x[None], state=state[None])


@case
def links(to, rng):
    angles, x = homodyne(rng)
    with h5py.File(to / "raw.h5", "w") as file:
        file["samples"] = x
    with h5py.File(to / "run.h5", "w") as file:
        file["settings/lo"] = angles
        file["angle"] = h5py.SoftLink("/settings/lo")
        file["x"] = h5py.ExternalLink("raw.h5", "/samples")


@case
def two_mode_homodyne(to, rng):
    first, second = rng.integers(0, 8, (2, 64000)) * np.pi / 8
    x, y = sampler.two_mode_squeezed_quadratures(0.6, first, second, rng, efficiency=0.9)
    table(to / "q.csv", angle1=first, x1=x, angle2=second, x2=y)


@case
def two_mode_iq(to, rng):
    photon, empty = (sampler.iq_shots(qt.basis(2, n), 200000, rng, 0.5) for n in (1, 0))
    np.save(to / "iq.npy", np.c_[0.6 * photon + 0.8j * empty, 0.8j * photon + 0.6 * empty])
    np.save(to / "state.npy", [0, 0.8j, 0.6, 0])  # 0.6 |1,0⟩ + 0.8i |0,1⟩


@case
def two_cavities(to, rng):
    def both(sign):
        return qt.tensor(qt.coherent(12, sign * 1.2), qt.coherent(12, sign * 0.9j))

    state, axis = (both(1) - both(-1)).unit(), np.linspace(-2, 2, 13)
    points = (axis + 1j * axis[:, None]).ravel()
    parity = rng.normal(sampler.joint_parity(state, points, points), 0.03)
    first = points[:, None]
    table(
        to / "p.csv", re1=first.real, im1=first.imag, re2=points.real, im2=points.imag, value=parity
    )
    np.save(to / "state.npy", state.full().ravel())  # on 12 × 12 levels


def write_case(root, name, seed):
    """Write one case into a folder of `root`, and the usual state beside that folder."""
    write = CASES[name.replace("_", "-")]
    folder = root / name
    folder.mkdir(parents=True, exist_ok=True)
    write(folder, np.random.default_rng([seed, zlib.crc32(write.__name__.encode())]))
    np.save(root / "state.npy", STATE.full().ravel())
    return folder


if __name__ == "__main__":
    for name in CASES:
        seed = int(sys.argv[2]) if sys.argv[2:] else 0
        write_case(Path(sys.argv[1]), name, seed)
