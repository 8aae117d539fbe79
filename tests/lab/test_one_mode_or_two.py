"""Every option and every header means the same for one mode and for two, or is refused.

The options come from the readers' models, so a new one fails here until it has a case. All data are
simulated, with QuTiP's states and a sampler that uses nothing of fockfit.
"""

from dataclasses import dataclass, field, replace
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qutip as qt
import sampler
import xarray as xr
from lab.lab_support import codes

import fockfit as ff
from fockfit.lab import KINDS
from fockfit.lab.kinds import reader, validate

pytestmark = pytest.mark.usefixtures("here")

SEEDS = [0, 1]
SHOTS = 1200


@cache
def state_of(seed, mode):
    """A mixed state on three levels, with complex coherences."""
    return qt.rand_dm(3, rank=2, seed=10 * seed + mode)


def options_of(kind):
    return sorted(set(reader(kind).Options.model_fields) - {"measurement", "files", "modes"})


# Homodyne and heterodyne shots: the file of two modes is that of each mode, side by side.


@dataclass
class Detector:
    """One mode's file and its options. A case changes both, as that mode's apparatus would."""

    mode: int
    rng: np.random.Generator
    columns: dict
    #: The options of this mode, those of the file as a whole, and columns of the file as a whole.
    own: dict = field(default_factory=dict)
    shared: dict = field(default_factory=dict)
    spare: dict = field(default_factory=dict)
    #: What follows the name of a column and its mode's number, by column.
    units: dict = field(default_factory=dict)
    #: Whether the columns are the arrays of an .npz file, and else how the table is written.
    as_arrays: bool = False
    style: dict = field(default_factory=dict)

    def some(self, low, high):
        return round(self.rng.uniform(low, high), 3)

    def about(self, low, high):
        return f"{self.some(low, high)}+-0.01"

    def outcomes(self):
        return [name for name in self.columns if name != "angle"]

    def change(self, how):
        self.columns |= {name: how(self.columns[name]) for name in self.outcomes()}

    def record(self, name, array):
        np.save(path := f"{name}{self.mode}.npy", array)
        return path

    def rename(self, option, column):
        name = f"{option}_of_{'AB'[self.mode]}"
        self.columns = {name if k == column else k: v for k, v in self.columns.items()}
        self.own[option] = name


@cache
def shots_of(kind, seed, mode):
    rng, state = np.random.default_rng([seed, mode]), state_of(seed, mode)
    if kind == "heterodyne":
        alphas = sampler.iq_shots(state, SHOTS, rng)
        return {"re": alphas.real, "im": alphas.imag}
    # More angles than a joint histogram takes, so that the shots stay single.
    angles = rng.integers(0, 30, SHOTS) * np.pi / 30
    return {"angle": angles, "x": sampler.quadratures(state, angles, rng)}


def stated(name, low, high, exact=False):
    return lambda d: d.own.update({name: d.some(low, high) if exact else d.about(low, high)})


def for_all(**options):
    return lambda d: d.shared.update(options)


def in_bins(**options):
    def case(d):
        if "angle" in d.columns:
            d.columns["angle"] = np.round(d.columns["angle"] * 2) / 2
        d.shared |= options

    return case


def in_degrees(d):
    d.columns["angle"] = np.degrees(d.columns["angle"])
    d.shared["degrees"] = True


def headed_in_degrees(d):
    if d.mode:  # the other mode's angles stay in radians
        d.columns["angle"], d.units["angle"] = np.degrees(d.columns["angle"]), " (deg)"


def headed_x_and_p(d):
    d.columns = {"x": d.columns["re"] * 2**0.5, "p": d.columns["im"] * 2**0.5}


def clipped(d):
    d.change(lambda x: x.clip(-1.6, 1.9 - d.mode / 5))
    in_bins(clipped=True, bins=12)(d)


def digitised(d):
    d.change(lambda x: np.round(x / (0.11 + d.mode / 50)) * (0.11 + d.mode / 50))
    in_bins(bins=9, limit=4.5)(d)


def smeared(d):
    d.change(lambda x: x + (0.4 + d.mode / 5) * np.roll(x, 1))
    d.shared["whiten"] = True


def with_gaps(d):
    d.change(lambda x: np.where(np.arange(SHOTS) % 50 == 7, -7.5, x))
    d.shared["missing"] = -7.5


