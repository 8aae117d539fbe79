"""A simulated series: the master equation, integrated without the closed form that a fit uses."""

from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.options import Real, Spec, listed
from fockfit.spaces import resize
from fockfit.states.shaping import trimmed

_TAIL = 1e-13  # the population that is cut off, before and after
#: The work goes with the fastest rate of any element times the time. This much takes a minute.
_MOST_TURNS = 2e5


class Evolution(Spec):
    """How a state changes with time."""

    loss: Real = Field(0.0, ge=0, description="The rate at which the energy decays: 1/lifetime.")
    heating: Real = Field(0.0, ge=0, le=5, description="The photon number to which loss leads.")
    dephasing: Real = Field(0.0, ge=0, description="The rate of pure dephasing between neighbours.")
    detuning: Real = Field(0.0, description="The angular frequency in H = detuning·a†a.")
    kerr: Real = Field(0.0, description="The Kerr constant in H = −kerr·a†²a²/2.")
    two_photon_loss: Real = Field(
        0.0, ge=0, description="The rate of the jump a², which no fit has."
    )

    def state_at(self, state: Array, time: float) -> Array:
        """The density matrix that the ket or matrix `state` has become after this time."""
        from scipy import sparse
        from scipy.sparse.linalg import expm_multiply, norm

        rho = checks.density(trimmed(state, _TAIL))
        ratio = self.heating / (1 + self.heating)  # of neighbouring populations in a thermal tail
        spare = int(np.log(_TAIL) / np.log(ratio)) + len(rho) // 2 if ratio else 0
        levels = max(min(len(rho) + spare, MAX_DIM), 2)
        a, one = (
            sparse.csr_matrix(np.diag(np.sqrt(np.arange(1, levels)), 1)),
            sparse.identity(levels),
        )
        hamiltonian = self.detuning * a.T @ a - self.kerr / 2 * a.T @ a.T @ a @ a
        generator = -1j * (sparse.kron(hamiltonian, one) - sparse.kron(one, hamiltonian))
        for rate, jump in (
            (self.loss * (1 + self.heating), a),
            (self.loss * self.heating, a.T),
            (2 * self.dephasing, a.T @ a),
            (self.two_photon_loss, a @ a),
        ):
            decay = sparse.kron(jump.T @ jump, one) + sparse.kron(one, jump.T @ jump)
            generator = generator + rate * (sparse.kron(jump, jump) - decay / 2)
        if norm(generator, 1) * time > _MOST_TURNS:
            raise InputError(
                f"At the time {time:g} these rates are too fast to simulate. Check that the rates "
                "and the times are in the same unit."
            )
        flat = expm_multiply((time * generator).tocsc(), resize(rho, levels).ravel())
        evolved = flat.reshape(levels, levels)
        return trimmed((evolved + evolved.conj().T) / 2, _TAIL)


class SimulatedSeries(Evolution):
    """The times at which a study's state is measured, and the rates at which it changes."""

    times: Annotated[list[Annotated[Real, Field(ge=0)]], BeforeValidator(listed)] = Field(
        min_length=2, description="The state is measured afresh after each of these times."
    )

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.times)) < len(self.times):
            raise ValueError("times must all differ. For more data at each, raise the samples")
        return self
