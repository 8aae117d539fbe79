"""Solvers of min f(Aρ) over density matrices. They know linear maps, not optics."""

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
