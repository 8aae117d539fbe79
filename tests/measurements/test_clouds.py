"""The clouds of a qubit's raw readings, against the distributions that they were drawn from."""

import numpy as np
import pytest
from scipy.stats import norm

from fockfit.measurements.clouds import Clouds

SIZE = 100_000


def drawn(centres, shares, widths=1.0, seed=0, size=SIZE):
    rng = np.random.default_rng(seed)
    which = rng.choice(len(centres), size, p=shares)
    noise = rng.normal(size=size) + (1j * rng.normal(size=size) if np.iscomplexobj(centres) else 0)
    return np.array(centres)[which] + np.broadcast_to(widths, len(centres))[which] * noise


@pytest.mark.parametrize("unit", [1.0, 3e-9])
@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.97, 0.03), (0.1, 0.9)])
def test_two_unequal_clouds(unit, shares):
    readings = unit * drawn([10.0, 14.5], shares, [1, 1.3])
    clouds = Clouds.of(readings)
    at = clouds.threshold / unit
    assert len(clouds.weights) == 2 and at == pytest.approx(10 + 4.5 / 2.3, abs=0.1)
    truth = norm.sf(at, 10), norm.cdf(at, 14.5, 1.3)
    for found, true in zip(clouds.overlap(readings), truth, strict=True):
        assert abs(found.value - true) < 3.5 * found.sigma < 0.02


@pytest.mark.slow
def test_the_errors_of_the_overlap_are_as_large_as_its_scatter():
    pulls = []
    for seed in range(40):
        clouds = Clouds.of(readings := drawn([0.0, 3.6], (0.6, 0.4), seed=seed, size=20_000))
        truth = norm.sf(clouds.threshold), norm.cdf(clouds.threshold, 3.6)
        errors = zip(clouds.overlap(readings), truth, strict=True)
        pulls += [(found.value - true) / found.sigma for found, true in errors]
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.2


@pytest.mark.parametrize("angle", [0.0, 0.6, -1.2, 2.0])
def test_i_and_q_are_projected_on_the_line_through_the_clouds(angle):
    readings = drawn([5 - 2j, 5 - 2j + 4 * np.exp(1j * angle)], (0.7, 0.3))
    clouds = Clouds.of(readings)
    assert abs(np.sin(np.angle(clouds.direction) - angle)) < 0.01
    assert max(clouds.direction.real, clouds.direction.imag, key=abs) > 0
    assert list(map(float, clouds.overlap(readings))) == pytest.approx([norm.sf(2)] * 2, abs=0.002)


@pytest.mark.parametrize(
    ("readings", "count"),
    [
        (lambda: drawn([0.0], [1]), 1),
        (lambda: drawn([1j], [1]), 1),
        (lambda: drawn([0.0, 1.0], [0.5, 0.5]), 1),
        (lambda: np.random.default_rng(0).standard_t(4, SIZE), 1),
        (lambda: np.random.default_rng(0).gamma(6, size=SIZE), 1),
        (lambda: np.rint(1.5 * drawn([0.0], [1])), 1),
        (lambda: np.rint(1.5 * drawn([0.0, 5.0], [0.5, 0.5])), 2),
        (lambda: np.r_[drawn([0.0, 5.0], [0.5, 0.5]), 1e9, -1e9], 2),
        (lambda: drawn([0.0, 1.0], [0.3, 0.7], 0.0), 2),
        (lambda: drawn([0.0, 500.0], [0.3, 0.7]), 2),
        (lambda: 1.0 * np.random.default_rng(0).poisson(drawn([0.4, 20], [0.5, 0.5], 0.0)), 2),
        (lambda: drawn([0.0, 1.0, 2.0], [0.3, 0.6, 0.1], 0.0), 3),
        (lambda: drawn([0.0, 4.0, 8.0], [0.5, 0.48, 0.02]), 3),
        (lambda: drawn([0.0, 4.0, 8.0], [0.4, 0.2, 0.4]), 3),
        (lambda: drawn([0, 4, 4 + 4j], [0.5, 0.48, 0.02]), 3),
    ],
)
def test_the_clouds_are_counted(readings, count):
    assert len(Clouds.of(readings()).weights) == count


@pytest.mark.parametrize("separation", [6, 8, 14])
def test_a_decay_during_the_readout_is_no_third_cloud_but_widens_the_errors(separation):
    rng = np.random.default_rng(0)
    excited = rng.random(SIZE) < 0.5
    readings = rng.normal(separation * excited * np.minimum(rng.exponential(12, SIZE), 1))
    clouds = Clouds.of(readings)
    assert len(clouds.weights) == 2
    assert clouds.overlap(readings)[1].sigma > 0.003
