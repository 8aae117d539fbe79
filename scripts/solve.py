"""Fit a batch of data sets. Usage: solve.py TICKET ATTEMPT"""

from fockfit.studies.worker import main

main("solve")
