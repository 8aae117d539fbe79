"""Solvers of min f(AX) over a domain of positive matrices. They know linear maps, not optics.

| Module | Holds |
|---|---|
| `domains` | the sets searched: states and channels |
| `objectives`, `likelihood` | the convex functions f |
| `certificate` | the bound on the distance to the optimum, by which every answer is judged |
| `auto` | the default solver, which tries the others in order of cost |
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fockfit.solvers.base import Settings, Solution
    from fockfit.solvers.objectives import Objective

#: Each name is a module here with a function ``solve(objective, settings) -> Solution``.
SOLVERS = ("auto", "gradient", "lbfgs", "newton", "interior", "qics", "scs")


def solver(name: str) -> "Callable[[Objective, Settings], Solution]":
    """The solver of this name, imported on first use."""
    return import_module(f"fockfit.solvers.{name}").solve
