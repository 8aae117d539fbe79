"""Simulate a batch of data sets. Usage: simulate.py TICKET"""

from fockfit.studies.worker import main

main("simulate")