def selected(d):
    d.spare["half"], d.shared["where"] = np.arange(SHOTS) % 2, "half=1"


def with_decimal_commas(d):
    d.style, d.shared["decimal"] = {"sep": ";", "decimal": ","}, "comma"


def repeated(d):
    d.columns = {name: held.reshape(3, -1) for name, held in d.columns.items()}
    d.as_arrays, d.shared["sum_axis"] = True, 0


def a_column_per_angle(d):
    angles = np.arange(30) * (0.1 + d.mode / 100)
    x = sampler.quadratures(state_of(0, d.mode), np.tile(angles, 30), d.rng)
    d.columns, d.as_arrays = {"angle": angles, "x": x.reshape(30, 30)}, True
    d.shared["transpose"] = True


def with_vacuum(d):
    scale, zero = d.some(2, 5), d.some(-1, 1)
    d.change(lambda x: zero + scale * x)
    d.own["vacuum"] = d.record("vacuum", d.rng.normal(zero, scale * 0.5**0.5, 3000))


def with_dark_record(d):
    with_vacuum(d)
    d.own["electronic_noise"] = d.record("dark", d.rng.normal(0, d.some(0.2, 0.4), 2000))


def as_traces(d):
    shape = np.exp(-((np.arange(8) - 3 - d.mode) ** 2) / 4)
    shape /= np.linalg.norm(shape)
    noise = d.rng.normal(0, 0.5**0.5, (2, SHOTS, 8))
    d.columns["x"] = noise[0] + np.outer(d.columns["x"] - noise[0] @ shape, shape)
    d.as_arrays = True
    d.own |= {"temporal_mode": d.record("mode", shape), "vacuum": d.record("vacuum", noise[1])}


def as_traces_of_an_unknown_mode(d):
    d.change(lambda x: 2 * x)
    as_traces(d)
    d.own["temporal_mode"] = "auto"


def with_signal_off(d):
    gain, zero = d.some(2, 5), d.some(-1, 1)
    d.change(lambda x: zero + gain**0.5 * x)
    off = d.rng.normal(zero, (gain * 0.5) ** 0.5, (3000, 2))
    d.own |= {"signal_off": d.record("off", off), "noise_photons": d.about(0.02, 0.05)}


def pair(name, low, high):
    return lambda d: d.own.update({name: [d.some(low, high), d.some(low, high)]})


#: The cases, by option. What follows a slash only tells several cases of one option apart.
OF_ANY_SHOTS = {
    "bins": in_bins(bins=7),
    "bins/on the steps of a digitiser": digitised,
    "limit": in_bins(limit=4.5, bins=8),
    "clipped": clipped,
    "whiten": smeared,
    "thin": for_all(thin=3),
    "flip_phase": for_all(flip_phase=True),
    "missing": with_gaps,
    "where": selected,
    "decimal": with_decimal_commas,
    "sum_axis": repeated,
    "efficiency": stated("efficiency", 0.6, 0.9),
}
OF_SHOTS = {
    "homodyne": OF_ANY_SHOTS
    | {
        "angles": lambda d: d.rename("angles", "angle"),
        "x": lambda d: d.rename("x", "x"),
        "degrees": in_degrees,
        "degrees/in a header": headed_in_degrees,
        "transpose": a_column_per_angle,
        "vacuum_variance": stated("vacuum_variance", 0.3, 0.45),
        "phase_noise": stated("phase_noise", 0.1, 0.3),
        "offset": stated("offset", 0.1, 0.4),
        "offset/fitted": lambda d: d.own.update(offset="fit"),
        "vacuum": with_vacuum,
        "electronic_noise": stated("electronic_noise", 0.05, 0.2),
        "electronic_noise/as a record": with_dark_record,
        "temporal_mode": as_traces,
        "temporal_mode/auto": as_traces_of_an_unknown_mode,
    },
    "heterodyne": OF_ANY_SHOTS
    | {
        "re": lambda d: d.rename("re", "re"),
        "im": lambda d: d.rename("im", "im"),
        "axes": for_all(axes="xp"),
        "axes/in a header": headed_x_and_p,
        "vacuum_variance": stated("vacuum_variance", 0.1, 0.2, exact=True),
        "axis_scale": stated("axis_scale", 1.1, 1.4, exact=True),
        "axis_scale/of each axis": pair("axis_scale", 1.1, 1.4),
        "noise_photons": stated("noise_photons", 0.1, 0.3),
        "gain": stated("gain", 0.6, 0.9),
        "offset": pair("offset", -0.5, 0.5),
        "signal_off": with_signal_off,
        "imbalance": stated("imbalance", 0.05, 0.2),
        "skew": stated("skew", 0.05, 0.2),
    },
}
#: The options that two modes refuse: the value that is tried, and what the message must say.
REFUSED = {
    "homodyne": {
        "counts": ("spare", "several modes need their single shots"),
        "values": ("spare", "several modes need their single shots"),
        "ramp": ("spare", "--ramp serves to fit the phase"),
        "angles/fit": ("fit", "does not apply to several modes"),
        "angles/random": ("random", "does not apply to several modes"),
    },
    "heterodyne": {
        "counts": ("spare", "several modes need their single shots"),
        "values": ("spare", "several modes need their single shots"),
        "sigma": ("spare", "--sigma would have no effect"),
        "transpose": (True, "--transpose would have no effect"),
    },
    "clicks": {"transpose": (True, "--transpose would have no effect")},
    "photon-number": {
        "readout": ("0.02,0.05", "--readout does not apply to several modes"),
        "threshold": (0.5, "--threshold does not apply to several modes"),
        "yes_below": (True, "--yes-below needs raw readings"),
        "transpose": (True, "--transpose would have no effect"),
    },
    "wigner": {
        "offset/fitted": ("fit", "can neither fit --offset"),
        "offset/uncertain": ("0.1+-0.01", "nor carry an error"),
        "readout/uncertain": ("0.1+-0.01,0.05", "nor carry an error"),
        "transpose": (True, "--transpose would have no effect"),
    },
}


