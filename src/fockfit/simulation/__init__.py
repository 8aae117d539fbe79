"""Simulated measurements: counts, single shots and stochastic master equations."""

from fockfit.simulation.examples import example_files
from fockfit.simulation.sampling import sample
from fockfit.simulation.shots import iq_shots, quadratures
from fockfit.simulation.trajectories import Channel, Records, sme

__all__ = ["Channel", "Records", "example_files", "iq_shots", "quadratures", "sample", "sme"]
