"""Write the simulated lab files that the recipes of docs/your-own-data.md read.

    python examples/make_files.py DIR

All measure the state in ``state.npy``, except ``states.csv``, which holds three Fock states, and
``photon.txt``, which holds one photon. The second delay of ``decay.nc`` holds the vacuum, and the
state of the two modes in ``pair.csv`` is ``pair.npy``. ``shots.txt`` holds ``twins.npy``, and the
runs of ``runs.csv`` one and two photons.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
from scipy.io import netcdf_file, savemat
from scipy.signal import lfilter

import fockfit as ff
from fockfit.simulation import iq_shots, quadratures, sample

sys.path.insert(0, str(Path(__file__).parent))
import instruments

#: Complex, and without any symmetry that could hide a wrong sign or a swapped axis.
STATE = np.array([2, 1 + 1j, -1j]) / np.sqrt(7)
VACUUM = np.array([1.0])


def write_table(path: Path, header: str, *columns: np.ndarray) -> None:
    rows = np.column_stack([np.ravel(column) for column in columns])
    np.savetxt(path, rows, "%.6g", ",", header=header, comments="# Simulated by fockfit\n")


def homodyne(folder: Path, rng: np.random.Generator) -> None:
    angles = rng.uniform(0, 2 * np.pi, 8000)
    write_table(folder / "homodyne.csv", "angle,x", angles, quadratures(STATE, angles, 0.8, rng))

    def volts(x: np.ndarray) -> np.ndarray:
        """40 mV per unit of x, an offset of 12 mV, and electronic noise."""
        return 0.04 * x + 0.012 + rng.normal(0, 0.008, x.shape)

    (folder / "scope").mkdir(exist_ok=True)
    for degrees in range(0, 180, 20):
        x = quadratures(STATE, np.full(4000, np.radians(degrees)), 0.9, rng)
        np.savetxt(folder / "scope" / f"phase_{degrees}deg.txt", volts(x), "%.6f")
    np.save(folder / "scope" / "vacuum.npy", volts(quadratures(VACUUM, np.zeros(50_000), 1, rng)))
    np.save(folder / "scope" / "dark.npy", volts(np.zeros(50_000)))

    degrees, edges = np.arange(0, 180, 15), np.linspace(-5, 5, 41)
    measurement = ff.Homodyne(np.radians(degrees), edges)
    repeats = [sample(measurement, STATE, 1000, rng).counts for _ in range(5)]
    savemat(folder / "histograms.mat", {"H": repeats, "lo": degrees, "bins": edges * np.sqrt(2)})


def heterodyne(folder: Path, rng: np.random.Generator) -> None:
    gain, offset = 2.5e-5, 0.003 - 0.002j
    with h5py.File(folder / "amplifier.h5", "w") as file:
        file.attrs["origin"] = "Simulated by fockfit"
        for name, state in (("on", STATE), ("off", VACUUM)):
            volts = np.sqrt(gain) * iq_shots(state, 500_000, 4.8, rng) + offset
            file[name] = np.c_[volts.real, volts.imag].astype(np.float32)
    shots = iq_shots(STATE, 8000, 0, rng)
    write_table(folder / "heterodyne.csv", "re,im", shots.real, shots.imag)


def wigner(folder: Path, rng: np.random.Generator) -> None:
    re, im = np.linspace(-2.6, 2.6, 27), np.linspace(-2.4, 2.4, 25)
    alphas = re + 1j * im[:, None]
    w = ff.Wigner(alphas).predict(STATE)
    noisy = w + rng.normal(0, 0.01, w.shape)
    write_table(folder / "wigner.csv", "re,im,value", alphas.real, alphas.imag, noisy)
    faded = 0.5 + 0.8 * np.pi / 4 * w + 0.03  # the probability of even parity, imperfectly read
    np.savetxt(folder / "p_even.txt", rng.binomial(2000, faded) / 2000, "%.4f", "\t")
    with h5py.File(folder / "cavity.h5", "w") as file:
        file.attrs["origin"] = "Simulated by fockfit"
        file["amp_i"], file["amp_q"] = re / 1.8, im / 1.8  # the drive, not yet in units of α
        for name, state in (("signal", STATE), ("reference", VACUUM)):
            parity = np.pi / 2 * ff.Wigner(alphas).predict(state).T
            both = np.stack([parity, -parity], axis=-1)
            file[name] = 3e-4 + 7e-5 * both + rng.normal(0, 1e-6, both.shape)


def photon_number(folder: Path, rng: np.random.Generator) -> None:
    alphas = np.repeat(np.r_[0, 0.6 * 1j ** np.arange(4), 1.1 * 1j ** (np.arange(4) + 0.5)], 3)
    n = np.tile([0, 1, 2], len(alphas) // 3)
    measurement = ff.PhotonNumber(alphas, n)

    def columns(state: np.ndarray) -> np.ndarray:
        counts = rng.binomial(2000, measurement.predict(state).clip(0, 1))
        return np.c_[alphas.real.round(6), alphas.imag.round(6), n, counts, np.full(len(n), 2000)]

    write_table(folder / "photons.csv", "re,im,n,counts,shots", *columns(STATE).T)
    rows = [np.c_[np.full(len(n), k), columns(np.eye(3)[k])] for k in range(3)]
    write_table(folder / "states.csv", "state,re,im,n,counts,shots", *np.vstack(rows).T)


def oscilloscopes(folder: Path, rng: np.random.Generator) -> None:
    (folder / "lecroy").mkdir(exist_ok=True)
    (folder / "rigol").mkdir(exist_ok=True)
    mode = np.exp(-abs(np.arange(40) - 15) / 4)
    mode /= np.linalg.norm(mode)
    np.savetxt(folder / "mode.txt", mode)

    def sequence(name: str, x: np.ndarray) -> None:
        """A segment for each shot: the vacuum's noise, and the state in one mode."""
        traces = rng.normal(0, np.sqrt(0.5), (len(x), len(mode)))
        traces += np.outer(x - traces @ mode, mode)
        instruments.lecroy_trc(folder / "lecroy" / name, np.rint(20 * traces).astype("i1"), 1e-3)

    for degrees in range(0, 180, 20):
        x = quadratures(STATE, np.full(2000, np.radians(degrees)), 1, rng)
        sequence(f"phase_{degrees}deg.trc", x)
        volts = 0.004 * np.rint(6 * x)  # the steps of an 8-bit digitiser
        instruments.scope_csv(folder / "rigol" / f"phase_{degrees}deg.csv", volts.round(3), "rigol")
    empty = quadratures(VACUUM, np.zeros(20_000), 1, rng)
    sequence("vacuum.trc", empty)
    instruments.scope_csv(folder / "rigol" / "vacuum.csv", np.rint(6 * empty) / 250, "rigol")