def read(kind, detectors, **more):
    """The reading of one file that holds these modes."""
    columns, first = dict(detectors[0].spare), detectors[0]
    for d in detectors:
        for name, held in d.columns.items():
            number = str(d.mode + 1) * (len(detectors) > 1 and "_of_" not in name)
            columns[name + number + d.units.get(name, "")] = held
    path = Path("shots.npz" if first.as_arrays else "shots.csv")
    if first.as_arrays:
        np.savez(path, **columns)
    else:
        pd.DataFrame(columns).to_csv(path, index=False, **first.style)
    options = first.own
    if len(detectors) > 1:
        options = {name: [d.own[name] for d in detectors] for name in first.own} | {"modes": 2}
    return ff.read_files(kind, path, **options | first.shared | more)


def detectors_of(kind, seed):
    rngs = [np.random.default_rng([seed, mode, 1]) for mode in (0, 1)]
    return [Detector(mode, rngs[mode], dict(shots_of(kind, seed, mode))) for mode in (0, 1)]


def assert_same_calibration(joint, mode, alone, names=None):
    held = joint.measurement.calibration
    for name, one in alone.measurement.calibration.items():
        if names is None or name in names:
            found = held[f"{name}:{mode}"]
            assert (found.value, found.sigma) == pytest.approx((one.value, one.sigma)), name
            assert (found.fitted, found.is_exact) == (one.fitted, one.is_exact), name
            if not one.is_exact:
                effects = {f"{own}:{mode}": slope for own, slope in one.effects.items()}
                assert found.effects == pytest.approx(effects), name


def assert_same_shots(joint, mode, alone):
    part, expected = joint.measurement.parts[mode], alone.measurement
    assert part.kind == expected.kind
    is_binned = alone.values is not None
    for name, setting in expected.settings().items():
        found = part.settings()[name]
        if not is_binned and np.ndim(setting):  # a filter drops the first shots of all the modes
            assert 0 <= len(setting) - len(found) < 10
            setting = setting[-len(found) :]
        np.testing.assert_allclose(found, setting, atol=1e-12, err_msg=name)
    if is_binned:
        np.testing.assert_array_equal(joint.counts.sum((0, 1) if mode else (2, 3)), alone.counts)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("kind", "case"), [(k, case) for k in OF_SHOTS for case in OF_SHOTS[k]])
