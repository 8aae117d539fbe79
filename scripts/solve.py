"""Fit a batch of data sets. Usage: solve.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("solve")