def phases_and_digitisers(folder: Path, rng: np.random.Generator) -> None:
    piezo = 1 - abs(np.linspace(-1, 1, 30_000))  # up and down again
    x = quadratures(STATE, 1 + 7 * piezo + piezo**2, 1, rng)
    write_table(folder / "sweep.csv", "piezo,x", 50 * piezo, x)
    np.savetxt(folder / "photon.txt", quadratures([0, 1], np.zeros(20_000), 0.7, rng), "%.5f")
    angles = np.repeat(np.arange(10) * np.pi / 10, 3000)
    x = quadratures(STATE, angles, 1, rng)
    np.savez(folder / "clipped.npz", angle=angles, x=x.clip(-1.8, 1.8))
    np.savez(folder / "smeared.npz", angle=angles, x=lfilter([0.8], [1, -0.6], x))
    with h5py.File(folder / "shots.h5", "w") as raw, h5py.File(folder / "run.h5", "w") as run:
        raw["ch1"], run["settings/lo"] = x, angles
        run["angle"], run["x"] = h5py.SoftLink("/settings/lo"), h5py.ExternalLink("shots.h5", "ch1")


def control_software(folder: Path, rng: np.random.Generator) -> None:
    axis, delays = np.linspace(-2.5, 2.5, 21), np.array([0.0, 40.0])
    alphas = axis[:, None] + 1j * axis  # indexed [Re, Im]
    w = np.array([ff.Wigner(alphas).predict(state) for state in (STATE, VACUUM)])
    w += rng.normal(0, 0.01, w.shape)
    with netcdf_file(folder / "decay.nc", "w") as file:
        for name, values in (("delay", delays), ("re", axis), ("im", axis)):
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
        file.createVariable("wigner", "d", ("delay", "re", "im"))[:] = w
    stepped = {"AWG - Drive I": alphas.real, "AWG - Drive Q": alphas.imag}
    instruments.labber_log(folder / "log.hdf5", stepped, {"Readout - Parity": np.pi / 2 * w[0]})
    rows = np.c_[alphas.real.ravel(), alphas.imag.ravel(), w[0].ravel()].tolist()
    notes: list[list[object]] = [["Simulated by fockfit"]]
    instruments.workbook(folder / "book.xlsx", notes=notes, grid=[["re", "im", "W"], *rows])


