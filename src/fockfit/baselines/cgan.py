"""A conditional generative adversarial network, trained on the one data vector.

The layers and settings are those of Ahmed et al., PRL 127, 140502 (2021), whose network has 32
levels. For another dim the generator's first picture has ⌈dim/2⌉² pixels instead of 16².
"""

from functools import partial
from typing import Any

import numpy as np

from fockfit.baselines import require
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.maps import LinearMap
from fockfit.solvers.base import Settings, from_factor

require("cgan")

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
from jax.example_libraries import optimizers  # noqa: E402

STEPS = 1000
L1_WEIGHT = 10.0

_CHANNELS = (2, 64, 64, 32, 2)
_UNITS = (128, 128, 64, 64)
_leaky = partial(jax.nn.leaky_relu, negative_slope=0.3)
_start, _update, _weights = optimizers.adam(
    optimizers.inverse_time_decay(1e-3, decay_steps=100, decay_rate=0.96), b1=0.9, b2=0.9, eps=1e-7
)


def estimate(data: Data, linear_map: LinearMap, settings: Settings) -> tuple[Array, int]:
    """The generator's state after `max_iterations` (1000) steps from the weights of `seed`."""
    if data.values is None:
        raise InputError("The CGAN needs a histogram, not single shots. Pass data.histogram().")
    rng, dim = np.random.default_rng(settings.seed), linear_map.dim
    matrix = jnp.asarray(linear_map.dense(), jnp.float32)
    values = jnp.asarray(data.values.ravel(), jnp.float32)
    players = _start(_new_generator(rng, len(values), dim)), _start(_new_critic(rng, len(values)))
    steps = settings.max_iterations or STEPS
    for step in range(steps):
        players = _train(step, players, matrix, values, dim)
    factor = np.asarray(_factor(_weights(players[0]), values, dim), complex)
    return from_factor(factor.conj().T), steps


def _normal(rng: np.random.Generator, *shape: int) -> Array:
    return rng.normal(0, 0.02, shape).astype(np.float32)


def _new_generator(rng: np.random.Generator, size: int, dim: int) -> dict[str, Any]:
    return {
        "dense": _normal(rng, size, 2 * ((dim + 1) // 2) ** 2),
        "kernels": [_normal(rng, 4, 4, *_CHANNELS[k : k + 2]) for k in range(4)],
        "norms": [(np.ones(64, np.float32), np.zeros(64, np.float32))] * 2,
    }


def _new_critic(rng: np.random.Generator, size: int) -> list[tuple[Array, Array]]:
    return [
        (_normal(rng, inputs, units), np.zeros(units, np.float32))
        for inputs, units in zip((2 * size, *_UNITS), _UNITS, strict=False)
    ]


def _factor(generator: dict[str, Any], values: jax.Array, dim: int) -> jax.Array:
    """The generator up to the lower-triangular T of ρ = T†T/Tr."""
    side = (dim + 1) // 2
    x = _leaky(values @ generator["dense"]).reshape(1, side, side, 2)
    for layer, kernel in enumerate(generator["kernels"]):
        x = jax.lax.conv_transpose(x, kernel, (1, 1) if layer else (2, 2), "SAME")
        if layer < 2:
            gain, shift = generator["norms"][layer]
            x = _leaky(gain * jax.nn.standardize(x, axis=(1, 2), epsilon=1e-3) + shift)
    return jnp.tril(x[0, :dim, :dim, 0]) + 1j * jnp.tril(x[0, :dim, :dim, 1], -1)


def _logits(critic: list[Any], values: jax.Array, candidate: jax.Array) -> jax.Array:
    """The discriminator's belief that `candidate` is the data."""
    x = jnp.concatenate([values, candidate])
    for layer, (weights, bias) in enumerate(critic):
        x = (_leaky(x) if layer else x) @ weights + bias
    return x


@partial(jax.jit, static_argnames="dim")
def _train(step: int, players: Any, matrix: jax.Array, values: jax.Array, dim: int) -> Any:
    """One Adam step of each network. softplus(∓logit) is the cross-entropy of real and of fake."""
    generator, critic = map(_weights, players)

    def generator_loss(generator: dict[str, Any]) -> tuple[jax.Array, jax.Array]:
        factor = _factor(generator, values, dim)
        rho = factor.conj().T @ factor
        fake = matrix @ (rho.real + rho.imag).ravel() / jnp.trace(rho).real
        fooled = jax.nn.softplus(-_logits(critic, values, fake)).mean()
        return fooled + L1_WEIGHT * jnp.abs(fake - values).mean(), fake

    def critic_loss(critic: list[Any], fake: jax.Array) -> jax.Array:
        on_data, on_fake = _logits(critic, values, values), _logits(critic, values, fake)
        return jax.nn.softplus(-on_data).mean() + jax.nn.softplus(on_fake).mean()

    slope, fake = jax.grad(generator_loss, has_aux=True)(generator)
    return (
        _update(step, slope, players[0]),
        _update(step, jax.grad(critic_loss)(critic, fake), players[1]),
    )