@pytest.mark.slow
def test_each_mode_gets_the_shots_and_the_calibration_that_it_has_alone(kind, case, seed):
    detectors = detectors_of(kind, seed)
    for detector in detectors:
        OF_SHOTS[kind][case](detector)
    assert "/" in case or case in detectors[0].own | detectors[0].shared
    joint, found_alone = read(kind, detectors), set()
    for mode, detector in enumerate(detectors):
        alone = read(kind, [detector])
        assert_same_shots(joint.data, mode, alone.data)
        assert_same_calibration(joint.data, mode, alone.data)
        found_alone |= set(codes(alone))
    assert set(codes(joint)) == found_alone
    # The workflow stores the options, and its jobs read the files from that.
    stored = validate(joint.notes["options"]).model_dump(mode="json")
    assert validate(stored).model_dump(mode="json", exclude_defaults=True) == joint.notes["options"]


# Displaced parity: the file of two modes has the product of their parities, read out once.


@dataclass
class Readout:
    """The file of the parity of `count` modes, with its options. A case changes both."""

    seed: int
    count: int
    options: dict = field(default_factory=dict)
    style: dict = field(default_factory=dict)
    header: str = "value"
    #: Whether the readings stand in a netCDF file whose axes are the coordinates.
    as_grid: bool = False

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.states = [state_of(self.seed, mode) for mode in range(self.count)]
        self.axes = [np.linspace(-1.7, 1.8, 7 + k) + k / 20 for k in range(2 * self.count)]
        self.names = [
            f"{axis}{k + 1 if self.count > 1 else ''}" for k in self.modes for axis in IM_RE
        ]
        self.scales = np.ones(2 * self.count)
        self.parity = self.parity_of(self.states)
        self.columns = {"value": self.parity * (2 / np.pi) ** self.count}

    @property
    def modes(self):
        return range(self.count)

    def parity_of(self, states):
        grids = [
            qt.wigner(state, self.axes[2 * k + 1], self.axes[2 * k], g=2) * np.pi / 2
            for k, state in enumerate(states)
        ]
        return reduce(np.multiply.outer, grids).ravel()

    def each(self, name, entries):
        self.options[name] = entries[0] if self.count == 1 else entries[: self.count]

    def read(self):
        mesh = np.meshgrid(*self.axes, indexing="ij")
        points = {
            name: m.ravel() * s for name, m, s in zip(self.names, mesh, self.scales, strict=True)
        }
        columns = {self.header if k == "value" else k: held for k, held in self.columns.items()}
        table = pd.DataFrame(points | columns)
        if self.as_grid:
            table.set_index(self.names[::-1]).to_xarray().to_netcdf(path := "parity.nc")
        else:
            table.to_csv(path := "parity.csv", index=False, **self.style)
        return ff.read_files("wigner", path, modes=self.count, **self.options)


IM_RE = ("im", "re")
MEANINGS = {
    "wigner": lambda r: r.parity * (2 / np.pi) ** r.count,
    "parity": lambda r: r.parity,
    "even": lambda r: (1 + r.parity) / 2,
    "odd": lambda r: (1 - r.parity) / 2,
}
HEADERS = {
    "W": "wigner",
    "Wigner function": "wigner",
    "Parity": "parity",
    "joint_parity": "parity",
    "P_even": "even",
    "p_odd": "odd",
    "P odd (a.u.)": "odd",
}


def meaning(name, header=None):
    def case(r):
        r.columns["value"] = MEANINGS[name](r)
        r.header = header or "value"
        r.options |= {} if header else {"quantity": name}

    return case


def in_x_and_p(r, variances=(0.5, 0.5)):
    r.scales = np.repeat(2 * np.sqrt(variances[: r.count]), 2)
    r.columns["value"] /= r.scales.prod()


def axes_given(r):
    in_x_and_p(r)
    r.options["axes"] = "xp"


def axes_headed(r):
    in_x_and_p(r)
    r.names = [name.replace("re", "x").replace("im", "p") for name in r.names]


def variances_given(r):
    in_x_and_p(r, (1.0, 0.3))
    r.each("vacuum_variance", [1.0, 0.3])


def scaled(entries, factors):
    def case(r):
        r.scales = 1 / np.array(factors)[: 2 * r.count]
        r.each("axis_scale", entries)

    return case


def flipped(r):
    r.scales[::2], r.options["flip_phase"] = -1, True


def renamed(option):
    def case(r):
        r.names = [f"drive_{'AB'[k // 2]}" if option in n else n for k, n in enumerate(r.names)]
        r.each(option, ["drive_A", "drive_B"])

    return case


