"""What all the simulated cases share: their list, their usual state, and a writer of tables."""

import numpy as np
import qutip as qt

STATE = qt.Qobj([0.6, 0.48j, 0.64 * np.exp(0.7j)])  # ⟨n⟩ = 1.0496
CASES = {}  # by name, as pytest may import a module of cases twice


def case(write):
    CASES[write.__name__.replace("_", "-")] = write
    return write


def table(path, **columns):
    rows = np.column_stack([np.ravel(c) for c in np.broadcast_arrays(*columns.values())])
    np.savetxt(path, rows, fmt="%.7g", delimiter=",", header=",".join(columns), comments="")