def two_modes(folder: Path, rng: np.random.Generator) -> None:
    """The state in the first mode and one photon in the second, behind two unlike detectors."""
    angles = rng.integers(0, 5, (2, 20_000)) * np.pi / 5
    x = [quadratures(STATE, angles[0], 0.9, rng), quadratures([0, 1], angles[1], 0.8, rng)]
    gains, offsets = np.array([[0.04], [0.07]]), np.array([[0.01], [-0.02]])
    header = "phase1 (deg),phase2 (deg),x1,x2"
    write_table(folder / "pair.csv", header, *np.degrees(angles), *(gains * x + offsets))
    vacuum = rng.normal(0, np.sqrt(0.5), (2, 50_000))
    write_table(folder / "pair_vacuum.csv", "x1,x2", *(gains * vacuum + offsets))
    np.save(folder / "pair.npy", np.kron(STATE, [0, 1, 0]))


def counters(folder: Path, rng: np.random.Generator) -> None:
    """Twin beams of equal photon numbers, and one and two photons on four click detectors."""
    pairs = rng.choice(3, 5000, p=(populations := [0.7, 0.2, 0.1]))
    np.savetxt(folder / "shots.txt", np.c_[pairs, pairs], "%d", header="Simulated by fockfit")
    np.save(folder / "twins.npy", np.diag(np.diag(populations).ravel()))
    runs = [sample(ff.Clicks(4), np.eye(3)[n], 50_000, rng).counts / 50_000 for n in (1, 2)]
    write_table(folder / "runs.csv", "run,0,1,2,3,4", [1, 2], *np.transpose(runs))


def qubit_readout(folder: Path, rng: np.random.Generator) -> None:
    """Raw readings of a qubit that measures the parity, and pulses that weigh photon numbers."""
    axis = np.linspace(-2.2, 2.2, 15)
    alphas = axis + 1j * axis[:, None]
    chances = (1 + np.pi / 2 * ff.Wigner(alphas).predict(STATE)) / 2
    excited = rng.random((600, *alphas.shape)) < 0.05
    even = (rng.random(excited.shape) < chances) ^ excited
    with h5py.File(folder / "qubit.h5", "w") as file:
        file.attrs["origin"] = "Simulated by fockfit"
        file["re"], file["im"] = axis, axis
        file["herald"], file["signal"] = rng.normal([excited, even], 0.22).astype("f4")
    # Each row has a herald, a reading, a herald, …
    both = np.stack([excited, even], axis=1).reshape(-1, alphas.size).T
    i, q = rng.normal(0.8 * both, 0.2), rng.normal(-0.5 * both, 0.2)
    np.savez(folder / "iq.npz", alpha=alphas.ravel(), I=i.astype("f4"), Q=q.astype("f4"))
    (folder / "points").mkdir(exist_ok=True)
    for alpha, chance in zip(alphas[1::2, 1::2].flat, chances[1::2, 1::2].flat, strict=True):
        counts = rng.poisson(np.where(rng.random(2000) < chance, 1, 30))  # an ion's fluorescence
        np.save(folder / "points" / f"re{alpha.real:.4f}_im{alpha.imag:.4f}.npy", counts)

    rings = np.r_[0, 0.6 * 1j ** np.arange(4), 1.1 * 1j ** (np.arange(4) + 0.5)]
    times, detunings = np.linspace(0, 300, 31), np.linspace(-10, 1, 56)

    def traces(name: str, header: str, settings: np.ndarray, *outcomes: np.ndarray) -> None:
        columns = np.broadcast_arrays(rings.real[:, None], rings.imag[:, None], settings, *outcomes)
        write_table(folder / name, header, *columns)

    flops = sample(ff.Sideband(rings, times, 0.06, 0.1, 0.002), STATE, 300, rng).counts
    traces("flops.csv", "re,im,time,counts,shots", times, flops, np.array(300))
    lines = ff.NumberSplitting(rings, detunings, 1.5, 0.3, 0.8, 0.05).predict(STATE)
    traces("spectra.csv", "re,im,detuning,value", detunings, rng.normal(lines, 0.01))
    vacuum = rng.normal(ff.NumberWeights(alphas, [1], 0.7).predict(STATE), 0.002)
    write_table(folder / "no_photons.csv", "re,im,value", alphas.real, alphas.imag, vacuum)
    np.savetxt(folder / "cosines.txt", cosines := np.cos(np.outer([2.2, 2.9], np.arange(40))))
    ramsey = rng.normal(ff.NumberWeights(alphas, cosines, 0.85).predict(STATE), 0.01)
    columns = np.broadcast_arrays(alphas.real[..., None], alphas.imag[..., None], [0, 1], ramsey)
    write_table(folder / "ramsey.csv", "re,im,setting,value", *columns)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "state.npy", STATE)
    writers = [homodyne, heterodyne, wigner, photon_number, oscilloscopes, phases_and_digitisers]
    for seed, write in enumerate([*writers, control_software, two_modes, counters, qubit_readout]):
        write(folder, np.random.default_rng(seed))


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