def in_another_column(r):
    r.header, r.options["values"] = "reading", "reading"


def through(contrast=1.0, offset=0.0, readout=(0.0, 0.0), shots=None, name="odd", **options):
    """A readout that says yes for the parity `name`."""

    def case(r):
        sign = 1 if name == "even" else -1
        yes = 0.5 + offset + sign * contrast * r.parity / 2
        yes = readout[0] * (1 - yes) + (1 - readout[1]) * yes
        r.columns = {"value": yes} if shots is None else {"yes": (yes * shots).round()}
        r.options |= options | {"quantity": name}
        r.options |= {} if shots is None else {"counts": "yes", "shots": shots}

    return case


def with_errors(r):
    r.columns["spread"], r.options["sigma"] = r.rng.uniform(0.01, 0.02, r.parity.size), "spread"


def with_a_vacuum(r, stretch=1.0):
    vacuum = r.parity_of([qt.basis(3, 0)] * r.count)
    r.columns = {"value": 0.2 - 0.03 * r.parity, "reference": 0.2 - 0.03 * vacuum}
    r.scales *= stretch ** np.repeat(np.arange(1, r.count + 1), 2)
    r.options |= {"vacuum": "reference"} | ({"rescale_axes": True} if stretch != 1 else {})


def with_a_marker(r):
    r.columns["value"][17], r.options["missing"] = -0.75, -0.75


def in_some_rows(r):
    r.columns["good"] = np.arange(r.parity.size) % 5 > 0
    r.columns["value"] *= r.columns["good"]
    r.columns["good"], r.options["where"] = r.columns["good"].astype(int), "good=1"


def in_runs(r):
    r.columns["run"], r.options["sum_axis"] = np.arange(r.parity.size) % 2, "run"


def with_commas(r):
    r.style, r.options["decimal"] = {"sep": ";", "decimal": ","}, "comma"


