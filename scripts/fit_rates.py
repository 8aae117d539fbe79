"""Fit the rates of a batch of series. Usage: fit_rates.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("fit_rates")
