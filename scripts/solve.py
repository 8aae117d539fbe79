"""Fit a batch of data sets. Usage: solve.py TICKET"""

from fockfit.studies.worker import main

main("solve")