OF_PARITY = {
    **{f"quantity/{name}": meaning(name) for name in MEANINGS},
    **{f"quantity/headed {header}": meaning(name, header) for header, name in HEADERS.items()},
    "axes": axes_given,
    "axes/in a header": axes_headed,
    "vacuum_variance": variances_given,
    "axis_scale": scaled(["1.2+-0.01", -0.7], [1.2, 1.2, -0.7, -0.7]),
    "axis_scale/of each axis": scaled([[1.2, -0.9], [0.7, 1.1]], [-0.9, 1.2, 1.1, 0.7]),
    "flip_phase": flipped,
    "re": renamed("re"),
    "re/as the axes of a grid": lambda r: setattr(r, "as_grid", True),
    "im": renamed("im"),
    "values": in_another_column,
    "counts": through(shots=10**9),
    "shots": through(shots=10**9, name="even"),
    "sigma": with_errors,
    "contrast": lambda r: (through(0.8)(r), r.options.update(contrast="0.8+-0.02")),
    "contrast/of counts": lambda r: (through(0.8, shots=10**9)(r), r.options.update(contrast=0.8)),
    "offset": lambda r: (through(0.7, 0.05)(r), r.options.update(contrast=0.7, offset=0.05)),
    "readout": lambda r: (
        through(0.9, 0.02, (0.03, 0.1), 10**9)(r),
        r.options.update(contrast=0.9, offset=0.02, readout="0.03,0.1"),
    ),
    "vacuum": with_a_vacuum,
    "rescale_axes": lambda r: with_a_vacuum(r, 1.3),
    "missing": with_a_marker,
    "where": in_some_rows,
    "sum_axis": in_runs,
    "decimal": with_commas,
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", OF_PARITY)
def test_parity_readings_give_the_wigner_function_of_one_mode_or_two(case, seed):
    readings = []
    for count in (1, 2):
        OF_PARITY[case](file := Readout(seed, count))
        assert "/" in case or case in file.options
        readings.append(reading := file.read())
        expected = reading.data.measurement.predict(qt.tensor(*file.states))
        np.testing.assert_allclose(reading.data.values, expected, atol=1e-6)
    alone, joint = readings
    assert codes(joint) == codes(alone)
    assert (joint.data.sigma is None) == (alone.data.sigma is None) or case == "readout"
    assert_same_calibration(joint.data, 0, alone.data, ["axis_scale"])
    one, two = (r.data.measurement.calibration[n] for r, n in zip(readings, CONTRASTS, strict=True))
    assert two.sigma == one.sigma


CONTRASTS = ("contrast", "contrast:0")


@pytest.mark.parametrize("count", [1, 2])
def test_a_qubit_goes_with_one_mode_or_two(count):
    qubit, files = qt.rand_dm(2, seed=3), []
    for name, pauli in zip(
        "IXYZ", [qt.qeye(2), qt.sigmax(), qt.sigmay(), qt.sigmaz()], strict=True
    ):
        file = Readout(0, count, header="p_odd", options={"contrast": 0.8})
        file.columns["value"] = (1 - 0.8 * qt.expect(pauli, qubit) * file.parity) / 2
        file.read()
        files.append(Path("parity.csv").rename(f"{name}.csv"))
    data = ff.read_files("wigner", files, modes=count, qubit="I,X,Y,Z", contrast=0.8).data
    expected = data.measurement.predict(qt.tensor(qubit, *file.states))
    np.testing.assert_allclose(data.values, expected, atol=1e-9)


@pytest.mark.parametrize("count", [1, 2])
def test_raw_readings_go_with_one_mode_or_two(count):
    file = Readout(0, count)
    odd = file.rng.random((40, file.parity.size)) < (1 - file.parity) / 2
    points = dict(
        zip(file.names, map(np.ravel, np.meshgrid(*file.axes, indexing="ij")), strict=True)
    )
    np.savez("raw.npz", signal=file.rng.normal(odd, 0.05), **points)
    raw = ff.read_files("wigner", "raw.npz", modes=count, sum_axis=0, threshold=0.5, yes_below=True)
    file.columns, file.options = {"even": 40 - odd.sum(axis=0)}, {"counts": "even", "shots": 40}
    np.testing.assert_array_equal(raw.data.counts, file.read().data.counts)


# Counters: the file of two modes has the numbers of each, side by side.


@dataclass
class Counter(Detector):
    #: The column in which the shots are summed up, if they are not listed one by one.
    tallied: str = ""


def counters_of(kind, seed):
    name, found = "clicks" if kind == "clicks" else "n", []
    for mode in (0, 1):
        rng = np.random.default_rng([seed, mode])
        numbers = rng.choice(3, SHOTS, p=state_of(seed, mode).diag().real)
        found.append(Counter(mode, rng, {name: numbers}))
    return found


def read_counters(kind, counters):
    """`read`, after the shots have been tallied if the case asks for that."""
    if not (name := counters[0].tallied):
        return read(kind, counters)
    rows, counts = np.unique(
        [next(iter(c.columns.values())) for c in counters], axis=1, return_counts=True
    )
    spare = {name: counts if name == "tally" else counts / SHOTS}
    if "sigma" in counters[0].shared:
        spare["spread"] = np.sqrt(counts) / SHOTS
    tables = [
        replace(c, columns={next(iter(c.columns)): row}, spare=spare)
        for c, row in zip(counters, rows, strict=True)
    ]
    return read(kind, tables)


def tallied(name, **options):
    def case(c):
        c.tallied = name
        c.shared |= options

    return case


def displaced(then=lambda c: None):
    def case(c):
        points = np.array([0.3, -0.5 + 0.2j, 0.7j])[c.rng.integers(0, 3, SHOTS)]
        c.columns |= {"re": points.real, "im": points.imag}
        then(c)

    return case


def in_two_runs(c):
    c.spare["run"], c.shared["sum_axis"] = np.arange(SHOTS) % 2, "run"


OF_ANY_COUNTER = {
    "efficiency": stated("efficiency", 0.6, 0.9),
    "dark_counts": stated("dark_counts", 0.05, 0.1),
    "counts": tallied("tally", counts="tally"),
    "values": tallied("share", values="share"),
    "shots": tallied("share", values="share", shots=SHOTS),
    "missing": with_gaps,
    "where": selected,
    "decimal": with_decimal_commas,
    "sum_axis": in_two_runs,
}
OF_COUNTERS = {
    "clicks": OF_ANY_COUNTER
    | {
        "clicks": lambda c: c.rename("clicks", "clicks"),
        "detectors": lambda c: c.own.update(detectors=4 + c.mode),
        "shares": lambda c: c.own.update(shares=[1.0 + k**2 for k in range(4 + c.mode)]),
    },
    "photon-number": OF_ANY_COUNTER
    | {
        "n": lambda c: c.rename("n", "n"),
        "sigma": tallied("share", values="share", sigma="spread"),
        "re": displaced(lambda c: c.rename("re", "re")),
        "im": displaced(lambda c: c.rename("im", "im")),
        "axes": displaced(for_all(axes="xp")),
        "flip_phase": displaced(for_all(flip_phase=True)),
        "vacuum_variance": displaced(stated("vacuum_variance", 0.1, 0.2, exact=True)),
        "axis_scale": displaced(stated("axis_scale", 1.1, 1.4)),
    },
}


def weighted_operators(data, mode):
    """The sum of one mode's operators, each weighted with how often its outcome occurred."""
    m, weights = data.measurement, data.values if data.counts is None else data.counts
    outcomes = m.indices(np.arange(m.size))[mode] if len(m.parts) > 1 else np.arange(m.size)
    marginal = np.bincount(outcomes, weights.ravel(), m.parts[mode].size)
    return m.parts[mode].linear_map(4).adjoint(marginal)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("kind", "case"), [(k, c) for k in OF_COUNTERS for c in OF_COUNTERS[k]])
