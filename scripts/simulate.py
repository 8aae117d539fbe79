"""Simulate a batch of data sets. Usage: simulate.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("simulate")
