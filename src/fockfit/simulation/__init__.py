"""Simulated measurements: stochastic master equations, noisy Q-functions and finite sampling."""