def test_each_mode_gets_the_counts_and_the_calibration_that_it_has_alone(kind, case, seed):
    counters = counters_of(kind, seed)
    for counter in counters:
        OF_COUNTERS[kind][case](counter)
    assert case in counters[0].own | counters[0].shared
    joint = read_counters(kind, counters)
    for mode, counter in enumerate(counters):
        alone = read_counters(kind, [counter])
        expected = weighted_operators(alone.data, 0)
        np.testing.assert_allclose(weighted_operators(joint.data, mode), expected, atol=1e-9)
        assert_same_calibration(joint.data, mode, alone.data)
        assert codes(joint) == codes(alone)


# What is refused, and that nothing is left out.


@pytest.mark.parametrize(("kind", "case"), [(k, case) for k in REFUSED for case in REFUSED[k]])
def test_what_two_modes_cannot_do_is_refused(kind, case):
    value, message = REFUSED[kind][case]
    option = {case.partition("/")[0]: value}
    with pytest.raises(ff.InputError, match=message):
        if kind == "wigner":
            Readout(0, 2, option).read()
        elif kind in OF_COUNTERS:
            read(kind, counters_of(kind, 0), **option)
        else:
            detectors = detectors_of(kind, 0)
            detectors[0].spare["spare"] = np.arange(SHOTS) % 7 + 1
            read(kind, detectors, **option)


@pytest.mark.parametrize("kind", KINDS)
def test_no_option_is_forgotten(kind):
    if "modes" not in reader(kind).Options.model_fields:
        with pytest.raises(ff.InputError, match=f"--modes does not apply to {kind}"):
            ff.read_files(kind, "absent.csv", modes=2)
        return
    apart = dict.fromkeys(["threshold", "yes_below"], test_raw_readings_go_with_one_mode_or_two)
    apart["qubit"] = test_a_qubit_goes_with_one_mode_or_two
    cases = OF_SHOTS | OF_COUNTERS | {"wigner": OF_PARITY | apart}
    tried = {case.partition("/")[0] for case in [*cases[kind], *REFUSED[kind]]}
    assert sorted(tried) == options_of(kind)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("units", "options", "message"),
    [
        ({"x": " (dBm)"}, {}, "noise power in dB"),
        ({}, {"efficiency": 1.2}, r"must lie in \(0, 1\]"),
        ({}, {"efficiency": "0.8+-2"}, "not a percentage"),
        ({}, {"vacuum_variance": 1e-5}, "probably not calibrated"),
    ],
)
def test_one_mode_and_two_refuse_the_same_mistakes(count, units, options, message):
    detectors = detectors_of("homodyne", 0)[:count]
    detectors[-1].units = units
    with pytest.raises(ff.InputError, match=message):
        read("homodyne", detectors, **options)


# The answers.


@pytest.mark.parametrize("kind", OF_SHOTS)
def test_a_product_of_two_files_gives_each_part_its_own_state(kind):
    detectors = detectors_of(kind, 0)
    for detector in detectors:
        (with_dark_record if kind == "homodyne" else with_signal_off)(detector)
    joint = read(kind, detectors).reconstruct((3, 3))
    for mode, detector in enumerate(detectors):
        alone = read(kind, [detector]).reconstruct(3)
        # Both fits see the same shots, so they differ by less than either errs.
        apart = np.linalg.norm(joint.ptrace(mode) - alone.rho)
        assert apart < np.linalg.norm(alone.rho - state_of(0, mode).full())


