"""An experiment on a channel: its inputs, each with the data of its output."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.result import Result
from fockfit.estimation.rough import Progress
from fockfit.processes.inputs import InputLike, InputSpace, density_matrices
from fockfit.processes.outputs import Output, fitted_alone, require_alike
from fockfit.uncertainty.experiment import generic_state

#: Exact values count as this many shots, so that inputs are cut at an amplitude of 10⁻⁷.
_MOST_SHOTS = 1e14


class Probing:
    """The `inputs` as they were given, their density matrices `states`, and the outputs' `data`."""

    def __init__(
        self,
        inputs: Sequence[InputLike],
        data: Sequence[Data],
        progress: Progress = lambda text: None,
    ) -> None:
        for name, given in {"inputs": inputs, "data": data}.items():
            if not isinstance(given, list | tuple) and getattr(given, "ndim", 0) < 2:
                raise InputError(
                    f"{name} must be a list with an entry for each input, got "
                    f"{type(given).__name__}. Call reconstruct_process([state, …], [data, …])."
                )
        if len(inputs) != len(data) or not len(data):
            raise InputError(
                f"There are {len(inputs)} inputs, and data of {len(data)} outputs. Give one Data "
                "for each input, in the same order."
            )
        self.inputs, self.data, self._progress = list(inputs), list(data), progress
        require_alike(self.data)
        self.states = density_matrices(self.inputs)
        #: The inputs that are fits, by their numbers.
        self.fitted_inputs = {k: one for k, one in enumerate(inputs) if isinstance(one, Result)}

    @cached_property
    def outputs(self) -> list[Output]:
        """Each output, with its fit as a state by itself."""
        return fitted_alone(self.data, self._progress)

    @cached_property
    def shots(self) -> Array:
        """The shots of each output, or what its values are worth in shots."""
        return np.minimum([output.experiment.shots for output in self.outputs], _MOST_SHOTS)

    @cached_property
    def input_space(self) -> InputSpace:
        """The space that the inputs probe."""
        return InputSpace.of(self.states, self.shots)

    @cached_property
    def ranks(self) -> Array:
        """A number for each input that does not depend on its place: its mean in a fixed state."""
        return np.einsum("kmn,nm->k", self.states, generic_state(self.states.shape[1])).real
