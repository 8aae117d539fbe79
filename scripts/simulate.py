"""Simulate a batch of data sets. Usage: simulate.py TICKET ATTEMPT"""

from fockfit.studies.worker import main

main("simulate")