def test_a_product_of_two_parity_grids_gives_each_part_its_own_state():
    fits = []
    for count in (1, 2):
        meaning("odd", "p_odd")(file := Readout(0, count))
        fits.append(file.read().reconstruct(3 if count == 1 else (3, 3)))
    np.testing.assert_allclose(fits[1].ptrace(0), fits[0].rho, atol=1e-4)
    np.testing.assert_allclose(fits[1].ptrace(1), state_of(0, 1).full(), atol=1e-4)


# Shots stay paired, whatever is dropped and however the arrays are laid out.


def test_a_shot_that_one_mode_lacks_is_dropped_for_both():
    detectors = detectors_of("homodyne", 0)
    first, second = (d.columns["x"].copy() for d in detectors)
    detectors[0].columns["x"] = np.where(np.arange(SHOTS) == 5, np.nan, first)
    detectors[1].columns["x"] = np.where(np.arange(SHOTS) == 9, -9999, second)
    reading = read("homodyne", detectors)
    assert (sorted(codes(reading)), reading.notes["dropped"]) == (["marker", "missing-values"], 2)
    assert reading.warnings[1].startswith("Mode 1: ")
    for part, x in zip(reading.data.measurement.parts, (first, second), strict=True):
        np.testing.assert_allclose(part.samples, np.delete(x, [5, 9]))


@pytest.mark.parametrize("record", ["pair.txt", "full.txt", "all.npz:pair", "a.txt,b.txt"])
def test_a_vacuum_record_in_any_layout_calibrates_the_right_mode(record):
    first, second = (shots_of("homodyne", 0, mode) for mode in (0, 1))
    np.savetxt("q.txt", np.c_[first["angle"], first["x"], second["angle"], 3 * second["x"]])
    vacuum = np.random.default_rng(0).normal(0, 0.5**0.5, (SHOTS, 2)) * [1, 3]
    np.savetxt("pair.txt", vacuum)
    np.savetxt("full.txt", np.c_[first["angle"], vacuum[:, 0], second["angle"], vacuum[:, 1]])
    np.savez("all.npz", pair=vacuum, other=vacuum[:, ::-1])
    np.savetxt("a.txt", vacuum[:, 0])
    np.savetxt("b.txt", vacuum[:, 1])
    for named in ({}, {"angles": "column 1,column 3", "x": "column 2,column 4"}):
        held = ff.read_files("homodyne", "q.txt", modes=2, vacuum=record, **named).notes
        found = [held["calibration"][f"vacuum_variance:{mode}"] for mode in (0, 1)]
        np.testing.assert_allclose(found, vacuum.var(axis=0))


def test_a_grid_of_angle_pairs_in_any_layout():
    rng, first, second = np.random.default_rng(5), np.arange(3) * 1.0, np.arange(4) * 0.8
    angles = np.stack(np.meshgrid(first, second, np.zeros(60), indexing="ij")[:2], axis=-1)
    pairs = angles.reshape(-1, 2)
    x = np.transpose(sampler.two_mode_squeezed_quadratures(0.5, *pairs.T, rng))
    expected, x = ff.Data.from_quadratures(pairs, x, modes=2), x.reshape(angles.shape)
    axes = ("angle1", "angle2", "shot")
    named = {"x1": (axes, x[..., 0]), "x2": (axes[::-1], x[..., 1].T)}
    xr.Dataset(named, {"angle1": first, "angle2": second}).to_netcdf("named.nc")
    np.savez("stacked.npz", angles=angles, x=x)
    Path("runs").mkdir()
    for i, j in np.ndindex(3, 4):
        np.savetxt(
            f"runs/a{np.degrees(first[i]):.9f}deg_b{np.degrees(second[j]):.9f}deg.txt", x[i, j]
        )
    for files in ("named.nc", "stacked.npz", "runs/*.txt"):
        reading = ff.read_files("homodyne", files, modes=2)
        np.testing.assert_array_equal(reading.data.counts, expected.counts)
        assert codes(reading) == []
