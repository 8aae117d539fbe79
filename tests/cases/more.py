"""More cases for make.py: flawed apparatus, raw shots, awkward files, series, gates, detectors."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import qutip as qt
import sampler
import scipy.io
import scipy.sparse
from registry import STATE, case, table
from scipy.special import eval_genlaguerre

AXIS = np.linspace(-2.5, 2.5, 21)
RINGS = np.r_[0, np.outer([0.6, 1.2], np.exp(2j * np.pi * np.arange(7) / 7)).ravel()]
SHARES = np.linspace(0.5, 1.5, 8) / 8


def labelled(path, values, **axes):
    with netCDF4.Dataset(path, "w") as file:
        for name, axis in axes.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, np.asarray(axis).dtype, (name,))[:] = axis
        file.createVariable("W", "f8", tuple(axes))[:] = values


def cat(alpha, dim=25):
    return (qt.coherent(dim, alpha) + qt.coherent(dim, -alpha)).unit()


def complex_noise(rng, size, power):
    return np.sqrt(np.divide(power, 2)) * (rng.normal(size=(size, 2)) @ [1, 1j])


def long_grid(rng):
    w = rng.normal(sampler.wigner(STATE, AXIS), 0.005)
    re, im = np.meshgrid(AXIS, AXIS)
    return pd.DataFrame({"re": re.ravel(), "im": im.ravel(), "W": w.ravel().round(5)})


# A real apparatus


@case
def iq_imbalance(to, rng):
    for name, alpha in (("on", 1.0), ("off", 0.0)):
        z = alpha + complex_noise(rng, 10**6, 3)
        np.save(to / f"{name}.npy", 1.01 * z.real + 1j * (z.imag / 1.01 + 0.02 * z.real))


@case
def restless_amplifier(to, rng):
    for name, populations in (("on", [0.15, 0.85]), ("off", [1.0, 0.0])):
        noise = np.where(rng.random(10**6) < 0.1, 2.9, 1.9)
        signal = sampler.iq_shots(qt.Qobj(np.diag(populations)), 10**6, rng)
        np.save(to / f"{name}.npy", signal + complex_noise(rng, 10**6, noise))


@case
def gain_drift(to, rng):
    angles = np.repeat(np.arange(12) * np.pi / 12, 6000)
    gain = np.linspace(0.975, 1.025, len(angles))
    table(to / "q.csv", angle=angles, x=gain * rng.normal(1.3 * np.cos(angles), 0.5**0.5))


@case
def decaying_source(to, rng):
    angles = np.tile(np.arange(12) * np.pi / 12, 3000)
    amplitude = np.linspace(1.6, 1.3, len(angles))
    table(to / "q.csv", angle=angles, x=rng.normal(amplitude * np.cos(angles), 0.5**0.5))


@case
def wrong_scale(to, rng):
    angles = np.repeat(np.arange(12) * np.pi / 12, 500)
    table(to / "q.csv", angle=angles, x=rng.normal(0.6 * np.cos(angles), 0.5))


@case
def axes_off(to, rng):
    axis = np.linspace(-2.85, 2.85, 61)
    for n, scale in ((3, 0.95), (5, 0.91)):
        state = 0.9 * qt.fock_dm(n + 1, n) + 0.1 * qt.fock_dm(n + 1, n - 1)
        parity = rng.normal(0.8 * np.pi / 2 * sampler.wigner(state, scale * axis), 0.035)
        table(to / f"fock{n}.csv", re=axis, im=axis[:, None], parity=parity)


@case
def unequal_clicks(to, rng):
    counts = rng.multinomial(200_000, sampler.laser_clicks(5, SHARES))
    table(to / "c.csv", clicks=np.arange(9), counts=counts)
    np.savetxt(to / "shares.txt", SHARES)


# Raw shots, and more measurements


@case
def qubit_shots(to, rng):
    shape = (400, len(AXIS), len(AXIS))
    even = rng.random(shape) < (1 + np.pi / 2 * sampler.wigner(STATE, AXIS)) / 2
    excited = rng.random(shape) < 0.08
    with h5py.File(to / "run.h5", "w") as file:
        file["herald"] = rng.normal(np.where(excited, 3e-4, -1e-4), 1e-4).astype("f4")
        file["signal"] = rng.normal(np.where(even ^ excited, 3e-4, -1e-4), 1e-4).astype("f4")
        file["re"], file["im"] = AXIS, AXIS


@case
def photon_shots(to, rng):
    pairs = rng.geometric(1 / 1.75, 100_000) - 1
    np.savetxt(to / "n.txt", rng.binomial(pairs[:, None], [0.6, 0.4]), fmt="%d", delimiter=",")


@case
def click_probabilities(to, rng):
    np.savetxt(to / "p.txt", rng.multinomial(12000, sampler.laser_clicks(4, [0.1] * 10)) / 12000)


@case
def numeric_header(to, rng):
    counts = [rng.multinomial(20000, sampler.laser_clicks(n, [1 / 8] * 8)) for n in (0.5, 1, 2)]
    pd.DataFrame(counts).rename_axis("run").to_csv(to / "runs.csv")


@case
def sideband(to, rng):
    times, n = np.linspace(0, 400, 41), np.arange(30)
    rates = 0.05 * eval_genlaguerre(n, 1, 0.1**2) / np.sqrt(n + 1)
    flops = (1 - np.exp(-0.002 * times) * np.cos(np.outer(rates, times))) / 2
    excited = np.array([sampler.photon_numbers(STATE, alpha)[:30] for alpha in RINGS]) @ flops
    points, counts = RINGS[:, None], rng.binomial(300, np.clip(excited, 0, 1))
    table(to / "flops.csv", re=points.real, im=points.imag, time=times, counts=counts, shots=300)


@case
def number_splitting(to, rng):
    detunings, n = np.linspace(-12, 1, 131), np.arange(30)
    lines = np.exp(-((detunings + 1.4 * n[:, None]) ** 2) / (2 * 0.25**2))
    signal = np.array([sampler.photon_numbers(STATE, alpha)[:30] for alpha in RINGS]) @ lines
    points, values = RINGS[:, None], rng.normal(0.04 + 0.85 * signal, 0.01)
    table(to / "spectra.csv", re=points.real, im=points.imag, detuning=detunings, value=values)


# Files


@case
def pivoted(to, rng):
    long_grid(rng).pivot(index="re", columns="im", values="W").to_csv(to / "w.csv")


@case
def merged_cells(to, rng):
    long_grid(rng).set_index(["im", "re"]).to_excel(to / "w.xlsx")


@case
def gathered(to, rng):
    re, im = np.sort(rng.uniform(-2.5, 2.5, (2, 400)))
    i, j = np.arange(400), rng.permutation(400)
    with netCDF4.Dataset(to / "w.nc", "w") as file:
        for name, values in (("re", re), ("im", im), ("multi_index", 400 * i + j)):
            file.createDimension(name, 400)
            file.createVariable(name, values.dtype, (name,))[:] = values
        file["multi_index"].compress = "re im"
        w = rng.normal(sampler.wigner(STATE, re, im)[j, i], 0.005)
        file.createVariable("W", "f8", ("multi_index",))[:] = w


@case
def unwritten_cells(to, rng):
    with netCDF4.Dataset(to / "w.nc", "w") as file:
        for name in ("im", "re"):
            file.createDimension(name, len(AXIS))
            file.createVariable(name, "f8", (name,))[:] = AXIS
        packed = file.createVariable("W", "i2", ("im", "re"))
        packed.scale_factor = 1e-4
        packed[:-1] = rng.normal(sampler.wigner(STATE, AXIS), 0.005)[:-1]


@case
def many_segments(to, rng):
    mode = np.exp(-(((np.arange(16) - 7.5) / 3) ** 2))
    mode /= np.linalg.norm(mode)
    np.savetxt(to / "mode.txt", mode)
    means = {f"phase_{d}deg": 2**0.5 * np.cos(np.radians(d)) for d in range(0, 180, 30)}
    for name, mean in (means | {"vacuum": 0}).items():
        volts = 0.01 * rng.normal(mean * mode, 0.5**0.5, (500, 16))
        lines = ["LECROYWR620Zi,1,Waveform", "Segments,500,SegmentSize,16"]
        lines += ["Segment,TrigTime,TimeSinceSegment1"]
        lines += [f"#{k + 1},01-Jan-2020 00:00:00,{k * 1e-3:g}" for k in range(500)]
        lines += [
            "Time,Ampl",
            *(f"{t * 1e-9:g},{v:.5g}" for row in volts for t, v in enumerate(row)),
        ]
        (to / f"{name}.csv").write_text("\n".join(lines) + "\n", newline="\r\n")


@case
def matlab_variables(to, rng):
    def at(degrees):
        return sampler.quadratures(STATE, np.full(3000, np.radians(degrees)), rng)

    variables = {f"p{degrees}deg": at(degrees) for degrees in range(0, 180, 30)}
    scipy.io.savemat(to / "q.mat", variables | {"H": scipy.sparse.eye(4, format="csc")})


# Series, gates and detectors


@case
def decay(to, rng):
    times, axis = np.linspace(0, 40, 11), np.linspace(-3.2, 3.2, 41)
    states = sampler.evolved(cat(1.7), times, 1 / 150, 1 / 2000, 0.05, 0.012)
    grids = rng.normal([sampler.wigner(state, axis) for state in states], 0.02)
    labelled(to / "w.nc", grids, delay=times, im=axis, re=axis)


@case
def unnamed_delays(to, rng):
    angles, amplitudes = np.arange(8) * np.pi / 8, 1.5 * np.exp(-np.arange(3) / 2)
    means = 2**0.5 * np.outer(amplitudes, np.cos(angles))[:, :, None]
    with h5py.File(to / "scan.h5", "w") as file:
        file["raw"], file["angles"] = rng.normal(means, 0.5**0.5, (2, 3, 8, 500)), angles


@case
def unknown_cat(to, rng):
    axis, state = np.linspace(-3.5, 3.5, 41), sampler.after_loss(cat(1.6 * np.exp(0.4j)), 0.97)
    table(
        to / "w.csv", re=axis, im=axis[:, None], value=rng.normal(sampler.wigner(state, axis), 0.02)
    )


@case
def logical_gate(to, rng):
    code = np.array([[1, 0, 0, 0, 1], [0, 0, 2**0.5, 0, 0]]) / 2**0.5
    gate, axis = np.array([[1, 1], [1j, -1j]]) / 2**0.5, np.linspace(-2.8, 2.8, 31)
    cardinal = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]])
    cardinal = cardinal / np.linalg.norm(cardinal, axis=1, keepdims=True)
    outputs = [sampler.after_loss(qt.Qobj(gate @ ket @ code), 0.97) for ket in cardinal]
    grids = rng.normal([sampler.wigner(state, axis) for state in outputs], 0.02)
    labelled(to / "w.nc", grids, state=np.arange(6), im=axis, re=axis)
    np.savez(to / "inputs.npz", **{str(k): ket @ code for k, ket in enumerate(cardinal)})
    np.save(to / "code.npy", code)
    np.save(to / "gate.npy", gate)


@case
def lossy_line(to, rng):
    amplitudes = np.array([0, 0.25, 0.5, 0.75, 1])
    probes = np.r_[0, np.outer(amplitudes[1:], np.exp(2j * np.pi * np.arange(6) / 6)).ravel()]
    angles = np.tile(np.arange(8) * np.pi / 8, 1000)
    means = 2**0.5 * (0.7**0.5 * np.outer(probes, np.exp(0.3j - 1j * angles))).real
    labels = np.arange(len(probes))[:, None]
    table(to / "q.csv", probe=labels, angle=angles, x=rng.normal(means, 0.5**0.5))
    kets = {str(k): qt.coherent(20, alpha).full().ravel() for k, alpha in enumerate(probes)}
    np.savez(to / "inputs.npz", **kets)


@case
def probed_detector(to, rng):
    means = np.geomspace(0.05, 80, 120)
    counts = [rng.multinomial(100_000, sampler.laser_clicks(0.5 * n, SHARES)) for n in means]
    pd.DataFrame(counts, pd.Index(means, name="mean_photons")).to_csv(to / "probes.csv")
    counts = rng.multinomial(200_000, sampler.laser_clicks(0.5 * 10, SHARES))
    table(to / "laser.csv", clicks=np.arange(9), counts=counts)
